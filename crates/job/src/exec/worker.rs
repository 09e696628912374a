//! Asks one party's copy of the program, and starts another when that one fails.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use baton_core::{PartyId, ProtocolError};
use serde::Deserialize;
use serde_json::value::RawValue;

use super::child::{Child, Launch, Silence};
use crate::text::excerpt;

/// A program that is started when it is needed.
pub(super) struct Worker {
    launch: Arc<Launch>,
    /// Unknown while the program has only been asked for the schedule.
    party: Arc<OnceLock<PartyId>>,
    child: Option<Child>,
    /// Many programs exit after they report an error.
    may_have_quit: bool,
}

/// Why a reply holds no value.
pub(super) enum Refusal {
    /// The program said why.
    Error(String),
    /// The program is out of step.
    Nonsense(String),
}

impl Worker {
    pub(super) fn new(launch: Arc<Launch>) -> Self {
        Self {
            launch,
            party: Arc::default(),
            child: None,
            may_have_quit: false,
        }
    }

    pub(super) fn assign(&self, party: PartyId) {
        self.party.get_or_init(|| party);
    }

    /// Sends `request`, and has `read` convert the reply's value under `key`.
    pub(super) fn ask<T>(
        &mut self,
        request: &str,
        key: &str,
        read: impl FnOnce(&RawValue) -> Result<T, String>,
    ) -> Result<T, ProtocolError> {
        let fail = |reason: &str, reply: &str| -> ProtocolError {
            format!(
                "{reason}\n  request: {}\n  reply:   {}",
                excerpt(request),
                excerpt(reply)
            )
            .into()
        };
        let reply = self
            .exchange(request)
            .map_err(|reason| fail(&reason, "(none)"))?;
        let value = field(&reply, key).and_then(|value| read(value).map_err(Refusal::Nonsense));
        value.map_err(|refusal| match refusal {
            Refusal::Error(reason) => {
                self.may_have_quit = true;
                fail(&format!("the program said: {}", excerpt(&reason)), &reply)
            }
            Refusal::Nonsense(reason) => {
                self.child = None;
                fail(&reason, &reply)
            }
        })
    }

    fn exchange(&mut self, request: &str) -> Result<String, String> {
        let may_have_quit = std::mem::take(&mut self.may_have_quit);
        let child = match self.child.take() {
            Some(child) => child,
            None => Child::spawn(&self.launch, Arc::clone(&self.party))?,
        };
        match child.ask(request, self.launch.step_timeout) {
            Ok(reply) => {
                self.child = Some(child);
                Ok(reply)
            }
            Err(Silence::Ended) if may_have_quit => self.exchange(request),
            Err(Silence::Ended) => Err(child.post_mortem()),
            Err(Silence::Unusable(reason)) => Err(reason),
            Err(Silence::TimedOut) => Err(format!(
                "the program gave no reply within {}; end each reply with a newline and flush stdout, or raise --step-timeout",
                humantime::format_duration(self.launch.step_timeout)
            )),
        }
    }
}

/// The value under `key` of a reply.
pub(super) fn field<'a>(reply: &'a str, key: &str) -> Result<&'a RawValue, Refusal> {
    let fields: BTreeMap<String, &RawValue> = serde_json::from_str(reply.trim_start_matches('\u{feff}')).map_err(|error| {
        Refusal::Nonsense(format!(
            "the reply is not a JSON object ({error}); write one object a line to stdout, and all else to stderr (JSON has no NaN or Infinity)"
        ))
    })?;
    if let Some(error) = fields.get("error").filter(|error| error.get() != "null") {
        return Err(Refusal::Error(
            String::deserialize(*error).unwrap_or_else(|_| error.get().into()),
        ));
    }
    let value = fields.get(key).copied();
    value.ok_or_else(|| {
        Refusal::Nonsense(format!(
            "the reply has no \"{key}\"; answer each request once, with {{\"{key}\": ...}}"
        ))
    })
}
