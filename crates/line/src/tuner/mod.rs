//! Chooses shapes for the channel that the fates of cells show.

mod belief;
mod odds;

use baton_line_format::cell::Symptoms;
use baton_line_format::frame::RECORD_OVERHEAD;
use baton_line_format::light::LightShape;
use baton_line_format::parameters::Parameters;
use baton_line_format::shape::Shape;
pub(crate) use odds::Mould;

use self::belief::Belief;
use self::odds::ByHits;
use crate::statistics::Average;

const LIGHT_LENGTHS: [u8; 15] = [
    11, 15, 19, 23, 27, 31, 39, 49, 63, 79, 99, 127, 159, 199, 255,
];
const LIGHT_STRENGTHS: [u8; 17] = [0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 19, 24, 30, 38, 48, 64];

/// A new light shape must deliver this much more than the old, since each change costs announcements
/// and odd pieces.
const GAIN: f64 = 1.025;

/// Light cells must deliver this much more than full ones, since a record makes its bytes wait.
const LIGHT_GAIN: f64 = 1.05;

/// Where lost cells keep their length, only a strong cell can show whether strength would save them.
/// So the full cells among light ones then have at least this.
pub(crate) const PROBING_STRENGTH: usize = 12;

/// One dropped packet or burst takes several cells, which says no more than the first of them does.
/// So the cells behind a loss are not counted, until so many are lost in a row, or so many bytes.
const SHADOW: (usize, usize) = (8, 500);

struct Choice {
    shape: Mould,
    decodes: ByHits,
    /// That it arrives.
    chance: f64,
}

pub(crate) struct Tuner {
    belief: Belief,
    /// What the far end takes. Its packets are those that cells must fill.
    limits: Parameters,
    /// The flips in a hit.
    clump: f64,
    /// The share of lost cells that keep their length if that is known, and what is left of its sum.
    garbled: (Option<f64>, f64),
    /// The cells just lost in a row, and their bytes.
    shadow: (usize, usize),
    /// Those of one length lie together. Empty when the limits or the clump have changed.
    choices: Vec<Choice>,
    is_stale: bool,
    losses: Average,
}

impl Tuner {
    pub(crate) fn new() -> Self {
        Self {
            belief: Belief::new(),
            limits: Parameters::default(),
            clump: 1.0,
            garbled: (None, 0.0),
            shadow: (0, 0),
            choices: Vec::new(),
            is_stale: true,
            losses: Average::default(),
        }
    }

    pub(crate) fn set_limits(&mut self, limits: Parameters) {
        if std::mem::replace(&mut self.limits, limits) != limits {
            self.choices.clear();
        }
    }

    /// Takes what the far end has seen of the cells whose fates follow.
    pub(crate) fn hear(&mut self, symptoms: Symptoms) {
        self.garbled.0 = Some(f64::from(symptoms.garbled) / 15.0);
        let clump = 1.0 + f64::from(symptoms.clump) / 4.0;
        // Dense single flips also share bytes now and then.
        let clump = if clump < 1.6 { 1.0 } else { clump };
        if (clump - self.clump).abs() > 0.6 {
            // A hit now means something else.
            (self.clump, self.belief) = (clump, Belief::new());
            self.choices.clear();
        }
    }

    /// A cell has arrived, with about so many flips if that is known.
    pub(crate) fn arrived(&mut self, shape: Mould, flips: Option<f64>) {
        if !self.is_shadowed() {
            self.belief.arrived(shape, flips, self.clump);
            self.losses.add(0.0, shape.line_bytes());
            self.is_stale = true;
        }
        self.shadow = (0, 0);
    }

    /// A cell is lost. With `more`, another followed it at once.
    pub(crate) fn lost(&mut self, shape: Mould, more: bool) {
        if !self.is_shadowed() {
            let (share, sum) = &mut self.garbled;
            let is_garbled = share.filter(|_| more && self.shadow.0 == 0).map(|share| {
                *sum = sum.fract() + share;
                *sum >= 1.0
            });
            let slips = self.belief.lost(shape, is_garbled, self.clump);
            self.losses.add(slips, shape.line_bytes());
            self.is_stale = true;
        }
        self.shadow = if more {
            (
                self.shadow.0.saturating_add(1),
                self.shadow.1.saturating_add(shape.line_bytes()),
            )
        } else {
            (0, 0)
        };
    }

    fn is_shadowed(&self) -> bool {
        (1..SHADOW.0).contains(&self.shadow.0) && self.shadow.1 < SHADOW.1
    }

    /// Whether full cells should find out what strength would save.
    pub(crate) fn is_probing(&self) -> bool {
        self.garbled.0.is_some_and(|it| it > 0.6)
    }

    pub(crate) fn loss_rate(&self) -> f64 {
        self.losses.for_each_byte()
    }

    /// The full shape of at most `longest` bytes that delivers most, if `overhead` of its data is no
    /// payload, and what it delivers for each byte.
    pub(crate) fn for_bulk(
        &mut self,
        overhead: usize,
        longest: usize,
        among_light: bool,
    ) -> (&'static Shape, f64) {
        let probes = among_light && self.is_probing();
        let least = if probes { PROBING_STRENGTH } else { 0 };
        let packet = self.limits.packet_bytes as usize;
        let worth = |shape: &Shape, chance: f64| {
            let payload = shape.data_bytes().checked_sub(overhead + 1)? + 1;
            let bytes = shape.line_bytes().next_multiple_of(packet.max(1));
            // A cell spans packets only where one has no room for it.
            let weight = if packet > 0 && bytes > packet {
                0.25
            } else {
                1.0
            };
            (shape.length() <= longest && shape.strength() >= least)
                .then(|| weight * chance * payload as f64 / bytes as f64)
        };
        self.best_full(worth)
            .map_or((Shape::strong(), 0.0), |it| (it.0, it.2))
    }

    /// The full shape that delivers `data_bytes` soonest, if a loss wastes the time of `penalty`
    /// bytes, and the chance that it arrives.
    pub(crate) fn for_all_of(
        &mut self,
        data_bytes: usize,
        penalty: usize,
    ) -> (&'static Shape, f64) {
        let best = self.best_full(|shape, chance| {
            let time = shape.line_bytes() as f64 + (1.0 - chance) * penalty as f64;
            (shape.data_bytes() >= data_bytes).then(|| chance / time)
        });
        best.map_or((Shape::strong(), 1.0), |it| (it.0, it.1))
    }

    /// The light shape to go on with, unless full cells do as well, which deliver `full` for each byte.
    /// No cell and no record may have more than `longest` bytes. With it comes whether `current` is far worse.
    pub(crate) fn for_light(
        &mut self,
        current: Option<LightShape>,
        longest: usize,
        full: f64,
    ) -> Option<(LightShape, bool)> {
        let record = longest.min(self.limits.record as usize) as f64;
        let sealed = record / (record + RECORD_OVERHEAD as f64);
        let rated = self.choices().iter().filter_map(|it| match it.shape {
            Mould::Light(shape) if shape.length() <= longest => {
                // A false cell costs a record.
                let false_cells = (1.0 - it.chance) * odds::passes_falsely(shape);
                let payload = it.chance * shape.payload_bytes() as f64 - false_cells * record;
                let worth = sealed * payload / shape.length() as f64;
                Some((
                    shape,
                    if Some(shape) == current {
                        worth * GAIN
                    } else {
                        worth
                    },
                ))
            }
            _ => None,
        });
        let kept = rated
            .clone()
            .find(|it| Some(it.0) == current)
            .map_or(0.0, |it| it.1);
        let best = rated.max_by(|a, b| a.1.total_cmp(&b.1));
        let (shape, worth) = best.filter(|it| it.1 > LIGHT_GAIN * full)?;
        Some((shape, kept < 0.75 * worth))
    }

    /// The best full shape, its chance and its worth.
    fn best_full(
        &mut self,
        worth: impl Fn(&Shape, f64) -> Option<f64>,
    ) -> Option<(&'static Shape, f64, f64)> {
        let rated = self.choices().iter().filter_map(|it| match it.shape {
            Mould::Full(shape) => Some((shape, it.chance, worth(shape, it.chance)?)),
            Mould::Light(_) => None,
        });
        rated.max_by(|a, b| a.2.total_cmp(&b.2))
    }

    fn choices(&mut self) -> &[Choice] {
        if self.choices.is_empty() {
            let choice = |shape: Mould| Choice {
                shape,
                decodes: shape.decodes(self.clump),
                chance: 0.0,
            };
            (self.choices, self.is_stale) = (allowed(self.limits).map(choice).collect(), true);
        }
        if std::mem::take(&mut self.is_stale) {
            let is_as_long = |a: &Choice, b: &Choice| a.shape.line_bytes() == b.shape.line_bytes();
            for group in self.choices.chunk_by_mut(is_as_long) {
                let weights = self.belief.unbroken(group[0].shape);
                for choice in group {
                    choice.chance = weights
                        .iter()
                        .zip(&choice.decodes)
                        .map(|(a, b)| a * b)
                        .sum();
                }
            }
        }
        &self.choices
    }
}

/// The shapes that an end with these limits takes. Where packets are known, a light cell fills one.
fn allowed(limits: Parameters) -> impl Iterator<Item = Mould> {
    let lengths = match limits.packet_bytes {
        0 => LIGHT_LENGTHS.to_vec(),
        packet => vec![u8::try_from(packet).unwrap_or(u8::MAX)],
    };
    let lengths = lengths.into_iter().filter(move |_| limits.record > 0);
    let light = lengths.flat_map(|length| LIGHT_STRENGTHS.map(|it| LightShape::new(length, it)));
    let all = Shape::tagged()
        .iter()
        .map(Mould::Full)
        .chain(light.flatten().map(Mould::Light));
    all.filter(move |it| {
        it.length() <= limits.length as usize && it.strength() <= limits.strength as usize
    })
}
