//! A job with every party's input, and so with a known right answer.

use std::time::{Duration, Instant};

use baton_core::{
    Attack, Channel, Keys, Noise, Observer, PartyId, run_noiseless, simulate, simulate_with_keys,
};
use baton_job::{Failure, Job, JobArgs};
use baton_report::plan;
use baton_report::summary::{PartyRow, Spending, Summary};

/// A job, its inputs, and the outputs of its noiseless run.
#[derive(Clone)]
pub(crate) struct Trial {
    /// The job. Another plan for the same protocol may take its place.
    pub(crate) job: Job,
    pub(crate) inputs: Vec<String>,
    pub(crate) description: String,
    /// Whether a simulation draws its hash keys from the system, and not from the seed.
    pub(crate) fresh_keys: bool,
    computed: Option<String>,
    samples: Vec<PartyId>,
    first_rows: Vec<String>,
    expected: Vec<String>,
    idle_bits: u64,
    warnings: Vec<String>,
}

impl Trial {
    /// Loads the job that the flags describe and runs it without noise. `tell` hears of each phase.
    pub(crate) fn load(args: &JobArgs, tell: &dyn Fn(&'static str)) -> Result<Self, Failure> {
        let (job, inputs) = args.load_telling(tell)?;
        tell("running the protocol without noise");
        let description = plan::describe(&args.job, job.parties());
        let machines = job.program.start_all(&inputs).map_err(Failure::input)?;
        let expected = run_noiseless(job.plan.schedule(), machines, |_, _| {});
        job.hide_repeated_prints();
        let expected = expected.map_err(|error| {
            Failure::input(format!("the protocol fails without noise: {error}"))
        })?;
        let mut warnings = job.zeros_read();
        for warning in &warnings {
            tracing::warn!("{warning}");
        }
        // Loading has logged this one.
        warnings.extend(args.missing_inputs(&job));
        Ok(Self {
            computed: plan::computed(&args.job, job.plan.figures()),
            idle_bits: job.idle_bits(),
            samples: args.samples(&inputs),
            first_rows: args.first_rows().into(),
            fresh_keys: false,
            job,
            inputs,
            description,
            expected,
            warnings,
        })
    }

    /// Runs every party in this process, through `channel`, which was made from `noise`.
    pub(crate) fn simulate(
        &self,
        noise: &Noise,
        channel: &mut Channel,
        observer: &mut dyn Observer,
    ) -> Result<Summary, Failure> {
        let Job { program, plan, .. } = &self.job;
        let machines = program.start_all(&self.inputs).map_err(Failure::input)?;
        let start = Instant::now();
        let ends = if self.fresh_keys {
            let keys = Keys::from_system()?;
            simulate_with_keys(plan, machines, channel, &|_| keys.clone(), observer)
        } else {
            simulate(plan, machines, channel, noise.seed, observer)
        };
        let time = start.elapsed();
        let rows: Vec<_> = PartyId::all(ends.len())
            .zip(ends)
            .map(|(id, (outcome, traffic))| PartyRow::new(id, outcome, traffic, None))
            .collect();
        let mut summary = self.summary(Spending::new(noise, Some(&channel.ledger())), rows, time);
        summary.keys_foreseeable = !self.fresh_keys
            && plan.figures().chunking.is_some()
            && matches!(noise.adversary, Attack::Script(_));
        Ok(summary)
    }

    pub(crate) fn summary(&self, noise: Spending, rows: Vec<PartyRow>, time: Duration) -> Summary {
        let mut summary = Summary::new(
            self.description.clone(),
            self.job.plan.figures().clone(),
            noise,
            rows,
            self.expected.clone(),
            time,
        );
        summary.sample_inputs.clone_from(&self.samples);
        summary.input_notes.clone_from(&self.first_rows);
        summary.computed.clone_from(&self.computed);
        summary.warnings.clone_from(&self.warnings);
        summary.idle_bits = self.idle_bits;
        summary
    }
}
