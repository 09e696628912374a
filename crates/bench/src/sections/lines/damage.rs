//! What a file costs under the damage that real devices do.

use anyhow::Result;

use super::FILE_BYTES;
use super::rig::{Conditions, cross, side_by_side};
use crate::document::table;
use crate::hardware;
use crate::sections::{Bench, against};

pub(super) const UART: &str = "--start-bits";
pub(super) const SOME_PACKETS: &str = "--drop-packets=0.1";
const MANY_PACKETS: &str = "--drop-packets=0.3";
const TOLD: &str = "--packet-bytes=64";

/// A name, flips, slips, more damage, what the bridges are told, and the most that it should cost.
const CASES: [(&str, f64, f64, &str, &str, f64); 11] = [
    ("A UART, with flips at 0.001", 0.001, 0.0, UART, "", 1.35),
    ("The same at 0.01", 0.01, 0.0, UART, "", 2.6),
    ("The same at 0.02", 0.02, 0.0, UART, "", 4.6),
    ("Bytes lost or added at 0.001", 0.0, 0.001, "", "", 1.25),
    ("The same at 0.01", 0.0, 0.01, "", "", 1.8),
    ("1% of bytes wrong", 0.0, 0.0, "--garble=0.01", "", 1.25),
    (
        "20 wrong bytes in every 500",
        0.0,
        0.0,
        "--garble=0.002 --garble-bytes=20",
        "",
        1.4,
    ),
    (
        "10% of 64-byte packets dropped",
        0.0,
        0.0,
        SOME_PACKETS,
        "",
        1.45,
    ),
    (
        "The same with `--packet-bytes 64`",
        0.0,
        0.0,
        SOME_PACKETS,
        TOLD,
        1.3,
    ),
    ("30% of them dropped", 0.0, 0.0, MANY_PACKETS, "", 2.25),
    (
        "The same with `--packet-bytes 64`",
        0.0,
        0.0,
        MANY_PACKETS,
        TOLD,
        1.75,
    ),
];
const HEADS: [&str; 4] = [
    "Damage",
    "Cost (target)",
    "Seconds",
    "Over the time of those bytes (target)",
];

pub(crate) fn measure(bench: &Bench) -> Result<String> {
    let row = |&(name, flips, slips, damage, told, target): &(&str, _, _, _, _, f64)| {
        let conditions = Conditions {
            told,
            ..Conditions::new(flips, slips).with(damage)
        };
        let crossing = cross(&bench.party, conditions, FILE_BYTES)?;
        let needed = conditions.seconds(crossing.cost * FILE_BYTES as f64);
        Ok(vec![
            name.into(),
            against(target, crossing.cost),
            format!("{:.1}", crossing.seconds),
            against(1.15, crossing.seconds / needed),
        ])
    };
    let mut rows = Vec::new();
    for cases in CASES.chunks(4) {
        rows.extend(side_by_side(cases, row)?);
    }
    let table = table(&HEADS, 1, &rows);
    Ok(format!(
        "{table}\nEach figure is one run, on {}.",
        hardware::name()
    ))
}
