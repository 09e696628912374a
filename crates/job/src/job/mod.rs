//! A job: the protocol that the parties run, and the plan that protects it.

mod identity;
mod source;

use std::path::Path;
use std::sync::Arc;
use std::{fs, io};

use baton_core::protocols::Description;
use baton_core::{LATEST_PLANNER, Machine, Options, PartyId, Plan, Program, Schedule};

use self::source::Source;
use crate::exec::{Exec, Sample};
use crate::input::Input;
use crate::lock::lock;
use crate::spec::JobSpec;
use crate::text::{InputError, visible};

/// The setting under which a journal stores the gears.
const GEARS: &str = "gears";
const STAGED: &str = "schedule.json";
const STAGED_PRINTS: &str = "printed.json";

/// A loaded protocol and its plan.
#[derive(Clone)]
pub struct Job {
    /// The protocol.
    pub program: Program,
    /// Its plan.
    pub plan: Arc<Plan>,
    /// What the handshake compares, by name. It holds no path, and of an input only the names of
    /// its [columns](crate::columns).
    pub identity: Vec<(String, String)>,
    source: Arc<Source>,
    schedule: Arc<Schedule>,
    options: Options,
    /// It is a child's of `party local`, whose parent knows how every party has ended.
    is_staged: bool,
}

impl Job {
    /// Ends the names in [`Self::identity`] that the program adds. The proxy takes no part in them.
    pub const BY_PROGRAM: &str = ", as the program gives it,";

    /// Reads the circuit or starts the program, gets the schedule, and plans the run.
    pub fn load(spec: &JobSpec, parties: usize) -> Result<Self, InputError> {
        Self::load_telling(spec, parties, &|_| {})
    }

    /// The same, and `tell` hears what each phase does as it begins.
    pub fn load_telling(
        spec: &JobSpec,
        parties: usize,
        tell: &dyn Fn(&'static str),
    ) -> Result<Self, InputError> {
        tell("loading the protocol");
        Self::from_source(Source::load(spec)?, spec, parties, tell)
    }

    /// Leaves beside the file `peers` what spares [`Self::load_staged`] a program's dry run, and
    /// what keeps it from repeating the program's prints.
    pub fn stage(&self, peers: &Path) -> io::Result<()> {
        let shown = serde_json::to_vec(&self.source.findings.prints.shown())?;
        fs::write(peers.with_file_name(STAGED_PRINTS), shown)?;
        let answer = self.source.findings.answer.get();
        answer.map_or(Ok(()), |line| fs::write(peers.with_file_name(STAGED), line))
    }

    /// The job of a child of `party local`, whose `spec` comes from the file `peers`.
    pub fn load_staged(spec: &JobSpec, parties: usize, peers: &Path) -> Result<Self, InputError> {
        let source = Source::load(spec)?;
        let shown = fs::read(peers.with_file_name(STAGED_PRINTS)).unwrap_or_default();
        (source.findings.prints).hide(serde_json::from_slice(&shown).unwrap_or_default());
        if let Ok(line) = fs::read_to_string(peers.with_file_name(STAGED)) {
            source.findings.answer.get_or_init(|| line);
        }
        Ok(Self {
            is_staged: true,
            ..Self::from_source(source, spec, parties, &|_| {})?
        })
    }

    /// A job whose protocol is compiled in, so that `spec` gives only the options of the plan.
    pub fn with_program(
        program: Program,
        spec: &JobSpec,
        parties: usize,
    ) -> Result<Self, InputError> {
        Self::from_source(Source::own(program, spec)?, spec, parties, &|_| {})
    }

    /// A job whose protocol is the program `command`, which runs in the working directory. If `spec`
    /// names a program, the peers take this one for that.
    pub fn with_stand_in(
        command: Vec<String>,
        spec: &JobSpec,
        parties: usize,
        tell: &dyn Fn(&'static str),
    ) -> Result<Self, InputError> {
        let exec = Exec::new(command, None, spec.step_timeout());
        let (findings, program) = (Arc::clone(&exec.findings), Program::new(exec));
        let source = match spec.exec {
            Some(_) => Source {
                program,
                ..Source::load(spec)?
            },
            None => Source::own(program, spec)?,
        };
        Self::from_source(Source { findings, ..source }, spec, parties, tell)
    }

    /// The program of this job's `spec`, if it has one, in processes whose Python orders sets by `seed`.
    pub fn with_hash_seed(&self, spec: &JobSpec, seed: u32) -> Option<Program> {
        let exec = Exec::new(
            spec.exec.clone()?,
            spec.exec_dir.clone(),
            spec.step_timeout(),
        );
        let exec = exec.with_hash_seed(seed);
        if let Some(line) = self.source.findings.answer.get() {
            exec.findings.answer.get_or_init(|| line.clone());
        }
        Some(Program::new(exec))
    }

    /// A warning for each party that returned early and whose zeros were read, by the latest outputs.
    pub fn zeros_read(&self) -> Vec<String> {
        lock(&self.source.findings.endings).zeros_read(self.parties())
    }

    /// What party `id` tells the others of how far it came, if parties of this job may return early.
    pub fn last_words(&self, id: PartyId) -> Option<Vec<u64>> {
        let endings = lock(&self.source.findings.endings);
        (self.has_last_words()).then(|| endings.last_words(id, self.parties()))
    }

    /// The warnings of zeros for party `id`, which has `heard` these last words, in id order.
    pub fn zeros_read_in_cluster(&self, id: PartyId, heard: &[Option<&[u64]>]) -> Vec<String> {
        if !self.has_last_words() {
            return Vec::new();
        }
        lock(&self.source.findings.endings).zeros_read_in_cluster(id, heard)
    }

    /// Only a program that keeps its state has an ending.
    fn has_last_words(&self) -> bool {
        self.source.findings.answer.get().is_some() && !self.is_staged
    }

    fn sample(&self, id: PartyId) -> Option<Sample> {
        self.source.findings.samples.get()?.get(id.index()).copied()
    }

    /// Whether party `id` needs an input, unless the protocol is a program that does not say.
    pub fn needs_input(&self, id: PartyId) -> Option<bool> {
        if self.source.sampler.is_some() {
            return Some(self.default_input(id).is_some());
        }
        self.sample(id).map(|it| it != Sample::Empty)
    }

    /// Warns if party `id`'s input is the name of a file whose contents may be meant. `fix` words
    /// the way to give those.
    pub(crate) fn warn_of_file_name(&self, id: PartyId, input: &Input, folder: &Path, fix: &str) {
        if let Input::Text(text) = input
            && self.sample(id) != Some(Sample::Path)
            && (Path::new(text).is_file() || folder.join(text).is_file())
        {
            let name = visible(text);
            tracing::warn!(
                "party {id}'s input is the text `{name}`, and not the contents of that file; for those, write `{}`",
                fix.replace("FILE", &name)
            );
        }
    }

    /// The schedule's bits that came after all parties had returned, by the latest outputs.
    pub fn idle_bits(&self) -> u64 {
        lock(&self.source.findings.endings).idle_bits(&self.schedule)
    }

    /// Keeps the lines that the program has printed so far from being logged again.
    pub fn hide_repeated_prints(&self) {
        let prints = &self.source.findings.prints;
        prints.hide(prints.shown());
    }

    fn from_source(
        source: Source,
        spec: &JobSpec,
        parties: usize,
        tell: &dyn Fn(&'static str),
    ) -> Result<Self, InputError> {
        if spec.protocol.is_none() && spec.circuit.is_none() {
            tell("asking the program for its schedule");
        }
        let schedule = source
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
        if spec
            .planner
            .is_some_and(|it| !(1..=LATEST_PLANNER).contains(&it))
        {
            let reason =
                format!("`planner` is from 1 to {LATEST_PLANNER}; correct it, or remove it");
            return Err(spec.origin.blame("planner", reason));
        }
        tell("planning");
        let job = Self::planned(Arc::new(source), Arc::new(schedule), &spec.options()).map_err(
            |error| {
                // The planner speaks of flags; the first one that it names leads to the line.
                let reason = error.to_string();
                let keys = spec.origin.lines.keys();
                let named = keys.filter_map(|key| {
                    Some((reason.find(&format!("--{}", key.replace('_', "-")))?, key))
                });
                spec.origin
                    .blame(named.min().map_or("job", |(_, key)| key), error)
            },
        )?;
        let (figures, origin) = (job.plan.figures(), &spec.origin);
        if spec.expect_rate.is_some() && !job.plan.is_bare() {
            let reason = format!(
                "scheme {} cannot plan for a rate of noise; set {} to direct, or remove {}",
                figures.scheme,
                origin.spell("scheme"),
                origin.spell("expect_rate")
            );
            return Err(origin.blame("expect_rate", reason));
        }
        for key in spec.clone().take_idle(figures) {
            let (scheme, key) = (figures.scheme, origin.spell(key));
            tracing::warn!("scheme {scheme} has no use for {key}; leave it out");
        }
        Ok(job)
    }

    fn planned(
        source: Arc<Source>,
        schedule: Arc<Schedule>,
        options: &Options,
    ) -> Result<Self, InputError> {
        let plan = Plan::new(Arc::clone(&schedule), options).map_err(InputError::new)?;
        let mut protocol = source.identity.clone();
        for (name, value) in source.findings.settings.get().into_iter().flatten() {
            protocol.push((format!("{name}{}", Self::BY_PROGRAM), value.clone()));
        }
        protocol.extend(source.findings.source.get().cloned().flatten());
        Ok(Self {
            program: source.program.clone(),
            identity: identity::of(&protocol, options, &plan),
            plan: Arc::new(plan),
            source,
            schedule,
            options: options.clone(),
            is_staged: false,
        })
    }

    /// The same protocol under another plan, whose scheme ignores the options that it has no use for.
    pub fn with_options(&self, options: &Options) -> Result<Self, InputError> {
        Self::planned(
            Arc::clone(&self.source),
            Arc::clone(&self.schedule),
            options,
        )
    }

    /// What a journal stores of the job: its identity, and any gears.
    pub fn settings(&self) -> Vec<(String, String)> {
        let gears = self
            .plan
            .stored_gears()
            .and_then(|it| serde_json::to_string(&it).ok());
        let identity = self.identity.iter().cloned();
        identity.chain(gears.map(|it| (GEARS.into(), it))).collect()
    }

    /// The job under the plan of a journal that has stored these [settings](Self::settings). There
    /// is none if they cannot be this job's, or if its scheme has one planner only.
    pub fn as_stored(&self, settings: &[(String, String)]) -> Option<Self> {
        let find = |name| settings.iter().find(|(key, _)| key == name);
        let mut options = self.plan.is_bare().then(|| self.options.clone())?;
        (options.planner, options.stored_gears) = match find(GEARS) {
            Some((_, gears)) => (
                find("planner")?.1.parse().ok()?,
                Some(serde_json::from_str(gears).ok()?),
            ),
            None => (1, None),
        };
        let mut job = self.with_options(&options).ok()?;
        // Those that the input has added.
        let own = self.identity.iter().skip(job.identity.len());
        job.identity.extend(own.cloned());
        Some(job)
    }

    /// How many parties take part.
    pub fn parties(&self) -> usize {
        self.schedule.parties()
    }

    /// The input that the seed gives party `id`, if the protocol is built in and takes one from it.
    pub(crate) fn default_input(&self, id: PartyId) -> Option<String> {
        let sampler = self.source.sampler.as_ref()?;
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

    /// Warns of whatever in party `id`'s input may be meant otherwise than it is read. `is_sure`
    /// says that the job's length is no guess.
    pub(crate) fn say_how_it_reads(
        &self,
        id: PartyId,
        text: &str,
        from: Option<&Input>,
        is_sure: bool,
    ) -> Description {
        let sum = self.source.sum.as_ref();
        let description = sum.map_or_else(Description::default, |it| it.describe(text, is_sure));
        for remark in &description.remarks {
            tracing::warn!("{}: {remark}", Input::name(from, id));
        }
        if let Some(note) = &description.first_row {
            tracing::info!("{}: {note}", Input::name(from, id));
        }
        description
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
