//! The steps that a program with a state of its own has taken, and the way back to any of them.
//!
//! The program need only go back to some point at or before the one asked for, be it its start.
//! The steps from there are given to it again, and it must say what it said before.

use std::sync::Arc;

use baton_core::ProtocolError;
use serde::Deserialize;

use super::endings::Ending;
use super::turns::Turns;
use super::worker::Worker;

/// One request that the program has answered, after all those before it.
pub(super) struct Answered {
    before: Option<Arc<Answered>>,
    pub(super) number: usize,
    heard: Vec<u8>,
    pub(super) said: Vec<u8>,
}

impl Drop for Answered {
    /// Dropping a long chain by recursion would overflow the stack.
    fn drop(&mut self) {
        while let Some(mut step) = self.before.take().and_then(Arc::into_inner) {
            self.before = step.before.take();
        }
    }
}

pub(super) struct History {
    worker: Worker,
    pub(super) turns: Arc<Turns>,
    /// The fields that start the party, its input among them.
    opening: String,
    /// The steps that brought the program to where it stands.
    path: Vec<Arc<Answered>>,
    /// A request has failed, so the program may stand anywhere.
    astray: bool,
    /// The program has contradicted itself, so nothing that it says can be trusted.
    contradiction: Option<ProtocolError>,
}

impl History {
    pub(super) fn new(worker: Worker, turns: Turns) -> Self {
        Self {
            worker,
            turns: Arc::new(turns),
            opening: String::new(),
            path: Vec::new(),
            astray: false,
            contradiction: None,
        }
    }

    /// The first step of a new run. A program that has only just been started alike stays as it is.
    pub(super) fn start(&mut self, opening: String) -> Result<Arc<Answered>, ProtocolError> {
        if opening != self.opening || self.path.len() > 1 {
            self.path.clear();
        }
        (self.opening, self.contradiction) = (opening, None);
        self.step(None, Vec::new())
    }

    /// The step that follows `before` on these bytes. Only a new one troubles the program.
    pub(super) fn step(
        &mut self,
        before: Option<&Arc<Answered>>,
        heard: Vec<u8>,
    ) -> Result<Arc<Answered>, ProtocolError> {
        let number = before.map_or(0, |step| step.number + 1);
        let known = self.path.get(number).filter(|next| next.heard == heard);
        if let Some(next) = known.filter(|_| before.is_none_or(|step| self.has_taken(step))) {
            return Ok(Arc::clone(next));
        }
        match before {
            Some(step) => self.reach(step)?,
            None => self.path.clear(),
        }
        let step = Arc::new(Answered {
            before: before.cloned(),
            number,
            said: self.take(&heard, false)?,
            heard,
        });
        self.path.push(Arc::clone(&step));
        Ok(step)
    }

    pub(super) fn output(
        &mut self,
        last: &Arc<Answered>,
    ) -> Result<(String, Option<Ending>), ProtocolError> {
        self.reach(last)?;
        let output = (self.worker).ask(r#"{"op":"output"}"#, |reply| {
            let ending = reply.field("ending").ok();
            Ok((
                reply.output()?,
                ending.and_then(|it| Ending::deserialize(it).ok()),
            ))
        });
        self.astray = output.is_err();
        output
    }

    fn has_taken(&self, step: &Arc<Answered>) -> bool {
        (self.path.get(step.number)).is_some_and(|taken| Arc::ptr_eq(taken, step))
    }

    /// Brings the program to just after `goal`.
    fn reach(&mut self, goal: &Arc<Answered>) -> Result<(), ProtocolError> {
        if let Some(error) = &self.contradiction {
            return Err(error.clone());
        }
        let way_back = || std::iter::successors(Some(goal), |step| step.before.as_ref());
        let shared = way_back().find(|step| self.has_taken(step));
        let shared = shared.map_or(0, |step| step.number + 1);
        if shared < self.path.len() || self.astray {
            self.rewind(shared)?;
        }
        let missing = way_back().take_while(|step| step.number >= self.path.len());
        for step in missing.collect::<Vec<_>>().into_iter().rev() {
            let said = self.take(&step.heard, true)?;
            if let Some(byte) = said.iter().zip(&step.said).position(|(a, b)| a != b) {
                let message = self.turns.holder(step.number, byte);
                let error = ProtocolError::from(format!(
                    "the protocol is not deterministic: after a rewind, its message to party {} in round {} came out \
                     differently; use no clock and no unseeded randomness",
                    message.to(),
                    message.round()
                ));
                self.astray = true;
                return Err(self.contradiction.insert(error).clone());
            }
            self.path.push(Arc::clone(step));
        }
        Ok(())
    }

    fn rewind(&mut self, most: usize) -> Result<(), ProtocolError> {
        self.astray = true;
        let request = format!(r#"{{"op":"rewind","steps":{most}}}"#);
        let kept = self.worker.ask(&request, |reply| {
            let kept = usize::deserialize(reply.field("steps")?).ok();
            kept.filter(|&kept| kept <= most)
                .ok_or_else(|| format!("\"steps\" must be a number from 0 to {most}"))
        })?;
        self.path.truncate(kept);
        self.astray = false;
        Ok(())
    }

    /// Has the program take its next step, and returns what it says.
    fn take(&mut self, heard: &[u8], again: bool) -> Result<Vec<u8>, ProtocolError> {
        let number = self.path.len();
        let opening = match number {
            0 => &self.opening,
            _ => r#""op":"step""#,
        };
        let fields = self.turns.fields(number);
        let request = format!(r#"{{{opening},{fields},"again":{again}}}"#);
        let said = (self.worker).trade(&request, heard, self.turns.said_bytes(number));
        self.astray = said.is_err();
        said
    }
}
