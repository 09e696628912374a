//! The plan: a pure function of a schedule and options.

use std::sync::Arc;

use crate::links::{Network, Stopped};
use crate::model::{Machine, Schedule};
use crate::schemes;
use crate::schemes::compiler::{Compiler, Outcome, Party, Planned};
use crate::schemes::figures::{Figures, Gearing};
use crate::schemes::keys::Keys;
use crate::schemes::observer::Observer;
use crate::schemes::options::Options;
use crate::schemes::planning::StoredGears;
use crate::setting::SettingError;

/// All that the parties and the proxy must agree on. Each of them works it out alone.
pub struct Plan {
    schedule: Arc<Schedule>,
    planned: Planned,
    /// The number of the planner that was asked for.
    pub(crate) planner: u8,
}

impl Plan {
    /// Plans `schedule` under `options`, or says why they do not fit.
    pub fn new(schedule: Arc<Schedule>, options: &Options) -> Result<Self, SettingError> {
        let planned = schemes::plan(&schedule, options)?;
        let guaranteed = planned.figures.guaranteed_flips;
        match options.tolerate {
            Some(wanted) if wanted > guaranteed => Err(SettingError::new(format!(
                "scheme {} guarantees {guaranteed} flips here, not the {wanted} that --tolerate asks for; use --scheme rotating or direct, or leave --tolerate out",
                options.scheme
            ))),
            _ => Ok(Self {
                schedule,
                planned,
                planner: options.planner,
            }),
        }
    }

    /// The protocol's speaking order.
    pub fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    /// Cost and guarantee.
    pub fn figures(&self) -> &Figures {
        &self.planned.figures
    }

    /// The gears, if there are several. It takes several times as long as the plan did.
    pub fn gearing(&self) -> Option<Gearing> {
        self.compiler().gearing()
    }

    /// What makes this plan again under a later planner, if its scheme needs that. It takes as long.
    pub fn stored_gears(&self) -> Option<StoredGears> {
        self.compiler().stored_gears().filter(|_| self.planner > 1)
    }

    /// No frame of this plan has a longer payload, and no read from a bare stream is longer.
    pub fn max_frame_bits(&self) -> usize {
        self.planned.frame_bits
    }

    /// Whether the scheme uses [`Streams`](crate::links::Streams), and no frames.
    pub fn is_bare(&self) -> bool {
        self.compiler().streams().is_some()
    }

    /// Whether a party's output is right even if frames were lost or late.
    pub fn confirms_output(&self) -> bool {
        self.compiler().confirms_output()
    }

    /// An estimate of the busiest party's load over the mean, under noise within the guarantee that
    /// aims at one party. `None` if the scheme never runs a chunk again, or runs all at one cost.
    pub fn imbalance_under_noise(&self) -> Option<f64> {
        self.compiler().imbalance_under_noise()
    }

    /// Runs the party of `machine` to its end. Steps of the protocol block inside the future.
    pub fn run<'a>(
        &'a self,
        machine: Machine,
        links: &'a mut dyn Network,
        keys: Keys,
        observer: &'a mut dyn Observer,
    ) -> impl Future<Output = Result<Outcome, Stopped>> + 'a {
        self.compiler().run(Party {
            schedule: &self.schedule,
            machine,
            links,
            keys,
            observer,
        })
    }

    pub(crate) fn compiler(&self) -> &Arc<dyn Compiler> {
        &self.planned.compiler
    }

    #[cfg(test)]
    pub(crate) fn compiler_mut(&mut self) -> &mut dyn Compiler {
        Arc::get_mut(&mut self.planned.compiler).unwrap()
    }
}
