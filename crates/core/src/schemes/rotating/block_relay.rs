//! The block relay: whole words up to the leader and back down.
//!
//! On each link a party and the leader strictly take turns, and the party begins. A turn holds all
//! that the party can say before it must hear more, and then all that it hears before it says
//! more. Whoever is through closes the step. So neither can wait for the other in vain, even if
//! they are in different chunks.

use std::ops::Range;

use crate::bits::Bits;
use crate::codes::WordCode;
use crate::links::{Stopped, frame_bytes};
use crate::model::pieces::{Piece, rounds};
use crate::model::{Counts, PartyId, Transcript};
use crate::schemes::seat::{Cost, Seat, Span, without_leader};

pub(crate) struct BlockLayout {
    pieces: Vec<Piece>,
    /// The turns of each party. Only the first may say nothing, and only the last may hear nothing.
    turns: Vec<Vec<Counts>>,
}

impl BlockLayout {
    pub(crate) fn new(pieces: Vec<Piece>, parties: usize) -> Self {
        let mut turns = vec![vec![Counts::default()]; parties];
        for round in rounds(&pieces) {
            for piece in round {
                let own = &mut turns[piece.from.index()];
                match own.last_mut() {
                    Some(turn) if turn.heard == 0 => turn.said += piece.bits(),
                    _ => own.push(Counts {
                        said: piece.bits(),
                        heard: 0,
                    }),
                }
            }
            for piece in round {
                if let Some(turn) = turns[piece.to.index()].last_mut() {
                    turn.heard += piece.bits();
                }
            }
        }
        Self { pieces, turns }
    }

    pub(super) fn counts(&self, party: PartyId) -> Counts {
        let turns = &self.turns[party.index()];
        Counts {
            said: turns.iter().map(|turn| turn.said).sum(),
            heard: turns.iter().map(|turn| turn.heard).sum(),
        }
    }

    pub(super) fn cost(&self, code: &WordCode) -> Cost {
        let words = |bits: fn(&Counts) -> usize| -> Vec<u64> {
            self.turns
                .iter()
                .map(|own| {
                    own.iter()
                        .map(|turn| code.word_bits(bits(turn)) as u64)
                        .sum()
                })
                .collect()
        };
        let (up, down) = (words(|turn| turn.said), words(|turn| turn.heard));
        let widest = self
            .turns
            .iter()
            .flatten()
            .map(|turn| turn.said.max(turn.heard))
            .max();
        Cost {
            quiet: up.iter().zip(&down).map(|(up, down)| up + down).collect(),
            unprompted: up,
            wire: self
                .turns
                .iter()
                .map(|own| {
                    let frame = |bits| frame_bytes(code.word_bits(bits));
                    let turn = |turn: &Counts| {
                        frame(turn.said) + if turn.heard > 0 { frame(turn.heard) } else { 0 }
                    };
                    own.iter().map(turn).sum::<u64>() + frame_bytes(0)
                })
                .collect(),
            led: without_leader(down.into_iter()),
            frame_bits: code.word_bits(widest.unwrap_or(0)),
        }
    }

    /// When a leader that starts at time `start` is through, if the others start at time 1.
    pub(super) fn hops(&self, leader: PartyId, start: u64) -> u64 {
        let mut spokes: Vec<_> = self.turns.iter().map(|turns| Spoke::new(turns)).collect();
        let (mut now, mut clocks) = (start, vec![1; spokes.len()]);
        for round in rounds(&self.pieces) {
            for piece in round {
                let spoke = &mut spokes[piece.from.index()];
                if let Some((_, bits)) = spoke.next_turn() {
                    spoke.transcript.said.push_u64(0, bits.len());
                    if piece.from != leader {
                        now = now.max(clocks[piece.from.index()] + 1);
                    }
                }
                spoke.done.said += piece.bits();
                spokes[piece.to.index()]
                    .transcript
                    .heard
                    .push_u64(0, piece.bits());
            }
            for piece in round {
                if spokes[piece.to.index()].reply().is_some() {
                    clocks[piece.to.index()] = now + 1;
                }
            }
        }
        now
    }

    pub(super) async fn lead(
        &self,
        seat: &mut Seat<'_>,
        code: &WordCode,
        span: Span,
    ) -> Result<Option<Vec<Transcript>>, Stopped> {
        let mut spokes: Vec<_> = self.turns.iter().map(|turns| Spoke::new(turns)).collect();
        for round in rounds(&self.pieces) {
            for piece in round {
                let spoke = &mut spokes[piece.from.index()];
                if let Some((turn, bits)) = spoke.next_turn() {
                    let word = if piece.from == seat.me {
                        seat.tape.whole().say(bits)
                    } else {
                        seat.receive_word(code, piece.from, span.slot(turn), bits.len())
                            .await?
                    };
                    let Some(word) = word else { return Ok(None) };
                    spoke.transcript.said.append(&word);
                }
                let bits = spoke.pass_on(piece.bits());
                spokes[piece.to.index()].transcript.heard.append(&bits);
            }
            for piece in round {
                match spokes[piece.to.index()].reply() {
                    Some((_, word)) if piece.to == seat.me => seat.tape.whole().hear(&word),
                    Some((turn, word)) => seat.send_word(code, piece.to, span.slot(turn), &word),
                    None => {}
                }
            }
        }
        Ok(Some(
            spokes.into_iter().map(|spoke| spoke.transcript).collect(),
        ))
    }

    /// Says its turns until it is through or cannot go on, and closes the step. Only then does it
    /// wait for the last reply, since the leader may be waiting for a turn that it does not have.
    pub(super) async fn follow(
        &self,
        seat: &mut Seat<'_>,
        code: &WordCode,
        leader: PartyId,
        span: Span,
    ) -> Result<(), Stopped> {
        let turns = &self.turns[seat.me.index()];
        let hear_reply = async |seat: &mut Seat<'_>, turn: usize| {
            let word = seat
                .receive_word(code, leader, span.slot(turn), turns[turn].heard)
                .await?;
            Ok(word.map(|word| seat.tape.whole().hear(&word)).is_some())
        };
        let (mut said, mut unanswered) = (0, None);
        for (index, turn) in turns.iter().enumerate() {
            if let Some(earlier) = unanswered.take()
                && !hear_reply(seat, earlier).await?
            {
                break;
            }
            let Some(word) = seat.tape.whole().say(said..said + turn.said) else {
                break;
            };
            seat.send_word(code, leader, span.slot(index), &word);
            said += turn.said;
            unanswered = (turn.heard > 0).then_some(index);
        }
        seat.links.send(leader, span.close, Bits::new());
        if let Some(last) = unanswered {
            hear_reply(seat, last).await?;
        }
        Ok(())
    }
}

/// The leader's end of one party's link.
struct Spoke<'a> {
    turns: &'a [Counts],
    transcript: Transcript,
    /// The turns whose upward word is in, or is empty.
    begun: usize,
    /// How many of the party's bits were passed on, and how many for it were sent down.
    done: Counts,
}

impl<'a> Spoke<'a> {
    fn new(turns: &'a [Counts]) -> Self {
        Self {
            turns,
            transcript: Transcript::default(),
            begun: usize::from(turns[0].said == 0),
            done: Counts::default(),
        }
    }

    /// Once all that the party has said is passed on: its next turn, and the bits that it says then.
    fn next_turn(&mut self) -> Option<(usize, Range<usize>)> {
        let (turn, said) = (self.begun, self.done.said);
        (said == self.transcript.said.len()).then(|| {
            self.begun += 1;
            (turn, said..said + self.turns[turn].said)
        })
    }

    fn pass_on(&mut self, bits: usize) -> Bits {
        self.done.said += bits;
        self.transcript
            .said
            .slice(self.done.said - bits..self.done.said)
    }

    /// The turn under way and its downward word, as soon as all its bits are in.
    fn reply(&mut self) -> Option<(usize, Bits)> {
        let waiting = self.done.heard..self.transcript.heard.len();
        (!waiting.is_empty() && waiting.len() == self.turns[self.begun - 1].heard).then(|| {
            self.done.heard = waiting.end;
            (self.begun - 1, self.transcript.heard.slice(waiting))
        })
    }
}
