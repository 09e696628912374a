//! Times against their baselines.

use std::time::Instant;

use anyhow::Result;

use super::{Bench, Timed, at_most, milliseconds};
use crate::document::table;
use crate::party::Job;
use crate::{hardware, ring};

const PARTIES: u64 = 5;
const BITS: u64 = 20_000;

pub(super) fn measure(bench: &Bench) -> Result<String> {
    let mut cases = Vec::new();
    let mut case = |timed| {
        cases.push(timed);
        cases.len() - 1
    };
    let chase = Job::builtin("chase", PARTIES, BITS);
    let linked = |job: &Job| bench.timed("local", job.flag("--no-proxy"));
    let rotating = case(linked(&chase));
    let plain = case(linked(&chase.with("--scheme", "plain")));
    let bare = case(Box::new(|| ring::time(PARTIES as usize, BITS)));
    let tls = case(linked(&chase.flag("--tls")));
    let proxied = case(bench.timed("local", chase.clone()));
    let attacked = case(bench.timed(
        "local",
        chase.with("--adversary", "mixed").with("--budget", "1x"),
    ));
    let [long, short] = [1_000_000, 100_000]
        .map(|bits| case(bench.timed("sim", Job::builtin("chase", PARTIES, bits))));
    // The planner of `direct` searches, so its time counts too.
    let [long_direct, short_direct] = [1_000_000, 100_000].map(|bits| {
        let job = Job::builtin("chase", PARTIES, bits).direct();
        case(Box::new(move || {
            let began = Instant::now();
            bench.party.run("sim", &job)?;
            Ok(began.elapsed().as_secs_f64())
        }))
    });

    let ratios = vec![
        ("`rotating` / `plain`", rotating, plain, 3.5),
        (
            "`plain` / a bare TCP ring with as many hops",
            plain,
            bare,
            1.5,
        ),
        ("Through the proxy / without it", proxied, rotating, 2.5),
        ("TLS / plain TCP", tls, rotating, 1.3),
        (
            "`mixed` at `--budget 1x` / quiet, both through the proxy",
            attacked,
            proxied,
            2.0,
        ),
        ("10⁶ bits / 10⁵ bits, simulated", long, short, 12.0),
        (
            "The same under `direct`, from start to exit",
            long_direct,
            short_direct,
            12.0,
        ),
    ];
    compare(bench, &cases, ratios)
}

/// Times the cases in turns. A ratio has a name, the places of a case and its baseline, and a target.
pub(super) fn compare(
    bench: &Bench,
    cases: &[Timed<'_>],
    ratios: Vec<(&str, usize, usize, f64)>,
) -> Result<String> {
    let seconds = bench.medians(cases)?;
    let row = |(name, measured, baseline, target): (&str, usize, usize, f64)| {
        let ratio = seconds[measured] / seconds[baseline];
        vec![
            name.into(),
            milliseconds(seconds[measured]),
            milliseconds(seconds[baseline]),
            format!("{ratio:.2}"),
            at_most(target, ratio),
        ]
    };
    let rows: Vec<_> = ratios.into_iter().map(row).collect();
    Ok(format!(
        "{}\n{}",
        table(
            &["Measure", "Time", "Baseline", "Ratio", "Target"],
            1,
            &rows
        ),
        hardware::note(bench.repeats)
    ))
}
