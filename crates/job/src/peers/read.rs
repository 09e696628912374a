//! From the text of peers.toml to [`Peers`].

use std::path::{Path, PathBuf};

use baton_core::{MAX_PARTIES, PartyId};
use toml::de::{DeTable, DeValue};

use super::{
    Endpoint, PartyEntry, Peers, Timeouts,
    endpoint::parse_address,
    input_key,
    table::{Document, Table},
};
use crate::{
    input::Input,
    spec::{JobSpec, Origin, split_command},
    text::InputError,
};

/// The keys of a table; those of the nameless one are the tables.
pub(super) fn keys(table: &str) -> &'static [&'static str] {
    match table {
        "job" => &[
            "parties",
            "protocol",
            "length",
            "circuit",
            "exec",
            "exec_dir",
            "step_timeout",
            "scheme",
            "relay",
            "tolerate",
            "strength",
            "chunk_bits",
            "security",
            "seed",
        ],
        "timeouts" => &["connect", "frame", "peer"],
        "party" => &["id", "address", "listen", "input", "input_file"],
        "proxy" => &["address", "listen"],
        "tls" => &["dir"],
        _ => &["job", "timeouts", "party", "proxy", "tls"],
    }
}

pub(super) fn peers(path: &Path, text: &str) -> Result<Peers, InputError> {
    let document: Document = Document { path, text };
    let entries: DeTable = document.parse()?;
    let root: Table = Table::new(document, &entries, 0, "")?;
    let tables: Vec<Table> = root.tables("party", MAX_PARTIES)?;
    if tables.len() < 2 {
        let reason: String = format!(
            "a run needs at least 2 parties, not {}; give each a [[party]] with an id and an address",
            tables.len()
        );
        return Err(root.blame("party", reason));
    }
    let mut job: JobSpec = root
        .table("job")?
        .map(|table| job(&table, tables.len()))
        .transpose()?
        .unwrap_or_default();
    job.origin.file = Some(path.into());

    let mut parties: Vec<PartyEntry> = Vec::new();
    for (table, id) in tables.iter().zip(ids(&tables)?) {
        let endpoint: Endpoint = endpoint(table, &parties, &tables)?;
        parties.push(PartyEntry {
            id,
            endpoint,
            input: input(table)?,
        });
        let key: &str = if table.value("input").is_some() {
            "input"
        } else {
            "input_file"
        };
        job.origin.lines.insert(input_key(id), table.line_of(key));
    }
    let proxy: Option<Endpoint> = root
        .table("proxy")?
        .map(|table| endpoint(&table, &parties, &tables))
        .transpose()?;
    parties.sort_by_key(|party| party.id);
    let tls_dir = |table: Table| -> Result<PathBuf, InputError> {
        table.path("dir")?.ok_or_else(|| {
            table.blame(
                "dir",
                "[tls] names no folder of certificates; add dir = \"tls\"",
            )
        })
    };
    Ok(Peers {
        job,
        timeouts: root
            .table("timeouts")?
            .map(|table| timeouts(&table))
            .transpose()?
            .unwrap_or_default(),
        proxy,
        tls: root.table("tls")?.map(tls_dir).transpose()?,
        parties,
    })
}

fn job(table: &Table, parties: usize) -> Result<JobSpec, InputError> {
    if let Some(stated) = table
        .number::<usize>("parties")?
        .filter(|&stated| stated != parties)
    {
        let reason: String = format!(
            "`parties` is {stated}, but there are {parties} [[party]] tables; correct one, or remove the key"
        );
        return Err(table.blame("parties", reason));
    }
    let exec: Option<Vec<String>> = command(table)?;
    let folder: &Path = table.document.folder();
    let exec_dir: Option<PathBuf> = table.path("exec_dir")?;
    if exec.is_none() && exec_dir.is_some() {
        return Err(table.blame(
            "exec_dir",
            "`exec_dir` goes only with `exec`; add that, or remove it",
        ));
    }
    Ok(JobSpec {
        protocol: table.name("protocol")?,
        length: table.number("length")?,
        circuit: table.path("circuit")?,
        exec_dir: exec_dir
            .or_else(|| (exec.is_some() && folder != Path::new("")).then(|| folder.into())),
        exec,
        step_timeout: table.time("step_timeout")?,
        scheme: table.name("scheme")?,
        relay: table.name("relay")?,
        tolerate: table.number("tolerate")?,
        strength: table.number("strength")?,
        chunk_bits: table.number("chunk_bits")?,
        security: table.number("security")?,
        seed: table.number("seed")?,
        origin: Origin {
            file: None,
            lines: table.lines().chain([("job".into(), table.line)]).collect(),
        },
    })
}

fn command(table: &Table) -> Result<Option<Vec<String>>, InputError> {
    let Some(DeValue::Array(items)) = table.value("exec") else {
        return table.text("exec", split_command);
    };
    let words: Option<Vec<String>> = items
        .iter()
        .map(|item| item.get_ref().as_str().map(String::from))
        .collect();
    words.filter(|words| !words.is_empty()).map(Some).ok_or_else(|| {
        table.blame("exec", "`exec` lists a program and its arguments, each in quotes; write [\"python3\", \"auction.py\"]")
    })
}

fn timeouts(table: &Table) -> Result<Timeouts, InputError> {
    let default: Timeouts = Timeouts::default();
    Ok(Timeouts {
        connect: table.time("connect")?.unwrap_or(default.connect),
        frame: table.time("frame")?.unwrap_or(default.frame),
        peer: table.time("peer")?.unwrap_or(default.peer),
    })
}

/// Each table's id. Together they are 1 to n, in any order.
fn ids(tables: &[Table]) -> Result<Vec<PartyId>, InputError> {
    let count: usize = tables.len();
    let id = |table: &Table| -> Result<usize, InputError> {
        table.number("id")?.ok_or_else(|| {
            table.blame(
                "id",
                format!("this party has no id; add id = a number from 1 to {count}"),
            )
        })
    };
    let ids: Vec<usize> = tables.iter().map(id).collect::<Result<_, _>>()?;
    let Some(unused) = (1..=count).find(|id| !ids.contains(id)) else {
        return Ok(ids.into_iter().map(PartyId::new).collect());
    };
    let faults = ids.iter().enumerate().filter_map(|(place, &id)| {
        let reason: String = match ids[..place].iter().position(|&earlier| earlier == id) {
            _ if id == 0 => format!("ids start at 1, not 0; number the parties from 1 to {count}"),
            Some(twin) => format!(
                "two parties have id {id}, here and on line {}; give one the unused id {unused}",
                tables[twin].line_of("id")
            ),
            None if id > count => format!(
                "id {id} leaves a gap, since no party has id {unused}; number the {count} parties from 1 to {count}"
            ),
            None => return None,
        };
        Some(tables[place].blame("id", reason))
    });
    let first: Option<InputError> = faults.into_iter().next();
    Err(first.unwrap_or_else(|| tables[0].blame("id", format!("no party has id {unused}; add it"))))
}

/// An endpoint that shares no port with the `earlier` parties, whose tables start `tables`.
fn endpoint(
    table: &Table,
    earlier: &[PartyEntry],
    tables: &[Table],
) -> Result<Endpoint, InputError> {
    let address: Option<String> = table.text("address", parse_address)?;
    let endpoint: Endpoint = Endpoint {
        address: address.ok_or_else(|| {
            table.blame(
                "address",
                "this table has no address; add address = \"host:port\"",
            )
        })?,
        listen: table.text("listen", parse_address)?,
    };
    for (party, other) in earlier.iter().zip(tables) {
        if let Some(key) = endpoint.clash(&party.endpoint) {
            let taken: &str = if key == "listen" {
                endpoint.bind()
            } else {
                &endpoint.address
            };
            let reason: String = format!(
                "party {} on line {} already has the same address and port, {taken}; give each its own port",
                party.id,
                other.line_of(key)
            );
            return Err(table.blame(key, reason));
        }
    }
    Ok(endpoint)
}

fn input(table: &Table) -> Result<Option<Input>, InputError> {
    match (table.value("input"), table.path("input_file")?) {
        (None, file) => Ok(file.map(Input::File)),
        (Some(_), Some(_)) => Err(table.blame(
            "input_file",
            "a party has one input; keep `input` or `input_file`",
        )),
        (Some(DeValue::String(text)), None) => Ok(Some(Input::Text(text.to_string()))),
        (Some(DeValue::Integer(_) | DeValue::Float(_)), None) => {
            Ok(Some(Input::Text(table.spelling("input").replace('_', ""))))
        }
        (Some(_), None) => Err(table.blame(
            "input",
            "`input` is a text; put it in quotes, as in input = \"1 2 3\"",
        )),
    }
}
