//! How a run ended, in words, and what to do about it.

use baton_job::advice;

use super::table::OUTPUT_WIDTH;
use super::{Judgement, Summary};
use crate::words::{self, one_line};

/// The log and the JSON have them all.
const SHOWN_WARNINGS: usize = 3;

impl Summary {
    /// A sentence or two on who was right, and what to do if someone was not.
    pub fn conclusion(&self) -> String {
        let mut text = self.verdict();
        for warning in self.warnings.iter().take(SHOWN_WARNINGS) {
            text += &format!("\nWarning: {}.", words::lines(warning));
        }
        if self.flips_inside_tls {
            text += "\nThe proxy sits inside TLS: it has a certificate, and flips the decrypted \
                     bits. TLS would detect flips on the network itself.";
        }
        if let Some(samples) = words::samples(&self.sample_inputs) {
            text += &format!(
                "\nThe outputs count {samples}. Give each party an --input, or set --parties."
            );
        }
        if let [first, others @ ..] = &self.input_notes[..] {
            text += &format!("\nThe input of {}.", words::lines(first));
            if !others.is_empty() {
                let count = words::counted(others.len() as u64, "more input");
                text += &format!(" The same holds for {count}.");
            }
        }
        text
    }

    /// Says so if most of the schedule was sent after every party had returned.
    pub fn idling(&self) -> Option<String> {
        words::idling(self.idle_bits, self.figures.protocol_bits)
    }

    fn verdict(&self) -> String {
        let judgement = self.judgement();
        let worst = || {
            self.parties
                .iter()
                .filter(|row| self.judge(row) == judgement)
        };
        let who = words::parties(&worst().map(|row| row.id).collect::<Vec<_>>());
        let mut text = match (judgement, worst().next()) {
            (Judgement::Right, _) => return self.success(),
            (Judgement::Wrong, Some(first)) => format!(
                "Wrong output from {who}. Without noise, party {} outputs {}",
                first.id,
                one_line(&self.expected[first.id.index()], OUTPUT_WIDTH)
            ),
            _ => format!("The noise won: {who} could confirm no output."),
        };
        if let Some(link) = self.damaged_link() {
            text += &format!(" {link}");
        }
        if let Some(error) = worst().find_map(|row| row.error.as_deref()) {
            text += &format!("\nThe protocol's last error: {}", words::lines(error));
        }
        text + "\n" + self.advice()
    }

    fn success(&self) -> String {
        let mut text = String::from_iter(self.computed.iter().map(|it| format!("{it}\n")));
        if self.noise.flips > 0 {
            text += &format!(
                "The adversary flipped {}. ",
                words::counted(self.noise.flips, "bit")
            );
        }
        if !self.warnings.is_empty() {
            return text
                + "Every party's output is that of a run without noise, but that is in doubt.";
        }
        text += "Every party's output is right: it is that of a run without noise";
        text + match self.is_past_guarantee() {
            true => ", though past the guaranteed flips that is not promised.",
            false => ".",
        }
    }

    /// The sentence that names the worst of the links that parties without an output blame.
    pub fn damaged_link(&self) -> Option<String> {
        let rows = self.parties.iter();
        let blamed = rows.filter_map(|row| Some((row.noisiest?, row.id)));
        let (from, to) = blamed.max_by_key(|link| self.noise.by_link.get(link))?;
        Some(advice::damaged_link(from, to))
    }

    /// What to change, if an output is wrong or missing.
    pub fn advice(&self) -> &'static str {
        match (self.is_past_guarantee(), self.figures.bare) {
            (true, true) => {
                "Past the guaranteed flips no output is promised. Lower --budget, or plan for more: \
                 raise --tolerate, or --expect-rate (`expect_rate`) if the noise is random."
            }
            (true, false) => {
                "Past the guaranteed flips no output is promised. Lower --budget, or use --scheme \
                 rotating or direct with a higher --tolerate."
            }
            (false, _) if self.keys_foreseeable => {
                "The simulator's hash keys follow from --seed, and the guarantee does not hold \
                 against a script that was made for them. Add --fresh-keys to draw them as real \
                 parties do."
            }
            (false, false) if self.timeouts > 0 => {
                "Frames timed out, which the guarantee does not cover. Raise --frame-timeout."
            }
            (false, true) if self.timeouts > 0 => {
                "The guarantee covers the stalls that flips cause, but not those of a slow \
                 network. Raise --frame-timeout."
            }
            (false, _) => {
                "The flips were within the guarantee. `party check` tests whether the protocol is \
                 deterministic; if it is, this is a bug in Baton."
            }
        }
    }

    fn is_past_guarantee(&self) -> bool {
        self.flips_met() > self.figures.guaranteed_flips
    }
}
