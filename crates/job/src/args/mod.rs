//! The flags that describe a job.

#[cfg(test)]
mod tests;

use baton_core::protocols::Sum;
use baton_core::{MAX_PARTIES, PartyId};

use crate::input::Input;
use crate::job::Job;
use crate::spec::{Builtin, JobSpec};
use crate::text::InputError;

const DEFAULT_PARTIES: usize = 5;

/// A job with its parties and their inputs.
#[derive(Debug, Clone, Default, PartialEq, clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Job")]
pub struct JobArgs {
    /// How many parties take part [default: 5]
    #[arg(long, value_name = "N", value_parser = parse_parties)]
    pub parties: Option<usize>,
    /// What they run.
    #[command(flatten)]
    pub job: JobSpec,
    /// A party's input; ID=@FILE reads it from a file. Repeat it for each party
    #[arg(long, value_name = "ID=VALUE", value_parser = parse_input)]
    pub input: Vec<(PartyId, Input)>,
}

impl JobArgs {
    /// The number of parties, given or default.
    pub fn parties(&self) -> usize {
        self.parties.unwrap_or(DEFAULT_PARTIES)
    }

    /// Whether no flag of a job was given.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// The job's options. A `sum` without a length takes that of the first input.
    pub fn spec(&self) -> Result<JobSpec, InputError> {
        let mut spec = self.job.clone();
        // A pipe can be read only once, and that is left to `load`.
        let first = self
            .input
            .iter()
            .find(|(_, input)| !matches!(input, Input::File(path) if !path.is_file()));
        if let (Some(Builtin::Sum), None, Some((_, input))) = (spec.protocol, spec.length, first) {
            spec.length = Some(Sum::words(&input.read()?).count().max(1) as u64);
        }
        Ok(spec)
    }

    /// The job, and each party's checked input in id order.
    ///
    /// A built-in protocol's missing inputs come from the seed. A circuit's do only if none is
    /// given, so that a forgotten one is noticed.
    pub fn load(&self) -> Result<(Job, Vec<String>), InputError> {
        self.load_inputs(true)
    }

    /// The same for a cluster, whose hosts may bring their own inputs: a missing one stays empty.
    pub fn load_for_hosts(&self) -> Result<(Job, Vec<String>), InputError> {
        self.load_inputs(false)
    }

    fn load_inputs(&self, all_needed: bool) -> Result<(Job, Vec<String>), InputError> {
        let parties = self.parties();
        let mut given = vec![None; parties.min(MAX_PARTIES)];
        for (id, input) in &self.input {
            let place = given.get_mut(id.index()).ok_or_else(|| {
                InputError::new(format!(
                    "--input names party {id}, but ids run from 1 to {parties}; correct the id, or raise --parties"
                ))
            })?;
            if place.replace(input).is_some() {
                return Err(InputError::new(format!(
                    "--input names party {id} twice; give each party one input"
                )));
            }
        }
        let job = Job::load(&self.spec()?, parties)?;
        let seeded = self.job.circuit.is_none() || self.input.is_empty();
        let mut inputs = Vec::new();
        let mut made_up = 0;
        for (id, input) in PartyId::all(parties).zip(given) {
            let text = match input {
                Some(input) => input.read()?,
                None => job.default_input(id).filter(|_| seeded).unwrap_or_default(),
            };
            if all_needed || input.is_some() {
                job.start_with(id, &text, input)?;
            }
            made_up += usize::from(input.is_none() && !text.is_empty());
            inputs.push(text);
        }
        if made_up > 0 && !self.input.is_empty() {
            tracing::warn!(
                "the seed makes up the input of {made_up} of the {parties} parties; give each an --input, or set --parties"
            );
        }
        Ok((job, inputs))
    }
}

fn parse_parties(text: &str) -> Result<usize, String> {
    let parties = text
        .parse()
        .ok()
        .filter(|parties| (2..=MAX_PARTIES).contains(parties));
    parties.ok_or_else(|| format!("give a number of parties from 2 to {MAX_PARTIES}"))
}

fn parse_input(text: &str) -> Result<(PartyId, Input), String> {
    let (id, value) = text.split_once('=').unwrap_or(("", text));
    let Ok(input) = value.parse::<Input>();
    match id.trim().parse::<usize>() {
        Ok(id @ 1..=MAX_PARTIES) => Ok((PartyId::new(id), input)),
        Ok(_) => Err("party ids run from 1 to the number of parties".into()),
        Err(_) => Err("put the party's id first, as in 2=17 or 2=@bid.txt".into()),
    }
}
