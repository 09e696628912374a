//! Learns the channel from the fates of cells, and chooses shapes for it.
//!
//! It keeps a weight for each of a grid of channels, a rate of flips with a rate of lost bytes, and
//! multiplies it by the chance of each fate. Flips then ask for strength, and lost bytes for short cells.

use std::sync::LazyLock;

use baton_line_format::shape::Shape;
use baton_line_format::sync::{SYNC_BYTES, SYNC_STRENGTH};

use crate::statistics::Average;

const FLIP_STEPS: usize = 48;

/// Lost or added bytes for each byte.
const LOSSES: [f64; 13] = [
    1e-6, 1e-5, 5e-5, 1.2e-4, 2.5e-4, 5e-4, 1e-3, 2e-3, 4e-3, 8e-3, 0.015, 0.03, 0.06,
];

/// The chance that the channel changes between two cells.
const CHANGE: f64 = 0.001;

const FLAT: f64 = 1.0 / (FLIP_STEPS * LOSSES.len()) as f64;

type ByFlips = [f64; FLIP_STEPS];

/// Flips for each bit. The steps are fine where the rates are high, since there a little strength costs much.
static FLIPS: LazyLock<ByFlips> = LazyLock::new(|| {
    std::array::from_fn(|step| match step {
        ..5 => [1e-7, 1e-6, 1e-5, 4e-5, 1.2e-4][step],
        5..13 => 3e-4 * 1.4_f64.powi(step as i32 - 5),
        _ => 4e-3 * 1.1_f64.powi(step as i32 - 13),
    })
});

/// For each shape, the chance that the flips leave its sync word and its word readable.
static DECODES: LazyLock<Vec<ByFlips>> = LazyLock::new(|| {
    let sync = |rate| at_most(SYNC_STRENGTH as usize, 8 * SYNC_BYTES, rate);
    let word = |shape: &Shape, rate| at_most(shape.strength(), 8 * shape.length(), rate);
    let decodes = |shape| FLIPS.map(|rate| sync(rate) * word(shape, rate));
    Shape::all().iter().map(decodes).collect()
});

pub(crate) struct Tuner {
    weights: [ByFlips; LOSSES.len()],
    /// For each shape, the chance that it arrives. Empty when the weights have changed.
    chances: Vec<f64>,
    losses: Average,
}

impl Tuner {
    pub(crate) fn new() -> Self {
        Self {
            weights: [[FLAT; FLIP_STEPS]; LOSSES.len()],
            chances: Vec::new(),
            losses: Average::default(),
        }
    }

    /// A cell has arrived, with about so many flips if that is known.
    pub(crate) fn arrived(&mut self, shape: &Shape, flips: Option<f64>) {
        let by_flips = flips.map_or(DECODES[shape.index()], |flips| {
            let spared = (8 * shape.length()) as f64 - flips;
            let logs = FLIPS.map(|rate| flips * rate.ln() + spared * (-rate).ln_1p());
            let greatest = logs.into_iter().fold(f64::MIN, f64::max);
            logs.map(|log| (log - greatest).exp())
        });
        let whole = whole(shape.length());
        self.weigh(|loss, step| whole[loss] * by_flips[step]);
        self.losses.add(0.0, shape.line_bytes());
    }

    pub(crate) fn lost(&mut self, shape: &Shape) {
        let (whole, decodes) = (whole(shape.length()), &DECODES[shape.index()]);
        let rows = self.weights.iter().zip(LOSSES);
        let mean: f64 = rows.map(|(row, loss)| loss * row.iter().sum::<f64>()).sum();
        let chance = self.weigh(|loss, step| 1.0 - whole[loss] * decodes[step]);
        // How many bytes a cell has lost, given that it did not arrive.
        let bytes = shape.line_bytes();
        self.losses.add(mean * bytes as f64 / chance, bytes);
    }

    pub(crate) fn loss_rate(&self) -> f64 {
        self.losses.for_each_byte()
    }

    /// The shape of at most `longest` bytes that delivers most, if `overhead` of its data is no payload.
    pub(crate) fn for_bulk(&mut self, overhead: usize, longest: usize) -> &'static Shape {
        self.best(|shape, chance| {
            let payload = shape.data_bytes().checked_sub(overhead + 1)? + 1;
            (shape.length() <= longest).then(|| chance * payload as f64 / shape.line_bytes() as f64)
        })
    }

    /// The shape that delivers `data_bytes` soonest, if a loss wastes the time of `penalty` bytes.
    pub(crate) fn for_all_of(&mut self, data_bytes: usize, penalty: usize) -> &'static Shape {
        self.best(|shape, chance| {
            let time = shape.line_bytes() as f64 + (1.0 - chance) * penalty as f64;
            (shape.data_bytes() >= data_bytes).then(|| chance / time)
        })
    }

    fn best(&mut self, worth: impl Fn(&Shape, f64) -> Option<f64>) -> &'static Shape {
        if self.chances.is_empty() {
            self.chances = self.chances();
        }
        let shapes = Shape::tagged().iter();
        let rated = shapes.filter_map(|it| Some((worth(it, self.chances[it.index()])?, it)));
        let best = rated.max_by(|a, b| a.0.total_cmp(&b.0));
        best.map_or(Shape::strong(), |(_, shape)| shape)
    }

    fn chances(&self) -> Vec<f64> {
        // The table lists the shapes of one length together, and they share these weights.
        let (mut length, mut sums) = (0, [0.0; FLIP_STEPS]);
        let chance = |(shape, decodes): (&Shape, &ByFlips)| {
            if shape.length() != length {
                (length, sums) = (shape.length(), [0.0; FLIP_STEPS]);
                for (row, whole) in self.weights.iter().zip(whole(length)) {
                    sums.iter_mut().zip(row).for_each(|(a, b)| *a += b * whole);
                }
            }
            sums.iter().zip(decodes).map(|(a, b)| a * b).sum()
        };
        Shape::all().iter().zip(&*DECODES).map(chance).collect()
    }

    /// Multiplies each weight by a fate's chance on that channel, and returns its chance on all.
    fn weigh(&mut self, chance: impl Fn(usize, usize) -> f64) -> f64 {
        for (loss, row) in self.weights.iter_mut().enumerate() {
            (0..FLIP_STEPS).for_each(|step| row[step] *= chance(loss, step));
        }
        let weights = self.weights.as_flattened_mut();
        let total = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let scale = (1.0 - CHANGE) / total;
        for weight in weights {
            *weight = *weight * scale + CHANGE * FLAT;
        }
        self.chances.clear();
        total
    }
}

/// For each rate of losses, the chance that a cell with a word of this length keeps its length.
fn whole(length: usize) -> [f64; LOSSES.len()] {
    LOSSES.map(|loss| (1.0 - loss).powi((SYNC_BYTES + length) as i32))
}

/// The chance of at most so many flips among `bits`.
fn at_most(flips: usize, bits: usize, rate: f64) -> f64 {
    let (mut term, mut sum) = ((1.0 - rate).powi(bits as i32), 0.0);
    for count in 0..=flips {
        sum += term;
        term *= (bits - count) as f64 / (count + 1) as f64 * rate / (1.0 - rate);
    }
    sum.min(1.0)
}
