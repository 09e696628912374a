//! Each repair is needed: without it, an attack wins within the budget against the real codes.

use crate::adversary::Frame;
use crate::adversary::attack::Attack;
use crate::bits::Bits;
use crate::model::{PartyId, Protocol};
use crate::noise::settings::Budget;
use crate::protocols::Chase;
use crate::schemes::options::{Options, Relay};
use crate::schemes::rotating::plan::Rotation;
use crate::schemes::rotating::repairs::Repair;
use crate::schemes::rotating::slots::{Moment, Step};
use crate::schemes::rotating::words::Verdict;
use crate::testing::{Mixer, Run, Scripted, Trial, noise, on};

const SEED: u64 = 1;

/// Runs `attack` at the guarantee with the repair, where it must lose, and returns the run without.
fn without(repair: Repair, attack: Attack, trial: impl Fn(Option<Repair>) -> Trial) -> Run {
    let noise = noise(attack, Budget::Times(1.0), SEED);
    assert!(
        trial(None).run(&noise).right,
        "seed {SEED}: the attack wins in spite of {repair:?}"
    );
    trial(Some(repair)).run(&noise)
}

fn trial_without(
    protocol: impl Protocol,
    parties: usize,
    options: &Options,
    repair: Option<Repair>,
) -> Trial {
    Trial::new(protocol, parties, options)
        .altered(|plan: &mut Rotation| plan.format.repairs.without = repair)
}

fn chase(parties: usize, bits: usize, relay: Relay) -> impl Fn(Option<Repair>) -> Trial {
    move |repair| trial_without(Chase::new(bits), parties, &on(relay), repair)
}

#[test]
fn with_one_hand_over_a_spoiled_chunk_unwinds_the_run() {
    assert!(
        !without(
            Repair::ManyHandOvers,
            Attack::Coordinator,
            chase(5, 20_000, Relay::Tree)
        )
        .right,
        "seed {SEED}"
    );
}

#[test]
fn unless_the_lowest_stay_a_split_costs_a_turn_of_the_ring() {
    assert!(
        !without(
            Repair::LowestStay,
            Attack::Verdict,
            chase(16, 60_000, Relay::Tree)
        )
        .right,
        "seed {SEED}"
    );
}

#[test]
fn an_unbound_hand_over_launders_an_error() {
    for relay in [Relay::Tree, Relay::Block] {
        assert!(
            without(
                Repair::BindHandOver,
                Attack::Launder,
                chase(5, 60_000, relay)
            )
            .wrong,
            "{relay} relay, seed {SEED}"
        );
    }
}

#[test]
fn a_chain_value_without_its_key_falls_to_a_chosen_key() {
    for relay in [Relay::Tree, Relay::Block] {
        assert!(
            without(Repair::ChainKey, Attack::Collide, chase(5, 100_000, relay)).wrong,
            "{relay} relay, seed {SEED}"
        );
    }
}

#[test]
fn a_text_without_its_stamp_falls_to_a_replay() {
    let options = Options {
        chunk_bits: Some(7 * 6 * 12),
        ..on(Relay::Block)
    };
    let trial = |repair| trial_without(Mixer::all_to_all(7, 400, 12), 7, &options, repair);
    assert!(
        without(Repair::ChainStamp, Attack::Replay, trial).wrong,
        "seed {SEED}"
    );
}

/// The noise is a fixed function of the slot. It adds a codeword to what party 2 hears in the last
/// chunk, adds the difference of two verdicts to its verdict, and jams everything after that.
#[test]
fn a_forward_without_its_hash_falls_to_blind_noise() {
    let run = |repair| {
        let options = Options {
            chunk_bits: Some(6 * 40),
            ..on(Relay::Block)
        };
        let trial = trial_without(Mixer::all_to_all(3, 4, 40), 3, &options, repair);
        let plan = trial.compiler::<Rotation>();
        let (format, code) = (plan.format, plan.code);
        let word = |verdict| code.encode(&format.verdict(verdict, &Default::default()));
        let swap_verdicts = word(Verdict::Back).differences(&word(Verdict::Forward));
        let one = code.encode(&Bits::from_u64(1, 80));
        let twist = one.differences(&Default::default());
        let blind = move |frame: &Frame<'_>| match Moment::of(frame.slot).unwrap() {
            at if at.iteration > 3 => (0..40).collect(),
            at if at.iteration < 3 || frame.to != PartyId::new(2) => Vec::new(),
            at if at.step == Step::Chunk => twist.clone(),
            at if at.step == Step::Verdict => swap_verdicts.clone(),
            _ => Vec::new(),
        };
        trial.run_against(Scripted(blind), Budget::Unlimited)
    };
    assert!(run(Some(Repair::VerdictHash)).wrong);
    assert!(!run(None).wrong);
}
