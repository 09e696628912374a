//! A party's side of the tree relay.

use super::{Heard, Stream, TreeLayout, layout::Turn};
use crate::{
    Bits, Links, PartyId,
    codes::tree::{Move, Pile, Revision},
    model::{Counts, Tape},
    relay::{Seat, Span},
};

/// Keeps a tape in step with the entries that the leader pushes and pops.
pub(super) struct Entries<'a> {
    turns: &'a [Turn],
    pile: Pile,
    /// How many of the pile's entries are on the tape, and what they hold.
    synced: usize,
    counts: Counts,
}

impl<'a> Entries<'a> {
    pub(super) fn new(turns: &'a [Turn]) -> Self {
        Self {
            turns,
            pile: Pile::default(),
            synced: 0,
            counts: Counts::default(),
        }
    }

    /// Carries out a move of the leader and returns the answer to it.
    ///
    /// The answer to a pop or a dummy is 0. So is that of a protocol which fails on the bits so
    /// far: they are provisional, and the walk must go on for them to be put right.
    pub(super) fn obey(&mut self, step: Move, tape: &mut Tape<'_>) -> bool {
        let kept: usize = self.pile.apply(step);
        self.sync(kept, tape);
        matches!(step, Move::Push(_))
            && self.turn(self.synced - 1).says
            && tape
                .say(self.counts.said - 1..self.counts.said)
                .is_some_and(|bit| bit.get(0))
    }

    fn retract(&mut self, moves: usize, tape: &mut Tape<'_>) {
        let kept: usize = self.pile.retract(moves);
        self.sync(kept, tape);
    }

    fn sync(&mut self, kept: usize, tape: &mut Tape<'_>) {
        let heard: usize = self.counts.heard;
        for turn in self.turns.iter().take(self.synced).skip(kept) {
            self.counts.said -= usize::from(turn.says);
            self.counts.heard -= usize::from(turn.hears);
        }
        if self.counts.heard < heard {
            tape.cut(self.counts.heard);
        }
        for (at, &bit) in self.pile.bits().iter().enumerate().skip(kept) {
            let turn: Turn = self.turn(at);
            self.counts.said += usize::from(turn.says);
            if turn.hears {
                self.counts.heard += 1;
                tape.hear(&Bits::from_u64(u64::from(bit), 1));
            }
        }
        self.synced = self.pile.bits().len();
    }

    fn turn(&self, at: usize) -> Turn {
        self.turns.get(at).copied().unwrap_or_default()
    }
}

/// Replies to each of the leader's symbols until the leader closes the step.
///
/// A party that gives up closes the step itself, and forgets what it heard. Returns whether it
/// stayed to the end.
pub(crate) async fn follow<L: Links>(
    layout: &TreeLayout,
    seat: &mut Seat<'_, L>,
    leader: PartyId,
    span: Span,
) -> Result<bool, L::Error> {
    let mut stream: Stream = Stream::new(leader, span);
    let mut entries: Entries<'_> = Entries::new(layout.turns(seat.me));
    // What should be on this party's stack: one answer for each guessed move other than Hold.
    let mut owed: Vec<bool> = Vec::new();
    let mut guessed: Vec<Move> = Vec::new();
    // What is on it, and how much of that is as owed.
    let mut stack: Vec<bool> = Vec::new();
    let mut agreed: usize = 0;

    loop {
        let revision: Revision = match stream.receive(seat.links).await? {
            Heard::Closed => break,
            Heard::Guess(revision) if guessed.len() < layout.allowance(leader).exchanges => {
                revision
            }
            Heard::Guess(_) | Heard::Lost => {
                seat.links.send(leader, span.close, Bits::new());
                seat.tape.cut(0);
                return Ok(false);
            }
        };
        let dropped: usize = guessed
            .drain(guessed.len() - revision.retracted..)
            .filter(|&step| step != Move::Hold)
            .count();
        owed.truncate(owed.len() - dropped);
        agreed = agreed.min(owed.len());
        entries.retract(revision.retracted, &mut seat.tape);
        for step in revision.moves() {
            guessed.push(step);
            let answer: bool = entries.obey(step, &mut seat.tape);
            owed.extend((step != Move::Hold).then_some(answer));
        }

        while agreed < stack.len() && owed.get(agreed) == stack.get(agreed) {
            agreed += 1;
        }
        let reply: Move = if agreed < stack.len() {
            stack.pop();
            Move::Back
        } else if let Some(&answer) = owed.get(agreed) {
            stack.push(answer);
            Move::Push(answer)
        } else {
            Move::Hold
        };
        stream.send(seat.links, reply);
    }
    // The last moves may be misheard. They pushed only the tail, so nothing real goes with them.
    entries.retract(layout.margins.tail, &mut seat.tape);
    Ok(true)
}
