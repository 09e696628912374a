//! The requests to a program that keeps nothing: its state is JSON that travels with each.

use std::sync::{Arc, Mutex};

use baton_core::{Bits, PartyId, ProtocolError};
use serde::Deserialize;
use serde_json::value::RawValue;

use super::outline::Outline;
use super::worker::{Reply, Worker};
use crate::lock::lock;

/// A party's state as the program wrote it, and the process to hand it to.
#[derive(Clone)]
pub(crate) struct State {
    /// Lets an error about a message's length show the request and the reply.
    outline: Arc<Outline>,
    worker: Arc<Mutex<Worker>>,
    id: PartyId,
    json: Arc<str>,
}

impl State {
    pub(super) fn start(
        outline: Arc<Outline>,
        worker: Arc<Mutex<Worker>>,
        id: PartyId,
        opening: &str,
    ) -> Result<Self, ProtocolError> {
        let json = lock(&worker).ask(&format!("{{{opening}}}"), read_state)?;
        Ok(Self {
            outline,
            worker,
            id,
            json,
        })
    }

    pub(super) fn send(&self, round: usize, to: PartyId) -> Result<Bits, ProtocolError> {
        let request = format!(
            r#"{{"op":"send","state":{},"round":{round},"to":{to}}}"#,
            self.json
        );
        let expected = self.length(round, to);
        lock(&self.worker).ask(&request, |reply| read_bits(reply.field("bits")?, expected))
    }

    pub(super) fn receive(
        &mut self,
        round: usize,
        from: PartyId,
        bits: &Bits,
    ) -> Result<(), ProtocolError> {
        let request = format!(
            r#"{{"op":"receive","state":{},"round":{round},"from":{from},"bits":"{bits}"}}"#,
            self.json
        );
        self.json = lock(&self.worker).ask(&request, read_state)?;
        Ok(())
    }

    pub(super) fn output(&self) -> Result<String, ProtocolError> {
        let request = format!(r#"{{"op":"output","state":{}}}"#, self.json);
        lock(&self.worker).ask(&request, |reply| reply.output())
    }

    fn length(&self, round: usize, to: PartyId) -> Option<usize> {
        let messages = self.outline.schedule.messages();
        let mut rest =
            messages[messages.partition_point(|message| message.round() < round)..].iter();
        rest.find(|message| (message.from(), message.to()) == (self.id, to))
            .map(|message| message.bits())
    }
}

fn read_state(reply: &Reply<'_>) -> Result<Arc<str>, String> {
    Ok(reply.field("state")?.get().into())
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
