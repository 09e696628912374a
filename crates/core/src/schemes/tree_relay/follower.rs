//! A party's side of the tree relay.

use super::layout::Turn;
use super::{Heard, Stream, TreeLayout};
use crate::bits::Bits;
use crate::codes::tree::{Move, Pile};
use crate::links::Stopped;
use crate::model::{Counts, PartyId, Tape};
use crate::schemes::seat::{Seat, Span};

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
        let kept = self.pile.apply(step);
        self.sync(kept, tape);
        matches!(step, Move::Push(_))
            && self.turn(self.synced - 1).says
            && tape
                .whole()
                .say(self.counts.said - 1..self.counts.said)
                .is_some_and(|bit| bit.get(0))
    }

    fn retract(&mut self, moves: usize, tape: &mut Tape<'_>) {
        let kept = self.pile.retract(moves);
        self.sync(kept, tape);
    }

    fn sync(&mut self, kept: usize, tape: &mut Tape<'_>) {
        let heard = self.counts.heard;
        for turn in self.turns.iter().take(self.synced).skip(kept) {
            self.counts.said -= usize::from(turn.says);
            self.counts.heard -= usize::from(turn.hears);
        }
        if self.counts.heard < heard {
            tape.whole().cut(self.counts.heard);
        }
        for (at, &bit) in self.pile.bits().iter().enumerate().skip(kept) {
            let turn = self.turn(at);
            self.counts.said += usize::from(turn.says);
            if turn.hears {
                self.counts.heard += 1;
                tape.whole().hear(&Bits::from_u64(u64::from(bit), 1));
            }
        }
        self.synced = self.pile.bits().len();
    }

    fn turn(&self, at: usize) -> Turn {
        self.turns.get(at).copied().unwrap_or_default()
    }
}

/// The answers that a party owes, and those that it has given.
#[derive(Default)]
struct Answers {
    /// One for each guessed move of the leader other than Hold.
    owed: Pile,
    given: Vec<bool>,
    /// The two are the same up to here, at least.
    agreed: usize,
}

impl Answers {
    fn retract(&mut self, moves: usize) {
        self.agreed = self.agreed.min(self.owed.retract(moves));
    }

    fn owe(&mut self, step: Move, answer: bool) {
        self.owed.apply(if step == Move::Hold {
            step
        } else {
            Move::Push(answer)
        });
    }

    /// Takes back an answer that is not owed, or else gives the next that is.
    fn reply(&mut self) -> Move {
        let owed = self.owed.bits();
        while self.agreed < self.given.len() && owed.get(self.agreed) == self.given.get(self.agreed)
        {
            self.agreed += 1;
        }
        if self.agreed < self.given.len() {
            self.given.pop();
            Move::Back
        } else if let Some(&answer) = owed.get(self.agreed) {
            self.given.push(answer);
            Move::Push(answer)
        } else {
            Move::Hold
        }
    }
}

/// Replies to each of the leader's symbols until the leader closes the step.
///
/// A party that gives up closes the step itself, and forgets what it heard. Returns whether it
/// stayed to the end.
pub(crate) async fn follow(
    layout: &TreeLayout,
    seat: &mut Seat<'_>,
    leader: PartyId,
    span: Span,
) -> Result<bool, Stopped> {
    let mut stream = Stream::new(leader, span);
    let mut entries = Entries::new(layout.turns(seat.me));
    let mut answers = Answers::default();
    let allowed = layout.allowance(leader).exchanges;

    for exchange in 0.. {
        let revision = match stream.receive(seat.links).await? {
            Heard::Closed => break,
            Heard::Guess(revision) if exchange < allowed => revision,
            Heard::Guess(_) | Heard::Lost => {
                seat.links.send(leader, span.close, Bits::new());
                seat.tape.whole().cut(0);
                return Ok(false);
            }
        };
        answers.retract(revision.retracted);
        entries.retract(revision.retracted, &mut seat.tape);
        for step in revision.moves() {
            answers.owe(step, entries.obey(step, &mut seat.tape));
        }
        stream.send(seat.links, answers.reply());
    }
    // The last moves may be misheard. They pushed only the tail, so nothing real goes with them.
    entries.retract(layout.margins.tail, &mut seat.tape);
    Ok(true)
}
