//! The steps that `chase` and `gossip` share: they differ only in who speaks when.

use sha2::{Digest, Sha256};

use super::mixer::mix;
use crate::bits::Bits;
use crate::model::{Message, PartyId, Protocol, ProtocolError, Schedule};

/// A speaking order in which each receiver speaks next.
pub trait Route: Send + Sync + 'static {
    /// The parties on the way, by index and without end.
    fn stops(&self, parties: usize) -> impl Iterator<Item = usize>;
}

/// One-bit messages along a route, each depending on all that its sender has heard.
#[derive(Debug, Clone)]
pub struct Walk<R> {
    pub(super) route: R,
    pub(super) bits: usize,
}

impl<R: Route> Protocol for Walk<R> {
    type State = Hearsay;

    fn schedule(&self, parties: usize) -> Result<Schedule, ProtocolError> {
        let mut stops = self.route.stops(parties.max(2)).map(PartyId::from_index);
        let mut speaker = stops.next().unwrap_or(PartyId::new(1));
        let rounds = stops.map(|to| [Message::new(std::mem::replace(&mut speaker, to), to, 1)]);
        Schedule::new(parties, rounds.take(self.bits))
    }

    fn start(&self, _: usize, id: PartyId, input: &str) -> Result<Hearsay, ProtocolError> {
        Ok(Hearsay::new(id, input))
    }

    fn send(&self, state: &Hearsay, round: usize, _: PartyId) -> Result<Bits, ProtocolError> {
        Ok(state.say(round))
    }

    fn receive(
        &self,
        state: &mut Hearsay,
        _: usize,
        _: PartyId,
        bits: &Bits,
    ) -> Result<(), ProtocolError> {
        state.hear(bits);
        Ok(())
    }

    fn output(&self, state: &Hearsay) -> Result<String, ProtocolError> {
        Ok(state.output())
    }
}

/// A digest of a party's input and of every bit that it has heard.
#[derive(Debug, Clone, Copy)]
pub struct Hearsay(u64);

impl Hearsay {
    /// Case and spacing are ignored, so that an editor cannot change an input's meaning.
    pub(super) fn new(id: PartyId, input: &str) -> Self {
        let mut hash = Sha256::new_with_prefix(id.to_string());
        for word in input.split_whitespace() {
            hash.update(" ");
            hash.update(word.to_ascii_lowercase());
        }
        Self(Bits::from_bytes(&hash.finalize(), 64).read_u64(0, 64))
    }

    pub(super) fn say(self, round: usize) -> Bits {
        Bits::from_u64(mix(self.0 ^ round as u64), 1)
    }

    pub(super) fn hear(&mut self, bits: &Bits) {
        self.0 = mix(self.0 ^ bits.read_u64(0, 1));
    }

    pub(super) fn output(self) -> String {
        format!("0x{:016x}", self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Chase, Gossip, outputs};
    use crate::model::{Program, Schedule};

    fn with_flip(program: &Program, schedule: &Schedule, wrong: Option<usize>) -> Vec<String> {
        let mut machines = program.start_all(&vec![String::new(); 4]).unwrap();
        for &message in schedule.messages() {
            let mut bits = machines[message.from().index()].send(message).unwrap();
            if wrong == Some(message.round()) {
                bits.flip(0);
            }
            machines[message.to().index()]
                .receive(message, &bits)
                .unwrap();
        }
        machines
            .iter()
            .map(|machine| machine.output().unwrap())
            .collect()
    }

    #[test]
    fn any_wrong_bit_changes_its_receivers_output() {
        for program in [
            Program::new(Chase::new(300)),
            Program::new(Gossip::new(300, 1)),
        ] {
            let schedule = program.schedule(4).unwrap();
            let clean = with_flip(&program, &schedule, None);
            for message in schedule.messages() {
                let noisy = with_flip(&program, &schedule, Some(message.round()));
                assert_ne!(noisy[message.to().index()], clean[message.to().index()]);
            }
        }
    }

    #[test]
    fn one_input_reaches_every_output_but_its_case_and_spacing_do_not() {
        let run = |input| outputs(Chase::new(300), &[input, "b", "c"]).unwrap();
        assert!(
            run("0x2a 1")
                .iter()
                .zip(run("0x2a 2"))
                .all(|(a, b)| *a != b)
        );
        assert_eq!(run("0x2a 1"), run(" 0X2A\t1\n"));
    }
}
