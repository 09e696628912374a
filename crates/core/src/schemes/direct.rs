//! `plain` and `ecc`: each message on its own link, bare or as one block-coded word.

use super::Outcome;
use crate::{
    Arrival, Bits, Links, Machine, PartyId, ProtocolError, Schedule, Slot, codes::WordCode,
};

/// Neither scheme can go back, so a damaged message is taken as it came and a missing one as zeros.
///
/// After an error in the protocol the party sends zeros, so that the others can finish.
pub(super) async fn run<L: Links>(
    schedule: &Schedule,
    code: Option<&WordCode>,
    machine: Machine,
    links: &mut L,
) -> Result<Outcome, L::Error> {
    let me: PartyId = machine.id();
    let mut state: Result<Machine, ProtocolError> = Ok(machine);
    for round in schedule.rounds() {
        let slot: Slot = Slot(round[0].round() as u64);
        for &message in round.iter().filter(|message| message.from() == me) {
            let mut bits: Bits = Bits::zeros(message.bits());
            state = state.and_then(|machine| {
                machine
                    .send(message)
                    .map(|said| bits = said)
                    .map(|()| machine)
            });
            links.send(
                message.to(),
                slot,
                if let Some(code) = code {
                    code.encode(&bits)
                } else {
                    bits
                },
            );
        }
        for &message in round.iter().filter(|message| message.to() == me) {
            let word: Bits = match links.receive(message.from(), slot).await? {
                Arrival::Frame(word) => word,
                Arrival::Passed(_) | Arrival::Silence => Bits::new(),
            };
            let decoded: Option<Bits> = code.and_then(|code| code.decode(&word, message.bits()));
            let bits: Bits = decoded.unwrap_or_else(|| word.slice(0..message.bits()));
            state = state.and_then(|mut machine| machine.receive(message, &bits).map(|()| machine));
        }
    }
    let result: Result<String, ProtocolError> = state.and_then(|machine| machine.output());
    Ok(Outcome {
        error: result.as_ref().err().cloned(),
        output: result.ok(),
        ..Outcome::default()
    })
}
