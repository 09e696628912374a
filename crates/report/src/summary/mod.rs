//! What a run came to: the object that `--json` prints.

mod conclusion;
mod lines;
mod table;

use std::collections::BTreeMap;
use std::time::Duration;

use baton_core::{Chunking, Figures, Ledger, Noise, Outcome, PartyId, Seen, Stint, Traffic};
use baton_job::line::LineTotals;
use serde::{Deserialize, Serialize};

pub(crate) use self::lines::{LINE_HEADS, LineRow};

/// One party's share of a run.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PartyRow {
    /// The party.
    pub id: PartyId,
    /// Its confirmed output.
    pub output: Option<String>,
    /// What its links carried.
    #[serde(flatten)]
    pub traffic: Traffic,
    /// How often it took back a chunk.
    pub(crate) rewinds: u64,
    /// How often it refused a hand-over.
    pub(crate) refusals: u64,
    /// Its process, if it had one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) pid: Option<u32>,
    /// The protocol's last error, if the party has no output.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// The party from which most damage came, if this one has no output and can tell.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub noisiest: Option<PartyId>,
    /// For a party of a cluster: those whose inputs were samples.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sample_inputs: Vec<PartyId>,
    /// For a party of a cluster: the reasons to doubt its output.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// Its ends of any lines.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lines: Vec<LineTotals>,
    /// The gears that it ran in, if the plan has several.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) gears_run: Vec<Stint>,
    /// The noise in the words that it measured, if any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) measured: Option<Seen>,
}

impl PartyRow {
    /// The row of a party that has finished.
    pub fn new(id: PartyId, outcome: Outcome, traffic: Traffic, pid: Option<u32>) -> Self {
        let error = match (&outcome.output, outcome.error) {
            (None, Some(error)) => Some(error.to_string()),
            _ => None,
        };
        Self {
            id,
            noisiest: outcome.noisiest.filter(|_| outcome.output.is_none()),
            output: outcome.output,
            traffic,
            rewinds: outcome.rewinds,
            refusals: outcome.refusals,
            pid,
            error,
            sample_inputs: Vec::new(),
            warnings: Vec::new(),
            lines: Vec::new(),
            gears_run: outcome.gears,
            measured: Some(outcome.seen).filter(|seen| seen.bits > 0),
        }
    }

    /// The payload bits that it sent and received.
    pub(crate) fn load(&self) -> u64 {
        self.traffic.sent_bits + self.traffic.received_bits
    }
}

/// What the noise was, and what it spent.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Spending {
    /// The adversary's name.
    pub(crate) adversary: String,
    /// The seed of the noise.
    pub(crate) seed: u64,
    /// The flips that it was allowed; `None` is unlimited.
    pub(crate) budget: Option<u64>,
    /// The flips that it made.
    pub flips: u64,
    /// Those flips by sender and receiver.
    #[serde(skip)]
    by_link: BTreeMap<(PartyId, PartyId), u64>,
}

impl Spending {
    /// Direct links have no ledger.
    pub fn new(noise: &Noise, ledger: Option<&Ledger>) -> Self {
        let links = ledger.into_iter().flat_map(|ledger| &ledger.links);
        Self {
            by_link: links.map(|it| ((it.from, it.to), it.flips)).collect(),
            adversary: noise.adversary.to_string(),
            seed: noise.seed,
            budget: ledger.map_or(Some(0), |ledger| ledger.budget),
            flips: ledger.map_or(0, |ledger| ledger.flips),
        }
    }
}

/// How a run compares with the noiseless one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Judgement {
    /// The output is the noiseless run's.
    Right,
    /// There is no output.
    Unconfirmed,
    /// The output differs from the noiseless run's.
    Wrong,
}

/// A whole run of `party local` or `party sim`.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Summary {
    /// Every party gave the noiseless run's output.
    pub(crate) correct: bool,
    /// The job, in a few words.
    #[serde(skip)]
    pub(crate) job: String,
    /// What the job computes, if Baton knows.
    #[serde(skip)]
    pub computed: Option<String>,
    /// The plan.
    #[serde(flatten)]
    pub(crate) figures: Figures,
    /// The noise.
    #[serde(flatten)]
    pub noise: Spending,
    /// Payload bits sent, once for each link.
    pub(crate) payload_bits: u64,
    /// Bytes sent, with any envelopes and pulses.
    pub(crate) wire_bytes: u64,
    /// Payload bits for each bit of the protocol.
    pub(crate) overhead: f64,
    /// The busiest party's load over the mean.
    pub(crate) imbalance: f64,
    /// The iterations that were lost to noise, if the scheme has iterations.
    pub repairs: Option<u64>,
    /// The gears that ran, if the plan has several.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) gears_run: Vec<Stint>,
    /// The share of flipped bits that the parties measured, if they do.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) measured_rate: Option<f64>,
    /// Rewinds of all parties.
    pub(crate) rewinds: u64,
    /// Refused hand-overs of all parties.
    pub(crate) refusals: u64,
    /// Frame timeouts of all parties, or on bare links their stalls.
    pub(crate) timeouts: u64,
    /// From the mesh being complete to the last output.
    pub(crate) seconds: f64,
    /// Every party, in id order.
    pub(crate) parties: Vec<PartyRow>,
    /// Every line, if the parties were joined by any.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) lines: Vec<LineRow>,
    /// The noiseless run's outputs, in id order.
    #[serde(skip)]
    pub(crate) expected: Vec<String>,
    /// The parties whose inputs were samples that stood in beside given ones.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub sample_inputs: Vec<PartyId>,
    /// How those inputs were read whose first row may be a header of numbers.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub input_notes: Vec<String>,
    /// The reasons to doubt the noiseless run's outputs too: zeros that stood for values, or a
    /// missing input.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// The links used TLS, and the proxy flipped the bits inside it.
    #[serde(skip)]
    pub flips_inside_tls: bool,
    /// The protocol's bits that were sent after every party had returned.
    #[serde(skip)]
    pub idle_bits: u64,
    /// The flips came from a script, which may have been made for this run's seeded keys.
    #[serde(skip)]
    pub keys_foreseeable: bool,
}

impl Summary {
    /// The plan's chunking, with the chunks and the iterations of the gear that ran last.
    pub(crate) fn last_chunking(&self) -> Option<Chunking> {
        let mut run = self.figures.chunking?;
        if let Some(last) = self.gears_run.last() {
            (run.chunks, run.iterations) = (last.chunks, last.max_iterations);
        }
        Some(run)
    }

    /// Adds up the parties' rows, and judges their outputs against `expected`.
    pub fn new(
        job: String,
        figures: Figures,
        noise: Spending,
        parties: Vec<PartyRow>,
        expected: Vec<String>,
        time: Duration,
    ) -> Self {
        let total = |count: fn(&PartyRow) -> u64| -> u64 { parties.iter().map(count).sum() };
        let payload_bits = total(|row| row.traffic.sent_bits);
        let busiest = parties.iter().map(PartyRow::load).max().unwrap_or(0);
        let measured = total(|row| row.measured.map_or(0, |seen| seen.bits));
        let flipped = total(|row| row.measured.map_or(0, |seen| seen.flips));
        let furthest = parties
            .iter()
            .map(|row| &row.gears_run)
            .max_by_key(|it| it.len());
        let mut summary = Self {
            correct: false,
            gears_run: furthest.cloned().unwrap_or_default(),
            measured_rate: (measured > 0).then(|| flipped as f64 / measured as f64),
            job,
            computed: None,
            repairs: None,
            payload_bits,
            wire_bytes: total(|row| row.traffic.wire_bytes),
            overhead: payload_bits as f64 / figures.protocol_bits as f64,
            imbalance: busiest as f64 * parties.len() as f64 / total(PartyRow::load).max(1) as f64,
            rewinds: total(|row| row.rewinds),
            refusals: total(|row| row.refusals),
            timeouts: total(|row| row.traffic.timeouts),
            seconds: time.as_secs_f64(),
            lines: LineRow::all(&parties),
            figures,
            noise,
            parties,
            expected,
            sample_inputs: Vec::new(),
            input_notes: Vec::new(),
            warnings: Vec::new(),
            flips_inside_tls: false,
            idle_bits: 0,
            keys_foreseeable: false,
        };
        summary.correct = summary.judgement() == Judgement::Right;
        summary
    }

    /// The flips that reached the scheme. Those on lines are mended below it.
    pub(crate) fn flips_met(&self) -> u64 {
        if self.lines.is_empty() {
            self.noise.flips
        } else {
            0
        }
    }

    /// How one party's output compares with the noiseless run's.
    pub(crate) fn judge(&self, row: &PartyRow) -> Judgement {
        match &row.output {
            None => Judgement::Unconfirmed,
            Some(output) if self.expected.get(row.id.index()) == Some(output) => Judgement::Right,
            Some(_) => Judgement::Wrong,
        }
    }

    /// The worst judgement of any party.
    pub fn judgement(&self) -> Judgement {
        let judgements = self.parties.iter().map(|row| self.judge(row));
        judgements.max().unwrap_or(Judgement::Unconfirmed)
    }
}
