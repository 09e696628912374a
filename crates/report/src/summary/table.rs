//! The closing table of `party local` and `party sim`.

use std::fmt;

use super::{Judgement, PartyRow, Summary};
use crate::plan;
use crate::words::{self, counted, grouped, labelled, one_line};

/// Room for a SHA-256 digest in hex.
const OUTPUT_WIDTH: usize = 66;

impl fmt::Display for Summary {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "{}", plan::heading(&self.job, &self.figures))?;
        writeln!(out, "\nParty  Load (bits)  Check  Output")?;
        for row in &self.parties {
            let check = match self.judge(row) {
                Judgement::Right => "right",
                Judgement::Unconfirmed => "none",
                Judgement::Wrong => "WRONG",
            };
            let (id, load) = (row.id.get(), grouped(row.load()));
            writeln!(out, "{id:>5}  {load:>11}  {check:<5}  {}", shown(row))?;
        }
        writeln!(out, "\n{}", labelled(&self.facts()))?;
        writeln!(out, "{}", self.conclusion())
    }
}

fn shown(row: &PartyRow) -> String {
    match row.output.as_deref() {
        None => "(not confirmed)".into(),
        Some("") => "(empty)".into(),
        Some(output) => one_line(output, OUTPUT_WIDTH),
    }
}

impl Summary {
    fn facts(&self) -> Vec<(&'static str, String)> {
        let guaranteed = grouped(self.figures.guaranteed_flips);
        let spent = match (self.noise.adversary.as_str(), self.noise.flips) {
            ("none", _) => "none, the links were quiet".into(),
            (name, flips) => format!("{} spent by the adversary `{name}`", grouped(flips)),
        };
        let mut repairs = match self.rewinds {
            0 => "none".into(),
            count => format!(
                "{} (a party took back a chunk to run it again)",
                grouped(count)
            ),
        };
        for (count, noun) in [
            (self.refusals, "refused hand-over"),
            (self.timeouts, "frame timeout"),
        ] {
            if count > 0 {
                repairs += &format!(", and {}", counted(count, noun));
            }
        }
        let overhead = format!(
            "{:.1}x: {} sent for {} of the protocol",
            self.overhead,
            counted(self.payload_bits, "bit"),
            grouped(self.figures.protocol_bits)
        );
        let balance = format!(
            "the busiest party sent and received {:.2}x the mean",
            self.imbalance
        );
        vec![
            (
                "Bit flips",
                format!("{spent}; {guaranteed} guaranteed harmless"),
            ),
            ("Rewinds", repairs),
            ("Overhead", overhead),
            ("Balance", balance),
            ("Time", format!("{:.2} s", self.seconds)),
        ]
    }

    /// A sentence or two on who was right, and what to do if someone was not.
    pub fn conclusion(&self) -> String {
        let judgement = self.judgement();
        let exceeded = self.noise.flips > self.figures.guaranteed_flips;
        let worst = || {
            self.parties
                .iter()
                .filter(|row| self.judge(row) == judgement)
        };
        let who = words::parties(&worst().map(|row| row.id).collect::<Vec<_>>());
        let mut text = match (judgement, worst().next()) {
            (Judgement::Right, _) if exceeded => {
                return "Every party's output is that of a run without noise, though past the \
                        guaranteed flips that is not promised."
                    .into();
            }
            (Judgement::Right, _) => {
                return "Every party's output is that of a run without noise.".into();
            }
            (Judgement::Wrong, Some(first)) => format!(
                "Wrong output from {who}. Without noise, party {} outputs {}",
                first.id,
                one_line(&self.expected[first.id.index()], OUTPUT_WIDTH)
            ),
            _ => format!("The noise won: {who} could confirm no output."),
        };
        if let Some(error) = worst().find_map(|row| row.error.as_deref()) {
            text += &format!("\nThe protocol's last error: {}", one_line(error, 400));
        }
        text + if exceeded {
            "\nPast the guaranteed flips no output is promised. Lower --budget, or use --scheme \
             rotating with a higher --tolerate."
        } else if self.timeouts > 0 {
            "\nFrames timed out, which the guarantee does not cover. Raise --frame-timeout."
        } else {
            "\nThe flips were within the guarantee. `party check` tests whether the protocol is \
             deterministic; if it is, this is a bug in Baton."
        }
    }
}
