//! The flags that choose the noise.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use baton_core::{Attack, Budget, Channel, Noise, Plan, Script, SettingError};

use crate::failure::Failure;
use crate::{destination, text};

/// NOISE on the command line. The seed is apart, since a job may share it.
#[derive(Debug, Clone, Default, clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Noise")]
pub struct NoiseArgs {
    /// Who flips bits: none, random, fading, burst, isolate, coordinator, verdict, launder, collide,
    /// replay, drain, endgame, mixed, twin, stall, ambush, bluff and control (these five for direct), or script:FILE to repeat a recording
    /// [default: none; mixed if no protocol is named]
    #[arg(long, value_name = "NAME")]
    pub adversary: Option<String>,

    /// The most bits to flip: a number, a multiple of the guarantee such as 2x, or unlimited
    /// [default: 1x]
    #[arg(long, value_name = "FLIPS", allow_hyphen_values = true)]
    budget: Option<Budget>,

    /// For `random` and `fading`: the chance that a bit flips [default: spread the budget over the run]
    #[arg(long, value_name = "P", allow_negative_numbers = true)]
    rate: Option<f64>,

    /// Write every flip to FILE, for `--adversary script:FILE`; it replaces only an older script
    #[arg(long, value_name = "FILE")]
    pub record: Option<PathBuf>,
}

impl NoiseArgs {
    /// The noise that the flags ask for. This reads any script, which a pipe gives only once.
    pub fn noise(&self, seed: u64) -> Result<Noise, Failure> {
        let mut noise = Noise::default();
        if let Some(name) = &self.adversary {
            noise.adversary = match name.strip_prefix("script:") {
                Some(file) => read_script(Path::new(file))?,
                None => name.parse()?,
            };
        }
        noise.budget = self.budget.unwrap_or_default();
        noise.rate = self.rate;
        noise.seed = seed;
        Ok(noise)
    }

    /// A channel with `noise`. With `--record` it records, and the file is known to be writable.
    /// Only an older script is replaced.
    pub fn channel(&self, plan: Arc<Plan>, noise: &Noise) -> Result<Channel, Failure> {
        let mut channel = Channel::new(plan, noise)?;
        if let Some(path) = &self.record {
            let is_script = || text::read(path).is_ok_and(|old| old.parse::<Script>().is_ok());
            if path.is_file() && !is_script() {
                return Err(Failure::input(format!(
                    "{} exists and is not a script of flips; give --record another file",
                    path.display()
                )));
            }
            destination::probe(path, "--record")?;
            channel.record();
        }
        Ok(channel)
    }

    /// A channel for this many links that carry any streams.
    pub fn unplanned_channel(&self, links: u16, seed: u64) -> Result<Channel, Failure> {
        if self.record.is_some() {
            return Err(Failure::input(
                "a recording places its flips by a job's plan, and --link and --wire have none; leave --record out",
            ));
        }
        let mut noise = self.noise(seed)?;
        if noise.adversary == Attack::None && self.budget.is_none() {
            noise.budget = Budget::Flips(0);
        }
        Ok(Channel::unplanned(links, &noise)?)
    }

    /// Says if the run had less noise than the flags suggest, and writes the file of `--record`.
    pub fn finish(&self, channel: &Channel) -> Result<(), Failure> {
        if let Some(shortfall) = self.shortfall(channel) {
            tracing::warn!("{shortfall}");
        }
        match (&self.record, channel.script()) {
            (Some(path), Some(script)) => destination::write(path, "--record", &script.to_string()),
            _ => Ok(()),
        }
    }

    /// Warns of any flips of a script that have met no bit, in a run that has no flags.
    pub fn warn_of_missed(channel: &Channel) {
        if let Some(missed) = channel.missed() {
            tracing::warn!("{missed}");
        }
    }

    fn shortfall(&self, channel: &Channel) -> Option<String> {
        let (budget, missed) = (channel.ledger().budget, channel.missed());
        let is_script = self
            .adversary
            .as_ref()
            .is_some_and(|name| name.starts_with("script:"));
        let named: Option<Attack> = self.adversary.as_deref().unwrap_or("none").parse().ok();
        let attacks = named != Some(Attack::None);
        Some(
            if !attacks && self.budget.is_some_and(|it| it != Budget::Flips(0)) {
                "no bit was flipped: --budget had no adversary to spend it; add one, such as --adversary burst".into()
            } else if attacks && budget == Some(0) && !matches!(self.budget, Some(Budget::Flips(_)))
            {
                format!(
                    "no bit was flipped: the budget, {} this plan's guarantee, is 0 flips; give a number, such as --budget 20",
                    self.budget.unwrap_or_default()
                )
            } else if self.rate.is_some()
                && self.budget.is_none()
                && budget == Some(channel.spent())
            {
                format!(
                    "the noise stopped at the {} guaranteed flips, which are the default budget; add --budget unlimited to keep up the rate",
                    channel.spent()
                )
            } else if is_script && missed.is_none() && channel.spent() == 0 {
                "no bit was flipped: the script has no flips; record one with --record and an adversary".into()
            } else if named == Some(Attack::Control) && budget != Some(0) && channel.spent() == 0 {
                "no bit was flipped: control aims at pulses, redials and farewells, which only real links have; use `party local`".into()
            } else {
                return missed;
            },
        )
    }

    /// The same flags, for a child process.
    pub fn to_argv(&self) -> Vec<OsString> {
        let values: [(_, Option<OsString>); 4] = [
            ("--adversary=", self.adversary.as_ref().map(Into::into)),
            ("--budget=", self.budget.map(|it| it.to_string().into())),
            ("--rate=", self.rate.map(|it| it.to_string().into())),
            ("--record=", self.record.as_ref().map(Into::into)),
        ];
        values
            .into_iter()
            .filter_map(|(flag, value)| Some([flag.into(), value?].into_iter().collect()))
            .collect()
    }
}

fn read_script(path: &Path) -> Result<Attack, Failure> {
    let script = text::read(path)?;
    script
        .parse()
        .map(Attack::Script)
        .map_err(|error| Failure::input(format!("{}: {error}", path.display())))
}

impl From<SettingError> for Failure {
    fn from(error: SettingError) -> Self {
        Self::input(error)
    }
}
