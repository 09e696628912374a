//! The search for another scheme that gives a job its guarantee for far less.

use std::sync::Arc;

use baton_core::{Figures, Options, Plan, Schedule, Scheme, takes_tolerate};
use baton_job::JobSpec;
use baton_report::words::{grouped, significant};

/// A scheme is far cheaper if it needs at most this share of the bytes or of the hops,
const FAR_LESS: f64 = 0.5;
/// and at most this multiple of the other.
const LITTLE_MORE: f64 = 1.25;
/// A longer protocol is judged by this many of its messages, which are quick to plan.
pub(super) const SAMPLE: usize = 200_000;

pub(super) struct Bargain {
    scheme: Scheme,
    /// What it must be asked for, if its own guarantee would not do.
    tolerate: Option<u64>,
    /// Its quiet wire bytes and its hops, as shares of those of the job's plan.
    shares: [f64; 2],
    is_estimate: bool,
}

/// The scheme that saves most bytes, of those that are far cheaper than `plan`.
pub(super) fn find(plan: &Plan, spec: &JobSpec) -> Option<Bargain> {
    let whole = plan.figures();
    let least = shares([whole.plain_bytes, whole.plain_hops], whole);
    if least.iter().all(|&share| share > FAR_LESS) {
        return None;
    }
    let messages = plan.schedule().messages();
    let start = &messages[..messages.len().min(SAMPLE)];
    let is_estimate = start.len() < messages.len();
    let rounds = start.chunk_by(|a, b| a.round() == b.round());
    let sample = Schedule::new(plan.schedule().parties(), rounds.map(<[_]>::to_vec));
    let sample = Arc::new(sample.ok()?);
    let figures = |options: &Options| {
        let plan = Plan::new(Arc::clone(&sample), options).ok()?;
        Some(plan.figures().clone())
    };
    let mut options = spec.options();
    let ours = if is_estimate {
        let part = sample.bits() as f64 / whole.protocol_bits as f64;
        options.tolerate = options.tolerate.map(|flips| (part * flips as f64) as u64);
        figures(&options)?
    } else {
        whole.clone()
    };

    let offer = |scheme: Scheme| {
        let planned = |tolerate: Option<u64>| {
            let mut other = Options::default();
            (other.scheme, other.security, other.tolerate) = (scheme, options.security, tolerate);
            figures(&other).filter(|it| it.guaranteed_flips >= ours.guaranteed_flips)
        };
        // Only a plan of the whole job shows that the scheme's own guarantee will do.
        let may_suffice = !is_estimate && options.tolerate.is_none();
        let (theirs, tolerate) = match may_suffice.then(|| planned(None)).flatten() {
            Some(theirs) => (theirs, None),
            None => (
                planned(Some(ours.guaranteed_flips))?,
                Some(whole.guaranteed_flips),
            ),
        };
        let shares = shares([theirs.quiet_wire_bytes, theirs.quiet_hops], &ours);
        let is_cheaper =
            shares[0].min(shares[1]) <= FAR_LESS && shares[0].max(shares[1]) <= LITTLE_MORE;
        // A guarantee for payloads alone is less than one for the whole wire.
        (is_cheaper && (theirs.bare || !ours.bare)).then_some(Bargain {
            scheme,
            tolerate,
            shares,
            is_estimate,
        })
    };
    Scheme::all()
        .iter()
        .filter(|&&scheme| scheme != whole.scheme && takes_tolerate(scheme))
        .filter_map(|&scheme| offer(scheme))
        .min_by(|a, b| a.shares[0].total_cmp(&b.shares[0]))
}

fn shares([bytes, hops]: [u64; 2], of: &Figures) -> [f64; 2] {
    [
        bytes as f64 / of.quiet_wire_bytes as f64,
        hops as f64 / of.quiet_hops as f64,
    ]
}

impl Bargain {
    /// What it saves and how to get it, in keys if `spec` came from a file, and else in flags.
    pub(super) fn describe(&self, spec: &JobSpec, in_file: bool) -> String {
        let spell = |key: &str| match in_file {
            true => key.into(),
            false => format!("--{}", key.replace('_', "-")),
        };
        let scheme = self.scheme;
        let mut change = match (in_file, self.tolerate) {
            (true, None) => format!("Set scheme = \"{scheme}\" under [job]"),
            (true, Some(flips)) => {
                format!("Set scheme = \"{scheme}\" and tolerate = {flips} under [job]")
            }
            (false, None) => format!("Use --scheme {scheme}"),
            (false, Some(flips)) => format!("Use --scheme {scheme} --tolerate {flips}"),
        };
        let tuning = [
            spec.relay.map(|_| "relay"),
            spec.strength.map(|_| "strength"),
            spec.chunk_bits.map(|_| "chunk_bits"),
        ];
        let tuning: Vec<_> = tuning.into_iter().flatten().map(spell).collect();
        if !tuning.is_empty() {
            change += &format!(", without {}", tuning.join(" and "));
        }
        let basis = match self.is_estimate {
            true => format!(", judged by the first {} messages", grouped(SAMPLE as u64)),
            false => String::new(),
        };
        let [bytes, hops] = self.shares.map(|share| significant(100.0 * share));
        format!(
            "\nScheme {scheme} guarantees at least as much. On quiet links it needs {bytes}% of these bytes\n\
             and {hops}% of these hops{basis}. {change}.\n"
        )
    }
}
