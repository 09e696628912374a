//! The program's answer to the first request: its schedule, and how it wants to be run.

use std::collections::BTreeMap;
use std::path::Path;

use baton_core::{Message, PartyId, ProtocolError, Schedule};
use serde::Deserialize;
use serde_json::json;
use serde_json::value::RawValue;

use super::Findings;
use super::child::Launch;
use super::worker::{Reply, Worker};
use crate::sources;

/// What a party's made-up input is, and so what a real one should be.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Sample {
    Empty,
    Data,
    /// The path of a file, which the program loads.
    Path,
}

pub(super) struct Outline {
    pub(super) schedule: Schedule,
    pub(super) keeps_state: bool,
    /// What the program wants each party's process to be told, in id order.
    notes: Vec<Box<RawValue>>,
}

impl Outline {
    pub(super) fn ask(
        worker: &mut Worker,
        parties: usize,
        launch: &Launch,
        findings: &Findings,
    ) -> Result<Self, ProtocolError> {
        let read = |reply: &Reply<'_>| {
            let outline = Self::read(reply, parties)?;
            if outline.keeps_state {
                findings.answer.get_or_init(|| reply.line.into());
            }
            let settings = reply.field("peers_compare").ok();
            let settings = settings.and_then(|it| BTreeMap::deserialize(it).ok());
            (findings.settings).get_or_init(|| settings.unwrap_or_default());
            if let Ok(samples) = reply.field("samples") {
                let samples = (Vec::deserialize(samples).ok())
                    .filter(|samples| samples.len() == parties)
                    .ok_or(
                        r#""samples" is not a list with "empty", "data" or "path" for each party"#,
                    )?;
                findings.samples.get_or_init(|| samples);
            }
            let listed = reply
                .field("sources")
                .ok()
                .map(Vec::deserialize)
                .transpose();
            let listed = listed.map_err(|_| r#""sources" is not a list of paths"#)?;
            let folder = launch.folder.as_deref().unwrap_or(Path::new(""));
            let source = sources::setting(&launch.words, folder, listed);
            let source = source.map_err(|error| error.to_string())?;
            findings.source.get_or_init(|| source);
            Ok(outline)
        };
        match (findings.answer.get()).and_then(|line| Reply::parse(line).ok()) {
            Some(reply) => Ok(read(&reply)?),
            None => worker.ask(&format!(r#"{{"op":"schedule","parties":{parties}}}"#), read),
        }
    }

    fn read(reply: &Reply<'_>, parties: usize) -> Result<Self, String> {
        let keeps_state = (reply.field("keeps_state")).is_ok_and(|it| it.get() == "true");
        let notes = match reply.field("notes") {
            Ok(notes) if keeps_state => (Vec::deserialize(notes).ok())
                .filter(|notes| notes.len() == parties)
                .ok_or("\"notes\" is not a list with one value for each party")?,
            _ => Vec::new(),
        };
        Ok(Self {
            schedule: read_schedule(parties, reply.field("schedule")?)?,
            keeps_state,
            notes,
        })
    }

    /// The fields of the request that starts party `id`.
    pub(super) fn opening(&self, id: PartyId, input: &str) -> String {
        let (parties, input) = (self.schedule.parties(), json!(input));
        let note = self.notes.get(id.index());
        let note = note.map_or_else(String::new, |note| format!(r#","note":{note}"#));
        format!(r#""op":"start","parties":{parties},"id":{id},"input":{input}{note}"#)
    }
}

pub(super) fn read_schedule(parties: usize, rounds: &RawValue) -> Result<Schedule, String> {
    #[derive(Deserialize)]
    struct Entry {
        from: u16,
        to: u16,
        bits: usize,
    }

    const SHAPE: &str = r#"a schedule is a list of rounds, each a list of messages, like [[{"from":1,"to":2,"bits":4}]]"#;
    let rounds: Vec<&RawValue> =
        Vec::deserialize(rounds).map_err(|_| format!("\"schedule\" is not a list; {SHAPE}"))?;
    // Rounds are read one at a time, so that a long schedule is never in memory as nested lists.
    let mut malformed = None;
    let messages = rounds
        .into_iter()
        .enumerate()
        .map_while(|(round, entries)| {
            let entries: Vec<Entry> = Vec::deserialize(entries)
                .inspect_err(|error| {
                    malformed = Some(format!("round {round} is malformed ({error}); {SHAPE}"))
                })
                .ok()?;
            Some(entries.into_iter().map(|Entry { from, to, bits }| {
                Message::new(PartyId::new(from.into()), PartyId::new(to.into()), bits)
            }))
        });
    let schedule = Schedule::new(parties, messages);
    malformed.map_or(schedule.map_err(|error| error.to_string()), Err)
}
