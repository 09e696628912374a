//! A protocol in any language: a program that answers one JSON object a line.

mod child;
mod endings;
mod history;
mod outline;
mod prints;
mod stateful;
mod stateless;
#[cfg(test)]
mod tests;
mod turns;
mod warden;
mod worker;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use baton_core::{Bits, PartyId, Protocol, ProtocolError, Schedule};

use self::child::Launch;
use self::endings::Endings;
use self::history::History;
use self::outline::Outline;
pub(crate) use self::outline::Sample;
use self::prints::Prints;
use self::turns::Turns;
use self::worker::Worker;
use crate::lock::lock;
use crate::open_files::raise_open_files;

/// Open files besides the five pipes of each process.
const SPARE_FILES: usize = 32;
/// So many parties' programs load side by side, where one process runs all parties.
const LOADING: usize = 8;

/// What a program has said besides its messages and outputs.
#[derive(Default)]
pub(crate) struct Findings {
    /// The schedule's reply of a program that keeps its state, which may have taken long to find.
    /// `party local` hands it to its children, so that they need not ask.
    pub(crate) answer: OnceLock<String>,
    /// What it wants peers to compare, by name.
    pub(crate) settings: OnceLock<BTreeMap<String, String>>,
    /// The setting that stands for the user's own source, if that can be found.
    pub(crate) source: OnceLock<Option<(String, String)>>,
    /// What each party's sample input is, in id order, if the program says.
    pub(crate) samples: OnceLock<Vec<Sample>>,
    pub(crate) endings: Mutex<Endings>,
    pub(crate) prints: Arc<Prints>,
}

/// The user's program, with a process for each party that has started.
pub(crate) struct Exec {
    launch: Arc<Launch>,
    /// The process that gave the schedule, which goes on to serve the first party.
    spare: Mutex<Option<Worker>>,
    outline: OnceLock<Arc<Outline>>,
    pub(crate) findings: Arc<Findings>,
    /// A program that keeps no state serves all runs of a party from one process.
    workers: Mutex<BTreeMap<PartyId, Arc<Mutex<Worker>>>>,
    /// One that does serves one run at a time, and is free when no state refers to it.
    histories: Mutex<Vec<(PartyId, Arc<Mutex<History>>)>>,
}

/// A party's state, by who keeps it.
#[derive(Clone)]
pub(crate) enum State {
    Here(stateless::State),
    InProgram(stateful::State),
}

impl Exec {
    pub(crate) fn new(words: Vec<String>, folder: Option<PathBuf>, step_timeout: Duration) -> Self {
        Self::launching(Launch {
            words,
            folder,
            step_timeout,
            hash_seed: None,
            prints: Arc::default(),
        })
    }

    /// The same program in new processes, in which Python orders its sets by `seed`.
    pub(crate) fn with_hash_seed(self, seed: u32) -> Self {
        Self::launching(Launch {
            hash_seed: Some(seed),
            ..Launch::clone(&self.launch)
        })
    }

    fn launching(launch: Launch) -> Self {
        let findings = Findings {
            prints: Arc::clone(&launch.prints),
            ..Findings::default()
        };
        Self {
            launch: Arc::new(launch),
            spare: Mutex::default(),
            outline: OnceLock::new(),
            findings: Arc::new(findings),
            workers: Mutex::default(),
            histories: Mutex::default(),
        }
    }

    fn outline(&self, parties: usize) -> Result<&Arc<Outline>, ProtocolError> {
        if let Some(outline) = self.outline.get() {
            return Ok(outline);
        }
        let mut spare = lock(&self.spare);
        let worker = spare.get_or_insert_with(|| Worker::new(Arc::clone(&self.launch)));
        let outline = Outline::ask(worker, parties, &self.launch, &self.findings)?;
        Ok(self.outline.get_or_init(|| Arc::new(outline)))
    }

    /// A process for party `id`, beside `others` that are running.
    fn hire(&self, id: PartyId, others: usize) -> Result<Worker, ProtocolError> {
        raise_open_files(5 * (others + 1) + SPARE_FILES).map_err(ProtocolError::new)?;
        let spare = lock(&self.spare).take();
        let worker = spare.unwrap_or_else(|| Worker::new(Arc::clone(&self.launch)));
        worker.assign(id);
        Ok(worker)
    }

    fn worker(&self, id: PartyId) -> Result<Arc<Mutex<Worker>>, ProtocolError> {
        let mut workers = lock(&self.workers);
        if let Some(worker) = workers.get(&id) {
            return Ok(Arc::clone(worker));
        }
        let worker = Arc::new(Mutex::new(self.hire(id, workers.len())?));
        workers.insert(id, Arc::clone(&worker));
        Ok(worker)
    }

    fn history(
        &self,
        outline: &Outline,
        id: PartyId,
    ) -> Result<Arc<Mutex<History>>, ProtocolError> {
        let mut histories = lock(&self.histories);
        let mut free = (histories.iter())
            .filter(|(owner, history)| *owner == id && Arc::strong_count(history) == 1);
        if let Some((_, history)) = free.next() {
            return Ok(Arc::clone(history));
        }
        let first = histories.len();
        // Whoever starts a second party goes on to start the rest.
        let later = PartyId::all(outline.schedule.parties()).skip(id.get());
        let later = later.take(if first == 0 { 0 } else { LOADING - 1 });
        let later = later.filter(|id| histories.iter().all(|(owner, _)| owner != id));
        for party in [vec![id], later.collect()].concat() {
            let mut worker = self.hire(party, histories.len())?;
            if party != id {
                worker.wake();
            }
            let history = History::new(worker, Turns::new(&outline.schedule, party));
            histories.push((party, Arc::new(Mutex::new(history))));
        }
        Ok(Arc::clone(&histories[first].1))
    }
}

impl Protocol for Exec {
    type State = State;

    fn schedule(&self, parties: usize) -> Result<Schedule, ProtocolError> {
        Ok(self.outline(parties)?.schedule.clone())
    }

    fn start(&self, parties: usize, id: PartyId, input: &str) -> Result<State, ProtocolError> {
        let outline = self.outline(parties)?;
        let opening = outline.opening(id, input);
        if outline.keeps_state {
            stateful::State::start(self.history(outline, id)?, id, opening).map(State::InProgram)
        } else {
            let worker = self.worker(id)?;
            stateless::State::start(Arc::clone(outline), worker, id, &opening).map(State::Here)
        }
    }

    fn send(&self, state: &State, round: usize, to: PartyId) -> Result<Bits, ProtocolError> {
        match state {
            State::Here(state) => state.send(round, to),
            State::InProgram(state) => state.send(round, to),
        }
    }

    fn receive(
        &self,
        state: &mut State,
        round: usize,
        from: PartyId,
        bits: &Bits,
    ) -> Result<(), ProtocolError> {
        match state {
            State::Here(state) => state.receive(round, from, bits),
            State::InProgram(state) => state.receive(bits),
        }
    }

    fn output(&self, state: &State) -> Result<String, ProtocolError> {
        match state {
            State::Here(state) => state.output(),
            State::InProgram(state) => state.output(&self.findings.endings),
        }
    }
}
