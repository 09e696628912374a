//! A stack of bits that follows a guessed stream of moves.

use super::{Move, Revision};

/// The other side's stack as a decoder's guess has it, with a log so that moves can be retracted.
#[derive(Default)]
pub(crate) struct Pile {
    bits: Vec<bool>,
    /// For each move so far, the move that undoes it.
    undo: Vec<Move>,
}

impl Pile {
    pub(crate) fn bits(&self) -> &[bool] {
        &self.bits
    }

    /// Follows a revised guess. Returns how many bits at the bottom stayed in place throughout.
    pub(crate) fn revise(&mut self, revision: Revision) -> usize {
        let mut kept = self.retract(revision.retracted);
        for step in revision.moves() {
            kept = kept.min(self.apply(step));
        }
        kept
    }

    /// Makes one move. Returns how many bits stayed in place.
    pub(crate) fn apply(&mut self, step: Move) -> usize {
        let before = self.bits.len();
        let inverse = self.change(step);
        self.undo.push(inverse);
        before.min(self.bits.len())
    }

    /// Takes back the last `moves` moves. Returns how many bits stayed in place.
    pub(crate) fn retract(&mut self, moves: usize) -> usize {
        let mut kept = self.bits.len();
        for _ in 0..moves {
            if let Some(inverse) = self.undo.pop() {
                self.change(inverse);
                kept = kept.min(self.bits.len());
            }
        }
        kept
    }

    fn change(&mut self, step: Move) -> Move {
        match step {
            Move::Push(bit) => {
                self.bits.push(bit);
                Move::Back
            }
            Move::Back => self.bits.pop().map_or(Move::Hold, Move::Push),
            Move::Hold => Move::Hold,
        }
    }
}
