//! Finds the values that a line eats or changes.
//!
//! Cells are scrambled, so all values are sent equally often. One that hardly ever stands in a cell
//! which has arrived does not survive the way.

use std::collections::BTreeSet;

/// In so many bytes each value should come 48 times. Chance gives as few as [`FEW`] once in terabytes.
const BYTES: usize = 12 << 10;
const FEW: u16 = 5;

pub(crate) struct Census {
    counts: [u16; 256],
    bytes: usize,
    named: BTreeSet<u8>,
}

impl Census {
    pub(crate) fn new() -> Self {
        Self {
            counts: [0; 256],
            bytes: 0,
            named: BTreeSet::new(),
        }
    }

    /// Counts the word of a cell as it came. Gives all suspects so far, whenever there is a new one.
    pub(crate) fn count(&mut self, word: &[u8]) -> Option<Vec<u8>> {
        word.iter()
            .for_each(|&byte| self.counts[usize::from(byte)] += 1);
        self.bytes += word.len();
        if self.bytes < BYTES {
            return None;
        }
        let (counts, before) = (
            std::mem::replace(&mut self.counts, [0; 256]),
            self.named.len(),
        );
        self.bytes = 0;
        self.named
            .extend((0..=u8::MAX).filter(|&it| counts[usize::from(it)] <= FEW));
        (self.named.len() > before).then(|| self.named.iter().copied().collect())
    }
}
