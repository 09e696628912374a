//! Light cells, which carry bulk data with no sync word, no ack and only a byte or two of a tag.
//!
//! Those prove nothing, so only the bytes of sealed records may travel in them.

use baton_fec::{CellCode, Corrections};

use crate::keys::TagKey;
use crate::scrambler::scramble;

/// Before the payload stand so many low bits of the cell's number, and of its index.
const NUMBER_BITS: u32 = 6;
const INDEX_BITS: u32 = 10;
const HEAD_BYTES: usize = 2;

/// A light cell's index is at most this far before that of the reader's first undelivered byte.
const BEHIND: u64 = 32;

/// It is less than this far beyond.
pub const REACH: u64 = (1 << INDEX_BITS) - BEHIND;

/// A light cell's number lies less than this far beyond that of the last full cell that arrived.
pub const MAX_RUN: u64 = 1 << 16;

/// The length and the strength of a light cell, which a full cell announces.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LightShape(CellCode);

/// What a light cell says, if it is one.
#[derive(Debug, PartialEq, Eq)]
pub struct LightCell<'a> {
    /// Its place among all cells sent.
    pub number: u64,
    /// The position of its payload in the pipe, in units of the payload's length.
    pub index: u64,
    /// Bytes of the pipe.
    pub payload: &'a [u8],
}

impl LightShape {
    /// The greatest strength.
    pub const STRONGEST: u8 = 64;

    /// The shape, if it has room for a payload. A strength of 0 has no parity.
    pub fn new(length: u8, strength: u8) -> Option<Self> {
        let code = CellCode::new(length.into(), strength.into())?;
        let has_room = code.data_bytes() > HEAD_BYTES + Self(code).check_bytes();
        (strength <= Self::STRONGEST && has_room).then_some(Self(code))
    }

    /// All that the cell puts on the line.
    pub fn length(self) -> usize {
        self.0.word_bytes()
    }

    /// The flips that it corrects.
    pub fn strength(self) -> usize {
        self.0.strength()
    }

    /// The bytes of the tag that it has. From a strength of 2 on, the code turns most junk away itself.
    pub fn check_bytes(self) -> usize {
        if self.strength() < 2 { 2 } else { 1 }
    }

    /// The bytes of the pipe in each cell.
    pub fn payload_bytes(self) -> usize {
        self.0.data_bytes() - HEAD_BYTES - self.check_bytes()
    }

    /// Makes `word` the cell. Both it and the payload must have this shape's lengths.
    pub fn encode(self, cell: &LightCell, key: &TagKey, word: &mut [u8]) -> Option<()> {
        let (checked, check) = self.split(word)?;
        let (head, payload) = checked.split_first_chunk_mut()?;
        // Adding the number makes these bits differ from try to try too.
        let low = cell.number % (1 << NUMBER_BITS);
        *head = ((low | (cell.index + cell.number) << NUMBER_BITS) as u16).to_le_bytes();
        (payload.len() == cell.payload.len()).then(|| payload.copy_from_slice(cell.payload))?;
        scramble(payload, cell.number);
        check.copy_from_slice(&key.tag(checked, &[cell.number, cell.index])[..check.len()]);
        self.0.encode(word)
    }

    /// The cell in `word`, for a reader who expects this number and has delivered so many bytes.
    /// It is given up early unless `is_likely` holds of its number and its index.
    pub fn decode<'a>(
        self,
        word: &'a mut [u8],
        [expected, delivered]: [u64; 2],
        key: &TagKey,
        is_likely: impl Fn(u64, u64) -> bool,
    ) -> Option<(LightCell<'a>, Corrections)> {
        let corrections = self.0.correct(word)?;
        let (number, index) = self.place(word, [expected, delivered])?;
        let (checked, found) = self.split(word)?;
        if !is_likely(number, index) || !key.tag(checked, &[number, index]).starts_with(found) {
            return None;
        }
        scramble(&mut checked[HEAD_BYTES..], number);
        let payload = &checked[HEAD_BYTES..];
        Some((
            LightCell {
                number,
                index,
                payload,
            },
            corrections,
        ))
    }

    /// The number and the index at the start of `word`, as they stand.
    pub fn place(self, word: &[u8], [expected, delivered]: [u64; 2]) -> Option<(u64, u64)> {
        let head = u64::from(u16::from_le_bytes(*word.first_chunk()?));
        let from = |least: u64, low: u64, bits: u32| least + low.wrapping_sub(least) % (1 << bits);
        let number = from(expected, head, NUMBER_BITS);
        let least = (delivered / self.payload_bytes() as u64).saturating_sub(BEHIND);
        Some((
            number,
            from(
                least,
                (head >> NUMBER_BITS).wrapping_sub(number),
                INDEX_BITS,
            ),
        ))
    }

    /// The data before the check, and the check.
    fn split(self, word: &mut [u8]) -> Option<(&mut [u8], &mut [u8])> {
        let data = word.get_mut(..self.0.data_bytes())?;
        data.split_at_mut_checked(HEAD_BYTES + self.payload_bytes())
    }
}
