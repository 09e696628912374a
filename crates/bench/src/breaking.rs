//! Searches for the noise at which a job stops ending right.

use anyhow::{Result, ensure};
use baton_core::Attack;
use rayon::prelude::*;

use crate::party::{Job, Party, Run};

/// Seeds tried at each budget.
pub(crate) const BUDGET_SEEDS: u64 = 2;
/// Seeds that must all end right at a rate.
pub(crate) const RATE_SEEDS: u64 = 20;
/// A search ends when its two budgets are within this factor.
const PRECISION: f64 = 1.03;

/// The adversaries of this list that flip bits.
pub(crate) fn armed(list: &[Attack]) -> Vec<Attack> {
    let armed = list.iter().filter(|attack| !matches!(attack, Attack::None));
    armed.cloned().collect()
}

/// The fewest flips with which `adversary` was seen to defeat a job, trying budgets up to `most`.
///
/// `quiet` is the job's run without noise. A defeat within the guarantee is an error.
pub(crate) fn fewest_flips(
    party: &Party,
    job: &Job,
    quiet: &Run,
    adversary: &Attack,
    most: u64,
) -> Result<Option<u64>> {
    let defeat = |budget: u64| -> Result<Option<u64>> {
        for seed in 1..=BUDGET_SEEDS {
            let attacked = job
                .with("--adversary", adversary)
                .with("--budget", budget)
                .with("--seed", seed);
            let run = party.attempt("sim", &attacked)?;
            if !run.correct {
                let arguments = attacked.arguments().join(" ");
                ensure!(
                    run.flips > quiet.guaranteed_flips,
                    "`party sim {arguments}` broke the guarantee"
                );
                return Ok(Some(run.flips));
            }
        }
        Ok(None)
    };
    search(quiet.guaranteed_flips, most, defeat)
}

/// The fewest flips with which any adversary was seen to defeat a job, and that adversary.
pub(crate) fn best_attack(party: &Party, job: &Job, quiet: &Run) -> Result<Option<(u64, Attack)>> {
    // The others aim at the steps of an iteration, and act as `burst` on a scheme that has none.
    let mut adversaries = armed(&Attack::named());
    if quiet.iterations.is_none() {
        adversaries
            .retain(|attack| matches!(attack, Attack::Random | Attack::Burst | Attack::Isolate));
    }
    let mut accepted = Vec::new();
    for adversary in adversaries {
        if !party.refuses(job, &adversary)? {
            accepted.push(adversary);
        }
    }
    // All adversaries get each budget in turn, so that weak ones are never searched to their end.
    let mut most = quiet.guaranteed_flips;
    while most < quiet.max_payload_bits {
        most = 4 * most.max(1);
        let attack = |adversary: &Attack| -> Result<Option<(u64, Attack)>> {
            Ok(fewest_flips(party, job, quiet, adversary, most)?
                .map(|flips| (flips, adversary.clone())))
        };
        let defeats = accepted
            .par_iter()
            .map(attack)
            .collect::<Result<Vec<_>>>()?;
        if let Some(best) = defeats
            .into_iter()
            .flatten()
            .min_by_key(|&(flips, _)| flips)
        {
            return Ok(Some(best));
        }
    }
    Ok(None)
}

/// Bisects between `safe` and `most`. `defeat` gives the flips that a budget spent, if it won.
fn search(
    mut safe: u64,
    most: u64,
    defeat: impl Fn(u64) -> Result<Option<u64>>,
) -> Result<Option<u64>> {
    let Some(mut fewest) = defeat(most)? else {
        return Ok(None);
    };
    while fewest > safe + 1 && fewest as f64 > safe as f64 * PRECISION {
        let budget = (safe * fewest).isqrt().clamp(safe + 1, fewest - 1);
        match defeat(budget)? {
            Some(flips) => fewest = flips,
            None => safe = budget,
        }
    }
    Ok(Some(fewest))
}

/// The highest rate of random noise, on a ladder from 10⁻⁷ to 0.5, at which every seed ended right.
pub(crate) fn highest_rate(party: &Party, job: &Job) -> Result<Option<f64>> {
    let rung =
        |power: i32| [1.0, 1.5, 2.0, 3.0, 5.0, 7.0].map(|factor| factor / 10_f64.powi(power));
    let ladder: Vec<_> = (1..=7)
        .rev()
        .flat_map(rung)
        .filter(|&rate| rate <= 0.5)
        .collect();
    let (mut low, mut high) = (0, ladder.len());
    while low < high {
        let middle = (low + high) / 2;
        let noisy = job.flipping(ladder[middle]);
        let lost = (1..=RATE_SEEDS)
            .into_par_iter()
            .map(|seed| party.attempt("sim", &noisy.with("--seed", seed)))
            .find_any(|run| !run.as_ref().is_ok_and(|run| run.correct));
        match lost.transpose()? {
            Some(_) => high = middle,
            None => low = middle + 1,
        }
    }
    Ok(ladder[..low].last().copied())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_search_finds_a_threshold_and_reports_only_defeats() {
        let found = |threshold: u64, safe: u64| {
            search(safe, 5000, |budget| {
                Ok((budget >= threshold).then_some(budget))
            })
            .unwrap()
        };
        assert_eq!(found(1, 0), Some(1));
        assert_eq!(found(17, 16), Some(17));
        assert!((1000..=1030).contains(&found(1000, 400).unwrap()));
        assert_eq!(found(5001, 400), None);
    }
}
