//! Which faults each named adversary causes.

use std::collections::BTreeMap;

use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand::seq::{IndexedRandom, IteratorRandom};

use super::super::Direct;
use super::super::gate::{Order, Tally};
use super::super::gears::Standing;
use super::super::layout::Gear;
use super::super::words::{Leg, Shift, Verdict};
use super::forgery::{Fault, Forgery};
use super::spy::{Spy, Way};
use crate::adversary::attack::Attack;
use crate::model::PartyId;
use crate::schemes::seat::leader_of;
use crate::seeded::generator;
use crate::setting::SettingError;

/// What a strategy knows at the start of an iteration.
pub(in crate::schemes::direct) struct Situation<'a> {
    pub(super) gears: &'a Direct,
    /// The present gear's number, and its plan.
    pub(super) gear: usize,
    pub(super) plan: &'a Gear,
    pub(super) spy: &'a Spy,
    pub(in crate::schemes::direct) iteration: u64,
    /// Whether the pace allows another plot, and the parties are where the spy takes them to be.
    pub(super) is_time: bool,
    pub(super) left: u64,
    pub(super) rng: &'a mut ChaCha8Rng,
}

/// Is asked at the start of each iteration for that iteration's faults.
pub(in crate::schemes::direct) type Strategy =
    Box<dyn FnMut(&mut Situation<'_>) -> Vec<Fault> + Send>;

/// Gives no faults if the chunk has no room for them.
type Plot = fn(&mut Situation<'_>) -> Option<Vec<Fault>>;

/// The strategy of `attack`, if it is adaptive. One that could never strike is refused.
pub(in crate::schemes::direct) fn strategy(
    attack: &Attack,
    gears: &Direct,
) -> Result<Option<Strategy>, SettingError> {
    let (plot, need): (Plot, _) = match attack {
        Attack::Drain => (drain, ""),
        Attack::Coordinator => (coordinator, ""),
        Attack::Verdict => (verdict, ""),
        Attack::Launder => (launder, ""),
        Attack::Stall => (stall, ""),
        Attack::Mixed => (mixed, ""),
        Attack::Ambush => (ambush, ""),
        Attack::Bluff => (bluff, ""),
        Attack::Twin => (twin, "two pairs of parties that talk"),
        Attack::Collide => (
            collide,
            "a link that carries bits both ways, or over 64 one way,",
        ),
        Attack::Replay => (replay, "a link that carries 128 bits one way"),
        Attack::Endgame => return Ok(Some(Box::new(endgame))),
        _ => return Ok(None),
    };
    let plan = &gears.first;
    let (mut spy, rng) = (Spy::new(plan), &mut generator(0, 0));
    let has_room = need.is_empty()
        || (0..plan.chunks.count()).any(|height| {
            spy.height = height;
            plot(&mut Situation {
                gears,
                gear: 0,
                plan,
                spy: &spy,
                iteration: height,
                is_time: true,
                left: 0,
                rng,
            })
            .is_some()
        });
    if !has_room {
        return Err(SettingError::new(format!(
            "under scheme direct the adversary {attack} needs {need} in one chunk, and this plan has none; choose another adversary, such as mixed"
        )));
    }
    // What a plot cannot use, for lack of room or of flips, goes into the cheapest fault.
    Ok(Some(Box::new(move |now| {
        if !now.is_time {
            return Vec::new();
        }
        let (plan, height, left) = (now.plan, now.spy.height, now.left);
        let price = |faults: &[Fault]| {
            faults
                .iter()
                .map(|fault| fault.price(plan, height) as u64)
                .sum::<u64>()
        };
        // An opening of one chunk has no checks to forge.
        let has_word = |fault: &Fault| {
            plan.is_checked || !(Leg::Ready..Leg::GateReady).contains(&fault.forgery.step())
        };
        plot(now)
            .filter(|faults| price(faults) <= left && faults.iter().all(has_word))
            .or_else(|| drain(now))
            .unwrap_or_default()
    })))
}

impl Situation<'_> {
    fn leader(&self) -> PartyId {
        leader_of(self.iteration, self.plan.parties)
    }

    fn follower(&mut self) -> PartyId {
        let ahead = self.rng.random_range(1..self.plan.parties as u64);
        leader_of(self.iteration + ahead, self.plan.parties)
    }

    /// A forgery between the leader and `party`, in the direction of its step.
    fn check(&self, party: PartyId, forgery: Forgery) -> Fault {
        let way = if forgery.step() == Leg::Sums {
            (party, self.leader())
        } else {
            (self.leader(), party)
        };
        Fault { way, forgery }
    }

    /// The protocol's bits that each way carries in this chunk, if any.
    fn loads(&self) -> BTreeMap<Way, usize> {
        let mut loads = BTreeMap::new();
        for word in self.plan.chunks.above(self.spy.height) {
            *loads.entry((word.from, word.to)).or_default() += word.bits();
        }
        loads
    }

    /// Any way that carries at least so many bits.
    fn way(&mut self, bits: usize) -> Option<Way> {
        let ways = self.loads().into_iter().filter(|&(_, load)| load >= bits);
        ways.map(|(way, _)| way).choose(self.rng)
    }
}

fn twist(way: Way, bits: Vec<usize>) -> Fault {
    Fault {
        way,
        forgery: Forgery::Twist(bits),
    }
}

/// The cheapest kill of the chunk, or of its key once the chunks are empty.
fn drain(now: &mut Situation<'_>) -> Option<Vec<Fault>> {
    let victim = now.follower();
    Some(vec![match now.way(1) {
        Some(way) => Fault {
            way,
            forgery: Forgery::Kill,
        },
        None => now.check(victim, Forgery::Erase(Leg::Key)),
    }])
}

/// Changes the key that the leader sends, or the sums that it hears.
fn coordinator(now: &mut Situation<'_>) -> Option<Vec<Fault>> {
    let lie = Forgery::Height(if now.spy.height == 0 { 1 } else { -1 });
    let forgeries = [
        Forgery::Erase(Leg::Key),
        Forgery::KeyOne,
        Forgery::Erase(Leg::Sums),
        Forgery::OldSum,
        lie,
    ];
    let (victim, forgery) = (now.follower(), forgeries.choose(now.rng)?);
    Some(vec![now.check(victim, forgery.clone())])
}

/// Gives one party another verdict than the rest.
fn verdict(now: &mut Situation<'_>) -> Option<Vec<Fault>> {
    let victim = now.follower();
    let forged = |shift| Forgery::Verdict(Verdict::then_run(shift));
    Some(match now.rng.random_range(0..3) {
        0 => vec![now.check(victim, Forgery::Erase(Leg::Verdict))],
        1 => vec![now.check(victim, forged(Shift::Back))],
        _ => vec![
            twist(now.way(1)?, vec![0]),
            now.check(victim, forged(Shift::Forward)),
        ],
    })
}

/// Gets a wrong chunk accepted by all, by mending the sums.
fn launder(now: &mut Situation<'_>) -> Option<Vec<Fault>> {
    let accomplice = now.follower();
    Some(vec![
        twist(now.way(1)?, vec![0]),
        now.check(accomplice, Forgery::Pass),
    ])
}

/// Changes the first bit of the last word of two links' texts, which equal powers would cancel.
fn twin(now: &mut Situation<'_>) -> Option<Vec<Fault>> {
    let loads = now.loads();
    let last = loads
        .keys()
        .filter(|&&(from, to)| from > to || !loads.contains_key(&(to, from)));
    let both = last.sample(now.rng, 2);
    let change = |way: &Way| twist(*way, vec![(loads[way] - 1) / 64 * 64]);
    (both.len() == 2).then(|| both.into_iter().map(change).collect())
}

/// Makes two changes to a link that cancel under the key 1, gives both ends that key, and mends the sums.
fn collide(now: &mut Situation<'_>) -> Option<Vec<Fault>> {
    let (loads, leader) = (now.loads(), now.leader());
    let roomy = || {
        loads
            .keys()
            .filter(|&&(from, to)| loads[&(from, to)] > 64 || loads.contains_key(&(to, from)))
    };
    let apart = roomy().filter(|&&(from, to)| from != leader && to != leader);
    let &(from, to) = apart.choose(now.rng).or(roomy().next())?;
    let mut faults = match loads[&(from, to)] > 64 {
        true => vec![twist((from, to), vec![0, 64])],
        false => vec![twist((from, to), vec![0]), twist((to, from), vec![0])],
    };
    let ends = [from, to].into_iter().filter(|&end| end != leader);
    faults.extend(ends.map(|end| now.check(end, Forgery::KeyOne)));
    let accomplice = now.follower();
    faults.push(now.check(accomplice, Forgery::Pass));
    Some(faults)
}

/// Makes changes that cancel under the latest key: 1 in one word of the text, and the key in the next.
fn replay(now: &mut Situation<'_>) -> Option<Vec<Fault>> {
    let key = (0..64)
        .filter(|&bit| now.spy.key.get(bit))
        .map(|bit| 64 + bit);
    let bits = std::iter::once(0).chain(key).collect();
    Some(vec![twist(now.way(128)?, bits)])
}

/// Keeps the party that should open the next chunk in this one, where it may wait for the others.
fn stall(now: &mut Situation<'_>) -> Option<Vec<Fault>> {
    let opener = now
        .plan
        .chunks
        .above(now.spy.height + 1)
        .first()
        .map(|word| word.from);
    let victim = opener
        .filter(|&opener| opener != now.leader())
        .unwrap_or_else(|| now.follower());
    Some(vec![now.check(
        victim,
        Forgery::Verdict(Verdict::then_run(Shift::Stay)),
    )])
}

/// Kills the opening, and then nothing but the last chunk, after which a gate is paid for in vain.
fn ambush(now: &mut Situation<'_>) -> Option<Vec<Fault>> {
    let is_last = now.spy.height + 1 >= now.plan.chunks.count();
    if is_last {
        drain(now)
    } else {
        Some(Vec::new())
    }
}

/// Kills the opening, and shows its gate the flips that leave the dearest run for the rest to drain.
fn bluff(now: &mut Situation<'_>) -> Option<Vec<Fault>> {
    let (gears, plan, mut faults) = (now.gears, now.plan, drain(now)?);
    if now.gear > 0 || !gears.has_gears() || now.iteration + 1 < plan.gates.last() {
        return Some(faults);
    }
    let left = now.left.checked_sub(plan.code.strength() as u64 + 1)?;
    let most = left.min(gears.planner.flips);
    let firsts = (0..=most).filter(|&it| it == 0 || plan.gear_for(it) > plan.gear_for(it - 1));
    let flips = firsts.max_by_key(|&flips| {
        let tally = Tally {
            run: flips,
            gate: flips,
        };
        let design = match gears.choose(Standing::AFTER_OPENING, tally) {
            Order::Gear(number) => gears.design(number.get()),
            _ => None,
        };
        design.map(|it| {
            let lost = (left - flips) / (it.strength as u64 + 1);
            (it.chunks.saturating_add(lost)).saturating_mul(it.quiet_bytes / it.chunks)
        })
    })?;
    faults.push(Fault {
        way: (plan.gates.party(0, 0), plan.gates.party(0, 1)),
        forgery: Forgery::Scratch(flips as usize),
    });
    Some(faults)
}

fn mixed(now: &mut Situation<'_>) -> Option<Vec<Fault>> {
    const PLOTS: [Plot; 8] = [
        drain,
        coordinator,
        verdict,
        launder,
        twin,
        collide,
        replay,
        stall,
    ];
    PLOTS.choose(now.rng)?(now)
}

/// Spends the whole budget on one word of the first gate.
fn endgame(now: &mut Situation<'_>) -> Vec<Fault> {
    let gates = &now.plan.gates;
    let child = gates.party(0, now.rng.random_range(1..now.plan.parties));
    let (Ok(0), Some(parent)) = (gates.find(now.iteration), gates.parent(0, child)) else {
        return Vec::new();
    };
    let (step, way) = match now.rng.random_range(0..3) {
        0 => (Leg::GateKey, (parent, child)),
        1 => (Leg::GateSums, (child, parent)),
        _ => (Leg::GateVerdict, (parent, child)),
    };
    vec![Fault {
        way,
        forgery: Forgery::AllIn(step),
    }]
}
