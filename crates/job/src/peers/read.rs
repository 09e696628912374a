//! From the text of peers.toml to [`Peers`].

use std::path::{Path, PathBuf};
use std::time::Duration;

use baton_core::{MAX_PARTIES, PartyId};
use toml::de::DeValue;

use super::table::{Found, Table, parse};
use super::{
    Endpoint, MAX_LINES, PartyEntry, Peers, Timeouts, input_key, parse_address, read_lines,
};
use crate::command::{split_command, warn_of_lost_text};
use crate::input::Input;
use crate::spec::{JobSpec, Origin, parse_timeout};
use crate::text::InputError;

pub(super) fn peers(file: &Path, text: &str) -> Result<Peers, InputError> {
    let entries = parse(file, text)?;
    let root = Table::root(file, text, &entries)?;
    let tables = root.tables("party", MAX_PARTIES)?;
    let count = tables.len();
    if count < 2 {
        let fix = "give each a [[party]] with an id and an address";
        let reason = format!("a run needs at least 2 parties, not {count}; {fix}");
        return Err(root.blame("party", reason));
    }
    let mut job = root.table("job", |it| job(it, count))?.unwrap_or_default();
    job.origin.file = Some(file.into());

    let line_tables = root.tables("line", MAX_LINES)?;
    let mut parties = Vec::new();
    for (table, id) in tables.iter().zip(ids(&tables)?) {
        let has_endpoint = table.value("address").or(table.value("listen")).is_some();
        let endpoint = has_endpoint.then(|| endpoint(table, &parties, &tables));
        parties.push(PartyEntry {
            id,
            endpoint: endpoint.transpose()?,
            input: input(table)?,
        });
        let key = table.value("input").map_or("input_file", |_| "input");
        job.origin.lines.insert(input_key(id), table.line(key));
    }
    let proxy = root.table("proxy", |table| endpoint(table, &parties, &tables))?;
    if proxy.is_some() && !line_tables.is_empty() {
        let reason = "the proxy does not carry lines; remove [proxy], and for noise give the lines the ptys of `noisy-proxy --wire`";
        return Err(root.blame("proxy", reason));
    }
    let endpoints = parties.iter().map(|party| &party.endpoint).chain([&proxy]);
    let places = tables
        .iter()
        .copied()
        .chain(root.table("proxy", |it| Ok(*it))?);
    let endpoints = endpoints
        .zip(places)
        .filter_map(|(it, place)| Some((it.as_ref()?, place)));
    warn_of_near_addresses(&endpoints.collect::<Vec<_>>());
    let mut placed: Vec<_> = parties.into_iter().zip(tables).collect();
    placed.sort_by_key(|(party, _)| party.id);
    let (parties, tables): (Vec<_>, Vec<_>) = placed.into_iter().unzip();
    let (lines, usual) = read_lines::lines(&line_tables, &parties, &tables)?;
    let given = root.table("timeouts", |it| match lines.is_empty() {
        true => timeouts(it, usual),
        false => Ok(raised(it, timeouts(it, usual)?, usual.frame)),
    })?;
    Ok(Peers {
        job,
        timeouts: given.unwrap_or(usual),
        proxy,
        tls: root.table("tls", certificates)?,
        parties,
        lines,
    })
}

fn job(table: &Table, parties: usize) -> Result<JobSpec, InputError> {
    let stated = table.number("parties")?.unwrap_or(parties);
    if stated != parties {
        let reason = format!(
            "`parties` is {stated}, but there are {parties} [[party]] tables; correct one, or remove the key"
        );
        return Err(table.blame("parties", reason));
    }
    let (exec, mut exec_dir) = (command(table)?, table.path("exec_dir")?);
    if exec.is_none() && exec_dir.is_some() {
        let reason = "`exec_dir` goes only with `exec`; add that, or remove it";
        return Err(table.blame("exec_dir", reason));
    }
    if exec.is_some() && table.folder() != Path::new("") {
        exec_dir.get_or_insert(table.folder().into());
    }
    let keys = table.keys().chain(["job"]);
    let lines = keys.map(|key| (key.into(), table.line(key))).collect();
    Ok(JobSpec {
        protocol: table.name("protocol")?,
        length: table.number("length")?,
        circuit: table.path("circuit")?,
        bit_order: table.name("bit_order")?,
        exec,
        exec_dir,
        same_source: (table
            .value("same_source")
            .map(|_| table.switch("same_source")))
        .transpose()?,
        step_timeout: table.text("step_timeout", parse_timeout)?,
        scheme: table.name("scheme")?,
        relay: table.name("relay")?,
        tolerate: table.number("tolerate")?,
        expect_rate: table.rate("expect_rate")?,
        strength: table.number("strength")?,
        chunk_bits: table.number("chunk_bits")?,
        security: table.number("security")?,
        planner: table.number("planner")?,
        seed: table.number("seed")?,
        origin: Origin { file: None, lines },
    })
}

fn command(table: &Table) -> Found<Vec<String>> {
    let Some((DeValue::Array(items), _)) = table.value("exec") else {
        return table.text("exec", |command| {
            warn_of_lost_text(command);
            split_command(command)
        });
    };
    if items.is_empty() || !items.iter().all(|item| item.get_ref().is_str()) {
        let reason = "`exec` lists a program and its arguments, each in quotes; write [\"python3\", \"auction.py\"]";
        return Err(table.blame("exec", reason));
    }
    let words = items.iter().map(|item| item.get_ref().as_str());
    Ok(words.map(|word| word.map(String::from)).collect())
}

fn timeouts(table: &Table, default: Timeouts) -> Result<Timeouts, InputError> {
    let time = |key| table.text(key, parse_timeout);
    Ok(Timeouts {
        connect: time("connect")?.unwrap_or(default.connect),
        frame: time("frame")?.unwrap_or(default.frame),
        peer: time("peer")?.unwrap_or(default.peer),
    })
}

/// Lines need this `frame` to tell all parties that bytes wait, and it counts as at most half of `peer`.
fn raised(table: &Table, mut given: Timeouts, frame: Duration) -> Timeouts {
    for (key, time, least) in [
        ("frame", &mut given.frame, frame),
        ("peer", &mut given.peer, 2 * frame),
    ] {
        if *time < least {
            let reason = format!(
                "`{key}` is too short for these lines, and counts as {least:?}; raise it, or leave it out"
            );
            tracing::warn!("{}", table.blame(key, reason));
            *time = least;
        }
    }
    given
}

fn certificates(table: &Table) -> Result<PathBuf, InputError> {
    let reason = "[tls] names no folder of certificates; add dir = \"tls\"";
    table.path("dir")?.ok_or_else(|| table.blame("dir", reason))
}

/// Each table's id. Together they are 1 to n, in any order.
fn ids(tables: &[Table]) -> Result<Vec<PartyId>, InputError> {
    let count = tables.len();
    let missing = format!("this party has no id; add id = a number from 1 to {count}");
    let id = |it: &Table| it.number("id")?.ok_or_else(|| it.blame("id", &missing));
    let ids: Vec<usize> = tables.iter().map(id).collect::<Result<_, _>>()?;
    // Any of the faults below leaves an id unused.
    let unused = (1..=count).find(|id| !ids.contains(id)).unwrap_or(0);
    for (place, &id) in ids.iter().enumerate() {
        let reason = match ids[..place].iter().position(|&earlier| earlier == id) {
            _ if id == 0 => format!("ids start at 1, not 0; number the parties from 1 to {count}"),
            Some(twin) => format!(
                "two parties have id {id}, here and on line {}; give one the unused id {unused}",
                tables[twin].line("id")
            ),
            None if id > count => format!(
                "id {id} leaves a gap, since no party has id {unused}; number the {count} parties from 1 to {count}"
            ),
            None => continue,
        };
        return Err(tables[place].blame("id", reason));
    }
    Ok(ids.into_iter().map(PartyId::new).collect())
}

/// An endpoint that shares no port with the `earlier` parties, whose tables start `tables`.
fn endpoint(
    table: &Table,
    earlier: &[PartyEntry],
    tables: &[Table],
) -> Result<Endpoint, InputError> {
    let Some(address) = table.text("address", parse_address)? else {
        let reason = "this table has no address; add address = \"host:port\"";
        return Err(table.blame("address", reason));
    };
    let listen = table.text("listen", parse_address)?;
    let endpoint = Endpoint { address, listen };
    for (party, other) in earlier.iter().zip(tables) {
        let (key, taken) = match party.endpoint.as_ref().and_then(|it| endpoint.clash(it)) {
            Some("listen") => ("listen", endpoint.bind()),
            Some(key) => (key, endpoint.address.as_str()),
            None => continue,
        };
        let (id, line) = (party.id, other.line(key));
        let reason = format!(
            "party {id} on line {line} already has the same address and port, {taken}; give each its own port"
        );
        return Err(table.blame(key, reason));
    }
    Ok(endpoint)
}

/// Only a warning, since a tunnel may lead from loopback to another machine.
fn warn_of_near_addresses(endpoints: &[(&Endpoint, Table)]) {
    let find = |is_near: bool| endpoints.iter().find(|(it, _)| it.is_near() == is_near);
    if let (Some((near, table)), Some((far, _))) = (find(true), find(false)) {
        let reason = format!(
            "{} leads each host to itself, so the one at {} cannot dial it; unless a tunnel is meant, \
             give `address` a name that all hosts know, and put what it binds in `listen`",
            near.address, far.address
        );
        tracing::warn!("{}", table.blame("address", reason));
    }
}

fn input(table: &Table) -> Found<Input> {
    let text = match (table.value("input"), table.path("input_file")?) {
        (None, file) => return Ok(file.map(Input::File)),
        (Some(_), Some(_)) => {
            let reason = "a party has one input; keep `input` or `input_file`";
            return Err(table.blame("input_file", reason));
        }
        (Some((DeValue::String(text), _)), _) => text.to_string(),
        (Some((DeValue::Integer(_) | DeValue::Float(_), digits)), _) => digits.replace('_', ""),
        _ => {
            let reason = "`input` is a text; put it in quotes, as in input = \"1 2 3\"";
            return Err(table.blame("input", reason));
        }
    };
    Ok(Some(Input::Text(text)))
}
