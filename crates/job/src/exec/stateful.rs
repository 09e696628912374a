//! A party whose program keeps its own state, so that the state here is only a place in its history.

use std::mem;
use std::sync::{Arc, Mutex};

use baton_core::{Bits, PartyId, ProtocolError};

use super::endings::{Ending, Endings};
use super::history::{Answered, History};
use super::turns::Turns;
use crate::lock::lock;

#[derive(Clone)]
pub(crate) struct State {
    history: Arc<Mutex<History>>,
    id: PartyId,
    turns: Arc<Turns>,
    last: Arc<Answered>,
    /// The messages that have come in this round, which the program gets all at once.
    heard: Vec<u8>,
}

impl State {
    pub(super) fn start(
        history: Arc<Mutex<History>>,
        id: PartyId,
        opening: String,
    ) -> Result<Self, ProtocolError> {
        let last = lock(&history).start(opening)?;
        let turns = Arc::clone(&lock(&history).turns);
        Ok(Self {
            history,
            id,
            turns,
            last,
            heard: Vec::new(),
        })
    }

    pub(super) fn send(&self, round: usize, to: PartyId) -> Result<Bits, ProtocolError> {
        let place = self.turns.find(self.last.number, round, to);
        let (start, bits) = place.ok_or("the schedule has no such message here")?;
        Ok(Bits::from_bytes(&self.last.said[start..], bits))
    }

    pub(super) fn receive(&mut self, bits: &Bits) -> Result<(), ProtocolError> {
        self.heard.append(&mut bits.to_bytes());
        if self.heard.len() == self.turns.heard_bytes(self.last.number + 1) {
            self.last = lock(&self.history).step(Some(&self.last), mem::take(&mut self.heard))?;
        }
        Ok(())
    }

    pub(super) fn output(&self, endings: &Mutex<Endings>) -> Result<String, ProtocolError> {
        let (output, ending) = lock(&self.history).output(&self.last)?;
        (lock(endings).0).insert(self.id, ending.unwrap_or(Ending::FULL));
        Ok(output)
    }
}
