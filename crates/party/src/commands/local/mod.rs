//! `party local`: a whole cluster of real processes on this machine.

mod children;
mod stage;
mod tally;

use baton_core::Noise;
use baton_job::{Failure, LogArgs, TimeoutArgs};
use baton_report::{
    page::Trace,
    progress::Screen,
    summary::{Spending, Summary},
};
use tokio::{
    runtime::{Builder, Runtime},
    signal::unix::{Signal, SignalKind, signal},
};

use self::{
    children::{Children, News},
    stage::Stage,
    tally::{Results, Tally},
};
use crate::{experiment::Experiment, trial::Trial};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Use mutual TLS on every hop, with throwaway certificates
    #[arg(long)]
    tls: bool,
    /// Link the parties directly, with no proxy and so no noise
    #[arg(long, conflicts_with_all = ["adversary", "budget", "rate", "record"])]
    no_proxy: bool,
    #[command(flatten)]
    experiment: Experiment,
    #[command(flatten)]
    timeouts: TimeoutArgs,
}

pub(crate) fn run(mut args: Args, log: LogArgs) -> Result<(), Failure> {
    args.experiment = args.experiment.or_demonstration(!args.no_proxy);
    let Experiment { job, noise, .. } = &args.experiment;
    let mut trace: Option<Trace> = args.experiment.trace()?;
    let chosen: Noise = noise.noise(job.job.seed())?;
    let trial: Trial = Trial::load(job)?;
    // The proxy makes its own channel. This one refuses bad noise before anything starts.
    let budget: Option<u64> = noise
        .channel(trial.job.plan.clone(), chosen.seed)?
        .ledger()
        .budget;

    let screen: Screen = Screen::new(log.is_live(), trial.job.plan.figures().chunks, budget);
    let mut tally: Tally<'_> =
        Tally::new(trial.job.parties(), !args.no_proxy, &screen, trace.as_mut());
    let runtime: Runtime = Builder::new_current_thread()
        .enable_all()
        .build()
        .map_err(Failure::other)?;
    runtime.block_on(async {
        let mut interrupts: [Signal; 2] = [
            signal(SignalKind::interrupt()).map_err(Failure::other)?,
            signal(SignalKind::terminate()).map_err(Failure::other)?,
        ];
        let mut stage: Stage = Stage::new(&args, &trial)?;
        let mut children: Children = Children::new(log);
        let mut result: Result<(), Failure> =
            stage.start(&args, &trial, &chosen, tally.traces(), &mut children);
        if result.is_ok() {
            result = watch(&mut children, &mut tally, &mut stage, &mut interrupts).await;
        }
        children.stop().await;
        result
    })?;

    let Results { rows, time, ledger }: Results = tally.close()?;
    drop(screen);
    let summary: Summary = trial.summary(Spending::new(&chosen, ledger.as_ref()), rows, time);
    args.experiment
        .conclude(&summary, ledger.as_ref(), trace.as_ref())
}

/// Follows the children until all have ended well, one has failed, or the user interrupts.
async fn watch(
    children: &mut Children,
    tally: &mut Tally<'_>,
    stage: &mut Stage,
    [interrupt, terminate]: &mut [Signal; 2],
) -> Result<(), Failure> {
    loop {
        let news: Option<News> = tokio::select! {
            biased;
            _ = interrupt.recv() => break,
            _ = terminate.recv() => break,
            news = children.next() => news,
        };
        match news {
            Some(News::Line(role, line)) => tally.hear(role, &line)?,
            Some(News::Failed(failure)) => return Err(failure),
            None => return Ok(()),
        }
        if tally.is_connected() {
            stage.remove_files();
        }
    }
    Err(Failure::other("interrupted; every process is stopped"))
}
