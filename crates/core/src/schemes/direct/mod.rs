//! `direct`: bits go straight to their receiver on bare streams, and a rotating leader adds up
//! checksums. `docs/internals/direct.md` has the rules and their proof.

mod attacks;
mod checks;
mod chunk;
mod cut;
mod gate;
mod gates;
mod gears;
mod iteration;
mod ladder;
mod layout;
mod member;
mod planner;
mod rules;
mod slots;
#[cfg(test)]
mod tests;
mod wires;
mod words;

use std::sync::{Arc, OnceLock};

use rand::rngs::ChaCha8Rng;

use self::attacks::Campaign;
use self::gate::Order;
use self::gears::{MOST_SHIFTS, Standing};
use self::ladder::TOP_GEAR;
use self::layout::Gear;
use self::member::Member;
use self::planner::Planner;
use self::words::Leg;
use crate::adversary::Adversary;
use crate::adversary::attack::Attack;
use crate::links::{Slot, SlotParts, Stopped};
use crate::schemes::compiler::{Compiler, Entry, Outcome, Party, Running, Stretches};
use crate::schemes::figures::{Gearing, Stint};
use crate::schemes::observer::{Iteration, tick};
use crate::schemes::planning::{Design, StoredGears};
use crate::schemes::seat::leader_of;
use crate::setting::SettingError;

pub(super) const ENTRY: Entry = Entry {
    plan: planner::plan,
    takes_tolerate: true,
};

/// The plan of a job. A run on quiet links needs only its first gear, so the others are made when
/// they are first asked for.
struct Direct {
    planner: Planner,
    first: Gear,
    /// By number. A rate at which no plan makes headway has no gear.
    designs: Vec<OnceLock<Option<Design>>>,
    later: [OnceLock<Option<Gear>>; TOP_GEAR],
}

impl Compiler for Direct {
    fn run<'a>(&'a self, party: Party<'a>) -> Running<'a> {
        Box::pin(run(self, party))
    }

    fn confirms_output(&self) -> bool {
        true
    }

    fn streams(&self) -> Option<&dyn Stretches> {
        Some(self)
    }

    fn locate(&self, slot: Slot) -> Option<(u64, &'static str)> {
        let at = SlotParts::of(slot);
        self.place(at.iteration)?;
        Some((at.iteration, Leg::ALL.get(at.step)?.name()))
    }

    fn gearing(&self) -> Option<Gearing> {
        self.gearing()
    }

    fn stored_gears(&self) -> Option<StoredGears> {
        let designs = (0..self.designs.len()).map(|number| self.design(number).cloned());
        Some(StoredGears {
            designs: designs.collect(),
        })
    }

    fn forger(
        self: Arc<Self>,
        attack: &Attack,
        budget: Option<u64>,
        rng: ChaCha8Rng,
    ) -> Result<Option<Box<dyn Adversary>>, SettingError> {
        let strategy = attacks::strategy(attack, &self)?;
        Ok(strategy.map(|strategy| Box::new(Campaign::new(self, strategy, budget, rng)) as _))
    }
}

async fn run<'a>(plan: &'a Direct, party: Party<'a>) -> Result<Outcome, Stopped> {
    let mut member = Member::new(&plan.first, party);
    let (mut stints, mut rewinds, mut number) = (Vec::new(), 0, 0);
    let done = loop {
        let mut stint = Stint {
            gear: number,
            strength: member.plan.code.strength() as u32,
            chunks: member.plan.chunks.count(),
            iterations: 0,
            max_iterations: member.plan.gates.last(),
        };
        let order = run_gear(plan, &mut member, &mut stint, stints.len(), &mut rewinds).await?;
        stints.push(stint);
        match order {
            Order::Gear(next)
                if next.get() > number
                    && stints.len() <= MOST_SHIFTS
                    && let Some(gear) = plan.gear(next.get()) =>
            {
                number = next.get();
                member.start_again(gear);
            }
            _ => break order == Order::Done,
        }
    };
    stints.retain(|_| plan.has_gears());
    Ok(Outcome {
        noisiest: member.wires.noisiest(),
        gears: stints,
        seen: member.wires.seen,
        ..Outcome::of(&mut member.tape, done, rewinds)
    })
}

/// Runs the member's gear until a gate ends it, and returns that gate's verdict.
async fn run_gear(
    plan: &Direct,
    member: &mut Member<'_>,
    stint: &mut Stint,
    shifts: usize,
    rewinds: &mut u64,
) -> Result<Order, Stopped> {
    let (gear, me) = (member.plan, member.me);
    let (mut at_gate_before, mut after_gate) = ((0, 0), shifts > 0);
    for iteration in 0..gear.gates.last() {
        let rewound = match member.iterate(iteration).await {
            // Past the budget a gate's verdict may not reach all, and then some parties leave.
            Err(Stopped) if after_gate && may_have_parted(plan, member) => break,
            result => result?,
        };
        *rewinds += u64::from(rewound);
        let (iterations, height) = (iteration + 1, member.height());
        stint.iterations = iterations;
        member.observer.iteration(&Iteration {
            party: me,
            number: iteration,
            leader: leader_of(iteration, gear.parties),
            height,
            rewound,
            refused: false,
            gear: stint.gear,
            chunks: stint.chunks,
        });
        #[cfg(test)]
        tests::Audit::reveal(member, stint.gear);

        let gate = gear.gates.find(iteration);
        if gear.is_checked {
            let next = gear.gates.after[gate.unwrap_or_else(|next| next)];
            tick(member.observer, me, iterations, next);
        }
        after_gate = gate.is_ok();
        let Ok(gate) = gate else { continue };
        let now = Standing {
            gear: stint.gear,
            shifts,
            is_last_gate: iterations == gear.gates.last(),
            lacking: stint.chunks.saturating_sub(height),
            iterations: iterations - at_gate_before.0,
            gained: height.saturating_sub(at_gate_before.1),
        };
        match member
            .pass_gate(gate, |tally| plan.choose(now, tally))
            .await?
        {
            order if order == Order::go_on(stint.gear) && !now.is_last_gate => {}
            Order::Unknown if !plan.has_gears() => {}
            order => return Ok(order),
        }
        at_gate_before = (iterations, height);
    }
    Ok(Order::Unknown)
}

/// Whether noise explains that a peer has left just after a gate. With one gear, this party may have
/// missed Done. With several, the peer may have missed the gear.
fn may_have_parted(plan: &Direct, member: &Member<'_>) -> bool {
    match plan.has_gears() {
        true => member.wires.seen.flips > plan.planner.flips,
        false => member.height() >= member.plan.chunks.count(),
    }
}
