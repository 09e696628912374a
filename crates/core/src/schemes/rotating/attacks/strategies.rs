//! Which faults each named adversary causes.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::forgery::{Fault, Forgery};
use super::{Situation, Strategy};
use crate::adversary::attack::Attack;
use crate::schemes::rotating::slots::Step;
use crate::schemes::rotating::words::Verdict;

/// The strategy of `attack`, if it is one against this scheme.
pub(crate) fn strategy(attack: &Attack) -> Option<Strategy> {
    Some(match attack {
        Attack::Coordinator => Box::new(|now| paced(now, &[(0, Forgery::Spoil)])),
        Attack::Collide => Box::new(collide),
        Attack::Launder => Box::new(launder),
        Attack::Verdict => Box::new(split),
        Attack::Replay => Box::new(replay),
        Attack::Drain => drain(),
        Attack::Endgame => Box::new(endgame),
        Attack::Mixed => mixed(),
        _ => return None,
    })
}

/// Whenever the pace allows, these forgeries against any one follower.
fn paced(now: &mut Situation<'_>, plot: &[(u64, Forgery)]) -> Vec<Fault> {
    match now.is_time() {
        true => now.against_follower(plot),
        false => Vec::new(),
    }
}

/// Twists a chunk, then sends the key under which the leader's copy has the party's hash.
///
/// If the flips pay only for the key, it sends a second key that gives the right text that hash.
fn collide(now: &mut Situation<'_>) -> Vec<Fault> {
    let whole = [(0, Forgery::Twist), (0, Forgery::Collide)];
    let short = &whole[1..];
    let is_short = !now.affords(&whole) && now.affords(short);
    paced(now, if is_short { short } else { &whole })
}

/// Gets a wrong chunk accepted, then mends the hash set on its way to the next leader.
///
/// If the flips pay only for the set, it has an iteration rejected and puts a digest of that into it.
fn launder(now: &mut Situation<'_>) -> Vec<Fault> {
    let whole = [
        (0, Forgery::Twist),
        (0, Forgery::Pass),
        (0, Forgery::Verdict(Verdict::Forward)),
        (1, Forgery::Launder),
    ];
    // All stay. Of two parties the next leader would then hold the set itself, so those go back.
    let rejection = match now.parties {
        2 => UNDO,
        _ => (0, Forgery::Erase(Step::Report)),
    };
    let short = [rejection, (1, Forgery::Launder)];
    if now.affords(&whole) || !now.affords(&short) {
        paced(now, &whole)
    } else if now.height >= 2 {
        paced(now, &short)
    } else {
        Vec::new()
    }
}

/// Gives one party another verdict than the rest.
fn split(now: &mut Situation<'_>) -> Vec<Fault> {
    if !now.is_time() {
        return Vec::new();
    }
    // The last leader is the party that will not lead again for longest.
    let victim = now.leader(now.parties as u64 - 1);
    let forged = |verdict| (0, Forgery::Verdict(verdict));
    match now.rng.random_range(0..8) {
        0 => now.against(victim, &[forged(Verdict::Back)]),
        1 => now.against(victim, &[UNDO, forged(Verdict::Forward)]),
        _ => now.against(victim, &[(0, Forgery::Erase(Step::Verdict))]),
    }
}

/// The cheapest way to make all go back.
const UNDO: (u64, Forgery) = (0, Forgery::Erase(Step::Digest));

/// Keeps one party on a level that the others pop, and passes its old digest off as new.
///
/// The chunk bits can be made to fit the old hash only in the block relay.
fn replay(now: &mut Situation<'_>) -> Vec<Fault> {
    if !now.is_time() || now.height == 0 {
        return Vec::new();
    }
    // With six parties or more, the victim neither leads nor gives a set during the plot.
    let victim = now.leader(4.min(now.parties as u64 - 1));
    let [digest, verdict] = [Step::Digest, Step::Verdict].map(|step| (1, Forgery::Erase(step)));
    let [height, old] = [Forgery::Height(-1), Forgery::Replay(2)].map(|forgery| (2, forgery));
    now.against(victim, &[digest, verdict, height, old])
}

/// Makes the run fall back on the same hash set until its holder refuses, then on the next.
fn drain() -> Strategy {
    /// Enough faults to use up four sets in a row.
    const SIEGE_FAULTS: u64 = 13;
    // The party whose sets each siege starts on, so that it hands over more than its share.
    let mut target = None;
    // The lowest height since the siege began, and the faults that it may still cause.
    let (mut floor, mut faults) = (0, 0);
    Box::new(move |now| {
        let target = *target.get_or_insert_with(|| now.follower());
        let holds_top_set = now.leader(now.parties as u64 - 1) == target;
        // A siege takes under three iterations for each fault, so the last one must start in time.
        let overdue = (now.iterations - now.iteration) / 3 <= now.left / now.erasure;
        if faults == 0 && (overdue || (now.is_time() && holds_top_set)) {
            (floor, faults) = (now.height, SIEGE_FAULTS);
        }
        floor = now.height.min(floor);
        if faults == 0 || now.height == floor {
            return Vec::new();
        }
        faults -= u64::from(!overdue);
        now.against_follower(&[UNDO])
    })
}

/// Waits until its budget just covers every remaining iteration, and undoes one in each.
fn endgame(now: &mut Situation<'_>) -> Vec<Fault> {
    if now.iterations - now.iteration > now.left / now.erasure {
        return Vec::new();
    }
    now.against_follower(&[UNDO])
}

/// A seeded mix of the other strategies and of stray faults.
fn mixed() -> Strategy {
    use Attack::{Collide, Coordinator, Drain, Launder, Replay};
    const STRATEGIES: [Attack; 6] = [
        Coordinator,
        Attack::Verdict,
        Launder,
        Collide,
        Replay,
        Drain,
    ];
    const STRAYS: [Forgery; 9] = [
        Forgery::Twist,
        Forgery::Twist,
        Forgery::Nudge,
        Forgery::Tap,
        Forgery::Height(-1),
        Forgery::Height(1),
        Forgery::Erase(Step::Report),
        Forgery::Erase(Step::Request),
        Forgery::Erase(Step::HandOver),
    ];
    // `None` while it is the turn of a stray fault.
    let mut current: Option<Strategy> = None;
    Box::new(move |now| {
        let plot = match &mut current {
            Some(strategy) => strategy(now),
            None if now.is_time() => {
                let victim = now.follower();
                let stray = STRAYS.choose(now.rng).map(|&forgery| (0, forgery));
                now.against(victim, stray.as_slice())
            }
            None => Vec::new(),
        };
        if !plot.is_empty() && now.rng.random_bool(0.6) {
            let is_stray = now.rng.random_bool(0.3);
            current = (!is_stray)
                .then(|| strategy(STRATEGIES.choose(now.rng)?))
                .flatten();
        }
        plot
    })
}
