//! A job and its plan, for people.

use std::fmt;
use std::time::Duration;

use baton_core::{Figures, Gearing};
use baton_job::peers::Timeouts;
use baton_job::{Builtin, JobSpec};

use crate::line_plan::LinePlan;
use crate::words::{counted, grouped, labelled, lasting, one_line, share};

/// The one-way delay at which the tables price a run's hops.
const HOP: Duration = Duration::from_millis(20);
/// The label of that row.
pub(crate) const HOPS_LABEL: &str = "At 20 ms a hop";

/// What the plan of `job` costs, and what it is sure to survive.
pub fn table(
    job: &str,
    figures: &Figures,
    gearing: Option<&Gearing>,
    stalls: Option<Stalls>,
    lines: Option<&LinePlan>,
) -> String {
    let mut rows = facts(figures, gearing);
    rows.extend(stalls.map(|stalls| ("Stalls", stalls.to_string())));
    rows.extend(lines.into_iter().flat_map(LinePlan::facts));
    let gears = gearing.map_or(String::new(), |it| gears(figures, it));
    format!("{}\n\n{}{gears}", heading(job, figures), labelled(&rows))
}

/// The table of the gears, with bytes as multiples of the protocol's own.
fn gears(figures: &Figures, gearing: &Gearing) -> String {
    let mut table =
        "\nGear  For flips of  Strength   Chunks  Least bytes  Most bytes  Runs\n".to_owned();
    let times = |bits: u64| bits as f64 / 8.0 / figures.plain_bytes as f64;
    for gear in &gearing.gears {
        let runs = match gear.gear {
            0 => "first",
            _ if gear.guaranteed => "if the opening fails",
            _ => "only past the guarantee",
        };
        table += &format!(
            "{:>4}  {:>12}  {:>8}  {:>7}  {:>10.2}x  {:>9.2}x  {runs}\n",
            gear.gear,
            gear.rate.map_or("the opening".into(), percent),
            gear.strength,
            grouped(gear.chunks),
            times(gear.quiet_payload_bits),
            times(gear.max_payload_bits)
        );
    }
    table
}

/// A rate of flips, to two digits.
pub(crate) fn percent(rate: f64) -> String {
    let rounded = format!("{:.1e}", 100.0 * rate).parse().unwrap_or(0.0);
    format!("{rounded}%")
}

/// The most time that flips within the guarantee can waste. `docs/internals/direct.md` has the
/// argument.
#[derive(Debug, Clone, Copy)]
pub struct Stalls {
    /// The most times that the whole cluster waits for the timer.
    pub most: u64,
    each: Duration,
}

impl Stalls {
    /// Those of a plan on bare links. No other has any.
    pub fn new(figures: &Figures, parties: usize, timeouts: &Timeouts) -> Option<Self> {
        let run = figures.chunking.filter(|_| figures.bare)?;
        let in_opening = figures.opening_iterations.saturating_sub(1);
        Some(Self {
            most: (in_opening + run.faults / 3) * (parties as u64 - 1),
            each: timeouts.stall(),
        })
    }
}

impl fmt::Display for Stalls {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let each = self.each.as_secs_f64();
        match self.most {
            0 => write!(out, "none within the guarantee"),
            most => write!(
                out,
                "at most {} within the guarantee; at a `frame` timeout of {} they add about {}",
                grouped(most),
                lasting(each),
                lasting(each * most as f64)
            ),
        }
    }
}

/// The job in a few words, such as `chase among 5 parties`.
pub fn describe(spec: &JobSpec, parties: usize) -> String {
    let name = match (&spec.protocol, &spec.circuit, &spec.exec) {
        (Some(builtin), ..) => builtin.to_string(),
        (_, Some(path), _) => path.file_name().unwrap_or_default().display().to_string(),
        (.., Some(command)) => match &command[..] {
            // The Python package runs a function in this way.
            [_, flag, module, function] if flag == "-m" && module == "baton" => function.clone(),
            _ => command.join(" "),
        },
        _ => "a protocol".into(),
    };
    format!("{} among {parties} parties", one_line(&name, 60))
}

/// What a built-in protocol computes, in a sentence.
pub fn computed(spec: &JobSpec, figures: &Figures) -> Option<String> {
    let way = match spec.protocol? {
        Builtin::Chase => "round a ring",
        Builtin::Gossip => "in a seeded order",
        Builtin::Sum => {
            return Some("The parties added up their lists of numbers, place by place.".into());
        }
    };
    Some(format!(
        "The parties passed {} {way}, and each output is that party's own hash of what it heard.",
        counted(figures.protocol_bits, "bit")
    ))
}

/// The guaranteed flips as a share of the most bits that a run sends.
pub fn tolerance(figures: &Figures) -> String {
    share(figures.guaranteed_flips, figures.max_payload_bits)
}

/// The first line of a plan or of a run's table.
pub(crate) fn heading(job: &str, figures: &Figures) -> String {
    match figures.relay {
        Some(relay) => format!("{job}, scheme {}, {relay} relay", figures.scheme),
        None => format!("{job}, scheme {}", figures.scheme),
    }
}

/// `bytes` on the wire, against those of the bare protocol.
pub(crate) fn wire(bytes: u64, figures: &Figures) -> String {
    format!(
        "{}, {:.2}x the protocol's own {}",
        counted(bytes, "byte"),
        bytes as f64 / figures.plain_bytes as f64,
        grouped(figures.plain_bytes)
    )
}

/// How long the hops of a run on quiet links take, against those of the bare protocol.
pub(crate) fn hops(figures: &Figures) -> String {
    let time = |hops: u64| lasting(HOP.as_secs_f64() * hops as f64);
    format!(
        "{} for {} on quiet links; the protocol alone takes {}",
        time(figures.quiet_hops),
        counted(figures.quiet_hops, "hop"),
        time(figures.plain_hops)
    )
}

/// Where the guaranteed flips may fall.
pub(crate) fn coverage(figures: &Figures) -> &'static str {
    if figures.bare {
        "anywhere on the wire after the handshake"
    } else {
        "anywhere in the frames' payloads"
    }
}

fn facts(figures: &Figures, gearing: Option<&Gearing>) -> Vec<(&'static str, String)> {
    let cost = |bits: u64| {
        let overhead = bits as f64 / figures.protocol_bits as f64;
        format!("{} ({overhead:.1}x)", counted(bits, "bit"))
    };
    let guarantee = match figures.guaranteed_flips {
        0 if figures.chunking.is_some() => "none: one flipped bit can stop the run".into(),
        0 => "none: one flipped bit can change the output".into(),
        flips => format!(
            "survives {}, {}",
            counted(flips, "bit flip"),
            coverage(figures)
        ),
    };
    let mut most = cost(figures.max_payload_bits);
    if let Some(gearing) = gearing {
        let any = cost(gearing.max_payload_bits_any_noise);
        most += &format!(" within the guarantee, and {any} under any noise");
    }
    let mut rows = vec![
        ("Protocol", counted(figures.protocol_bits, "bit")),
        ("Sent on quiet links", cost(figures.quiet_payload_bits)),
        ("Sent at most", most),
        ("On a quiet wire", wire(figures.quiet_wire_bytes, figures)),
        (HOPS_LABEL, hops(figures)),
        ("Guarantee", guarantee),
    ];
    if figures.guaranteed_flips > 0 {
        let (share, epsilon) = (tolerance(figures), figures.epsilon);
        rows.push((
            "Tolerance",
            format!("{share} of the most that a run sends (ε = {epsilon:.1e})"),
        ));
    }
    if let Some(run) = figures.chunking {
        let size = format!(
            "{}, of up to {}",
            grouped(run.chunks),
            counted(run.chunk_bits, "bit")
        );
        let spare = format!(
            "{}{}, enough for {} of {} or more flips each",
            if figures.bare { "at most " } else { "" },
            grouped(run.iterations),
            counted(run.faults, "fault"),
            figures.strength + 1
        );
        let chance = format!(
            "the guarantee fails with a chance of at most 2^-{}",
            run.security_bits
        );
        if gearing.is_none() {
            rows.extend([("Chunks", size), ("Iterations", spare)]);
        }
        if figures.bare {
            rows.push(("A run ends", "at the first gate that finds it done".into()));
        }
        rows.push(("Hash collisions", chance));
    }
    rows
}
