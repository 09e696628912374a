//! Learns the channel from the fates of cells.
//!
//! It keeps a weight for each of a grid of channels, a rate of hits with a rate of breaks, and
//! multiplies it by the chance of each fate. Hits then ask for strength, and breaks for short cells.

use std::sync::LazyLock;

use super::odds::{BREAKS, ByHits, HIT_STEPS, HITS, Mould};

/// The chance that the channel changes between two cells.
const CHANGE: f64 = 0.0002;

/// The share of cells that keep their length: among those lost to breaks that are mostly slips, and
/// among those lost to long bursts or to hits. Each rate of breaks has a row of either kind.
const GARBLED: [f64; 2] = [0.15, 0.9];

const ROWS: usize = GARBLED.len() * BREAKS.len();
const FLAT: f64 = 1.0 / (HIT_STEPS * ROWS) as f64;

static LOGS: LazyLock<[[f64; 2]; HIT_STEPS]> =
    LazyLock::new(|| HITS.map(|rate| [rate.ln(), (-rate).ln_1p()]));

pub(super) struct Belief([ByHits; ROWS]);

impl Belief {
    pub(super) fn new() -> Self {
        Self([[FLAT; HIT_STEPS]; ROWS])
    }

    /// A cell has arrived, with about so many flips if that is known.
    pub(super) fn arrived(&mut self, shape: Mould, flips: Option<f64>, clump: f64) {
        let by_hits = match flips.map(|it| it / clump) {
            None => shape.decodes(clump),
            Some(hits) => {
                let spared = (8 * shape.length()) as f64 - hits;
                let logs = LOGS.map(|[hit, miss]| hits * hit + spared * miss);
                let greatest = logs.into_iter().fold(f64::MIN, f64::max);
                logs.map(|log| (log - greatest).exp())
            }
        };
        let whole = shape.whole();
        self.weigh(|row, step| whole[row % BREAKS.len()] * by_hits[step]);
    }

    /// A cell is lost, and perhaps it is known whether it kept its length. Returns about how many
    /// slips it had.
    pub(super) fn lost(&mut self, shape: Mould, is_garbled: Option<bool>, clump: f64) -> f64 {
        let (whole, decodes) = (shape.whole(), shape.decodes(clump));
        let seen = GARBLED.map(|share| match is_garbled {
            Some(true) => share,
            Some(false) => 1.0 - share,
            None => 1.0,
        });
        let rows = self.0.iter().zip(BREAKS);
        let mean: f64 = rows.map(|(row, rate)| rate * row.iter().sum::<f64>()).sum();
        let chance = self.weigh(|row, step| {
            let (kind, whole) = (row / BREAKS.len(), whole[row % BREAKS.len()]);
            seen[kind] * (1.0 - whole) + seen[1] * whole * (1.0 - decodes[step])
        });
        seen[0] * mean * shape.line_bytes() as f64 / chance
    }

    /// For each rate of hits, the chance that it is the channel's and that a cell has no break.
    pub(super) fn unbroken(&self, shape: Mould) -> ByHits {
        let mut sums = [0.0; HIT_STEPS];
        for (row, whole) in self.0.iter().zip(shape.whole().into_iter().cycle()) {
            sums.iter_mut().zip(row).for_each(|(a, b)| *a += b * whole);
        }
        sums
    }

    /// Multiplies each weight by a fate's chance on that channel, and returns its chance on all.
    fn weigh(&mut self, chance: impl Fn(usize, usize) -> f64) -> f64 {
        for (index, row) in self.0.iter_mut().enumerate() {
            (0..HIT_STEPS).for_each(|step| row[step] *= chance(index, step));
        }
        let weights = self.0.as_flattened_mut();
        let total = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let scale = (1.0 - CHANGE) / total;
        for weight in weights {
            *weight = *weight * scale + CHANGE * FLAT;
        }
        total
    }
}
