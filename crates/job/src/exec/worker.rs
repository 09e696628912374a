//! Asks one party's copy of the program, and starts another when that one fails.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use baton_core::{PartyId, ProtocolError};
use serde::Deserialize;
use serde_json::value::RawValue;

use super::child::{Child, Launch, Parcel, Silence};
use crate::text::{excerpt, visible};

/// The most lines of a program's own explanation, and the most bytes of each, that are shown.
const DETAIL_LINES: usize = 200;
const DETAIL_LINE_BYTES: usize = 1000;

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
    /// The program said why, and perhaps explained it in full.
    Error {
        reason: String,
        details: Option<String>,
    },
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

    /// Starts the program ahead of its first request, which reports any failure to start.
    pub(super) fn wake(&mut self) {
        self.child = Child::spawn(&self.launch, Arc::clone(&self.party)).ok();
    }

    /// Sends `request`, and has `read` take what it needs from the reply.
    pub(super) fn ask<T>(
        &mut self,
        request: &str,
        read: impl FnOnce(&Reply<'_>) -> Result<T, String>,
    ) -> Result<T, ProtocolError> {
        let reply = self.exchange(request, &[], 0);
        self.judge(request, &reply, read)
    }

    /// Sends `request` and the bytes that were `heard`, and returns the `wanted` bytes to say.
    pub(super) fn trade(
        &mut self,
        request: &str,
        heard: &[u8],
        wanted: usize,
    ) -> Result<Vec<u8>, ProtocolError> {
        let reply = self.exchange(request, heard, wanted);
        self.judge(request, &reply, |reply| {
            let given = reply.field("bytes")?;
            let fits = usize::deserialize(given).is_ok_and(|given| given == wanted);
            fits.then_some(()).ok_or_else(|| {
                format!(
                    "the messages asked for take {wanted} bytes; pad each to its length in the schedule, and then to a whole byte"
                )
            })
        })?;
        Ok(reply?.bytes)
    }

    fn judge<T>(
        &mut self,
        request: &str,
        reply: &Result<Parcel, String>,
        read: impl FnOnce(&Reply<'_>) -> Result<T, String>,
    ) -> Result<T, ProtocolError> {
        let fail = |reason: &str, reply: &str| -> ProtocolError {
            format!(
                "{reason}\n  request: {}\n  reply:   {}",
                excerpt(request),
                excerpt(reply)
            )
            .into()
        };
        let line = &reply
            .as_ref()
            .map_err(|reason| fail(reason, "(none)"))?
            .line;
        let value = Reply::parse(line).and_then(|reply| read(&reply).map_err(Refusal::Nonsense));
        value.map_err(|refusal| match refusal {
            Refusal::Error { reason, details } => {
                self.may_have_quit = true;
                match details {
                    Some(details) => explained(&reason, &details).into(),
                    None => fail(&format!("the program said: {}", excerpt(&reason)), line),
                }
            }
            Refusal::Nonsense(reason) => {
                self.child = None;
                fail(&reason, line)
            }
        })
    }

    fn exchange(&mut self, request: &str, bytes: &[u8], wanted: usize) -> Result<Parcel, String> {
        let may_have_quit = std::mem::take(&mut self.may_have_quit);
        let child = match self.child.take() {
            Some(child) => child,
            None => Child::spawn(&self.launch, Arc::clone(&self.party))?,
        };
        match child.ask(request, bytes, wanted, self.launch.step_timeout) {
            Ok(reply) => {
                self.child = Some(child);
                Ok(reply)
            }
            Err(Silence::Ended) if may_have_quit => self.exchange(request, bytes, wanted),
            Err(Silence::Ended) => Err(child.post_mortem()),
            Err(Silence::Unusable(reason)) => Err(reason),
            Err(Silence::TimedOut) => Err(format!(
                "the program gave no reply within {}; end each reply with a newline and flush stdout, or raise --step-timeout",
                humantime::format_duration(self.launch.step_timeout)
            )),
        }
    }
}

/// The fields of a reply that is no error.
pub(super) struct Reply<'a> {
    pub(super) line: &'a str,
    fields: BTreeMap<String, &'a RawValue>,
}

impl<'a> Reply<'a> {
    pub(super) fn parse(line: &'a str) -> Result<Self, Refusal> {
        let fields: BTreeMap<String, &RawValue> = serde_json::from_str(line.trim_start_matches('\u{feff}')).map_err(|error| {
            Refusal::Nonsense(format!(
                "the reply is not a JSON object ({error}); write one object a line to stdout, and all else to stderr (JSON has no NaN or Infinity)"
            ))
        })?;
        match fields.get("error").filter(|error| error.get() != "null") {
            Some(error) => Err(Refusal::Error {
                reason: String::deserialize(*error).unwrap_or_else(|_| error.get().into()),
                details: (fields.get("details")).and_then(|it| String::deserialize(*it).ok()),
            }),
            None => Ok(Self { line, fields }),
        }
    }

    pub(super) fn field(&self, key: &str) -> Result<&'a RawValue, String> {
        self.fields.get(key).copied().ok_or_else(|| {
            format!("the reply has no \"{key}\"; answer each request once, with {{\"{key}\": ...}}")
        })
    }

    pub(super) fn output(&self) -> Result<String, String> {
        String::deserialize(self.field("output")?)
            .map_err(|_| "\"output\" is not a string; convert it to one".into())
    }
}

/// A program's own account of its error, with the details indented.
fn explained(reason: &str, details: &str) -> String {
    let shown = |line: &str| visible(&line[..line.floor_char_boundary(DETAIL_LINE_BYTES)]);
    let details = details.lines().take(DETAIL_LINES);
    details.fold(shown(reason), |text, line| text + "\n  " + &shown(line))
}
