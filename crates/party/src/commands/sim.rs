//! `party sim`: every party in this process, on virtual time.

use baton_core::{Iteration, Observer, PartyId};
use baton_job::Failure;
use baton_report::page::Trace;
use baton_report::progress::{Meter, Screen};

use crate::experiment::Experiment;
use crate::trial::Trial;

pub(crate) fn run(args: Experiment, live: bool) -> Result<(), Failure> {
    let args = args.or_demonstration(true);
    let mut trace = args.trace()?;
    let noise = args.noise.noise(args.job.job.seed())?;
    let trial = Trial::load(&args.job)?;
    let mut channel = args.noise.channel(trial.job.plan.clone(), &noise)?;

    let screen = Screen::new(live, trial.job.plan.figures(), None);
    screen.begin();
    let mut watcher = Watcher {
        meter: Meter::new(|status| screen.running(status, None)),
        trace: trace.as_mut(),
    };
    let summary = trial.simulate(&noise, &mut channel, &mut watcher)?;
    drop(screen);

    let saved = args.noise.finish(&channel);
    let concluded = args.conclude(&summary, Some(&channel.ledger()), trace.as_ref());
    saved.and(concluded)
}

/// Shows the iterations to both the meter and the trace.
struct Watcher<'a, M> {
    meter: M,
    trace: Option<&'a mut Trace>,
}

impl<M: Observer> Observer for Watcher<'_, M> {
    fn iteration(&mut self, iteration: &Iteration) {
        self.meter.iteration(iteration);
        if let Some(trace) = &mut self.trace {
            trace.iteration(iteration);
        }
    }

    fn progress(&mut self, party: PartyId, done: u64, total: u64) {
        if party.get() == 1 {
            self.meter.progress(party, done, total);
        }
    }
}
