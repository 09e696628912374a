//! A job: the protocol that the parties run, and the plan that protects it.

#[cfg(test)]
mod tests;

use std::sync::Arc;

use baton_core::{
    MAX_MESSAGES, MAX_PROTOCOL_BITS, Machine, Options, PartyId, Plan, Program, Schedule,
    protocols::{Chase, Circuit, Gossip, Sum},
};

use crate::{
    exec::Exec,
    identity::{self, Entry, entry},
    input::Input,
    spec::{Builtin, JobSpec},
    text::{self, InputError},
};

/// Makes up a party's input.
type Sampler = Arc<dyn Fn(PartyId) -> String + Send + Sync>;

/// A protocol that is ready to be planned.
struct Source {
    /// The option to blame for a bad schedule.
    key: &'static str,
    program: Program,
    identity: Vec<Entry>,
    sampler: Option<Sampler>,
}

/// A loaded protocol and its plan.
#[derive(Clone)]
pub struct Job {
    /// The protocol.
    pub program: Program,
    /// Its plan.
    pub plan: Arc<Plan>,
    /// What the handshake compares, by name. It holds no input and no path.
    pub identity: Vec<(String, String)>,
    source: Arc<Source>,
    schedule: Arc<Schedule>,
}

impl Job {
    /// Reads the circuit or starts the program, gets the schedule, and plans the run.
    pub fn load(spec: &JobSpec, parties: usize) -> Result<Self, InputError> {
        Self::from_source(Source::load(spec)?, spec, parties)
    }

    /// A job whose protocol is compiled in, so that `spec` gives only the options of the plan.
    pub fn with_program(
        program: Program,
        spec: &JobSpec,
        parties: usize,
    ) -> Result<Self, InputError> {
        if let Some(key) = Source::keys(spec).next() {
            let reason: String = format!(
                "this program brings its own protocol; remove {}",
                spec.origin.spell(key)
            );
            return Err(spec.origin.blame(key, reason));
        }
        let identity: Vec<Entry> = vec![entry("protocol", "compiled in")];
        Self::from_source(
            Source {
                key: "job",
                program,
                identity,
                sampler: None,
            },
            spec,
            parties,
        )
    }

    fn from_source(source: Source, spec: &JobSpec, parties: usize) -> Result<Self, InputError> {
        let schedule: Schedule =
            source
                .program
                .schedule(parties)
                .map_err(|error| match &spec.circuit {
                    Some(path) => InputError::in_file(path, error),
                    None if source.key == "length" => spec.origin.blame(
                        "length",
                        format!("{error}, with a lower {}", spec.origin.spell("length")),
                    ),
                    None => spec.origin.blame(source.key, error),
                })?;
        Self::planned(Arc::new(source), Arc::new(schedule), &spec.options()).map_err(|error| {
            // The planner speaks of flags; the first one that it names leads to the line.
            let reason: String = error.to_string();
            let keys = spec.origin.lines.keys();
            let named = keys.filter_map(|key| {
                Some((reason.find(&format!("--{}", key.replace('_', "-")))?, key))
            });
            spec.origin
                .blame(named.min().map_or("job", |(_, key)| key), error)
        })
    }

    fn planned(
        source: Arc<Source>,
        schedule: Arc<Schedule>,
        options: &Options,
    ) -> Result<Self, InputError> {
        let plan: Plan = Plan::new(Arc::clone(&schedule), options).map_err(InputError::new)?;
        Ok(Self {
            program: source.program.clone(),
            identity: identity::of(&source.identity, options, &plan),
            plan: Arc::new(plan),
            source,
            schedule,
        })
    }

    /// The same protocol under another plan.
    pub fn with_options(&self, options: &Options) -> Result<Self, InputError> {
        Self::planned(
            Arc::clone(&self.source),
            Arc::clone(&self.schedule),
            options,
        )
    }

    /// How many parties take part.
    pub fn parties(&self) -> usize {
        self.schedule.parties()
    }

    /// The input that the seed gives party `id`, if the protocol is built in and takes one from it.
    pub fn default_input(&self, id: PartyId) -> Option<String> {
        let sampler: &Sampler = self.source.sampler.as_ref()?;
        Some(sampler(id)).filter(|input| !input.is_empty())
    }

    /// Party `id` before the first round.
    pub fn start(&self, id: PartyId, input: Option<&Input>) -> Result<Machine, InputError> {
        self.start_with(
            id,
            &input.map(Input::read).transpose()?.unwrap_or_default(),
            input,
        )
    }

    pub(crate) fn start_with(
        &self,
        id: PartyId,
        text: &str,
        from: Option<&Input>,
    ) -> Result<Machine, InputError> {
        self.program
            .start(self.parties(), id, text)
            .map_err(|error| match from {
                Some(Input::File(path)) => InputError::in_file(path, error),
                _ => InputError::new(error),
            })
    }
}

impl Source {
    /// Those of the three ways to name a protocol that `spec` uses.
    fn keys(spec: &JobSpec) -> impl Iterator<Item = &'static str> {
        let given: [bool; 3] = [
            spec.protocol.is_some(),
            spec.circuit.is_some(),
            spec.exec.is_some(),
        ];
        ["protocol", "circuit", "exec"]
            .into_iter()
            .zip(given)
            .filter_map(|(key, given)| given.then_some(key))
    }

    fn load(spec: &JobSpec) -> Result<Self, InputError> {
        let spell = |key: &str| -> String { spec.origin.spell(key) };
        for (key, given, owner, owned) in [
            (
                "length",
                spec.length.is_some(),
                "protocol",
                spec.protocol.is_some(),
            ),
            (
                "step_timeout",
                spec.step_timeout.is_some(),
                "exec",
                spec.exec.is_some(),
            ),
        ] {
            if given && !owned {
                let reason: String = format!(
                    "{} goes only with {}; add that, or remove it",
                    spell(key),
                    spell(owner)
                );
                return Err(spec.origin.blame(key, reason));
            }
        }
        let choices: String = format!(
            "{}, {} and {}",
            spell("protocol"),
            spell("circuit"),
            spell("exec")
        );
        match (spec.protocol, &spec.circuit, &spec.exec) {
            (Some(builtin), None, None) => Self::builtin(builtin, spec),
            (None, Some(path), None) => {
                let seed: u64 = spec.seed();
                let text: String =
                    text::read(path).map_err(|error| spec.origin.blame("circuit", error))?;
                let circuit: Circuit = Circuit::parse(&text, seed)
                    .map_err(|error| InputError::at(path, error.line, error.reason))?;
                Ok(Self {
                    key: "circuit",
                    program: Program::new(circuit.clone()),
                    identity: vec![
                        entry("protocol", "a circuit"),
                        identity::digest("circuit contents", circuit.fingerprint()),
                        entry("seed", seed),
                    ],
                    sampler: Some(Arc::new(move |id| circuit.sample_input(seed, id))),
                })
            }
            (None, None, Some(command)) => Ok(Self {
                key: "exec",
                program: Program::new(Exec::new(
                    command.clone(),
                    spec.exec_dir.clone(),
                    spec.step_timeout(),
                )),
                identity: vec![entry("protocol", "a program"), identity::command(command)],
                sampler: None,
            }),
            _ => Err(match Self::keys(spec).last() {
                Some(key) => spec.origin.blame(
                    key,
                    format!("a job has one protocol; keep only one of {choices}"),
                ),
                None => spec.origin.blame(
                    "job",
                    format!("the job has no protocol; give one of {choices}"),
                ),
            }),
        }
    }

    fn builtin(builtin: Builtin, spec: &JobSpec) -> Result<Self, InputError> {
        let (seed, length): (u64, u64) =
            (spec.seed(), spec.length.unwrap_or(builtin.default_length()));
        let most: u64 = match builtin {
            Builtin::Chase | Builtin::Gossip => MAX_MESSAGES as u64,
            Builtin::Sum => MAX_PROTOCOL_BITS / 128,
        };
        if !(1..=most).contains(&length) {
            let reason: String = format!(
                "{builtin} cannot have length {length}; set {} between 1 and {most}",
                spec.origin.spell("length")
            );
            return Err(spec.origin.blame("length", reason));
        }
        let word: Sampler = Arc::new(move |id| Sum::new(1).sample_input(seed, id));
        let (program, sampler): (Program, Sampler) = match builtin {
            Builtin::Chase => (Program::new(Chase::new(length as usize)), word),
            Builtin::Gossip => (Program::new(Gossip::new(length as usize, seed)), word),
            Builtin::Sum => {
                let sum: Sum = Sum::new(length as usize);
                (
                    Program::new(sum.clone()),
                    Arc::new(move |id| sum.sample_input(seed, id)),
                )
            }
        };
        Ok(Self {
            key: "length",
            program,
            identity: vec![
                entry("protocol", builtin),
                entry("length", length),
                entry("seed", seed),
            ],
            sampler: Some(sampler),
        })
    }
}
