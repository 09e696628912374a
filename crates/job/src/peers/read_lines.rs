//! From the `[[line]]` tables to their entries.

use std::path::Path;

use baton_core::PartyId;
use toml::de::DeValue;

use super::table::Table;
use super::{LineEntry, PartyEntry, Routes, Timeouts, Unroutable};
use crate::line::{self, DeviceName, LineSettings, USUAL_BAUD};
use crate::text::InputError;

/// The lines in the order of their parties' ids, and the timeouts that suit them. `parties` are in
/// id order, with their `places` in the file.
pub(super) fn lines(
    tables: &[Table],
    parties: &[PartyEntry],
    places: &[Table],
) -> Result<(Vec<LineEntry>, Timeouts), InputError> {
    let mut read: Vec<(LineEntry, &Table)> = Vec::new();
    for table in tables {
        let line = entry(table, parties.len())?;
        for (earlier, other) in &read {
            check_apart(&line, table, earlier, other)?;
        }
        read.push((line, table));
    }
    read.sort_by_key(|(line, _)| line.between);
    let (lines, tables): (Vec<LineEntry>, Vec<&Table>) = read.into_iter().unzip();
    let is_alone = |party: &&PartyEntry| {
        party.endpoint.is_none() && lines.iter().all(|it| it.end(party.id).is_none())
    };
    if let Some(PartyEntry { id, .. }) = parties.iter().find(is_alone) {
        let reason = format!(
            "party {id} has no address and no line; add address = \"host:port\", or a [[line]] to it"
        );
        return Err(places[id.index()].blame("address", reason));
    }
    if lines.is_empty() {
        return Ok((lines, Timeouts::default()));
    }
    match Routes::new(parties, &lines) {
        Ok(routes) => Ok((lines, routes.timeouts)),
        Err(why @ Unroutable::Apart(id, _)) => {
            Err(places[id.index()].blame("id", why.explain(&lines)))
        }
        Err(why @ Unroutable::Crowded(index)) => {
            Err(tables[index].blame("between", why.explain(&lines)))
        }
    }
}

fn check_apart(
    line: &LineEntry,
    table: &Table,
    earlier: &LineEntry,
    other: &Table,
) -> Result<(), InputError> {
    let [low, high] = line.between;
    if earlier.between == line.between {
        let reason = format!(
            "parties {low} and {high} already have the [[line]] on line {}; keep one of the two",
            other.line("between")
        );
        return Err(table.blame("between", reason));
    }
    for (&id, device) in line.between.iter().zip(&line.devices) {
        if earlier.end(id).is_some_and(|(used, _)| used == device) {
            let reason = format!(
                "party {id} already uses {device} on line {}; give each line its own device",
                other.line("devices")
            );
            return Err(table.blame("devices", reason));
        }
    }
    Ok(())
}

fn entry(table: &Table, parties: usize) -> Result<LineEntry, InputError> {
    let form = format!("two different ids from 1 to {parties}, as in between = [1, 2]");
    let mut between = table.pair("between", &form, |value| {
        let id = Table::whole_number(value).filter(|id| (1..=parties as u64).contains(id))?;
        Some(PartyId::new(id as usize))
    })?;
    if between[0] == between[1] {
        return Err(table.blame("between", format!("`between` takes {form}")));
    }
    let form = "a path or tcp:HOST:PORT for each party of `between`, in that order, as in \
                devices = [\"/dev/ttyUSB0\", \"/dev/ttyAMA0\"]";
    let mut devices = table.pair("devices", form, |value| device(value, table.folder()))?;
    if between[0] > between[1] {
        between.reverse();
        devices.reverse();
    }
    let settings = LineSettings {
        baud: table
            .figure("baud", line::parse_baud)?
            .unwrap_or(USUAL_BAUD),
        stop_bits: table
            .figure("stop_bits", line::parse_stop_bits)?
            .unwrap_or(1),
        rts_cts: table.switch("rts_cts")?,
        half_duplex: table.switch("half_duplex")?,
        turnaround: table.text("turnaround", line::parse_turnaround)?,
        pace: table.figure("pace", line::parse_pace)?,
        packet_bytes: table.figure("packet_bytes", line::parse_packet_bytes)?,
    };
    if settings.turnaround.is_some() && !settings.half_duplex {
        let reason = "`turnaround` goes only with half_duplex = true; add that, or remove it";
        return Err(table.blame("turnaround", reason));
    }
    Ok(LineEntry {
        between,
        devices,
        settings,
        key: table.path("key")?,
    })
}

/// Stdout is for the party's output, so it is no device here.
fn device(value: &DeValue, folder: &Path) -> Option<DeviceName> {
    match value.as_str()?.trim().parse().ok()? {
        DeviceName::Serial(path) => Some(DeviceName::Serial(
            folder.join(path.strip_prefix(".").unwrap_or(&path)),
        )),
        DeviceName::Stdio => None,
        server => Some(server),
    }
}
