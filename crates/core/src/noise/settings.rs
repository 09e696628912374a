//! What a user may choose about the noise.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use super::burst::Burst;
use super::random::{Fading, Random, Rate};
use crate::adversary::attack::Attack;
use crate::adversary::script::ByteScript;
use crate::adversary::{Adversary, Frame};
use crate::plan::Plan;
use crate::seeded::generator;
use crate::setting::SettingError;

/// The generator's stream for an adversary's choices.
const STREAM: u64 = 0x6e6f697365;
/// Without a plan, bursts are as long as against words of this strength.
const UNPLANNED_STRENGTH: usize = 16;

/// How many bits the adversary may flip in the whole run, on all links together.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Budget {
    /// This many.
    Flips(u64),
    /// This multiple of the plan's guarantee, rounded down.
    Times(f64),
    /// As many as it likes.
    Unlimited,
}

impl Budget {
    pub(super) fn flips(self, plan: &Plan) -> Option<u64> {
        match self {
            Self::Flips(flips) => Some(flips),
            Self::Times(times) => Some((times * plan.figures().guaranteed_flips as f64) as u64),
            Self::Unlimited => None,
        }
    }

    pub(super) fn unplanned_flips(self) -> Result<Option<u64>, SettingError> {
        match self {
            Self::Flips(flips) => Ok(Some(flips)),
            Self::Times(_) => Err(SettingError::new(format!(
                "a budget of {self}{} is a multiple of a plan's guarantee, and --link and --wire have no plan; give a number of flips, such as --budget 500, or --budget unlimited",
                if self == Self::default() {
                    ", the default,"
                } else {
                    ""
                }
            ))),
            Self::Unlimited => Ok(None),
        }
    }
}

impl Default for Budget {
    fn default() -> Self {
        Self::Times(1.0)
    }
}

impl fmt::Display for Budget {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Flips(flips) => write!(out, "{flips}"),
            Self::Times(times) => write!(out, "{times}x"),
            Self::Unlimited => out.write_str("unlimited"),
        }
    }
}

impl FromStr for Budget {
    type Err = SettingError;

    fn from_str(text: &str) -> Result<Self, SettingError> {
        let lower = text.trim().to_ascii_lowercase();
        let budget = match lower.strip_suffix('x') {
            Some(times) => times
                .parse()
                .ok()
                .filter(|times: &f64| times.is_finite() && *times >= 0.0)
                .map(Self::Times),
            None if lower == "unlimited" => Some(Self::Unlimited),
            None => lower.parse().ok().map(Self::Flips),
        };
        budget.ok_or_else(|| {
            SettingError::new(format!(
                "{text:?} is not a budget; give a number of flips (500), a multiple of the guarantee (1x, 2.5x) or unlimited"
            ))
        })
    }
}

/// The noise of a run. `Noise::default()` is none.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Noise {
    /// Who flips the bits.
    pub adversary: Attack,
    /// How many it may flip.
    pub budget: Budget,
    /// For [`Attack::Random`] and [`Attack::Fading`]: the chance that a bit flips. By default, what spreads the budget.
    pub rate: Option<f64>,
    /// The seed of the adversary's choices.
    pub seed: u64,
}

/// The adversary `none`.
struct Quiet;

impl Adversary for Quiet {
    fn strike(&mut self, _frame: &Frame<'_>) -> Vec<usize> {
        Vec::new()
    }
}

impl Noise {
    /// The planner whose slots it names under `direct`, if it is a script with flips.
    #[doc(hidden)]
    pub fn planner(&self) -> Option<u8> {
        match &self.adversary {
            Attack::Script(script) if script.flips() > 0 => Some(script.planner.unwrap_or(1)),
            _ => None,
        }
    }

    fn checked_rate(&self) -> Result<Option<f64>, SettingError> {
        match self.rate {
            Some(rate) if !(0.0..=1.0).contains(&rate) => Err(SettingError::new(format!(
                "--rate is {rate}; give a chance from 0 to 1, such as 0.001"
            ))),
            rate => Ok(rate),
        }
    }

    /// The adversary for streams of unknown contents and length, between this many ends.
    pub(super) fn unplanned_adversary(
        &self,
        ends: usize,
    ) -> Result<Box<dyn Adversary>, SettingError> {
        let (name, rng) = (&self.adversary, generator(self.seed, STREAM));
        let refusal = match (name, self.checked_rate()?) {
            (Attack::None, None) => return Ok(Box::new(Quiet)),
            (Attack::Random, Some(rate)) => {
                return Ok(Box::new(Random::new(Rate::Given(rate), rng)));
            }
            (Attack::Fading, Some(rate)) => {
                return Ok(Box::new(Fading::new(Rate::Given(rate), rng)));
            }
            (Attack::Burst, _) => return Ok(Box::new(Burst::new(ends, UNPLANNED_STRENGTH, rng))),
            (Attack::None, Some(_)) => {
                "--rate has no adversary; add --adversary random, fading or burst".into()
            }
            (Attack::Random | Attack::Fading, None) => format!(
                "--link and --wire have no plan that says how long a run is, so {name} cannot spread its budget; add a rate, such as --rate 0.001"
            ),
            _ => format!(
                "the adversary {name} aims by a job's plan, and --link and --wire have none; choose random, fading or burst, or give --peers in their place"
            ),
        };
        Err(SettingError::new(refusal))
    }

    pub(crate) fn adversary(&self, plan: &Arc<Plan>) -> Result<Box<dyn Adversary>, SettingError> {
        let (budget, rng) = (self.budget.flips(plan), generator(self.seed, STREAM));
        let has_rate = matches!(self.adversary, Attack::Random | Attack::Fading);
        match self.checked_rate()? {
            Some(_) if !has_rate => {
                return Err(SettingError::new(format!(
                    "--rate is for the random adversary or for fading, not {}; add --adversary random, or leave --rate out",
                    self.adversary
                )));
            }
            None if has_rate && budget.is_none() => {
                return Err(SettingError::new(
                    "random noise with an unlimited budget needs a rate; add one, such as --rate 0.001",
                ));
            }
            _ => {}
        }
        Ok(match &self.adversary {
            Attack::None => Box::new(Quiet),
            Attack::Control if plan.is_bare() => Box::new(Quiet),
            Attack::Random => Box::new(Random::new(Rate::new(plan, self.rate), rng)),
            Attack::Fading => Box::new(Fading::new(Rate::new(plan, self.rate), rng)),
            Attack::Isolate => Box::new(Burst::isolating(plan, rng)),
            Attack::Script(script) => match script.checked(plan.schedule().parties(), budget)? {
                _ if plan.is_bare()
                    && let Some(wanted) = self.planner().filter(|&it| it != plan.planner) =>
                {
                    return Err(SettingError::new(format!(
                        "the script is for planner {wanted} of `direct`, and this job has planner {used}; give --planner {wanted}, or `planner = {wanted}` under [job] in every peers.toml. If you wrote it for this job's plan, give it the line `# planner {used}`",
                        used = plan.planner
                    )));
                }
                script if plan.is_bare() => Box::new(ByteScript::from(script)),
                script => Box::new(script),
            },
            Attack::Burst => Box::new(Burst::anywhere(plan, rng)),
            other => match Arc::clone(plan.compiler()).forger(other, budget, rng)? {
                Some(forger) => forger,
                // Where there are no words to forge, a burst is what hurts most.
                None if Attack::NAMED.contains(other) => {
                    Box::new(Burst::anywhere(plan, generator(self.seed, STREAM)))
                }
                None => {
                    return Err(SettingError::new(format!(
                        "the adversary {other} has no meaning under scheme {}; add --scheme direct, or choose another",
                        plan.figures().scheme
                    )));
                }
            },
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn budgets_and_names_parse_as_documented() {
        assert_eq!("40".parse(), Ok(Budget::Flips(40)));
        assert_eq!("2.5X".parse(), Ok(Budget::Times(2.5)));
        assert_eq!("unlimited".parse(), Ok(Budget::Unlimited));
        for bad in ["", "-1", "1.5", "nanx", "infx", "-2x"] {
            assert!(bad.parse::<Budget>().is_err(), "{bad}");
        }
        assert_eq!("endgame".parse(), Ok(Attack::Endgame));
        assert!(
            "brust"
                .parse::<Attack>()
                .unwrap_err()
                .to_string()
                .contains("burst, isolate")
        );
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(500))]

        #[test]
        fn whatever_parses_shows_as_the_same(text in "[0-9x.eE+-]{0,6}|.*") {
            if let Ok(budget) = text.parse::<Budget>() {
                prop_assert_eq!(budget.to_string().parse(), Ok(budget));
            }
            if let Ok(attack) = text.parse::<Attack>() {
                prop_assert_eq!(attack.to_string().parse(), Ok(attack));
            }
        }
    }
}
