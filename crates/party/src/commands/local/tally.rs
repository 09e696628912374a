//! Gathers what the children say into live progress and, at the end, the run's results.

use std::time::Duration;

use baton_core::{Ledger, Observer, PartyId};
use baton_job::Failure;
use baton_net::Role;
use baton_report::page::Trace;
use baton_report::progress::Screen;
use baton_report::summary::PartyRow;
use serde::Deserialize;

use crate::supervised::{Event, Finish};

/// What the proxy says while the run lasts.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Spent {
    spent: u64,
}

#[derive(Clone, Default)]
struct Heard {
    /// Whom it waits for, once it listens.
    missing: Option<Vec<PartyId>>,
    rewinds: u64,
    finish: Option<Finish>,
}

pub(super) struct Tally<'a> {
    screen: &'a Screen,
    trace: &'a mut Trace,
    parties: Vec<Heard>,
    connected: bool,
    proxied: bool,
    ledger: Option<Ledger>,
}

/// What a run that ended well came to.
pub(super) struct Results {
    pub(super) rows: Vec<PartyRow>,
    pub(super) time: Duration,
    pub(super) ledger: Option<Ledger>,
}

impl<'a> Tally<'a> {
    pub(super) fn new(
        parties: usize,
        proxied: bool,
        screen: &'a Screen,
        trace: &'a mut Trace,
    ) -> Self {
        screen.starting(&PartyId::all(parties).collect::<Vec<_>>());
        Self {
            screen,
            trace,
            parties: vec![Heard::default(); parties],
            connected: false,
            proxied,
            ledger: None,
        }
    }

    /// Whether every party has reached all the others.
    pub(super) fn is_connected(&self) -> bool {
        self.connected
    }

    /// Whether every party has given its result.
    pub(super) fn is_finished(&self) -> bool {
        self.parties.iter().all(|heard| heard.finish.is_some())
    }

    /// Takes in one line of a child's stdout.
    pub(super) fn hear(&mut self, role: Role, line: &str) -> Result<(), Failure> {
        let garbled =
            |error: serde_json::Error| Failure::other(format!("cannot understand {role}: {error}"));
        match role {
            Role::Party(id) => self.hear_party(id, serde_json::from_str(line).map_err(garbled)?),
            Role::Proxy => match serde_json::from_str(line) {
                Ok(Spent { spent }) => self.screen.spent(spent),
                Err(_) => self.ledger = Some(serde_json::from_str(line).map_err(garbled)?),
            },
        }
        Ok(())
    }

    fn hear_party(&mut self, id: PartyId, event: Event) {
        let heard = &mut self.parties[id.index()];
        match event {
            Event::Waiting(missing) => {
                heard.missing = Some(missing);
                if !self.connected {
                    self.show_start();
                }
            }
            Event::Status(mut status) => {
                heard.rewinds = status.rewinds;
                if id.get() == 1 && self.connected {
                    status.rewinds = self.parties.iter().map(|party| party.rewinds).sum();
                    self.screen.running(status);
                }
            }
            Event::Iterations(batch) => {
                batch.iter().for_each(|it| self.trace.iteration(it));
            }
            Event::Done(finish) => {
                heard.finish = Some(*finish);
                self.screen
                    .finishing(&self.those(|heard| heard.finish.is_none()));
            }
        }
    }

    /// Shows who has not come up, or if all have, who still lacks a link.
    fn show_start(&mut self) {
        let absent = self.those(|heard| heard.missing.is_none());
        if !absent.is_empty() {
            return self.screen.starting(&absent);
        }
        let unlinked = self.those(|heard| heard.missing != Some(Vec::new()));
        self.connected = unlinked.is_empty();
        self.screen.connecting(&unlinked);
    }

    fn those(&self, test: fn(&Heard) -> bool) -> Vec<PartyId> {
        let all = PartyId::all(self.parties.len()).zip(&self.parties);
        all.filter_map(|(id, heard)| test(heard).then_some(id))
            .collect()
    }

    pub(super) fn close(self) -> Result<Results, Failure> {
        let finishes: Option<Vec<Finish>> =
            self.parties.into_iter().map(|heard| heard.finish).collect();
        let Some(finishes) = finishes.filter(|_| self.ledger.is_some() == self.proxied) else {
            return Err(Failure::other("a process ended without giving its result"));
        };
        let started = finishes.iter().map(|it| it.started).max();
        let finished = finishes.iter().map(|it| it.finished).max();
        let time = started
            .zip(finished)
            .and_then(|(started, finished)| finished.duration_since(started).ok());
        Ok(Results {
            rows: finishes.into_iter().map(|it| it.row).collect(),
            time: time.unwrap_or_default(),
            ledger: self.ledger,
        })
    }
}
