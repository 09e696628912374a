//! All parties in one process.

use std::sync::Arc;

use baton_core::{
    Adversary, Budget, Channel, Noise, Options, Plan, Program, Protocol, SettingError,
    run_noiseless,
};

use crate::error::Error;

/// How a simulated run went. Lists are in id order.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Simulation {
    /// Whether every party gave the output of the noiseless run.
    pub correct: bool,
    /// Each party's output, or `None` where the noise won.
    pub outputs: Vec<Option<String>>,
    /// Each party's output in the noiseless run.
    pub expected: Vec<String>,
    /// The bits that the protocol sends on perfect links.
    pub protocol_bits: u64,
    /// The bits that the parties sent, all of which the adversary could flip. The envelopes of
    /// frames come on top; [`Scheme::Direct`](crate::Scheme::Direct) has none.
    pub payload_bits: u64,
    /// Any adversary with this budget loses.
    pub guaranteed_flips: u64,
    /// The bits that the adversary flipped.
    pub flips: u64,
    /// How often a party took back a chunk that it had accepted, over all parties.
    pub rewinds: u64,
}

/// Runs one party for each of `inputs` under `noise`. The same seed gives the same run.
///
/// # Errors
///
/// The protocol fails without noise, or the options do not fit it. Noise that wins is no error:
/// see [`Simulation::correct`].
pub fn simulate(
    protocol: impl Protocol,
    inputs: &[impl AsRef<str>],
    options: &Options,
    noise: &Noise,
) -> Result<Simulation, Error> {
    let mut options = options.clone();
    options.planner = noise.planner().unwrap_or(options.planner);
    run(
        &Program::new(protocol),
        inputs,
        &options,
        noise.seed,
        |plan| Channel::new(plan, noise),
    )
}

/// Like [`simulate`], against an adversary of your own, which cannot exceed `budget`.
///
/// Under [`Scheme::Direct`](crate::Scheme::Direct) each [`Frame`](crate::Frame) that it sees is some
/// bytes of a stream. `seed` gives the parties' hash keys, so the guarantee holds only against an
/// adversary that was made without knowing it. Pass a random one to be sure.
///
/// # Errors
///
/// As for [`simulate`].
pub fn simulate_against(
    protocol: impl Protocol,
    inputs: &[impl AsRef<str>],
    options: &Options,
    adversary: impl Adversary + 'static,
    budget: Budget,
    seed: u64,
) -> Result<Simulation, Error> {
    run(&Program::new(protocol), inputs, options, seed, |plan| {
        Ok(Channel::with_adversary(plan, Box::new(adversary), budget))
    })
}

fn run(
    program: &Program,
    inputs: &[impl AsRef<str>],
    options: &Options,
    seed: u64,
    channel: impl FnOnce(Arc<Plan>) -> Result<Channel, SettingError>,
) -> Result<Simulation, Error> {
    let inputs: Vec<_> = inputs.iter().map(|input| input.as_ref().into()).collect();
    let schedule = program.schedule(inputs.len()).map_err(Error::input)?;
    let plan = Arc::new(Plan::new(Arc::new(schedule), options).map_err(Error::input)?);
    if options.expect_rate.is_some() && !plan.is_bare() {
        return Err(Error::input(format!(
            "scheme {} cannot plan for a rate of noise; use Scheme::Direct, or leave `expect_rate` as None",
            options.scheme
        )));
    }
    let machines = program.start_all(&inputs).map_err(Error::input)?;
    let expected = run_noiseless(plan.schedule(), machines.clone(), |_, _| {})
        .map_err(|error| Error::input(format!("the protocol fails without noise: {error}")))?;

    let mut channel = channel(Arc::clone(&plan)).map_err(Error::input)?;
    let ends = baton_core::simulate(&plan, machines, &mut channel, seed, &mut ());
    baton_job::NoiseArgs::warn_of_missed(&channel);
    Ok(Simulation {
        correct: ends
            .iter()
            .zip(&expected)
            .all(|((end, _), right)| end.output.as_ref() == Some(right)),
        expected,
        protocol_bits: plan.figures().protocol_bits,
        payload_bits: ends.iter().map(|(_, traffic)| traffic.sent_bits).sum(),
        guaranteed_flips: plan.figures().guaranteed_flips,
        flips: channel.spent(),
        rewinds: ends.iter().map(|(end, _)| end.rewinds).sum(),
        outputs: ends.into_iter().map(|(end, _)| end.output).collect(),
    })
}
