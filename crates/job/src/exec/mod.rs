//! A protocol in any language: a program that answers one JSON object a line.

mod child;
#[cfg(test)]
mod tests;
mod warden;
mod worker;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use baton_core::{Bits, Message, PartyId, Protocol, ProtocolError, Schedule};
use serde::Deserialize;
use serde_json::json;
use serde_json::value::RawValue;

use self::child::Launch;
use self::worker::Worker;
use crate::lock::lock;
use crate::open_files::raise_open_files;

/// Open files besides the four pipes of each process.
const SPARE_FILES: usize = 32;

/// The user's program, with one process for each party that has started.
pub(crate) struct Exec {
    launch: Arc<Launch>,
    /// The process that gave the schedule, which goes on to serve the first party.
    spare: Mutex<Option<Worker>>,
    workers: Mutex<BTreeMap<PartyId, Arc<Mutex<Worker>>>>,
    /// Lets an error about a message's length show the request and the reply.
    schedule: OnceLock<Schedule>,
}

/// A party's state as the program wrote it, and the process to hand it to.
#[derive(Clone)]
pub(crate) struct State {
    id: PartyId,
    worker: Arc<Mutex<Worker>>,
    json: Arc<str>,
}

impl Exec {
    pub(crate) fn new(words: Vec<String>, folder: Option<PathBuf>, step_timeout: Duration) -> Self {
        Self {
            launch: Arc::new(Launch {
                words,
                folder,
                step_timeout,
            }),
            spare: Mutex::default(),
            workers: Mutex::default(),
            schedule: OnceLock::new(),
        }
    }

    fn length(&self, round: usize, from: PartyId, to: PartyId) -> Option<usize> {
        let messages = self.schedule.get()?.messages();
        let mut rest =
            messages[messages.partition_point(|message| message.round() < round)..].iter();
        rest.find(|message| (message.from(), message.to()) == (from, to))
            .map(|message| message.bits())
    }

    fn worker(&self, id: PartyId) -> Arc<Mutex<Worker>> {
        let hire = || {
            let worker = lock(&self.spare)
                .take()
                .unwrap_or_else(|| Worker::new(Arc::clone(&self.launch)));
            worker.assign(id);
            Arc::new(Mutex::new(worker))
        };
        Arc::clone(lock(&self.workers).entry(id).or_insert_with(hire))
    }
}

impl Protocol for Exec {
    type State = State;

    fn schedule(&self, parties: usize) -> Result<Schedule, ProtocolError> {
        let request = format!(r#"{{"op":"schedule","parties":{parties}}}"#);
        let schedule = lock(&self.spare)
            .get_or_insert_with(|| Worker::new(Arc::clone(&self.launch)))
            .ask(&request, "schedule", |rounds| {
                read_schedule(parties, rounds)
            })?;
        self.schedule.get_or_init(|| schedule.clone());
        Ok(schedule)
    }

    fn start(&self, parties: usize, id: PartyId, input: &str) -> Result<State, ProtocolError> {
        let request = format!(
            r#"{{"op":"start","parties":{parties},"id":{id},"input":{}}}"#,
            json!(input)
        );
        let worker = self.worker(id);
        let pipes = 4 * lock(&self.workers).len();
        raise_open_files(pipes + SPARE_FILES).map_err(ProtocolError::new)?;
        let json = lock(&worker).ask(&request, "state", read_state)?;
        Ok(State { id, worker, json })
    }

    fn send(&self, state: &State, round: usize, to: PartyId) -> Result<Bits, ProtocolError> {
        let request = format!(
            r#"{{"op":"send","state":{},"round":{round},"to":{to}}}"#,
            state.json
        );
        let expected = self.length(round, state.id, to);
        lock(&state.worker).ask(&request, "bits", |bits| read_bits(bits, expected))
    }

    fn receive(
        &self,
        state: &mut State,
        round: usize,
        from: PartyId,
        bits: &Bits,
    ) -> Result<(), ProtocolError> {
        let request = format!(
            r#"{{"op":"receive","state":{},"round":{round},"from":{from},"bits":"{bits}"}}"#,
            state.json
        );
        state.json = lock(&state.worker).ask(&request, "state", read_state)?;
        Ok(())
    }

    fn output(&self, state: &State) -> Result<String, ProtocolError> {
        let request = format!(r#"{{"op":"output","state":{}}}"#, state.json);
        lock(&state.worker).ask(&request, "output", |output| {
            String::deserialize(output)
                .map_err(|_| "\"output\" is not a string; convert it to one".into())
        })
    }
}

fn read_state(state: &RawValue) -> Result<Arc<str>, String> {
    Ok(state.get().into())
}

fn read_bits(bits: &RawValue, expected: Option<usize>) -> Result<Bits, String> {
    let text = String::deserialize(bits)
        .map_err(|_| "\"bits\" is not a string; write it like \"0110\"")?;
    let bits = text.parse::<Bits>().map_err(|error| error.to_string())?;
    match expected {
        Some(expected) if expected != bits.len() => Err(format!(
            "the program gave {} bits, but the schedule says {expected}; pad the message, or correct the schedule",
            bits.len()
        )),
        _ => Ok(bits),
    }
}

fn read_schedule(parties: usize, rounds: &RawValue) -> Result<Schedule, String> {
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
