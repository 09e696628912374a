//! Markup that can only be made from the program's own tags and from escaped text.

use std::fmt;

use crate::plot::Chart;

/// A piece of the page. Any string that becomes one is escaped.
#[derive(Debug, Default, Clone)]
pub(super) struct Html(String);

impl<T: AsRef<str>> From<T> for Html {
    fn from(text: T) -> Self {
        let mut markup = String::new();
        for letter in text.as_ref().chars() {
            match letter {
                '&' => markup += "&amp;",
                '<' => markup += "&lt;",
                '>' => markup += "&gt;",
                '\n' | '\t' => markup.push(letter),
                // A browser would drop these or show nothing for them.
                _ if letter.is_control() => markup.extend(letter.escape_default()),
                _ => markup.push(letter),
            }
        }
        Self(markup)
    }
}

impl FromIterator<Html> for Html {
    fn from_iter<I: IntoIterator<Item = Html>>(pieces: I) -> Self {
        Self(pieces.into_iter().map(|piece| piece.0).collect())
    }
}

impl fmt::Display for Html {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0)
    }
}

/// An element. `opening` is its name, perhaps with attributes.
pub(super) fn tag(opening: &'static str, content: impl Into<Html>) -> Html {
    let name = opening.split(' ').next().unwrap_or(opening);
    Html(format!("<{opening}>{}</{name}>", content.into()))
}

/// A table whose rows are lists of `td` elements.
pub(super) fn table(heads: &[&str], rows: impl IntoIterator<Item = Vec<Html>>) -> Html {
    let head = tag(
        "tr",
        heads.iter().map(|head| tag("th", head)).collect::<Html>(),
    );
    let body: Html = rows
        .into_iter()
        .map(|cells| tag("tr", Html::from_iter(cells)))
        .collect();
    tag(
        "table",
        Html::from_iter([tag("thead", head), tag("tbody", body)]),
    )
}

/// A cell with a bar as long as `value` is against `most`.
pub(super) fn bar(value: u64, most: u64) -> Html {
    let percent = 100.0 * value as f64 / most.max(1) as f64;
    Html(format!(
        "<td class=\"bar\"><div style=\"width:{percent:.1}%\"></div></td>"
    ))
}

/// A chart, with a caption under it.
pub(super) fn figure(chart: &Chart, caption: &str) -> Html {
    tag(
        "figure",
        Html::from_iter([Html(chart.svg()), tag("figcaption", caption)]),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text() {
        let cell = tag("td class=\"output\"", "</td><b>&amp;\0");
        assert_eq!(
            cell.to_string(),
            r#"<td class="output">&lt;/td&gt;&lt;b&gt;&amp;amp;\u{0}</td>"#
        );
    }
}
