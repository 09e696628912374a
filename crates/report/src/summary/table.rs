//! The closing table of `party local` and `party sim`.

use std::fmt;

use super::{Judgement, LINE_HEADS, LineRow, PartyRow, Summary};
use crate::plan;
use crate::words::{REFUSAL, counted, grouped, labelled, one_line, share, timeout_noun};

/// Room for a SHA-256 digest in hex.
pub(super) const OUTPUT_WIDTH: usize = 66;

impl fmt::Display for Summary {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "{}", plan::heading(&self.job, &self.figures))?;
        writeln!(out, "\nParty  Load (bits)  Check  Output")?;
        for row in &self.parties {
            let check = match self.judge(row) {
                Judgement::Right if !self.warnings.is_empty() => "doubt",
                Judgement::Right => "right",
                Judgement::Unconfirmed => "none",
                Judgement::Wrong => "WRONG",
            };
            let (id, load) = (row.id.get(), grouped(row.load()));
            writeln!(out, "{id:>5}  {load:>11}  {check:<5}  {}", shown(row))?;
        }
        if !self.lines.is_empty() {
            writeln!(out)?;
            let rows = self.lines.iter().map(LineRow::cells);
            for [line, bytes, flips, lost, again] in
                [LINE_HEADS.map(String::from)].into_iter().chain(rows)
            {
                writeln!(
                    out,
                    "{line:>5}  {bytes:>11}  {flips:>11}  {lost:>11}  {again:>10}"
                )?;
            }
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
    /// Which gears ran, and the rate that the parties measured, if the plan has gears.
    pub(crate) fn gears(&self) -> Option<String> {
        let later = self.gears_run.get(1..)?.iter().map(|it| {
            let chunks = counted(it.chunks, "chunk");
            format!(
                ", then gear {} (strength {}, {chunks})",
                it.gear, it.strength
            )
        });
        let mut ran: String = later.collect();
        if ran.is_empty() {
            ran = " alone".into();
        }
        let rate = match self.measured_rate.filter(|&rate| rate > 0.0) {
            Some(rate) => format!("{} of the bits flipped", plan::percent(rate)),
            None => "no flips".into(),
        };
        Some(format!(
            "the opening{ran}; the parties measured {rate} in their checks"
        ))
    }

    fn facts(&self) -> Vec<(&'static str, String)> {
        let figures = &self.figures;
        let guarantee = match figures.guaranteed_flips {
            0 => "none".into(),
            flips => format!(
                "{} guaranteed harmless ({} of the longest run), {}",
                counted(flips, "flip"),
                plan::tolerance(figures),
                plan::coverage(figures)
            ),
        };
        let spent = match (self.noise.adversary.as_str(), self.noise.flips) {
            ("none", _) if !self.lines.is_empty() => "none".into(),
            (name, flips) if !self.lines.is_empty() => format!(
                "{} spent by the adversary `{name}`, and mended by the lines",
                grouped(flips)
            ),
            ("none", _) => "none, the links were quiet; --adversary mixed attacks them".into(),
            (name, 0) => format!("0 spent by the adversary `{name}`"),
            (name, flips) => format!(
                "{} spent by the adversary `{name}` ({} of this run)",
                grouped(flips),
                share(flips, self.payload_bits)
            ),
        };
        let mut repairs = match self.repairs {
            None | Some(0) => "none".into(),
            Some(count) => format!(
                "{} went into running damaged chunks again",
                counted(count, "iteration")
            ),
        };
        if self.timeouts > 0 {
            repairs += &format!(", and {}", counted(self.timeouts, timeout_noun(figures)));
        }
        let rewinds = format!(
            "{} (a party took back a chunk to run it again)",
            grouped(self.rewinds)
        );
        let refusals = format!("{} ({REFUSAL})", grouped(self.refusals));
        let balance = format!(
            "the busiest party sent and received {:.2}x the mean",
            self.imbalance
        );
        let mut wire = plan::wire(self.wire_bytes, figures);
        if self.flips_met() > 0 && self.wire_bytes > figures.quiet_wire_bytes {
            let quiet = figures.quiet_wire_bytes as f64 / figures.plain_bytes as f64;
            wire += &format!("; without repairs, {quiet:.2}x");
        }
        let mut facts = vec![("Bit flips", spent), ("Guarantee", guarantee)];
        facts.extend(self.gears().map(|gears| ("Gears", gears)));
        facts.extend((self.repairs.is_some() || self.timeouts > 0).then_some(("Repairs", repairs)));
        facts.extend((self.rewinds > 0).then_some(("Rewinds", rewinds)));
        facts.extend((self.refusals > 0).then_some(("Refusals", refusals)));
        facts.extend(self.idling().map(|idling| ("Unused", idling)));
        facts.extend([
            ("On the wire", wire),
            ("Balance", balance),
            ("Time", format!("{:.2} s", self.seconds)),
            (
                plan::HOPS_LABEL,
                format!("it would take {}", plan::hops(figures)),
            ),
        ]);
        facts
    }
}
