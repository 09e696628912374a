//! The compilers. Each is written once, against [`Links`], for the simulator and the mesh alike.

mod direct;
mod jkl;
mod keys;
mod observer;
pub(crate) mod rotation;
pub(crate) mod schulman;

use crate::{
    Links, Machine, Plan, ProtocolError, Slot,
    model::Tape,
    plan::Detail,
    relay::{Seat, Span},
};
pub use keys::Keys;
use observer::Metered;
pub use observer::{Iteration, Observer};

/// The slots of a scheme that is one relay from start to end.
const WHOLE_RUN: Span = Span {
    first: Slot(0),
    close: Slot(1 << 62),
};

/// How a run ended for one party.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Outcome {
    /// The party's output, unless the noise won.
    pub output: Option<String>,
    /// The protocol's last error. Noise causes these too, so it matters only without an output.
    pub error: Option<ProtocolError>,
    /// How often the party went back.
    pub rewinds: u64,
    /// How often it was asked for a hash set and gave none.
    pub refusals: u64,
}

/// Runs one party of the plan's scheme to its end. Steps of the protocol block inside the future.
pub async fn run_party<L: Links>(
    plan: &Plan,
    machine: Machine,
    links: &mut L,
    keys: Keys,
    observer: &mut dyn Observer,
) -> Result<Outcome, L::Error> {
    let me: crate::PartyId = machine.id();
    match plan.detail() {
        Detail::Rotating(rotation) => {
            rotation::run(rotation, &mut seat(plan, machine, links), keys, observer).await
        }
        Detail::Jkl(layout) => {
            let mut links: Metered<'_, L> =
                Metered::new(links, observer, me, jkl::frames(layout, me));
            jkl::run(layout, &mut seat(plan, machine, &mut links)).await
        }
        Detail::Schulman(tree) => {
            let mut links: Metered<'_, L> = Metered::new(links, observer, me, tree.rounds);
            schulman::run(tree, &mut seat(plan, machine, &mut links)).await
        }
        Detail::Direct { coded } => {
            let frames: usize = plan
                .schedule()
                .messages()
                .iter()
                .filter(|message| message.to() == me)
                .count();
            let mut links: Metered<'_, L> = Metered::new(links, observer, me, frames as u64);
            direct::run(
                plan.schedule(),
                coded.then(|| plan.code()),
                machine,
                &mut links,
            )
            .await
        }
    }
}

fn seat<'a, L>(plan: &'a Plan, machine: Machine, links: &'a mut L) -> Seat<'a, L> {
    Seat {
        me: machine.id(),
        links,
        code: plan.code(),
        tape: Tape::new(plan.schedule(), machine),
    }
}

/// The outcome of a party that ran on `tape`, and that may give its output if `confirmed`.
fn conclude(tape: &mut Tape<'_>, confirmed: bool, rewinds: u64) -> Outcome {
    let output: Option<String> = confirmed.then(|| tape.output()).flatten();
    Outcome {
        output,
        error: tape.take_last_error(),
        rewinds,
        refusals: 0,
    }
}
