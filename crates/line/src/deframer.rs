//! Finds cells among the bytes that arrive.
//!
//! Every place that looks like a sync word is a candidate, and is decoded when its own last byte has
//! come. So a false sync word neither hides a true cell nor makes it wait.

use std::collections::BTreeSet;

use baton_line_format::Corrections;
use baton_line_format::shape::Shape;
use baton_line_format::sync::{self, PREAMBLE, SYNC_BYTES};

/// A sync word is expected up to this far behind a cell: after a preamble and a few added bytes.
const SLACK: u64 = PREAMBLE.len() as u64 + 3;

/// Each byte that arrives pays for decoding this many bytes behind unexpected sync words.
const EFFORT: usize = 2;
const MOST_EFFORT: usize = 8 * Shape::LONGEST;

/// The cell of this shape that holds `data`, which must fit.
pub(crate) fn frame(shape: &Shape, data: &[u8]) -> Vec<u8> {
    let mut cell = vec![0; shape.line_bytes()];
    let encoded = shape.encode(data, &mut cell);
    debug_assert!(encoded.is_some());
    cell
}

/// A word that has decoded. Only its tag can say whether it was sent.
pub(crate) struct Decoded {
    pub(crate) shape: &'static Shape,
    pub(crate) data: Vec<u8>,
    pub(crate) corrections: Corrections,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    end: u64,
    unexpected: bool,
    shape: usize,
}

/// Places count the bytes that have arrived.
#[derive(Default)]
pub(crate) struct Deframer {
    /// The latest bytes.
    recent: Vec<u8>,
    arrived: u64,
    candidates: BTreeSet<Candidate>,
    /// Where the next sync word should start.
    expected: u64,
    /// The end of the cell behind the latest sync word that is hardly chance.
    likely_end: u64,
    effort: usize,
    /// The end of the latest cell of the session.
    last_end: u64,
}

impl Deframer {
    /// Takes one byte. Call [`Self::next`] until it gives nothing before the next one.
    pub(crate) fn push(&mut self, byte: u8) {
        if self.recent.len() >= 2 * Shape::LONGEST {
            self.recent.drain(..Shape::LONGEST);
        }
        self.recent.push(byte);
        self.arrived += 1;
        self.effort = MOST_EFFORT.min(self.effort + EFFORT);
        let Some(&word) = self.recent.last_chunk::<SYNC_BYTES>() else {
            return;
        };
        let (word, start) = (u32::from_le_bytes(word), self.arrived - SYNC_BYTES as u64);
        let unexpected = !(self.expected..=self.expected + SLACK).contains(&start);
        let found = match unexpected {
            true => sync::hunt(word),
            false => sync::expect(word),
        };
        let Some((shape, flips)) = found.and_then(|(at, it)| Some((Shape::all().get(at)?, it)))
        else {
            return;
        };
        let end = self.arrived + shape.length() as u64;
        if flips <= 1 || !unexpected && flips <= 3 {
            self.likely_end = end;
        }
        if !unexpected {
            self.expected = end;
        }
        self.candidates.insert(Candidate {
            end,
            unexpected,
            shape: shape.index(),
        });
    }

    /// A word that ends with the latest byte.
    pub(crate) fn next(&mut self) -> Option<Decoded> {
        while self.candidates.first()?.end <= self.arrived {
            let candidate = self.candidates.pop_first()?;
            let shape = &Shape::all()[candidate.shape];
            let cost = shape.length() * usize::from(candidate.unexpected);
            let Some(left) = self.effort.checked_sub(cost) else {
                continue;
            };
            self.effort = left;
            let mut data = self.recent[self.recent.len() - shape.length()..].to_vec();
            if let Some(corrections) = shape.decode(&mut data) {
                data.truncate(shape.data_bytes());
                return Some(Decoded {
                    shape,
                    data,
                    corrections,
                });
            }
        }
        None
    }

    /// The word just found was a cell, so the next sync word should follow it.
    pub(crate) fn expect_next(&mut self) {
        (self.expected, self.likely_end) = (self.arrived, self.arrived);
    }

    /// The word just found was a new cell of the session, so no other overlaps it. A hello does not
    /// prove that, since a stream's bytes can be chosen to look like one.
    pub(crate) fn forget_overlaps(&mut self) {
        self.candidates.clear();
        self.recent.clear();
        self.last_end = self.arrived;
    }

    /// The latest bytes behind that cell, and how many have come since it.
    pub(crate) fn recent(&self) -> (&[u8], usize) {
        let since = usize::try_from(self.arrived - self.last_end);
        (&self.recent, since.unwrap_or(usize::MAX))
    }

    /// How many bytes the cell that is arriving still lacks.
    pub(crate) fn missing(&self) -> usize {
        self.likely_end.saturating_sub(self.arrived) as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first byte of each word's data, and the place of its end.
    fn found(bytes: &[u8]) -> Vec<(u8, usize)> {
        let (mut deframer, mut all) = (Deframer::default(), Vec::new());
        for (at, &byte) in bytes.iter().enumerate() {
            deframer.push(byte);
            all.extend(std::iter::from_fn(|| deframer.next()).map(|it| (it.data[0], at + 1)));
        }
        all
    }

    #[test]
    fn a_false_sync_word_neither_hides_a_cell_nor_delays_it() {
        let longest = frame(Shape::all().last().unwrap(), &[]);
        let bytes = [&longest[..SYNC_BYTES], &frame(Shape::strong(), &[7])].concat();
        assert_eq!(found(&bytes), [(7, bytes.len())]);
    }

    #[test]
    fn a_lost_byte_costs_only_its_own_cell() {
        let mut bytes = [1, 2, 3].map(|it| frame(Shape::strong(), &[it])).concat();
        bytes.remove(131 + 20);
        assert_eq!(found(&bytes), [(1, 131), (3, 392)]);
    }

    #[test]
    fn an_expected_sync_word_survives_more_flips_than_a_hunted_one() {
        let mut cell = frame(Shape::strong(), &[7]);
        cell[1] ^= 0b1_1111;
        assert_eq!(found(&[&PREAMBLE[..], &cell].concat()), [(7, 135)]);
        assert_eq!(found(&[&[0; 50][..], &cell].concat()), []);
    }
}
