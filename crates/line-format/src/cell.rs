//! The data of a tagged cell: flags, numbers, an ack, pieces of the pipe, and the tag.

use heapless::Vec;

use crate::keys::{TAG_BYTES, TagKey};
use crate::numbers::{low, take, take_near, whole};

/// A cell holds at most so many pieces of the pipe.
pub const MAX_PIECES: usize = 6;

/// An ack tells the fates of at most so many cells.
pub const MAX_TOLD: usize = 512;

/// A length of the map of losses that stands for "the next byte has it".
const LONG_MAP: usize = 15;

/// A piece starts with its length plus one, or with one of these.
const NO_PIECE: u64 = 0;
const TO_THE_END: u64 = 1;

/// What a cell says of its sender's turn.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Flags {
    /// Another cell follows at once.
    pub more: bool,
    /// The sender wants an ack now.
    pub asks: bool,
    /// It wants that ack in the strong shape.
    pub asks_strong: bool,
}

/// How far an end has got with the other's cells.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Accepted {
    /// One more than the number of the last cell accepted.
    pub cells: u64,
    /// The flips corrected in all accepted cells.
    pub flips: u64,
}

/// What has become of the far end's cells.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Ack {
    /// How far it reaches.
    pub accepted: Accepted,
    /// A bit for each cell from the last accepted one backwards, set if it was lost.
    pub lost: Vec<u8, { MAX_TOLD / 8 }>,
    /// Whether the fates before those are untold. Otherwise those cells have arrived.
    pub cut: bool,
}

impl Ack {
    /// The bytes that its map of losses adds to a cell.
    pub fn map_bytes(&self) -> usize {
        self.lost.len() + usize::from(self.lost.len() >= LONG_MAP)
    }

    /// Whether the cell of this number has arrived, unless that is untold.
    pub fn has_arrived(&self, number: u64) -> Option<bool> {
        let back = self.accepted.cells.checked_sub(number + 1)?;
        let place = usize::try_from(back / 8).ok();
        match place.and_then(|at| self.lost.get(at)) {
            Some(byte) => Some(byte >> (back % 8) & 1 == 0),
            None => (!self.cut).then_some(true),
        }
    }
}

/// The reader's own values of the numbers whose low bits are sent.
pub struct Known {
    /// Of a cell's number.
    pub number: u64,
    /// Of an ack's counts.
    pub accepted: Accepted,
    /// Of a position in the pipe.
    pub position: u64,
}

/// How many bytes each kind of number takes in one cell.
pub struct Widths {
    /// The cell's number.
    pub number: usize,
    /// The ack's count of cells.
    pub cells: usize,
    /// The ack's count of flips.
    pub flips: usize,
    /// Each piece's position.
    pub position: usize,
}

impl Widths {
    /// The bytes of a cell with no losses to tell and no piece.
    pub fn least_bytes(&self) -> usize {
        1 + self.number + self.cells + self.flips + TAG_BYTES
    }
}

/// All that a tagged cell says.
pub struct Body<'a> {
    /// Its flags.
    pub flags: Flags,
    /// Its place among the cells sent.
    pub number: u64,
    /// Its ack.
    pub ack: Ack,
    /// Bytes of the pipe, each run with its position.
    pub pieces: Vec<(u64, &'a [u8]), MAX_PIECES>,
}

impl<'a> Body<'a> {
    /// Fills all of `data`, if that is enough.
    pub fn write(&self, widths: &Widths, key: &TagKey, data: &mut [u8]) -> Option<()> {
        let (Self { flags, ack, .. }, (tagged, tag)) = (self, data.split_last_chunk_mut()?);
        let bits = [flags.more, flags.asks, flags.asks_strong, ack.cut];
        let map = ack.lost.len().min(LONG_MAP) as u8;
        let rest = &mut &mut *tagged;
        put(
            rest,
            [bits.iter().fold(map, |sum, &it| sum << 1 | u8::from(it))],
        )?;
        put(rest, low(self.number, widths.number))?;
        put(rest, low(ack.accepted.cells, widths.cells))?;
        put(rest, low(ack.accepted.flips, widths.flips))?;
        put(
            rest,
            (ack.lost.len() >= LONG_MAP).then_some(ack.lost.len() as u8),
        )?;
        put(rest, ack.lost.iter().copied())?;
        for &(position, piece) in &self.pieces {
            let is_last = rest.len() == 1 + widths.position + piece.len();
            let start = if is_last {
                TO_THE_END
            } else {
                piece.len() as u64 + 1
            };
            put(rest, whole(start).chain(low(position, widths.position)))?;
            rest.split_off_mut(..piece.len())?.copy_from_slice(piece);
        }
        rest.fill(NO_PIECE as u8);
        *tag = key.tag(tagged, &self.whole_numbers());
        Some(())
    }

    /// The body in `data`, if its numbers are near the known ones and its tag was made with `key`.
    pub fn read(data: &'a [u8], known: &Known, key: &TagKey) -> Option<Self> {
        let (tagged, &tag) = data.split_last_chunk()?;
        Self::parse(tagged, known).filter(|body| key.made(tag, tagged, &body.whole_numbers()))
    }

    /// The body in the bytes before a tag, which nothing has checked.
    pub fn parse(mut tagged: &'a [u8], known: &Known) -> Option<Self> {
        let bytes = &mut tagged;
        let first = *bytes.split_off_first()?;
        let [more, asks, asks_strong, cut] = [8, 4, 2, 1].map(|bit| first & bit != 0);
        let number = take_near(bytes, known.number)?;
        let accepted = Accepted {
            cells: take_near(bytes, known.accepted.cells)?,
            flips: take_near(bytes, known.accepted.flips)?,
        };
        let map = match usize::from(first >> 4) {
            LONG_MAP => usize::from(*bytes.split_off_first()?),
            short => short,
        };
        let (lost, mut pieces) = (Vec::from_slice(bytes.split_off(..map)?).ok()?, Vec::new());
        while let Some(start) = take(bytes).filter(|&it| it != NO_PIECE) {
            let position = take_near(bytes, known.position)?;
            let len = match start {
                TO_THE_END => bytes.len(),
                _ => usize::try_from(start - 1).ok()?,
            };
            pieces.push((position, bytes.split_off(..len)?)).ok()?;
        }
        Some(Self {
            flags: Flags {
                more,
                asks,
                asks_strong,
            },
            number,
            ack: Ack {
                accepted,
                lost,
                cut,
            },
            pieces,
        })
    }

    /// The numbers of which only the low bits are sent. The tag covers them whole.
    pub fn whole_numbers(&self) -> Vec<u64, { 3 + MAX_PIECES }> {
        let Accepted { cells, flips } = self.ack.accepted;
        let positions = self.pieces.iter().map(|&(position, _)| position);
        let numbers = [self.number, cells, flips].into_iter();
        numbers.chain(positions).collect()
    }
}

/// Writes `bytes` to the front of `rest`, and moves that on.
fn put(rest: &mut &mut [u8], bytes: impl IntoIterator<Item = u8>) -> Option<()> {
    for byte in bytes {
        *rest.split_off_first_mut()? = byte;
    }
    Some(())
}
