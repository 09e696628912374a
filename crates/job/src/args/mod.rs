//! The flags that describe a job.

#[cfg(test)]
mod tests;

use std::path::Path;
use std::sync::OnceLock;

use baton_core::protocols::Sum;
use baton_core::{MAX_PARTIES, PartyId};

use crate::input::Input;
use crate::job::Job;
use crate::spec::{Builtin, JobSpec};
use crate::text::InputError;
use crate::{advice, columns};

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
    /// [default: from the seed for a built-in protocol, and else empty]
    #[arg(long, value_name = "ID=VALUE", value_parser = parse_input)]
    pub input: Vec<(PartyId, Input)>,
    /// The texts of `input`, which are kept because a pipe can be read only once.
    #[arg(skip)]
    texts: OnceLock<Result<Vec<String>, InputError>>,
    #[arg(skip)]
    first_rows: OnceLock<Vec<String>>,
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

    /// The job's options. A `sum` without a length takes that of its inputs.
    pub fn spec(&self) -> Result<JobSpec, InputError> {
        Ok(self.measured()?.0)
    }

    /// The options, and whether their length is more than a guess.
    fn measured(&self) -> Result<(JobSpec, bool), InputError> {
        let mut spec = self.job.clone();
        if spec.protocol != Some(Builtin::Sum) || spec.length.is_some() || self.input.is_empty() {
            return Ok((spec, true));
        }
        let lists = self.input.iter().zip(self.texts()?);
        let lists = lists.map(|((id, input), text)| (Input::name(Some(input), *id), text.as_str()));
        let (length, is_sure) =
            Sum::common_length(&lists.collect::<Vec<_>>()).map_err(InputError::new)?;
        spec.length = Some(length.max(1) as u64);
        Ok((spec, is_sure))
    }

    fn texts(&self) -> Result<&[String], InputError> {
        let read = || self.input.iter().map(|(_, input)| input.read()).collect();
        self.texts
            .get_or_init(read)
            .as_deref()
            .map_err(Clone::clone)
    }

    /// The parties whose loaded `inputs` are samples that stand in beside given ones.
    pub fn samples(&self, inputs: &[String]) -> Vec<PartyId> {
        let is_sample = |id: PartyId| !self.has_input(id) && !inputs[id.index()].is_empty();
        PartyId::all(inputs.len())
            .filter(|&id| !self.input.is_empty() && is_sample(id))
            .collect()
    }

    /// Whether party `id` has an `--input`.
    pub fn has_input(&self, id: PartyId) -> bool {
        self.input.iter().any(|(given, _)| *given == id)
    }

    /// The warning for the parties of a program that have no input, though its sample has one.
    pub fn missing_inputs(&self, job: &Job) -> Option<String> {
        let lacks = |&id: &PartyId| !self.has_input(id) && job.needs_input(id) == Some(true);
        let ids = Vec::from_iter(PartyId::all(job.parties()).filter(lacks));
        let first = ids.first().filter(|_| self.job.exec.is_some())?;
        advice::missing_inputs(&ids, &format!("--input {first}="))
    }

    /// How those loaded inputs were read whose first row may be a header of numbers.
    pub fn first_rows(&self) -> &[String] {
        self.first_rows.get().map_or(&[], Vec::as_slice)
    }

    /// The job, and each party's checked input in id order.
    ///
    /// A built-in protocol's missing inputs come from the seed. A circuit's do only if none is
    /// given, so that a forgotten one is noticed.
    pub fn load(&self) -> Result<(Job, Vec<String>), InputError> {
        self.load_telling(&|_| {})
    }

    /// The same, and `tell` hears what each phase does as it begins.
    pub fn load_telling(
        &self,
        tell: &dyn Fn(&'static str),
    ) -> Result<(Job, Vec<String>), InputError> {
        self.load_inputs(true, tell)
    }

    /// The same for a cluster, whose hosts may bring their own inputs: a missing one stays empty.
    pub fn load_for_hosts(&self) -> Result<(Job, Vec<String>), InputError> {
        self.load_inputs(false, &|_| {})
    }

    fn load_inputs(
        &self,
        all_needed: bool,
        tell: &dyn Fn(&'static str),
    ) -> Result<(Job, Vec<String>), InputError> {
        let parties = self.parties();
        let mut given = vec![None; parties.min(MAX_PARTIES)];
        for (index, (id, _)) in self.input.iter().enumerate() {
            let place = given.get_mut(id.index()).ok_or_else(|| {
                InputError::new(format!(
                    "--input names party {id}, but ids run from 1 to {parties}; correct the id, or raise --parties"
                ))
            })?;
            if place.replace(index).is_some() {
                return Err(InputError::new(format!(
                    "--input names party {id} twice; give each party one input"
                )));
            }
        }
        let (spec, is_sure) = self.measured()?;
        // An input may be typed at the terminal, which a live line would write over.
        self.texts()?;
        let job = Job::load_telling(&spec, parties, tell)?;
        tell("checking the inputs");
        let seeded = self.job.circuit.is_none() || self.input.is_empty();
        let (mut inputs, mut tables, mut first_rows) = (Vec::new(), Vec::new(), Vec::new());
        for (id, index) in PartyId::all(parties).zip(given) {
            let input = index.map(|index| &self.input[index].1);
            let text = match index {
                Some(index) => self.texts()?[index].clone(),
                None => job.default_input(id).filter(|_| seeded).unwrap_or_default(),
            };
            if let Some(input) = input {
                job.warn_of_file_name(id, input, Path::new(""), &format!("--input {id}=@FILE"));
            }
            if all_needed || input.is_some() {
                job.start_with(id, &text, input)?;
            }
            if input.is_some() {
                let read = job.say_how_it_reads(id, &text, input, is_sure);
                let name = Input::name(input, id);
                first_rows.extend(read.first_row.map(|note| format!("{name}: {note}")));
                tables.extend(read.columns.map(|columns| (name, columns)));
            }
            inputs.push(text);
        }
        columns::compare(&tables)?;
        self.first_rows.get_or_init(|| first_rows);
        let lacking = PartyId::all(parties).find(|&id| !self.has_input(id));
        if let Some(id) =
            lacking.filter(|_| all_needed && spec.exec.is_some() && !self.input.is_empty())
        {
            tracing::warn!(
                "{} of the {parties} parties have no --input, and get the empty text; set --parties, or give each one, if only as `--input {id}=`",
                parties - self.input.len()
            );
        } else if all_needed && let Some(warning) = self.missing_inputs(&job) {
            tracing::warn!("{warning}");
        }
        let made_up = self.samples(&inputs).len();
        if made_up > 0 {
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
