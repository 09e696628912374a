//! Each forgery fires: the receiver decodes what the adversary meant, so the other tests face it.

use std::collections::BTreeSet;

use crate::adversary::Adversary;
use crate::adversary::attack::Attack;
use crate::model::PartyId;
use crate::noise::settings::Budget;
use crate::protocols::Chase;
use crate::schemes::compiler::Compiler;
use crate::schemes::options::{Options, Relay};
use crate::schemes::rotating::attacks::forgery::{Fault, Forgery};
use crate::schemes::rotating::attacks::{Campaign, Strategy};
use crate::schemes::rotating::plan::Rotation;
use crate::schemes::rotating::slots::{Moment, Step};
use crate::schemes::rotating::words::Verdict;
use crate::seeded::generator;
use crate::testing::{Mixer, Run, Trial, on};

/// What became of a frame that had flips.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Effect {
    Erased(Step),
    /// It decodes to other data.
    Changed(Step),
    /// A digest has another key and the same hash, and the leader confirms it.
    Collided,
    /// A digest has the same key and another hash, and the leader confirms it.
    Passed,
    /// A symbol of the tree code has flips.
    Symbol,
}

use Effect::{Changed, Collided, Erased, Passed, Symbol};

fn effects(
    trial: &Trial,
    adversary: Box<dyn Adversary>,
    budget: Budget,
    seed: u64,
) -> (Run, BTreeSet<Effect>) {
    let plan = trial.compiler::<Rotation>();
    let (code, format) = (plan.code, plan.format);
    let (run, frames) = trial.tap(adversary, budget, seed);
    let mut effects = BTreeSet::new();
    for frame in frames.iter().filter(|it| it.sent != it.delivered) {
        let at = Moment::of(frame.slot).unwrap();
        let bits = code.data_bits(frame.sent.len());
        let sent = frame.sent.slice(0..bits);
        let confirms = |digest| {
            let forward = code.encode(&format.verdict(Verdict::Forward, digest));
            let slot = Step::Verdict.slot(at.iteration);
            (frames.iter()).any(|it| it.slot == slot && it.sent == forward)
        };
        effects.insert(match code.decode(&frame.delivered, bits) {
            _ if at.step == Step::Chunk && plan.on_tree() => Symbol,
            None => Erased(at.step),
            Some(data) if data == sent => continue,
            Some(data) if at.step != Step::Digest || !confirms(&data) => Changed(at.step),
            Some(data) if format.hashes(&data) == format.hashes(&sent) => Collided,
            Some(data) if format.keys(&data) == format.keys(&sent) => Passed,
            Some(_) => Changed(at.step),
        });
    }
    (run, effects)
}

#[track_caller]
fn assert_fires(trial: &Trial, attack: Attack, expected: &[Effect], seed: u64) {
    let budget = trial.plan.figures().guaranteed_flips;
    let forger = (trial.compiler::<Rotation>()).forger(&attack, Some(budget), generator(seed, 0));
    let (run, seen) = effects(trial, forger.unwrap().unwrap(), Budget::Times(1.0), seed);
    assert!(
        run.right && expected.iter().all(|effect| seen.contains(effect)),
        "{attack}, {} parties, {budget} flips, seed {seed}: {seen:?}",
        trial.inputs.len()
    );
}

/// These guarantees, of 169 to 254 flips, pay for one whole plot at most.
fn assert_fires_on_short_chases(attack: &Attack, effect: Effect) {
    for (parties, bits) in [(5, 10_000), (2, 4000), (3, 10_000)] {
        let trial = Trial::new(Chase::new(bits), parties, &Options::default());
        (0..3).for_each(|seed| assert_fires(&trial, attack.clone(), &[effect], seed));
    }
}

#[test]
fn launder_forges_a_hand_over_within_a_small_guarantee() {
    assert_fires_on_short_chases(&Attack::Launder, Changed(Step::HandOver));
}

#[test]
fn collide_forges_a_key_within_a_small_guarantee() {
    assert_fires_on_short_chases(&Attack::Collide, Collided);
}

#[test]
fn each_adversary_carries_out_its_whole_plot_within_a_larger_one() {
    for (relay, twist) in [(Relay::Tree, Symbol), (Relay::Block, Changed(Step::Chunk))] {
        let options = Options {
            tolerate: Some(1000),
            chunk_bits: Some(120),
            ..on(relay)
        };
        let trial = Trial::new(Mixer::all_to_all(6, 150, 4), 6, &options);
        let [report, hand_over, digest, verdict] =
            [Step::Report, Step::HandOver, Step::Digest, Step::Verdict].map(Changed);
        for (attack, expected) in [
            (Attack::Launder, &[twist, Passed, verdict, hand_over][..]),
            (Attack::Collide, &[twist, Collided]),
            (Attack::Replay, &[Erased(Step::Verdict), report, digest]),
            (Attack::Verdict, &[Erased(Step::Verdict), verdict]),
        ] {
            assert_fires(&trial, attack, expected, 1);
        }
    }
}

/// The rest of those that the exhaustive search places.
#[test]
fn each_stray_fault_has_its_effect() {
    let trial = Trial::new(Mixer::ring(4, 2000), 4, &on(Relay::Block));
    let erasures = [
        Step::Report,
        Step::Request,
        Step::HandOver,
        Step::Digest,
        Step::Verdict,
    ];
    let others = [
        (Forgery::Height(-1), Changed(Step::Report)),
        (Forgery::Height(2), Changed(Step::Report)),
        (Forgery::Tap, Changed(Step::Request)),
        (Forgery::Verdict(Verdict::Back), Changed(Step::Verdict)),
    ];
    let erasures = erasures.map(|step| (Forgery::Erase(step), Erased(step)));
    let strike = |forgery| {
        // In iteration 3 party 4 leads, and party 3 hands over.
        let mut plot = [2, 3]
            .map(|id| Fault::new(3, PartyId::new(id), forgery))
            .to_vec();
        let strategy: Strategy = Box::new(move |_| std::mem::take(&mut plot));
        let campaign = Campaign::new(trial.compiler(), strategy, None, generator(0, 0));
        effects(&trial, Box::new(campaign), Budget::Unlimited, 0).1
    };
    for (forgery, effect) in erasures.into_iter().chain(others) {
        assert_eq!(strike(forgery), [effect].into(), "{forgery:?}, seed 0");
    }
}
