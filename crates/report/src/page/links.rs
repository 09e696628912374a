//! Where the adversary spent its flips.

use std::cmp::Reverse;

use baton_core::{Ledger, LinkLedger};
use plotters::style::RGBColor;

use super::html::{Html, bar, figure, table, tag};
use crate::plot::{Axis, Chart, Drawing, Panel, Series, bands};
use crate::words::grouped;

const LISTED_LINKS: usize = 10;
/// From the fewest flips to the most.
const SHADES: [RGBColor; 5] = [
    RGBColor(0xe2, 0xd3, 0xfb),
    RGBColor(0xc2, 0x9f, 0xf7),
    RGBColor(0x9a, 0x6a, 0xea),
    RGBColor(0x6f, 0x3d, 0xc4),
    RGBColor(0x3e, 0x1f, 0x79),
];

/// Flips by step and by link.
pub(super) fn flips(ledger: &Ledger, parties: usize) -> Html {
    let mut hit: Vec<_> = ledger.links.iter().filter(|link| link.flips > 0).collect();
    hit.sort_by_key(|link| Reverse(link.flips));
    let Some(most) = hit.first().map(|link| link.flips) else {
        return tag("p", "No bit was flipped.");
    };
    let links = hit.iter().take(LISTED_LINKS).map(|link| {
        vec![
            tag("td", format!("{} → {}", link.from, link.to)),
            tag("td", grouped(link.payload_bits)),
            tag("td", grouped(link.flips)),
            bar(link.flips, most),
        ]
    });
    let listed = match hit.len() {
        ..=LISTED_LINKS => "Every link that was hit:".into(),
        count => format!(
            "The {LISTED_LINKS} that were hit hardest, of {} links:",
            grouped(count as u64)
        ),
    };
    Html::from_iter([
        tag("h3", "By step"),
        steps(ledger),
        tag("h3", "By link"),
        figure(
            &matrix(&hit, most, parties),
            "A link without flips is white.",
        ),
        tag("p", listed),
        table(&["Link", "Payload bits", "Flips", ""], links),
    ])
}

fn steps(ledger: &Ledger) -> Html {
    let mut steps: Vec<_> = ledger.flips_by_step.iter().collect();
    steps.sort_by_key(|&(_, flips)| Reverse(*flips));
    let most = steps.first().map_or(0, |&(_, flips)| *flips);
    let row = |(step, &flips): (&String, &u64)| {
        vec![tag("td", step), tag("td", grouped(flips)), bar(flips, most)]
    };
    let note = ledger.flips_by_step.contains_key("hand-over").then(|| {
        let meaning = "In the hand-over, the leader gets the hashes of the last accepted chunk from \
                       the party that led it.";
        tag("p", tag("small", meaning))
    });
    let table = table(&["Step", "Flips", ""], steps.into_iter().map(row));
    [table].into_iter().chain(note).collect()
}

/// A cell for each link, darker for more flips.
fn matrix(hit: &[&LinkLedger], most: u64, parties: usize) -> Chart {
    let cell = |link: &&LinkLedger| {
        [-0.5, 0.5].map(|side| (link.to.get() as f64 + side, link.from.get() as f64 + side))
    };
    let shades = bands(most, &SHADES, "flip").map(|(name, colour, band)| {
        let cells = hit
            .iter()
            .filter(|link| band.contains(&link.flips))
            .map(cell);
        Series::new(name, colour, Drawing::Boxes(cells.collect()))
    });
    Chart {
        title: "Flips on each link".into(),
        x: Axis::parties("to party", parties),
        panels: vec![Panel {
            y: Axis::parties("from party", parties).reversed(),
            height: (32 * parties as u32).min(448),
            series: shades.collect(),
        }],
    }
}
