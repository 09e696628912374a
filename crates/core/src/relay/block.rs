//! The block relay: whole words up to the leader and back down.
//!
//! On each link a party and the leader strictly take turns, and the party begins. A turn holds all
//! that the party can say before it must hear more, and then all that it hears before it says
//! more. Whoever is through closes the step. So neither can wait for the other in vain, even if
//! they are in different chunks.

use super::{Cost, Seat, Span, without_leader};
use crate::{
    Bits, Links, PartyId,
    codes::WordCode,
    model::{
        Counts, Transcript,
        pieces::{Piece, rounds},
    },
};

pub(crate) struct BlockLayout {
    pieces: Vec<Piece>,
    /// The turns of each party. Only the first may say nothing, and only the last may hear nothing.
    turns: Vec<Vec<Counts>>,
}

/// The leader's end of one party's link.
#[derive(Clone, Default)]
struct Spoke {
    transcript: Transcript,
    /// The turns whose upward word is in.
    turns: usize,
    /// How many of the party's bits were passed on, and how many for it were sent down.
    done: Counts,
}

impl BlockLayout {
    pub(crate) fn new(pieces: Vec<Piece>, parties: usize) -> Self {
        let mut turns: Vec<Vec<Counts>> = vec![vec![Counts::default()]; parties];
        for round in rounds(&pieces) {
            for piece in round {
                let own: &mut Vec<Counts> = &mut turns[piece.from.index()];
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
        let turns: &[Counts] = &self.turns[party.index()];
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
        let (up, down): (Vec<u64>, Vec<u64>) = (words(|turn| turn.said), words(|turn| turn.heard));
        let widest: Option<usize> = self
            .turns
            .iter()
            .flatten()
            .map(|turn| turn.said.max(turn.heard))
            .max();
        Cost {
            quiet: up.iter().zip(&down).map(|(up, down)| up + down).collect(),
            unprompted: up,
            led: without_leader(down.into_iter()),
            frame_bits: code.word_bits(widest.unwrap_or(0)),
        }
    }

    pub(super) async fn lead<L: Links>(
        &self,
        seat: &mut Seat<'_, L>,
        span: Span,
    ) -> Result<Option<Vec<Transcript>>, L::Error> {
        let mut spokes: Vec<Spoke> = vec![Spoke::default(); self.turns.len()];
        for party in PartyId::all(spokes.len()) {
            spokes[party.index()].turns = usize::from(self.turns[party.index()][0].said == 0);
        }
        for round in rounds(&self.pieces) {
            for piece in round {
                let spoke: &mut Spoke = &mut spokes[piece.from.index()];
                let Counts { said, .. }: Counts = spoke.done;
                if said == spoke.transcript.said.len()
                    && !self.collect(seat, span, piece.from, spoke).await?
                {
                    return Ok(None);
                }
                spoke.done.said += piece.bits();
                let bits: Bits = spoke.transcript.said.slice(said..said + piece.bits());
                spokes[piece.to.index()].transcript.heard.append(&bits);
            }
            for piece in round {
                self.deliver(seat, span, piece.to, &mut spokes[piece.to.index()]);
            }
        }
        Ok(Some(
            spokes.into_iter().map(|spoke| spoke.transcript).collect(),
        ))
    }

    /// Gets the upward word of a party's next turn. Returns whether it came.
    async fn collect<L: Links>(
        &self,
        seat: &mut Seat<'_, L>,
        span: Span,
        party: PartyId,
        spoke: &mut Spoke,
    ) -> Result<bool, L::Error> {
        let bits: usize = self.turns[party.index()][spoke.turns].said;
        let word: Option<Bits> = if party == seat.me {
            seat.tape.say(spoke.done.said..spoke.done.said + bits)
        } else {
            seat.receive_word(party, span.slot(spoke.turns), bits)
                .await?
        };
        spoke.turns += 1;
        Ok(word
            .map(|word| spoke.transcript.said.append(&word))
            .is_some())
    }

    /// Sends the downward word of a party's turn, as soon as all its bits are in.
    fn deliver<L: Links>(
        &self,
        seat: &mut Seat<'_, L>,
        span: Span,
        party: PartyId,
        spoke: &mut Spoke,
    ) {
        let waiting: std::ops::Range<usize> = spoke.done.heard..spoke.transcript.heard.len();
        if !waiting.is_empty() && waiting.len() == self.turns[party.index()][spoke.turns - 1].heard
        {
            spoke.done.heard = waiting.end;
            let word: Bits = spoke.transcript.heard.slice(waiting);
            if party == seat.me {
                seat.tape.hear(&word);
            } else {
                seat.send_word(party, span.slot(spoke.turns - 1), &word);
            }
        }
    }

    pub(super) async fn follow<L: Links>(
        &self,
        seat: &mut Seat<'_, L>,
        leader: PartyId,
        span: Span,
    ) -> Result<(), L::Error> {
        let turns: &[Counts] = &self.turns[seat.me.index()];
        let mut said: usize = 0;
        for (index, turn) in turns.iter().enumerate() {
            let Some(word) = seat.tape.say(said..said + turn.said) else {
                break;
            };
            said += turn.said;
            seat.send_word(leader, span.slot(index), &word);
            let last: bool = index + 1 == turns.len();
            if last {
                seat.links.send(leader, span.close, Bits::new());
            }
            let word: Option<Bits> = if turn.heard == 0 {
                None
            } else {
                seat.receive_word(leader, span.slot(index), turn.heard)
                    .await?
            };
            word.iter().for_each(|word| seat.tape.hear(word));
            if last {
                return Ok(());
            } else if word.is_none() {
                break;
            }
        }
        seat.links.send(leader, span.close, Bits::new());
        Ok(())
    }
}
