//! A protocol may fail on the wrong messages that noise feeds it, and the run still ends right.

use crate::adversary::attack::Attack;
use crate::bits::Bits;
use crate::model::{Message, PartyId, Protocol, ProtocolError, Schedule};
use crate::noise::settings::Budget;
use crate::schemes::options::Relay;
use crate::testing::{Trial, noise, on};

/// Round `r` is the byte `r` from one of three parties to the next, which panics on anything else.
struct Fussy;

impl Protocol for Fussy {
    type State = usize;

    fn schedule(&self, parties: usize) -> Result<Schedule, ProtocolError> {
        let id = |round: usize| PartyId::from_index(round % parties);
        Schedule::new(
            parties,
            (0..3000).map(|round| [Message::new(id(round), id(round + 1), 8)]),
        )
    }

    fn start(&self, _: usize, _: PartyId, _: &str) -> Result<usize, ProtocolError> {
        Ok(0)
    }

    fn send(&self, _: &usize, round: usize, _: PartyId) -> Result<Bits, ProtocolError> {
        Ok(Bits::from_u64(round as u64, 8))
    }

    fn receive(
        &self,
        heard: &mut usize,
        round: usize,
        _: PartyId,
        bits: &Bits,
    ) -> Result<(), ProtocolError> {
        *heard += 1;
        assert!(*bits == Bits::from_u64(round as u64, 8), "not well formed");
        Ok(())
    }

    fn output(&self, heard: &usize) -> Result<String, ProtocolError> {
        Ok(heard.to_string())
    }
}

#[test]
fn a_panic_on_a_wrong_message_costs_no_more_than_the_fault() {
    for relay in [Relay::Tree, Relay::Block] {
        let run =
            Trial::new(Fussy, 3, &on(relay)).run(&noise(Attack::Collide, Budget::Times(1.0), 2));
        let mut errors = run
            .parties
            .iter()
            .filter_map(|(outcome, _)| outcome.error.as_ref());
        assert!(run.right, "{relay} relay, seed 2");
        assert!(
            errors.any(|error| error.to_string().contains("panicked: not well formed")),
            "{relay} relay, seed 2"
        );
    }
}
