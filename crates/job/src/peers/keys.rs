//! The keys of peers.toml, and what to tell someone who wrote another.

use crate::text::{excerpt, suggest};

/// Each table with its keys. Those of the nameless one are the tables.
const KEYS: [(&str, &str); 7] = [
    (
        "job",
        "parties protocol length circuit bit_order exec exec_dir same_source step_timeout \
         scheme relay tolerate expect_rate strength chunk_bits security planner seed",
    ),
    ("timeouts", "connect frame peer"),
    ("party", "id address listen input input_file"),
    (
        "line",
        "between devices baud stop_bits rts_cts half_duplex turnaround pace packet_bytes key",
    ),
    ("proxy", "address listen"),
    ("tls", "dir"),
    ("", "job timeouts party line proxy tls"),
];

fn keys(table: &str) -> Vec<&'static str> {
    let lists = KEYS.iter().filter(|(name, _)| *name == table);
    lists.flat_map(|(_, keys)| keys.split(' ')).collect()
}

/// Why `key` cannot be in `table`, unless it can.
pub(super) fn objection(table: &str, key: &str) -> Option<String> {
    let known = keys(table);
    let fix = match keys("").into_iter().find(|home| keys(home).contains(&key)) {
        _ if known.contains(&key) => return None,
        _ if table.is_empty() && key == "parties" => "start each party with [[party]]".into(),
        _ if table.is_empty() && key == "lines" => "start each line with [[line]]".into(),
        Some(home @ ("party" | "line")) => format!("move it under a [[{home}]]"),
        Some(home) => format!("move it under [{home}]"),
        None => suggest(key, &known),
    };
    Some(match table {
        "" => format!("unknown key `{}`; {fix}", excerpt(key)),
        _ => format!("unknown key `{}` in the {table} table; {fix}", excerpt(key)),
    })
}
