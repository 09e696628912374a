//! The grid of channels, and the chance that a cell crosses each.

use std::sync::LazyLock;

use baton_line_format::light::LightShape;
use baton_line_format::shape::Shape;
use baton_line_format::sync::{SYNC_BYTES, SYNC_STRENGTH};

pub(super) const HIT_STEPS: usize = 48;

pub(super) type ByHits = [f64; HIT_STEPS];

/// Breaks for each byte. A break is a lost or added byte, or the start of a dropped packet or a long burst.
pub(super) const BREAKS: [f64; 15] = [
    1e-6, 1e-5, 5e-5, 1.2e-4, 2.5e-4, 5e-4, 1e-3, 2e-3, 4e-3, 7e-3, 0.012, 0.02, 0.03, 0.04, 0.06,
];

/// Hits for each bit. A hit flips one bit, or several of one byte. The steps are fine where the
/// rates are high, since there a little strength costs much.
pub(super) static HITS: LazyLock<ByHits> = LazyLock::new(|| {
    std::array::from_fn(|step| match step {
        ..5 => [1e-7, 1e-6, 1e-5, 4e-5, 1.2e-4][step],
        5..13 => 3e-4 * 1.4_f64.powi(step as i32 - 5),
        _ => 4e-3 * 1.1_f64.powi(step as i32 - 13),
    })
});

/// The shape of either kind of cell.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Mould {
    Full(&'static Shape),
    Light(LightShape),
}

impl Mould {
    /// The bytes of its word.
    pub(crate) fn length(self) -> usize {
        match self {
            Self::Full(shape) => shape.length(),
            Self::Light(shape) => shape.length(),
        }
    }

    pub(crate) fn strength(self) -> usize {
        match self {
            Self::Full(shape) => shape.strength(),
            Self::Light(shape) => shape.strength(),
        }
    }

    pub(crate) fn line_bytes(self) -> usize {
        match self {
            Self::Full(shape) => shape.line_bytes(),
            Self::Light(shape) => shape.length(),
        }
    }

    /// For each rate of breaks, the chance that none falls in it.
    pub(super) fn whole(self) -> [f64; BREAKS.len()] {
        BREAKS.map(|rate| (1.0 - rate).powi(self.line_bytes() as i32))
    }

    /// For each rate of hits that flip `clump` bits, the chance that they leave it readable.
    pub(super) fn decodes(self, clump: f64) -> ByHits {
        let hits = |flips: usize| ((flips as f64 + 0.5) / clump - 0.5).max(0.0);
        let word = at_most(hits(self.strength()), 8 * self.length());
        let Self::Full(_) = self else {
            return word;
        };
        let sync = at_most(hits(SYNC_STRENGTH as usize), 8 * SYNC_BYTES);
        std::array::from_fn(|step| word[step] * sync[step])
    }
}

/// About the chance that a light cell which is damaged beyond its strength decodes, and passes its check.
pub(super) fn passes_falsely(shape: LightShape) -> f64 {
    let filled = shape.length() as f64 / (shape.length() + 1).next_power_of_two() as f64;
    let decodes: f64 = (1..=shape.strength().min(8))
        .map(|flips| filled / flips as f64)
        .product();
    decodes / f64::from(1 << (8 * shape.check_bytes()))
}

/// For each rate, the chance of at most so many hits among `bits`. A fraction takes its share of the next.
fn at_most(hits: f64, bits: usize) -> ByHits {
    let odds = HITS.map(|rate| rate / (1.0 - rate));
    let (mut terms, mut sums) = (
        HITS.map(|rate| (1.0 - rate).powi(bits as i32)),
        [0.0; HIT_STEPS],
    );
    for count in 0..=hits.ceil() as usize {
        let share = (hits + 1.0 - count as f64).min(1.0);
        let ways = bits.saturating_sub(count) as f64 / (count + 1) as f64;
        for step in 0..HIT_STEPS {
            sums[step] += share * terms[step];
            terms[step] *= ways * odds[step];
        }
    }
    sums.map(|sum| sum.min(1.0))
}
