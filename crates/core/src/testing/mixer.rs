//! A protocol for any speaking order.

use rand::RngExt;

use crate::bits::Bits;
use crate::model::{Message, PartyId, Protocol, ProtocolError, Schedule};
use crate::seeded::generator;

/// Every bit that a party says, and its output, depend on its input and on all that it has heard.
pub(crate) struct Mixer(pub(crate) Vec<Vec<(usize, usize, usize)>>);

impl Mixer {
    pub(crate) fn ring(parties: usize, bits: usize) -> Self {
        Self::long_ring(parties, bits, 1)
    }

    /// Messages of `bits` bits, one after the other, each from the receiver of the last.
    pub(crate) fn long_ring(parties: usize, messages: usize, bits: usize) -> Self {
        Self(
            (0..messages)
                .map(|round| vec![(round % parties, (round + 1) % parties, bits)])
                .collect(),
        )
    }

    pub(crate) fn all_to_all(parties: usize, rounds: usize, bits: usize) -> Self {
        let round = (0..parties * parties)
            .map(|pair| (pair / parties, pair % parties, bits))
            .filter(|(a, b, _)| a != b);
        Self(vec![round.collect(); rounds])
    }

    /// Rounds of up to three messages of mixed lengths, among which the last party is rare.
    pub(crate) fn irregular(parties: usize, rounds: usize, seed: u64) -> Self {
        let mut rng = generator(seed, 1);
        let mut round = |_| {
            let among = if rng.random_bool(0.05) {
                parties
            } else {
                (parties - 1).max(2)
            };
            let (first, step) = (rng.random_range(0..among), rng.random_range(1..among));
            let senders = (0..rng.random_range(1..=3.min(among))).map(|i| (first + i) % among);
            senders
                .map(|from| {
                    (
                        from,
                        (from + step) % among,
                        if rng.random_bool(0.9) {
                            1
                        } else {
                            rng.random_range(2..20)
                        },
                    )
                })
                .collect()
        };
        Self((0..rounds).map(&mut round).collect())
    }
}

fn mix(state: u64, value: u64) -> u64 {
    let mixed = (state ^ value)
        .wrapping_add(1)
        .wrapping_mul(0x9e37_79b9_7f4a_7c15);
    mixed ^ mixed >> 29
}

impl Protocol for Mixer {
    type State = (usize, u64);

    fn schedule(&self, parties: usize) -> Result<Schedule, ProtocolError> {
        let message = |&(from, to, bits): &(usize, usize, usize)| {
            Message::new(PartyId::from_index(from), PartyId::from_index(to), bits)
        };
        Schedule::new(
            parties,
            self.0.iter().map(|round| round.iter().map(message)),
        )
    }

    fn start(&self, _: usize, id: PartyId, input: &str) -> Result<Self::State, ProtocolError> {
        Ok((
            id.index(),
            input.bytes().fold(0, |state, byte| mix(state, byte.into())),
        ))
    }

    fn send(
        &self,
        &(me, state): &Self::State,
        round: usize,
        to: PartyId,
    ) -> Result<Bits, ProtocolError> {
        let (_, _, bits) = self.0[round]
            .iter()
            .find(|message| (message.0, message.1) == (me, to.index()))
            .unwrap();
        let state = mix(mix(state, round as u64), to.get() as u64);
        Ok((0..*bits)
            .map(|bit| mix(mix(state, bit as u64), 0) >> 40 & 1 == 1)
            .collect())
    }

    fn receive(
        &self,
        state: &mut Self::State,
        _: usize,
        from: PartyId,
        bits: &Bits,
    ) -> Result<(), ProtocolError> {
        state.1 = bits
            .words()
            .iter()
            .fold(mix(state.1, from.get() as u64), |state, &word| {
                mix(state, word)
            });
        Ok(())
    }

    fn output(&self, state: &Self::State) -> Result<String, ProtocolError> {
        Ok(format!("{:x}", state.1))
    }
}
