//! What journals cost, and how long a replay takes.

use std::time::Duration;

use anyhow::Result;

use super::{Bench, SHA256, Timed, at_most, median, milliseconds};
use crate::cluster::{Cluster, PARTIES};
use crate::document::table;
use crate::hardware;
use crate::party::Job;

const HEADS: [&str; 9] = [
    "Job",
    "Scheme",
    "Without",
    "With journals",
    "Ratio",
    "Target",
    "Replay",
    "Over the run so far",
    "Target",
];

pub(super) fn measure(bench: &Bench) -> Result<String> {
    let mut jobs = vec![(
        "`chase` of 100,000",
        Job::builtin("chase", PARTIES as u64, 100_000),
    )];
    jobs.extend(bench.circuit(SHA256).map(|job| ("SHA-256", job)));
    let mut rows = Vec::new();
    for (name, job) in jobs {
        for scheme in ["direct", "rotating"] {
            let cluster = Cluster::new(&bench.party, &job.with("--scheme", scheme))?;
            rows.push(
                [
                    vec![name.into(), format!("`{scheme}`")],
                    figures(bench, &cluster)?,
                ]
                .concat(),
            );
        }
    }
    Ok(format!(
        "{}\n{}",
        table(&HEADS, 2, &rows),
        hardware::note(bench.repeats)
    ))
}

fn figures(bench: &Bench, cluster: &Cluster<'_>) -> Result<Vec<String>> {
    let case = |journals| -> Timed<'_> { Box::new(move || cluster.time(journals)) };
    let seconds = bench.medians(&[case(false), case(true)])?;
    let (without, with) = (seconds[0], seconds[1]);
    let replays = (0..bench.repeats).map(|_| cluster.replay(Duration::from_secs_f64(with / 2.0)));
    let replays = replays.collect::<Result<Vec<_>>>()?;
    let share = median(replays.iter().map(|[replay, run]| replay / run).collect());
    Ok(vec![
        milliseconds(without),
        milliseconds(with),
        format!("{:.2}", with / without),
        at_most(1.25, with / without),
        milliseconds(median(replays.iter().map(|[replay, _]| *replay).collect())),
        format!("{share:.2}"),
        at_most(0.2, share),
    ])
}
