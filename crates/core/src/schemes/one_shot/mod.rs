//! `plain` and `ecc`: each message once on its own link, bare or as one block-coded word.

use std::sync::Arc;

use crate::bits::Bits;
use crate::codes::WordCode;
use crate::links::{Arrival, Links, Slot, Stopped, frame_bytes};
use crate::model::Schedule;
use crate::schemes::compiler::{Compiler, Entry, Outcome, Party, Planned, Running};
use crate::schemes::figures::{Figures, Quiet};
use crate::schemes::observer::Metered;
use crate::schemes::options::Options;
use crate::setting::SettingError;

pub(super) const PLAIN: Entry = Entry {
    plan: |schedule, options| plan(schedule, options, false),
    takes_tolerate: false,
};

pub(super) const ECC: Entry = Entry {
    plan: |schedule, options| plan(schedule, options, true),
    takes_tolerate: false,
};

/// `plain` has no code.
struct OneShot(Option<&'static WordCode>);

fn plan(schedule: &Schedule, options: &Options, coded: bool) -> Result<Planned, SettingError> {
    let strength = options.strength_from(1)?;
    let code = coded.then(|| WordCode::of(strength));
    let word_bits = |bits| code.map_or(bits, |code| code.word_bits(bits));
    let words = schedule
        .messages()
        .iter()
        .map(|message| word_bits(message.bits()));
    let bits = words.clone().map(|bits| bits as u64).sum();
    let quiet = Quiet {
        bits,
        wire_bytes: words.clone().map(frame_bytes).sum(),
        hops: schedule.hops(),
    };
    Ok(Planned {
        figures: Figures::new(
            schedule,
            options,
            quiet,
            bits,
            if coded { strength as u64 } else { 0 },
        ),
        frame_bits: words.max().unwrap_or(0),
        compiler: Arc::new(OneShot(code)),
    })
}

impl Compiler for OneShot {
    fn run<'a>(&'a self, party: Party<'a>) -> Running<'a> {
        Box::pin(run(self.0, party))
    }
}

/// Neither scheme can go back, so a damaged message is taken as it came and a missing one as zeros.
///
/// After an error in the protocol the party sends zeros, so that the others can finish.
async fn run(code: Option<&WordCode>, party: Party<'_>) -> Result<Outcome, Stopped> {
    let (schedule, me) = (party.schedule, party.machine.id());
    let frames = schedule
        .messages()
        .iter()
        .filter(|message| message.to() == me)
        .count();
    let links: &mut dyn Links = &mut Metered::new(party.links, party.observer, me, frames as u64);
    let mut state = Ok(party.machine);
    for round in schedule.rounds() {
        let slot = Slot(round[0].round() as u64);
        for &message in round.iter().filter(|message| message.from() == me) {
            let mut bits = Bits::zeros(message.bits());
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
            let word = match links.receive(message.from(), slot).await? {
                Arrival::Frame(word) => word,
                Arrival::Passed(_) | Arrival::Silence => Bits::new(),
            };
            let decoded = code.and_then(|code| code.decode(&word, message.bits()));
            let bits = decoded.unwrap_or_else(|| word.slice(0..message.bits()));
            state = state.and_then(|mut machine| machine.receive(message, &bits).map(|()| machine));
        }
    }
    let result = state.and_then(|machine| machine.output());
    Ok(Outcome {
        error: result.as_ref().err().cloned(),
        output: result.ok(),
        ..Outcome::default()
    })
}
