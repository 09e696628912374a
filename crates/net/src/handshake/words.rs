//! What other hosts say, made fit to show.

/// How much of another host's words is shown.
const MAX_WORDS: usize = 1000;

/// Another host's words, made safe for a terminal.
pub(super) fn printable(words: &str) -> String {
    let safe = |letter: char| if letter.is_control() { ' ' } else { letter };
    words.chars().take(MAX_WORDS).map(safe).collect()
}
