//! Each rule is needed: without it, an attack gets a wrong output against the real codes.

use super::super::Direct;
use super::super::rules::Rule;
use super::super::words::{FILLER, Leg, Shift, Verdict};
use super::{pinned, switched_off};
use crate::adversary::Frame;
use crate::adversary::attack::Attack;
use crate::bits::Bits;
use crate::links::SlotParts;
use crate::model::PartyId;
use crate::noise::settings::Budget;
use crate::testing::{Mixer, Scripted, Trial, noise};

const SEED: u64 = 1;

fn without(rule: Option<Rule>, protocol: Mixer, parties: usize) -> Trial {
    switched_off(Trial::new(protocol, parties, &pinned(1500, 1, 1200)), rule)
}

/// With flips for one plot, well within the guarantee, `attack` must lose with the rule and win without it.
fn is_needed(rule: Rule, attack: Attack, protocol: fn() -> Mixer) {
    let noise = noise(attack, Budget::Flips(200), SEED);
    assert!(
        without(None, protocol(), 3).run(&noise).right,
        "seed {SEED}: the attack wins in spite of {rule:?}"
    );

    assert!(
        without(Some(rule), protocol(), 3).run(&noise).wrong,
        "seed {SEED}: the attack loses without {rule:?}"
    );
}

/// Parties 2 and 3 talk, and party 1, which leads first, has nothing to do.
fn aside() -> Mixer {
    Mixer(vec![vec![(1, 2, 200), (2, 1, 200)]; 9])
}

#[test]
fn with_shared_powers_the_same_flip_on_two_links_cancels() {
    is_needed(Rule::OwnPowers, Attack::Twin, || {
        Mixer::all_to_all(3, 4, 200)
    });
}

#[test]
fn an_early_key_lets_the_adversary_pick_changes_that_collide() {
    is_needed(Rule::LateKey, Attack::Replay, aside);
}

#[test]
fn a_level_without_its_key_falls_to_a_chosen_key() {
    is_needed(Rule::KeyInLevel, Attack::Collide, aside);
}

#[test]
fn without_the_ring_two_parties_agree_on_a_chosen_key() {
    is_needed(Rule::Ring, Attack::Collide, aside);
}

/// The noise is a fixed function of the slot. It changes what party 2 hears in the only chunk, makes
/// Forward of every Stay that the party gets, and adds a fixed word to the verdict of each gate.
#[test]
fn a_done_without_a_nonce_falls_to_blind_noise() {
    let run = |rule| {
        let trial = without(rule, Mixer(vec![vec![(0, 1, 200)]]), 2);
        let plan = trial.compiler::<Direct>();
        let blind = move |frame: &Frame<'_>| {
            let (at, plan) = (SlotParts::of(frame.slot), &plan.first);
            let (code, bits) = match Leg::ALL[at.step] {
                _ if frame.to != PartyId::new(2) || at.index > 0 => return Vec::new(),
                Leg::Chunk => (plan.code, 200),
                Leg::Verdict => (plan.iteration.verdict.code, 3),
                Leg::GateVerdict => (plan.gate.verdict.code, plan.gate.verdict.bits),
                _ => return Vec::new(),
            };
            code.codeword(&Bits::from_u64(1, bits))
                .differences(&Bits::new())
        };
        trial.run_against(Scripted(blind), Budget::Unlimited)
    };
    assert!(run(Some(Rule::Nonce)).wrong);
    assert!(!run(None).wrong);
}

#[test]
fn a_party_that_is_told_to_idle_only_fills_its_quota() {
    let trial = without(None, Mixer(vec![vec![(1, 0, 2000)]]), 2);
    let code = trial.compiler::<Direct>().first.iteration.verdict.code;
    let [forward, idle] =
        [Verdict::then_run(Shift::Forward), Verdict::IDLE].map(|it| code.codeword(&it.data()));
    let forge = move |frame: &Frame<'_>| match frame.slot == Leg::Verdict.slot(0) {
        true => forward.differences(&idle),
        false => Vec::new(),
    };
    let (run, frames) = trial.tap(Box::new(Scripted(forge)), Budget::Times(1.0), SEED);
    let idles = [0, 1, 2].map(|iteration| {
        let chunk = frames.iter().filter(|frame| {
            let at = SlotParts::of(frame.slot);
            (at.iteration, Leg::ALL[at.step]) == (iteration, Leg::Chunk)
        });
        chunk
            .flat_map(|frame| frame.sent.to_bytes())
            .all(|byte| byte == FILLER)
    });
    assert_eq!(
        (run.right, idles),
        (true, [false, true, false]),
        "seed {SEED}"
    );
}
