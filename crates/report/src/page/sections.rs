//! The report's sections.

use baton_core::Ledger;

use super::html::{Html, bar, table, tag};
use super::trace::Trace;
use super::{comparison, links, story};
use crate::plan;
use crate::summary::{Judgement, LINE_HEADS, LineRow, PartyRow, Summary};
use crate::words::{counted, grouped, significant};

/// How every report starts.
pub(super) const OPENING: &str = "<!DOCTYPE html>\n<!-- A Baton report -->\n";
/// The page runs no script and loads nothing.
const HEAD: &str = r#"<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"#;
const STYLE: &str = include_str!("style.css");
const OUTPUT_CHARACTERS: usize = 2000;

pub(super) fn render(summary: &Summary, ledger: Option<&Ledger>, trace: &Trace) -> String {
    // The ledger of wires knows neither parties nor iterations.
    let ledger = ledger.filter(|_| summary.lines.is_empty());
    let flips = match ledger {
        Some(ledger) => links::flips(ledger, summary.parties.len()),
        None => tag(
            "p",
            "The parties were linked directly, with no proxy to flip bits.",
        ),
    };
    let sections = [
        ("The run", story::render(summary, ledger, trace)),
        (
            "The plan against what happened",
            comparison::render(summary, trace),
        ),
        ("Parties", parties(summary, trace)),
        match summary.lines.is_empty() {
            true => ("Flips", flips),
            false => ("Lines", lines(&summary.lines)),
        },
    ];
    let section = |(title, content): (&str, Html)| {
        tag("section", Html::from_iter([tag("h2", title), content]))
    };
    let body: Html = [header(summary, trace)]
        .into_iter()
        .chain(sections.map(section))
        .collect();
    let title = tag("title", format!("Baton: {}", summary.job));
    format!(
        "{OPENING}<html lang=\"en\">\n<head>\n{HEAD}\n{title}\n<style>\n{STYLE}</style>\n</head>\n<body>{body}</body>\n</html>\n"
    )
}

fn header(summary: &Summary, trace: &Trace) -> Html {
    let figures = &summary.figures;
    let mut setting = format!("Scheme {}", figures.scheme);
    if let Some(relay) = figures.relay {
        setting += &format!(", {relay} relay");
    }
    let real = summary.parties.iter().any(|row| row.pid.is_some());
    setting += &format!(
        " · adversary {} · seed {} · {} in {} s",
        summary.noise.adversary,
        summary.noise.seed,
        if real {
            "run as real processes"
        } else {
            "simulated"
        },
        significant(summary.seconds)
    );
    let verdict = match summary.judgement() {
        Judgement::Right if summary.warnings.is_empty() => "p class=\"verdict right\"",
        Judgement::Right | Judgement::Unconfirmed => "p class=\"verdict none\"",
        Judgement::Wrong => "p class=\"verdict wrong\"",
    };
    let tile = |(value, meaning): (String, String)| {
        tag("li", Html::from_iter([tag("b", value), meaning.into()]))
    };
    let flips = match (summary.lines.is_empty(), figures.guaranteed_flips) {
        (false, _) => "flips, mended by the lines".into(),
        (_, 0) => "flips; none guaranteed".into(),
        (_, most) => format!(
            "flips; {} guaranteed, or {}",
            grouped(most),
            plan::tolerance(figures)
        ),
    };
    let repairs = summary.repairs.map(|repairs| {
        let all = counted(trace.all_iterations(), "iteration");
        (grouped(repairs), format!("of {all} went into repairs"))
    });
    let costs = [
        (
            significant(summary.wire_bytes as f64 / figures.plain_bytes as f64) + "×",
            "the protocol's own bytes, on the wire".into(),
        ),
        (
            format!("{:.2}×", summary.imbalance),
            "busiest party / mean load".into(),
        ),
    ];
    let tiles = [(grouped(summary.noise.flips), flips)]
        .into_iter()
        .chain(repairs)
        .chain(costs);
    let pieces = [
        tag("h1", &summary.job),
        answer(summary),
        tag(verdict, summary.conclusion()),
        tag("ul class=\"tiles\"", Html::from_iter(tiles.map(tile))),
        tag("p class=\"setting\"", setting),
    ];
    tag("header", Html::from_iter(pieces))
}

fn parties(summary: &Summary, trace: &Trace) -> Html {
    let busiest = summary
        .parties
        .iter()
        .map(PartyRow::load)
        .max()
        .unwrap_or(0);
    let (setback, setbacks): (_, fn(&PartyRow) -> u64) = match summary.figures.bare {
        true => ("Stalls", |row| row.traffic.timeouts),
        false => ("Refusals", |row| row.refusals),
    };
    let load = |row: &PartyRow| {
        let counts = [row.rewinds, setbacks(row)];
        let mut cells = vec![tag("td", row.id.to_string())];
        cells.extend((trace.iterations() > 0).then(|| tag("td", grouped(trace.accepted(row.id)))));
        cells.extend(
            counts
                .into_iter()
                .chain([row.traffic.sent_bits, row.traffic.received_bits])
                .map(|count| tag("td", grouped(count))),
        );
        cells.push(bar(row.load(), busiest));
        cells
    };
    let mut heads = vec![
        "Party",
        "Rewinds",
        setback,
        "Sent bits",
        "Received bits",
        "Load",
    ];
    if trace.iterations() > 0 {
        heads.insert(1, "Chunks accepted");
    }
    table(&heads, summary.parties.iter().map(load))
}

fn lines(rows: &[LineRow]) -> Html {
    let busiest = rows.iter().map(|row| row.line_bytes).max().unwrap_or(0);
    let cells = |row: &LineRow| {
        let figures = row.cells().map(|cell| tag("td", cell));
        figures
            .into_iter()
            .chain([bar(row.line_bytes, busiest)])
            .collect()
    };
    let note = "Each row has both directions. The noise is what the line's ends measured, and the \
                last figure is the share of the streams' bytes that was sent again.";
    let heads = [&LINE_HEADS[..], &["Load"]].concat();
    Html::from_iter([table(&heads, rows.iter().map(cells)), tag("p", note)])
}

/// The one right output that all parties share, or else a table of the outputs.
fn answer(summary: &Summary) -> Html {
    match &summary.expected[..] {
        [first, rest @ ..]
            if summary.correct
                && summary.warnings.is_empty()
                && rest.iter().all(|it| it == first) =>
        {
            let style = match first.len() {
                ..=40 => "div class=\"said answer short\"",
                _ => "div class=\"said answer\"",
            };
            tag(
                style,
                Html::from_iter([tag("small", "Every party's answer"), quoted(first)]),
            )
        }
        _ => outputs(summary),
    }
}

/// Neighbours that ended alike share a row.
fn outputs(summary: &Summary) -> Html {
    let expected = |row: &PartyRow| -> Option<&String> { summary.expected.get(row.id.index()) };
    let alike = |a: &PartyRow, b: &PartyRow| {
        (&a.output, &a.error, expected(a)) == (&b.output, &b.error, expected(b))
    };
    let group = |rows: &[PartyRow]| {
        let (first, last) = (&rows[0], &rows[rows.len() - 1]);
        let who = if rows.len() == 1 {
            first.id.to_string()
        } else {
            format!("{} to {}", first.id, last.id)
        };
        let check = match summary.judge(first) {
            Judgement::Right if !summary.warnings.is_empty() => tag("td class=\"none\"", "doubt"),
            Judgement::Right => tag("td class=\"right\"", "right"),
            Judgement::Unconfirmed => tag("td class=\"none\"", "none"),
            Judgement::Wrong => tag("td class=\"wrong\"", "wrong"),
        };
        let mut said: Vec<_> = first.output.iter().map(|output| quoted(output)).collect();
        let notes = [
            ("The protocol's last error", first.error.as_ref()),
            (
                "Without noise",
                expected(first).filter(|_| summary.judge(first) != Judgement::Right),
            ),
        ];
        for (label, text) in notes {
            said.extend(
                text.into_iter()
                    .flat_map(|text| [tag("small", label), quoted(text)]),
            );
        }
        vec![
            tag("td", who),
            check,
            tag("td class=\"said\"", Html::from_iter(said)),
        ]
    };
    tag(
        "div class=\"outputs\"",
        table(
            &["Party", "Check", "Output"],
            summary.parties.chunk_by(alike).map(group),
        ),
    )
}

fn quoted(text: &str) -> Html {
    match text.char_indices().nth(OUTPUT_CHARACTERS) {
        None if text.is_empty() => tag("small", "(empty)"),
        None => tag("code", text),
        Some((cut, _)) => Html::from_iter([
            tag("code", &text[..cut]),
            tag(
                "small",
                format!(
                    "and {} more, which --json prints",
                    counted((text.len() - cut) as u64, "byte")
                ),
            ),
        ]),
    }
}
