//! The ledger, for people.

use std::cmp::Reverse;

use baton_core::{Figures, Ledger};

/// Enough for every link among 6 parties.
const MAX_ROWS: usize = 30;

/// The busiest links, and what the adversary spent.
pub fn table(ledger: &Ledger, figures: &Figures) -> String {
    let mut links: Vec<_> = ledger.links.iter().collect();
    let frames: u64 = links.iter().map(|link| link.frames).sum();
    let hidden = links.len().saturating_sub(MAX_ROWS);
    links.sort_by_key(|link| Reverse((link.flips, link.payload_bits)));
    links.truncate(MAX_ROWS);
    links.sort_by_key(|link| (link.from, link.to));

    let unit = if figures.bare { "steps" } else { "frames" };
    let mut lines = vec![row("link", [unit, "payload bits", "flips"])];
    lines.extend(links.iter().map(|link| {
        let name = format!("{} -> {}", link.from, link.to);
        row(&name, [link.frames, link.payload_bits, link.flips])
    }));
    if hidden > 0 {
        lines.push(format!("({hidden} quieter links; --json lists them all)"));
    }
    lines.push(row("all", [frames, ledger.payload_bits, ledger.flips]));
    let budget = ledger.budget.map_or("an unlimited budget".into(), |flips| {
        format!("a budget of {flips}")
    });
    lines.push(format!(
        "\nSpent {} flips from {budget}; the plan is guaranteed to survive {}.",
        ledger.flips, figures.guaranteed_flips
    ));
    if ledger.flips > 0 {
        let steps: Vec<_> = ledger
            .flips_by_step
            .iter()
            .map(|(step, flips)| format!("{step} {flips}"))
            .collect();
        lines.push(format!("By step: {}.", steps.join(", ")));
    }
    lines.join("\n") + "\n"
}

fn row(link: &str, [frames, bits, flips]: [impl std::fmt::Display; 3]) -> String {
    format!("{link:<12}{frames:>12}{bits:>15}{flips:>10}")
}
