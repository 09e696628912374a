//! The words of an `--exec` command.

use crate::text::excerpt;

/// What a backslash is plainly there to protect.
const SEPARATORS: &str = " \t\n'\"";
/// What people protect from a shell by habit, though a pattern may want the backslash.
const SHELL_SIGNS: &str = "\\$`#&;|<>()[]{}*?!~";

/// Splits a command into words at spaces, minding quotes. Nothing is expanded.
pub(crate) fn split_command(command: &str) -> Result<Vec<String>, String> {
    match shlex::split(&for_a_shell(command).0) {
        Some(words) if !words.is_empty() => Ok(words),
        Some(_) => {
            Err("the command is empty; name a program, such as \"python3 auction.py\"".into())
        }
        None => Err("the command ends inside a quote or after a backslash; close it".into()),
    }
}

/// Warns if the words of `command` lack something that the program may be meant to see.
pub fn warn_of_lost_text(command: &str) {
    if let (Some(loss), Ok(words)) = (for_a_shell(command).1, split_command(command)) {
        tracing::warn!(
            "{loss}, so the command's words are `{}`; to keep it, put it in single quotes",
            excerpt(&words.join("` `"))
        );
    }
}

/// `command` with its other backslashes and its `#`s protected, and the first thing still dropped.
fn for_a_shell(command: &str) -> (String, Option<String>) {
    let (mut text, mut loss) = (String::new(), None);
    let (mut quote, mut starts_word) = (None, true);
    let mut letters = command.chars().peekable();
    while let Some(letter) = letters.next() {
        let next = letters.peek().copied();
        match (letter, quote, next) {
            ('\\', None | Some('"'), Some(next)) => {
                let is_dropped = match quote {
                    None => SHELL_SIGNS.contains(next),
                    _ => "\\$`".contains(next),
                };
                if is_dropped {
                    loss.get_or_insert(format!("the backslash before `{next}` is dropped"));
                } else if quote.is_none() && !SEPARATORS.contains(next) {
                    text.push('\\');
                }
                text.push(letter);
                text.extend(letters.next());
            }
            ('#', None, _) if starts_word && next.is_none_or(char::is_whitespace) => {
                loss.get_or_insert("a `#` on its own starts a comment".into());
                while letters.next_if(|&letter| letter != '\n').is_some() {}
            }
            ('#', None, _) => text.push_str("\\#"),
            ('\'' | '"', ..) if quote.is_none_or(|open| open == letter) => {
                quote = quote.xor(Some(letter));
                text.push(letter);
            }
            _ => text.push(letter),
        }
        starts_word = matches!(letter, ' ' | '\t' | '\n');
    }
    (text, loss)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::text::seeded())]

        #[test]
        fn words_that_are_quoted_for_a_shell_come_back(words in prop::collection::vec("[a-c \\\\'\"#$.\n]{0,6}", 1..4)) {
            let command = shlex::try_join(words.iter().map(String::as_str)).unwrap();
            prop_assert_eq!(split_command(&command), Ok(words));
        }
    }
}
