//! The format of a tagged cell's data: flags, numbers, a receipt, pieces of the pipe, and the tag.

use crate::keys::{Key, TAG_BYTES};
use crate::numbers::{put, put_low, take, take_near};

/// A length of the map of losses that stands for "the next byte has it".
const LONG_MAP: usize = 15;

/// A piece starts with its length plus one, or with one of these.
const NO_PIECE: u64 = 0;
const TO_THE_END: u64 = 1;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Flags {
    /// Another cell follows at once.
    pub(crate) more: bool,
    /// The sender wants a receipt now.
    pub(crate) asks: bool,
    /// It wants that receipt in the strong shape.
    pub(crate) asks_strong: bool,
}

/// How far an end has got with the other's cells.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Progress {
    /// One more than the number of the last cell accepted.
    pub(super) cells: u64,
    /// The flips corrected in all accepted cells.
    pub(super) flips: u64,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Receipt {
    pub(super) progress: Progress,
    /// A bit for each cell from the last accepted one backwards, set if it was lost.
    pub(super) lost: Vec<u8>,
    /// Whether the fates before those are untold. Otherwise those cells have arrived.
    pub(super) cut: bool,
}

/// A cell's number, a receipt's progress and a position in the pipe.
pub(super) struct Known {
    pub(super) number: u64,
    pub(super) progress: Progress,
    pub(super) position: u64,
}

/// How many bytes each kind of number takes in one cell.
pub(super) struct Widths {
    pub(super) number: usize,
    pub(super) cells: usize,
    pub(super) flips: usize,
    pub(super) position: usize,
}

impl Widths {
    /// The bytes of a cell with no losses to tell and no piece.
    pub(super) fn least_bytes(&self) -> usize {
        1 + self.number + self.cells + self.flips + TAG_BYTES
    }
}

pub(super) struct Body<'a> {
    pub(super) flags: Flags,
    pub(super) number: u64,
    pub(super) receipt: Receipt,
    pub(super) pieces: Vec<(u64, &'a [u8])>,
}

impl<'a> Body<'a> {
    /// The bytes that the map of losses adds to a cell.
    pub(super) fn map_bytes(receipt: &Receipt) -> usize {
        receipt.lost.len() + usize::from(receipt.lost.len() >= LONG_MAP)
    }

    /// Exactly `data_bytes` bytes, which the caller has made sure are enough.
    pub(super) fn write(&self, widths: &Widths, data_bytes: usize, key: &Key) -> Vec<u8> {
        let (Self { flags, receipt, .. }, end) = (self, data_bytes - TAG_BYTES);
        let bits = [flags.more, flags.asks, flags.asks_strong, receipt.cut];
        let map = receipt.lost.len().min(LONG_MAP) as u8;
        let mut bytes = vec![bits.iter().fold(map, |sum, &it| sum << 1 | u8::from(it))];
        put_low(&mut bytes, self.number, widths.number);
        put_low(&mut bytes, receipt.progress.cells, widths.cells);
        put_low(&mut bytes, receipt.progress.flips, widths.flips);
        bytes.extend((receipt.lost.len() >= LONG_MAP).then_some(receipt.lost.len() as u8));
        bytes.extend(&receipt.lost);
        for &(position, piece) in &self.pieces {
            match bytes.len() + 1 + widths.position + piece.len() == end {
                true => put(&mut bytes, TO_THE_END),
                false => put(&mut bytes, piece.len() as u64 + 1),
            }
            put_low(&mut bytes, position, widths.position);
            bytes.extend(piece);
        }
        debug_assert!(bytes.len() <= end);
        bytes.resize(end, NO_PIECE as u8);
        bytes.extend(key.tag(&bytes, &self.whole_numbers()));
        bytes
    }

    /// The body in `data`, if its numbers are near the known ones and its tag was made with `key`.
    pub(super) fn read(data: &'a [u8], known: &Known, key: &Key) -> Option<Self> {
        let (tagged, &tag) = data.split_last_chunk()?;
        Self::parse(tagged, known).filter(|body| key.made(tag, tagged, &body.whole_numbers()))
    }

    /// Gives any `data` the tag that makes it pass, if it can be read at all.
    #[cfg(any(test, fuzzing))]
    pub(super) fn sign(data: &mut [u8], known: &Known, key: &Key) -> Option<()> {
        let (tagged, tag) = data.split_last_chunk_mut()?;
        *tag = key.tag(tagged, &Body::parse(tagged, known)?.whole_numbers());
        Some(())
    }

    fn parse(mut tagged: &'a [u8], known: &Known) -> Option<Self> {
        let bytes = &mut tagged;
        let first = *bytes.split_off_first()?;
        let [more, asks, asks_strong, cut] = [8, 4, 2, 1].map(|bit| first & bit != 0);
        let number = take_near(bytes, known.number)?;
        let progress = Progress {
            cells: take_near(bytes, known.progress.cells)?,
            flips: take_near(bytes, known.progress.flips)?,
        };
        let map = match usize::from(first >> 4) {
            LONG_MAP => usize::from(*bytes.split_off_first()?),
            short => short,
        };
        let (lost, mut pieces) = (bytes.split_off(..map)?.to_vec(), Vec::new());
        while let Some(start) = take(bytes).filter(|&it| it != NO_PIECE) {
            let position = take_near(bytes, known.position)?;
            let len = match start {
                TO_THE_END => bytes.len(),
                _ => usize::try_from(start - 1).ok()?,
            };
            pieces.push((position, bytes.split_off(..len)?));
        }
        Some(Self {
            flags: Flags {
                more,
                asks,
                asks_strong,
            },
            number,
            receipt: Receipt {
                progress,
                lost,
                cut,
            },
            pieces,
        })
    }

    /// The numbers of which only the low bits are sent. The tag covers them whole.
    fn whole_numbers(&self) -> Vec<u64> {
        let Progress { cells, flips } = self.receipt.progress;
        let positions = self.pieces.iter().map(|&(position, _)| position);
        [self.number, cells, flips]
            .into_iter()
            .chain(positions)
            .collect()
    }
}
