//! Compares what two hosts mean to run.

use baton_job::{Job, columns, sources};
use sha2::{Digest as _, Sha256};

use super::words::printable;
use crate::encoding::serialize;
use crate::role::Role;

const MAX_VALUE: usize = 200;
const MAX_DIFFERENCES: usize = 3;
const UNSET: &str = "not set";

/// Names and their values.
pub(super) type Settings = Vec<(String, String)>;
pub(super) type Digest = [u8; 6];

/// A job and its plan.
#[derive(Debug)]
pub struct Identity {
    pub(super) settings: Settings,
    /// Stands for the settings among hosts that agree.
    pub(super) digest: Digest,
    /// Leaves out those that hosts which agree need not all have.
    pub(super) common: Digest,
}

impl Identity {
    pub(super) fn new(settings: Settings) -> Self {
        let digest = |settings: &Settings| {
            let hash = Sha256::digest(serialize(settings));
            std::array::from_fn(|index| hash[index])
        };
        let mut common = settings.clone();
        common.retain(|(name, _)| {
            ![columns::SETTING, sources::SETTING].contains(&name.as_str())
                && !name.ends_with(Job::BY_PROGRAM)
        });
        Self {
            digest: digest(&settings),
            common: digest(&common),
            settings,
        }
    }
}

/// A job's settings, each short enough for a handshake.
pub(super) fn shorten(identity: &[(String, String)]) -> Settings {
    let short = |value: &String| match value.char_indices().nth(MAX_VALUE) {
        Some((end, _)) => {
            let checksum = crc32fast::hash(value.as_bytes());
            format!("{}... (checksum {checksum:08x})", &value[..end])
        }
        None => value.clone(),
    };
    Vec::from_iter(identity.iter().map(|(key, it)| (key.clone(), short(it))))
}

/// Names the first settings in which two hosts differ, in words that suit any reader.
pub(super) fn difference(
    [(one, ours), (other, theirs)]: [(Role, &[(String, String)]); 2],
) -> Option<String> {
    let mut names = Vec::new();
    for (name, _) in ours.iter().chain(theirs) {
        let (here, there) = (value(ours, name), value(theirs, name));
        let differs = match name.as_str() {
            columns::SETTING => ![here, there].contains(&UNSET) && columns::differ(here, there),
            // The hosts compare these all together.
            sources::SETTING => false,
            _ if name.ends_with(Job::BY_PROGRAM) && [one, other].contains(&Role::Proxy) => false,
            _ => here != there,
        };
        if differs && names.len() < MAX_DIFFERENCES && !names.contains(&name.as_str()) {
            names.push(name);
        }
    }
    let fix = match names[..] {
        [columns::SETTING] => columns::FIX,
        _ => "give every host the same [job] and the same files",
    };
    let differences: Vec<_> = names
        .into_iter()
        .map(|name| {
            let (here, there) = (value(ours, name), value(theirs, name));
            format!("{name} is {here} at {one} and {there} at {other}")
        })
        .collect();
    (!differences.is_empty()).then(|| {
        printable(&format!(
            "{one} and {other} disagree about the job: {}; {fix}",
            differences.join(", ")
        ))
    })
}

fn value<'a>(identity: &'a [(String, String)], name: &str) -> &'a str {
    let found = identity.iter().find(|(key, _)| key == name);
    found.map_or(UNSET, |(_, value)| value)
}

#[cfg(test)]
mod tests {
    use baton_core::PartyId;

    use super::*;

    #[test]
    fn long_values_still_differ_and_control_characters_are_not_passed_on() {
        let job = |end: &str| shorten(&[("exec\x1b[2J".into(), "é".repeat(5000) + end)]);
        let compare = |ours: &[(String, String)], theirs: &[(String, String)]| {
            difference([(Role::Proxy, ours), (Role::Party(PartyId::new(2)), theirs)])
        };
        assert_eq!(compare(&job("a"), &job("a")), None);
        let words = compare(&job("a"), &job("b")).unwrap();
        assert!(words.starts_with("the proxy and party 2 disagree about the job: exec [2J is é"));
    }
}
