//! The order in which the bits of a schedule are relayed.
//!
//! Within a round, messages are cut into pieces and dealt out in turn, so that any stretch of a
//! wide round loads all its senders and receivers alike. Chunks are stretches of this order.

use std::ops::Range;

use super::{Message, PartyId, Schedule};

const PIECE_BITS: usize = 256;
/// The bit position of every so many pieces is stored, to find a stretch quickly.
const MARK_EVERY: usize = 64;

/// Calls `visit` with each piece of a round: the index of its message and its bits there.
///
/// Leaving messages out keeps the order of the others, so a party can deal its own alone.
pub(crate) fn deal(round: &[Message], parties: usize, mut visit: impl FnMut(usize, Range<usize>)) {
    let mut open: smallvec::SmallVec<[usize; 8]> = (0..round.len()).collect();
    open.sort_unstable_by_key(|&at| {
        (
            (parties + round[at].to().get() - round[at].from().get()) % parties,
            round[at].from(),
        )
    });
    let mut start = 0;
    while !open.is_empty() {
        open.retain(|&mut at| {
            visit(at, start..round[at].bits().min(start + PIECE_BITS));
            round[at].bits() > start + PIECE_BITS
        });
        start += PIECE_BITS;
    }
}

/// Consecutive bits of one message.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Piece {
    pub(crate) from: PartyId,
    pub(crate) to: PartyId,
    bits: u16,
    opens_round: bool,
}

impl Piece {
    pub(crate) fn bits(self) -> usize {
        usize::from(self.bits)
    }
}

/// The rounds in a stretch of pieces.
pub(crate) fn rounds(pieces: &[Piece]) -> impl Iterator<Item = &[Piece]> {
    pieces.chunk_by(|_, next| !next.opens_round)
}

/// All pieces of a schedule, in order.
pub(crate) struct Pieces {
    pieces: Vec<Piece>,
    marks: Vec<u64>,
}

impl Pieces {
    pub(crate) fn new(schedule: &Schedule) -> Self {
        let count: usize = schedule
            .messages()
            .iter()
            .map(|message| message.bits().div_ceil(PIECE_BITS))
            .sum();
        let mut all = Self {
            pieces: Vec::with_capacity(count),
            marks: Vec::new(),
        };
        let mut position = 0;
        for round in schedule.rounds() {
            let first = all.pieces.len();
            deal(round, schedule.parties(), |at, bits| {
                if all.pieces.len().is_multiple_of(MARK_EVERY) {
                    all.marks.push(position);
                }
                position += bits.len() as u64;
                let opens_round = all.pieces.len() == first;
                all.pieces.push(Piece {
                    from: round[at].from(),
                    to: round[at].to(),
                    bits: bits.len() as u16,
                    opens_round,
                });
            });
        }
        all
    }

    pub(crate) fn all(&self) -> &[Piece] {
        &self.pieces
    }

    /// The pieces of chunk `index`, from 0, cut to fit at both ends.
    pub(crate) fn chunk(&self, index: u64, chunk_bits: u64) -> Vec<Piece> {
        let (start, end) = (index * chunk_bits, (index + 1) * chunk_bits);
        let mark = self.marks.partition_point(|&position| position <= start) - 1;
        let mut position = self.marks[mark];
        let mut stretch = Vec::new();
        for &piece in &self.pieces[mark * MARK_EVERY..] {
            let next = position + u64::from(piece.bits);
            if next > start {
                stretch.push(Piece {
                    bits: (next.min(end) - position.max(start)) as u16,
                    ..piece
                });
            }
            if next >= end {
                break;
            }
            position = next;
        }
        stretch
    }
}
