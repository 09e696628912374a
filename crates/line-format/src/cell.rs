//! The data of a full cell: its number, flags, an ack, items such as pieces of the pipe, and the tag.

use heapless::Vec;

use crate::keys::{TAG_BYTES, TagKey};
use crate::light::LightShape;
use crate::numbers::{low, take, take_ahead, take_near, whole};
use crate::scrambler::scramble;

/// A cell holds at most so many pieces of the pipe.
pub const MAX_PIECES: usize = 6;

/// An ack tells the fates of at most so many cells.
pub const MAX_TOLD: usize = 512;

/// A length of the map of losses that stands for "the next byte has it".
const LONG_MAP: usize = 7;

/// An item starts with one of these numbers, or for a piece with its length plus [`PIECE`].
const PADDING: u64 = 0;
const PIECE_TO_THE_END: u64 = 1;
const SYMPTOMS: u64 = 2;
const LIGHT: u64 = 3;
/// Items of later releases, from this number on, have a length and are skipped.
const EXTENSION: u64 = 4;
/// A piece has at least one byte.
pub const PIECE: u64 = 7;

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

impl Flags {
    /// What a light cell means, though it has no flags.
    pub const LIGHT: Self = Self {
        more: true,
        asks: false,
        asks_strong: false,
    };
}

/// How far an end has got with the other's cells.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Accepted {
    /// One more than the number of the last cell accepted.
    pub cells: u64,
    /// The bytes of the pipe that it has authenticated and handed up.
    pub delivered: u64,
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

/// What kind of damage an end has seen lately, each figure from 0 to 15.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Symptoms {
    /// Of the runs of lost cells, the fifteenths that kept their length.
    pub garbled: u8,
    /// The flips in a corrected byte, in quarters beyond the first flip.
    pub clump: u8,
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
    /// The ack's count of delivered bytes.
    pub delivered: usize,
    /// The ack's count of flips, or 0 if the reader has that already.
    pub flips: usize,
    /// Each piece's position.
    pub position: usize,
}

/// All that a full cell says.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Body<'a> {
    /// Its flags.
    pub flags: Flags,
    /// Its place among the cells sent.
    pub number: u64,
    /// Its ack.
    pub ack: Ack,
    /// What its sender has seen of the cells that the ack speaks of.
    pub symptoms: Option<Symptoms>,
    /// The shape of the light cells that may follow. Without one, none do.
    pub light: Option<LightShape>,
    /// Bytes of the pipe, each run with its position.
    pub pieces: Vec<(u64, &'a [u8]), MAX_PIECES>,
}

impl<'a> Body<'a> {
    /// The bytes that all but its pieces take.
    pub fn fixed_bytes(&self, widths: &Widths) -> usize {
        let numbers = widths.number + widths.cells + widths.delivered + widths.flips;
        let map = self.ack.lost.len() + usize::from(self.ack.lost.len() >= LONG_MAP);
        let items = self.symptoms.map_or(0, |_| 2) + self.light.map_or(0, |_| 3);
        1 + numbers + map + items + TAG_BYTES
    }

    /// Fills all of `data`, if that is enough.
    pub fn write(&self, widths: &Widths, key: &TagKey, data: &mut [u8]) -> Option<()> {
        let (Self { flags, ack, .. }, (tagged, tag)) = (self, data.split_last_chunk_mut()?);
        let bits = [
            widths.flips > 0,
            flags.more,
            flags.asks,
            flags.asks_strong,
            ack.cut,
        ];
        let map = ack.lost.len().min(LONG_MAP) as u8;
        let rest = &mut &mut *tagged;
        put(rest, low(self.number, widths.number))?;
        put(
            rest,
            [bits.iter().fold(map, |sum, &it| sum << 1 | u8::from(it))],
        )?;
        put(rest, low(ack.accepted.cells, widths.cells))?;
        put(rest, low(ack.accepted.delivered, widths.delivered))?;
        put(rest, low(ack.accepted.flips, widths.flips))?;
        put(
            rest,
            (ack.lost.len() >= LONG_MAP).then_some(ack.lost.len() as u8),
        )?;
        put(rest, ack.lost.iter().copied())?;
        if let Some(Symptoms { garbled, clump }) = self.symptoms {
            put(rest, [SYMPTOMS as u8, garbled << 4 | clump & 15])?;
        }
        if let Some(shape) = self.light {
            put(
                rest,
                [LIGHT as u8, shape.length() as u8, shape.strength() as u8],
            )?;
        }
        for &(position, piece) in &self.pieces {
            let is_last = rest.len() == 1 + widths.position + piece.len();
            let start = if is_last {
                PIECE_TO_THE_END
            } else {
                piece.len() as u64 + PIECE
            };
            put(rest, whole(start).chain(low(position, widths.position)))?;
            rest.split_off_mut(..piece.len())?.copy_from_slice(piece);
        }
        rest.fill(PADDING as u8);
        *tag = key.tag(tagged, &self.whole_numbers());
        scramble(&mut tagged[widths.number..], self.number);
        Some(())
    }

    /// The body in `data`, if its numbers are near the known ones and its tag was made with `key`.
    /// It leaves `data` unscrambled.
    pub fn read(data: &'a mut [u8], known: &Known, key: &TagKey) -> Option<Self> {
        let (tagged, &mut tag) = data.split_last_chunk_mut()?;
        Self::toggle(tagged, known)?;
        Self::parse(tagged, known).filter(|body| key.made(tag, tagged, &body.whole_numbers()))
    }

    /// Scrambles or unscrambles the bytes before a tag, by the number that they start with.
    pub fn toggle(tagged: &mut [u8], known: &Known) -> Option<()> {
        let mut rest = &*tagged;
        let (number, width) = (
            take_near(&mut rest, known.number)?,
            tagged.len() - rest.len(),
        );
        scramble(&mut tagged[width..], number);
        Some(())
    }

    /// The body in the unscrambled bytes before a tag, which nothing has checked.
    pub fn parse(mut tagged: &'a [u8], known: &Known) -> Option<Self> {
        let (bytes, mut body) = (&mut tagged, Self::default());
        body.number = take_near(bytes, known.number)?;
        let first = *bytes.split_off_first()?;
        let [has_flips, more, asks, asks_strong, cut] =
            [16, 8, 4, 2, 1].map(|bit| first & bit != 0);
        body.flags = Flags {
            more,
            asks,
            asks_strong,
        };
        (body.ack.cut, body.ack.accepted) = (cut, known.accepted);
        body.ack.accepted.cells = take_near(bytes, known.accepted.cells)?;
        body.ack.accepted.delivered = take_ahead(bytes, known.accepted.delivered)?;
        if has_flips {
            body.ack.accepted.flips = take_ahead(bytes, known.accepted.flips)?;
        }
        let map = match usize::from(first >> 5) {
            LONG_MAP => usize::from(*bytes.split_off_first()?),
            short => short,
        };
        body.ack.lost = Vec::from_slice(bytes.split_off(..map)?).ok()?;
        while let Some(start) = take(bytes).filter(|&it| it != PADDING) {
            body.parse_item(start, bytes, known)?;
        }
        Some(body)
    }

    fn parse_item(&mut self, start: u64, bytes: &mut &'a [u8], known: &Known) -> Option<()> {
        match start {
            SYMPTOMS => {
                let byte = bytes.split_off_first()?;
                self.symptoms = Some(Symptoms {
                    garbled: byte >> 4,
                    clump: byte & 15,
                });
            }
            LIGHT => {
                self.light = LightShape::new(*bytes.split_off_first()?, *bytes.split_off_first()?)
            }
            EXTENSION..=PIECE => {
                let len = usize::try_from(take(bytes)?).ok()?;
                bytes.split_off(..len)?;
            }
            _ => {
                let position = take_near(bytes, known.position)?;
                let len = match start {
                    PIECE_TO_THE_END => bytes.len(),
                    _ => usize::try_from(start - PIECE).ok()?,
                };
                self.pieces.push((position, bytes.split_off(..len)?)).ok()?;
            }
        }
        Some(())
    }

    /// The numbers of which only the low bits are sent, but for the flips. The tag covers them whole.
    pub fn whole_numbers(&self) -> Vec<u64, { 3 + MAX_PIECES }> {
        let Accepted {
            cells, delivered, ..
        } = self.ack.accepted;
        let positions = self.pieces.iter().map(|&(position, _)| position);
        let numbers = [self.number, cells, delivered].into_iter();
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
