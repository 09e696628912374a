//! The flags that choose the noise.

use std::{
    ffi::OsString,
    fs::{self, OpenOptions},
    io,
    path::{Path, PathBuf},
    sync::Arc,
};

use baton_core::{Attack, Budget, Channel, Noise, Plan, SettingError};

use crate::{Failure, text};

/// NOISE on the command line. The seed is apart, since a job may share it.
#[derive(Debug, Clone, Default, clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Noise")]
pub struct NoiseArgs {
    /// Who flips bits: none, random, burst, isolate, coordinator, verdict, launder, collide,
    /// replay, drain, endgame, mixed, or script:FILE to repeat a recording
    #[arg(long, value_name = "NAME")]
    pub adversary: Option<String>,

    /// The most bits to flip: a number, a multiple of the guarantee such as 2x, or unlimited
    /// [default: 1x]
    #[arg(long, value_name = "FLIPS", allow_hyphen_values = true)]
    pub budget: Option<Budget>,

    /// For `random`: the chance that a bit flips [default: spread the budget over the run]
    #[arg(long, value_name = "P", allow_negative_numbers = true)]
    pub rate: Option<f64>,

    /// Write every flip to FILE, for `--adversary script:FILE`
    #[arg(long, value_name = "FILE")]
    pub record: Option<PathBuf>,
}

impl NoiseArgs {
    /// The noise that the flags ask for.
    pub fn noise(&self, seed: u64) -> Result<Noise, Failure> {
        let mut noise: Noise = Noise::default();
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

    /// A channel with that noise. With `--record` it records, and the file is known to be writable.
    pub fn channel(&self, plan: Arc<Plan>, seed: u64) -> Result<Channel, Failure> {
        let mut channel: Channel = Channel::new(plan, &self.noise(seed)?)?;
        if let Some(path) = &self.record {
            let mut options: OpenOptions = OpenOptions::new();
            options.create(true).append(true);
            options
                .open(path)
                .map_err(|error| unwritable(path, error))?;
            channel.record();
        }
        Ok(channel)
    }

    /// Writes what `channel` recorded to the file of `--record`.
    pub fn save_record(&self, channel: &Channel) -> Result<(), Failure> {
        match (&self.record, channel.script()) {
            (Some(path), Some(script)) => {
                fs::write(path, script.to_string()).map_err(|error| unwritable(path, error))
            }
            _ => Ok(()),
        }
    }

    /// The same flags, for a child process.
    pub fn to_argv(&self) -> Vec<OsString> {
        let values: [(&str, Option<OsString>); 4] = [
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
    let script: String = text::read(path)?;
    script
        .parse()
        .map(Attack::Script)
        .map_err(|error: SettingError| Failure::input(format!("{}: {error}", path.display())))
}

fn unwritable(path: &Path, error: io::Error) -> Failure {
    Failure::input(format!(
        "cannot write {}: {error}; give --record a file in a folder that exists",
        path.display()
    ))
}

impl From<SettingError> for Failure {
    fn from(error: SettingError) -> Self {
        Self::input(error)
    }
}
