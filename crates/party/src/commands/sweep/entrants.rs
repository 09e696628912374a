//! The schemes of a sweep, each with its plan for the job.

use baton_core::{Channel, Scheme, takes_tolerate};
use baton_job::{Failure, JobSpec};

use super::args::{Args, Level};
use crate::trial::Trial;

/// The job under each scheme of the sweep, of which there is at least one.
pub(super) fn load(args: &Args) -> Result<Vec<Trial>, Failure> {
    let spec = &args.job.job;
    let mut unprotected = args.job.clone();
    unprotected.job = spec.unprotected();
    let first = Trial::load(&unprotected, &|_| {})?;
    let named: Vec<_> = spec.scheme.iter().chain(&args.schemes).collect();
    let is_wanted = |scheme: &&Scheme| match named.is_empty() {
        true => Scheme::ALL.contains(scheme),
        false => named.contains(scheme),
    };
    let mut trials = Vec::new();
    for &scheme in Scheme::all().iter().filter(is_wanted) {
        let mut options = spec.options();
        options.scheme = scheme;
        options.tolerate = options.tolerate.filter(|_| takes_tolerate(scheme));
        let mut trial = first.clone();
        match first.job.with_options(&options) {
            Ok(job) => trial.job = job,
            Err(error) if named.is_empty() && scheme != Scheme::default() => {
                tracing::info!("leaving out {scheme}, which does not fit: {error}");
                continue;
            }
            Err(error) => return Err(error.into()),
        }
        let noise = Level::Flips(1).noise(&args.adversary, 0);
        Channel::new(trial.job.plan.clone(), &noise).map_err(|error| {
            Failure::input(match named.len() {
                0 | 1 => error.to_string(),
                _ => format!("{scheme} cannot take part, so leave it out of --schemes: {error}"),
            })
        })?;
        trials.push(trial);
    }
    check_options(spec, &trials)?;
    Ok(trials)
}

/// An option may serve only some of the schemes, but should serve one.
fn check_options(spec: &JobSpec, trials: &[Trial]) -> Result<(), Failure> {
    let plans = || trials.iter().map(|trial| trial.job.plan.figures());
    if spec.expect_rate.is_some() && !plans().any(|figures| figures.bare) {
        return Err(Failure::input(
            "no scheme of this sweep can plan for a rate of noise; name direct in --schemes, or remove --expect-rate",
        ));
    }
    let idle = plans().map(|figures| spec.clone().take_idle(figures));
    let mut idle = idle
        .reduce(|these, those| {
            these
                .into_iter()
                .filter(|key| those.contains(key))
                .collect()
        })
        .unwrap_or_default();
    if spec.tolerate.is_some() && !plans().any(|figures| takes_tolerate(figures.scheme)) {
        idle.push("tolerate");
    }
    for key in idle {
        let flag = key.replace('_', "-");
        tracing::warn!("this sweep's schemes have no use for --{flag}; leave it out");
    }
    Ok(())
}
