//! Trouble that the proxy makes for the transport, apart from the adversary's flips.

use std::num::NonZeroU64;
use std::time::Duration;

use baton_core::{ENVELOPE_BYTES, Plan};
use baton_job::{Failure, parse_delay};

/// None of these spends budget, and the guarantee covers none of them.
#[derive(Debug, Clone, Copy, clap::Args)]
#[command(about = None, long_about = None)]
#[command(next_help_heading = "Network faults (outside the budget and the guarantee)")]
pub(crate) struct Faults {
    /// Lose every Nth frame, counted over all links, and drop its link
    #[arg(long, value_name = "N", value_parser = period)]
    drop_every: Option<NonZeroU64>,

    /// Flip a bit in the envelope of every Nth frame, so that its receiver drops the link
    #[arg(long, value_name = "N", value_parser = period)]
    damage_every: Option<NonZeroU64>,

    /// Hold every frame or byte for this long, such as 5ms
    #[arg(long, value_name = "TIME", value_parser = parse_delay)]
    pub(crate) delay: Option<Duration>,
}

/// What becomes of one frame.
pub(crate) enum Fate {
    Pass,
    Drop,
    /// This bit of its envelope flips.
    Damage(usize),
}

impl Faults {
    /// Refuses faults in frames for a plan that has none.
    pub(crate) fn check(&self, plan: &Plan) -> Result<(), Failure> {
        let flag = match (self.drop_every, self.damage_every) {
            (Some(_), _) if plan.is_bare() => "--drop-every",
            (_, Some(_)) if plan.is_bare() => "--damage-every",
            _ => return Ok(()),
        };
        Err(Failure::input(format!(
            "{flag} acts on frames, and this job's scheme sends bare bytes; leave the flag out, or \
             set `scheme = \"rotating\"` under [job] on every host"
        )))
    }

    /// The fate of the frame with this number, from 1.
    pub(crate) fn fate(&self, number: u64) -> Fate {
        let turn = |period: Option<NonZeroU64>| {
            period.filter(|&it| number % it == 0).map(|it| number / it)
        };
        match (turn(self.drop_every), turn(self.damage_every)) {
            (Some(_), _) => Fate::Drop,
            // An odd stride visits the slot, the length and the checksum in turn.
            (_, Some(turn)) => {
                Fate::Damage((turn as usize).wrapping_mul(45) % (8 * ENVELOPE_BYTES))
            }
            (None, None) => Fate::Pass,
        }
    }
}

fn period(text: &str) -> Result<NonZeroU64, &'static str> {
    text.parse()
        .map_err(|_| "give a number of frames, 1 or more")
}
