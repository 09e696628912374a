//! A job and its plan, for people.

use baton_core::Figures;
use baton_job::JobSpec;

use crate::words::{counted, grouped, labelled, one_line};

/// What the plan of `job` costs, and what it is sure to survive.
pub fn table(job: &str, figures: &Figures) -> String {
    format!("{}\n\n{}", heading(job, figures), labelled(&facts(figures)))
}

/// The job in a few words, such as `chase among 5 parties`.
pub fn describe(spec: &JobSpec, parties: usize) -> String {
    let name = match (&spec.protocol, &spec.circuit, &spec.exec) {
        (Some(builtin), ..) => builtin.to_string(),
        (_, Some(path), _) => path.file_name().unwrap_or_default().display().to_string(),
        (.., Some(command)) => command.join(" "),
        _ => "a protocol".into(),
    };
    format!("{} among {parties} parties", one_line(&name, 60))
}

/// The first line of a plan or of a run's table.
pub(crate) fn heading(job: &str, figures: &Figures) -> String {
    match figures.relay {
        Some(relay) => format!("{job}, scheme {}, {relay} relay", figures.scheme),
        None => format!("{job}, scheme {}", figures.scheme),
    }
}

fn facts(figures: &Figures) -> Vec<(&'static str, String)> {
    let cost = |bits: u64| {
        let overhead = bits as f64 / figures.protocol_bits as f64;
        format!("{} ({overhead:.1}x)", counted(bits, "bit"))
    };
    let guarantee = match figures.guaranteed_flips {
        0 => "none: one flipped bit can change the output".into(),
        flips => format!(
            "survives {}, wherever they fall (ε = {:.1e})",
            counted(flips, "bit flip"),
            figures.epsilon
        ),
    };
    let mut rows = vec![
        ("Protocol", counted(figures.protocol_bits, "bit")),
        ("Sent on quiet links", cost(figures.quiet_payload_bits)),
        ("Sent at most", cost(figures.max_payload_bits)),
        ("Guarantee", guarantee),
    ];
    if let Some(run) = figures.chunking {
        let size = format!(
            "{}, of up to {}",
            grouped(run.chunks),
            counted(run.chunk_bits, "bit")
        );
        let spare = format!(
            "{}, enough for {} of {} or more flips each",
            grouped(run.iterations),
            counted(run.faults, "fault"),
            figures.strength + 1
        );
        let chance = format!(
            "the guarantee fails with a chance of at most 2^-{}",
            run.security_bits
        );
        rows.extend([
            ("Chunks", size),
            ("Iterations", spare),
            ("Hash collisions", chance),
        ]);
    }
    rows
}
