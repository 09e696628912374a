//! The opening and the shift: what they cost, whom they fool, and why each of their rules is needed.

use std::sync::Arc;

use rand::RngExt;

use super::super::Direct;
use super::super::ladder::GEAR_SPAN;
use super::super::rules::Rule;
use super::super::words::Leg;
use super::checker::Checker;
use super::switched_off;
use crate::adversary::attack::Attack;
use crate::adversary::{Adversary, Frame};
use crate::bits::Bits;
use crate::links::SlotParts;
use crate::model::PartyId;
use crate::noise::channel::Channel;
use crate::noise::settings::{Budget, Noise};
use crate::plan::Plan;
use crate::schemes::Scheme;
use crate::schemes::compiler::Outcome;
use crate::schemes::options::Options;
use crate::schemes::planning::StoredGears;
use crate::seeded::generator;
use crate::sim::simulate;
use crate::testing::{Mixer, Run, Scripted, Trial, noise, under};

/// About as much as AES among so many parties.
fn job(parties: usize) -> Trial {
    let protocol = Mixer::all_to_all(parties, 60, 240);
    Trial::new(protocol, parties, &under(Scheme::Direct))
}

fn gears(outcome: &Outcome) -> Vec<usize> {
    outcome.gears.iter().map(|it| it.gear).collect()
}

/// The gears of a run against `attack`, or else against one who kills every chunk while the budget
/// lasts, and whether the run keeps to its bound on the bits.
fn within_budget(
    (protocol, parties, flips): (Mixer, usize, u64),
    rule: Option<Rule>,
    attack: Option<Attack>,
) -> (Vec<usize>, bool) {
    let options = Options {
        tolerate: Some(flips),
        ..under(Scheme::Direct)
    };
    let trial = switched_off(Trial::new(protocol, parties, &options), rule);
    let flips = trial.compiler::<Direct>().design(1).unwrap().strength + 2;
    let kill = Box::new(Scripted(move |frame: &Frame<'_>| {
        let at = SlotParts::of(frame.slot);
        let is_start = (frame.from.get(), frame.to.get(), at.step, at.index) == (1, 2, 0, 0);
        (0..usize::from(is_start) * flips).collect()
    }));
    let mut channel = match attack {
        Some(attack) => trial.channel(&noise(attack, Budget::Times(1.0), 1)),
        None => Channel::with_adversary(Arc::clone(&trial.plan), kill, Budget::Times(1.0)),
    };
    let machines = trial.program.start_all(&trial.inputs).unwrap();
    let ends = simulate(&trial.plan, machines, &mut channel, 1, &mut ());
    let keeps_bound = channel.ledger().payload_bits <= trial.plan.figures().max_payload_bits;
    (gears(&ends[0].0), keeps_bound)
}

#[test]
fn a_quiet_run_is_the_opening_and_its_gate() {
    let trial = job(5);
    let (run, figures) = (trial.run(&Noise::default()), trial.plan.figures());
    assert!(run.right && gears(&run.parties[0].0) == [0]);
    assert_eq!(run.ledger.payload_bits, figures.quiet_payload_bits);
    assert!(run.ledger.payload_bits <= 20 * 60 * 240 * 6 / 5);
    // Four words pass over a tree of depth 2.
    assert_eq!(figures.quiet_hops, 60 + 4 * 2);
}

#[test]
fn noise_that_nobody_named_is_measured_and_survived() {
    let trial = job(5);
    for (rate, gear, dearest) in [
        (0.001, 2, 2.9),
        (0.01, 3, 3.3),
        (0.03, 5, 4.4),
        (0.05, 6, 6.8),
    ] {
        let mut bits = 0;
        for seed in 0..4 {
            let noise = Noise {
                rate: Some(rate),
                ..noise(Attack::Random, Budget::Unlimited, seed)
            };
            let case = || format!("rate {rate}, seed {seed}");
            let (run, seen) = Checker::new(&trial).run(&mut trial.channel(&noise), seed, &case);
            assert!(run.right && seen.gears == [0, gear], "{}: {seen:?}", case());
            let measured = run.parties.iter().map(|(end, _)| end.seen);
            let (flips, among) =
                measured.fold((0, 0), |sum, it| (sum.0 + it.flips, sum.1 + it.bits));
            let error = flips as f64 / among as f64 / rate - 1.0;
            assert!(error.abs() < 0.3, "{}: {error}", case());
            bits += run.ledger.payload_bits;
        }
        let cost = bits as f64 / (4 * 20 * 60 * 240) as f64;
        assert!(cost <= dearest, "rate {rate}: {cost}");
    }
}

/// Flips each bit with the chance that `rate` gives for its frame.
fn random(seed: u64, rate: impl Fn(&Frame<'_>) -> f64 + Send) -> impl Adversary {
    let mut rng = generator(seed, 0);
    Scripted(move |frame: &Frame<'_>| {
        let bits = 0..frame.payload.len();
        bits.filter(|_| rng.random_bool(rate(frame))).collect()
    })
}

#[test]
fn noise_that_rises_or_keeps_to_one_link_makes_it_shift_again() {
    let trial = job(5);
    for seed in 0..5 {
        let rising = |frame: &Frame<'_>| match SlotParts::of(frame.slot).iteration {
            late if late % GEAR_SPAN > 2 || late >= 3 * GEAR_SPAN => 0.03,
            _ => 0.001,
        };
        let run = trial.run_against(random(seed, rising), Budget::Unlimited);
        assert!(
            run.right && gears(&run.parties[0].0) == [0, 2, 5],
            "seed {seed}"
        );

        let one_link = |frame: &Frame<'_>| {
            if frame.to.get() * frame.from.get() == 2 {
                0.02
            } else {
                0.0
            }
        };
        let run = trial.run_against(random(seed, one_link), Budget::Unlimited);
        assert!(run.right, "seed {seed}: {:?}", gears(&run.parties[0].0));
    }
}

#[test]
fn the_adversaries_that_know_of_gears_do_what_they_say() {
    let trial = job(5);
    let strength = trial.compiler::<Direct>().first.code.strength() as u64;
    let attack = |name| trial.run(&noise(name, Budget::Times(1.0), 1));

    let run = attack(Attack::Ambush);
    let last_chunk = run.parties[0].0.gears[1].chunks;
    let mut spent = run.ledger.flips_by_iteration.iter();
    assert_eq!(spent.next(), Some((&0, &(strength + 1))), "seed 1");
    assert!(
        run.right && spent.next().unwrap().0 >= &last_chunk,
        "seed 1"
    );

    // With few flips, a stronger gear costs more than the iterations that they could waste.
    let few = |name| trial.run(&noise(name, Budget::Flips(strength + 4), 1));
    let [bluff, drain] = [Attack::Bluff, Attack::Drain].map(few);
    assert_eq!(gears(&drain.parties[0].0), [0, 1], "seed 1");
    assert_eq!(gears(&bluff.parties[0].0), [0, 2], "seed 1");
    assert!(
        bluff.right && bluff.ledger.flips_by_step["gate"] == 3,
        "seed 1"
    );
}

#[test]
fn a_gate_that_does_not_hash_the_opening_confirms_a_wrong_bit() {
    let run = |rule| switched_off(job(3), rule).run(&noise(Attack::Twin, Budget::Flips(20), 1));
    assert!(run(Some(Rule::ChunkInGate)).wrong, "seed 1");
    assert!(run(None).right, "seed 1");
}

#[test]
fn without_a_proof_a_faked_rate_buys_a_gear_beyond_the_bound() {
    let keeps_bound = |rule| {
        within_budget(
            (Mixer::all_to_all(3, 60, 240), 3, 1000),
            rule,
            Some(Attack::Bluff),
        )
        .1
    };
    assert!(
        !keeps_bound(Some(Rule::ProofForDearGear)) && keeps_bound(None),
        "seed 1"
    );
}

fn wastes_a_second_gear(rule: Option<Rule>) -> bool {
    let (gears, _) = within_budget((Mixer::long_ring(5, 3000, 64), 5, 2000), rule, None);
    gears.len() > 2
}

#[test]
fn without_a_proof_flips_within_the_budget_waste_a_second_gear() {
    assert!(
        wastes_a_second_gear(Some(Rule::ProofForSecondShift)),
        "seed 1"
    );
    assert!(!wastes_a_second_gear(None), "seed 1");
}

/// A party that has spoiled a chunk fills its quotas, and to the others that looks like damage.
#[test]
fn flips_counted_in_the_data_prove_a_broken_budget_that_is_whole() {
    assert!(wastes_a_second_gear(Some(Rule::SureWords)), "seed 1");
}

/// The noise is a fixed function of the slot. It kills the opening, and takes the first 1 out of
/// party 2's verdict, which then names a higher gear than 1.
#[test]
fn a_gear_without_a_nonce_lets_blind_noise_part_the_parties() {
    let goes_on = |rule| {
        let trial = switched_off(job(2), rule);
        let word = trial.compiler::<Direct>().first.gate.verdict;
        let blind = move |frame: &Frame<'_>| match frame.to == PartyId::new(2) {
            true if frame.slot == Leg::Chunk.slot(0) => (0..8).collect(),
            true if frame.slot == Leg::GateVerdict.slot(0) => {
                let change = word.code.codeword(&Bits::from_u64(0b10, word.bits));
                change.differences(&Bits::new())
            }
            _ => Vec::new(),
        };
        let sent = |run: Run| run.parties[1].1.sent_bits;
        sent(trial.run_against(Scripted(blind), Budget::Unlimited))
            > sent(trial.run(&Noise::default()))
    };
    assert!(
        goes_on(Some(Rule::NonceInShift)) && !goes_on(None),
        "seed 0"
    );
}

#[test]
fn stored_gears_make_the_same_plan_and_fit_no_other_job() {
    let replan = |trial: &Trial, stored| {
        let options = Options {
            stored_gears: Some(stored),
            ..under(Scheme::Direct)
        };
        Plan::new(Arc::new(trial.plan.schedule().clone()), &options)
    };
    let trial = job(3);
    let stored = trial.plan.stored_gears().unwrap();
    let again = replan(&trial, stored.clone()).unwrap();
    assert_eq!(again.figures(), trial.plan.figures());
    assert_eq!(again.gearing(), trial.plan.gearing());

    let longer = Trial::new(Mixer::all_to_all(3, 70, 240), 3, &under(Scheme::Direct));
    for (other, stored) in [
        (&job(4), stored.clone()),
        (&longer, stored),
        (
            &trial,
            StoredGears {
                designs: Vec::new(),
            },
        ),
    ] {
        let refusal = replan(other, stored).err().unwrap().to_string();
        assert!(refusal.contains("not those of this job"), "{refusal}");
    }
}

/// The handshake compares the planner's number, and not the later gears. Hosts of two releases would
/// lose their place after a shift, so a change to these figures needs a new number.
#[test]
fn the_gears_are_those_of_the_planners_number() {
    let most = |planner| {
        let jobs = [
            (2, 240, None),
            (5, 240, None),
            (3, 4000, None),
            (3, 10, Some(0.03)),
        ];
        jobs.map(|(parties, bits, expect_rate)| {
            let options = Options {
                planner,
                expect_rate,
                ..under(Scheme::Direct)
            };
            let plan = Trial::new(Mixer::all_to_all(parties, 60, bits), parties, &options).plan;
            let gears = plan.gearing().into_iter().flat_map(|it| it.gears);
            gears.map(|it| it.max_payload_bits).sum::<u64>()
        })
    };
    assert_eq!(most(2)[..2], [8_273_424, 45_935_776]);
    assert_eq!(most(3), [8_273_424, 45_935_776, 77_006_528, 3_469_632]);
}
