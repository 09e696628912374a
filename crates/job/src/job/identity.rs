//! What peers compare in the handshake: named values that are the same on every host.

use std::fmt::Display;
use std::path::Path;

use baton_core::{Options, Plan};
use serde_json::Value;

use crate::text::excerpt;

pub(super) type Entry = (String, String);

pub(super) fn entry(name: &str, value: impl Display) -> Entry {
    (name.into(), value.to_string())
}

pub(super) fn digest(name: &str, sha256: [u8; 32]) -> Entry {
    entry(
        name,
        sha256[..16]
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect::<String>(),
    )
}

/// A command without its folders, which may differ from host to host.
pub(super) fn command(words: &[String]) -> Entry {
    let names = words.iter().map(|word| {
        Path::new(word)
            .file_name()
            .and_then(|name| name.to_str())
            .unwrap_or(word)
    });
    entry("exec", excerpt(&names.collect::<Vec<_>>().join(" ")))
}

fn or_default(value: Option<impl Display>) -> String {
    value.map_or("default".into(), |value| value.to_string())
}

/// Causes come before their effects, so the first difference is the one to correct.
pub(super) fn of(protocol: &[Entry], options: &Options, plan: &Plan) -> Vec<Entry> {
    // On bare links the planner chooses a strength that is not given.
    let strength = Some(options.strength).filter(|_| options.pin_strength || !plan.is_bare());
    let mut entries = vec![entry("parties", plan.schedule().parties())];
    entries.extend_from_slice(protocol);
    entries.extend([
        entry("scheme", options.scheme),
        entry("relay", options.relay),
        entry("tolerate", or_default(options.tolerate)),
        entry("expect_rate", or_default(options.expect_rate)),
        entry("strength", or_default(strength)),
        entry("chunk_bits", or_default(options.chunk_bits)),
        entry("security", options.security),
        digest("schedule", plan.schedule().fingerprint()),
    ]);
    entries.extend(plan.is_bare().then(|| entry("planner", options.planner)));
    if let Ok(Value::Object(figures)) = serde_json::to_value(plan.figures()) {
        let exact = figures.iter().filter(|(_, value)| !value.is_f64());
        entries.extend(exact.map(|(name, value)| entry(&format!("plan ({name})"), value)));
    }
    entries
}
