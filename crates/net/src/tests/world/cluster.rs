//! Parties in a [`World`], started one by one as users would.

use std::fs;
use std::ops::{Deref, DerefMut};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use baton_core::{Observer, Outcome, PartyId, Traffic, run_noiseless};
use baton_job::peers::Peers;
use baton_job::{Input, Job, advice};
use tempfile::TempDir;

use super::{Process, World};
use crate::certs;
use crate::journal::Journaling;
use crate::transport::system::System;

/// A job that is soon done.
pub(crate) const SHORT: &str = "protocol = 'chase'\nlength = 200";
/// A job that lasts long enough to be disturbed, and survives many faults.
pub(crate) const STURDY: &str = "protocol = 'chase'\nlength = 500\ntolerate = 300";
/// A job on bare links that does the same.
pub(crate) const DIRECT: &str = "protocol = 'chase'\nlength = 1000\nscheme = 'direct'";

/// Each party reads peers.toml as these fields stand when it starts.
pub(crate) struct Cluster {
    world: World,
    /// The bodies of `[job]` and `[timeouts]`.
    pub(crate) job: String,
    pub(crate) timeouts: String,
    /// Whether parties keep journals.
    pub(crate) journals: bool,
    /// How long a party computes in the middle of its run.
    pub(crate) slow_step: Duration,
    parties: usize,
    tls: bool,
    in_a_row: bool,
    /// How many parties have had all their links up.
    begun: Arc<AtomicUsize>,
    /// The last file that was read, with its job.
    loaded: Option<(String, Arc<(Peers, Job)>)>,
    dir: TempDir,
}

/// What a party left behind.
#[derive(Debug, Default)]
pub(crate) struct Ended {
    /// The exit code that `party` would have.
    pub(crate) code: u8,
    pub(crate) outcome: Outcome,
    pub(crate) traffic: Traffic,
    /// With its failure at the end.
    pub(crate) log: String,
}

/// Takes so long at the first report from the second half of the run.
struct SlowStep(Arc<dyn System>, Duration);

impl Observer for SlowStep {
    fn progress(&mut self, _: PartyId, done: u64, total: u64) {
        if 2 * done >= total && !self.1.is_zero() {
            self.0.sleep(std::mem::take(&mut self.1));
        }
    }
}

pub(crate) fn total(parties: &[Ended], count: impl Fn(&Ended) -> u64) -> u64 {
    parties.iter().map(count).sum()
}

impl Cluster {
    pub(crate) fn new(parties: usize, job: &str) -> Self {
        Self {
            world: World::default(),
            job: job.into(),
            timeouts: String::new(),
            journals: false,
            slow_step: Duration::ZERO,
            parties,
            tls: false,
            in_a_row: false,
            begun: Arc::default(),
            loaded: None,
            dir: TempDir::new().unwrap(),
        }
    }

    pub(crate) fn with_tls(mut self) -> Self {
        certs::generate(self.dir.path(), self.parties).unwrap();
        self.tls = true;
        self
    }

    /// Gives each party a line to the next, and no address.
    pub(crate) fn in_a_row(mut self) -> Self {
        self.in_a_row = true;
        self
    }

    pub(crate) fn journal(&self, id: usize) -> PathBuf {
        self.dir.path().join(format!("journal-{id}"))
    }

    pub(crate) fn load(&mut self) -> Arc<(Peers, Job)> {
        let mut text = format!("[job]\n{}\n[timeouts]\n{}\n", self.job, self.timeouts);
        if self.tls {
            text += "[tls]\ndir = '.'\n";
        }
        for id in 1..=self.parties {
            text += &format!("[[party]]\nid = {id}\n");
            if !self.in_a_row {
                text += &format!("address = '127.0.0.1:{id}'\n");
            } else if let last @ 1.. = id - 1 {
                text += &format!("[[line]]\nbetween = [{last}, {id}]\n");
                text += &format!("devices = ['/to-{id}', '/to-{last}']\n");
            }
        }
        self.loaded.take_if(|it| it.0 != text);
        let loaded = self.loaded.get_or_insert_with(|| {
            let path = self.dir.path().join("peers.toml");
            fs::write(&path, &text).unwrap();
            let peers = Peers::load(&path).unwrap();
            let job = peers.load_job().unwrap();
            (text, Arc::new((peers, job)))
        });
        loaded.1.clone()
    }

    /// Starts party `id`, whose input is its id.
    pub(crate) fn start(&mut self, id: usize) -> Process<Ended> {
        let (loaded, slow_step, begun) = (self.load(), self.slow_step, self.begun.clone());
        let path = self.journals.then(|| self.journal(id));
        self.world.spawn(id, move |system| {
            let ((peers, job), me) = (&*loaded, PartyId::new(id));
            let start = job.start(me, Some(&Input::Text(id.to_string()))).unwrap();
            let journal = path.as_deref().map(|path| Journaling { path, sync: false });
            let observer = &mut SlowStep(system.clone(), slow_step);
            let on_waiting = &mut |it: &[_]| _ = begun.fetch_add(it.is_empty().into(), Relaxed);
            match crate::run(system, peers, job, start, journal, observer, on_waiting) {
                Ok(run) => {
                    let is_lost = run.outcome.output.is_none();
                    let advice =
                        || advice::for_cluster(job.plan.figures(), me, run.outcome.noisiest);
                    Ended {
                        code: if is_lost { 3 } else { 0 },
                        log: is_lost.then(advice).unwrap_or_default(),
                        outcome: run.outcome,
                        traffic: run.traffic,
                    }
                }
                Err(failure) => Ended {
                    code: failure.code(),
                    log: failure.to_string(),
                    ..Ended::default()
                },
            }
        })
    }

    pub(crate) fn start_all(&mut self) -> Vec<Process<Ended>> {
        (1..=self.parties).map(|id| self.start(id)).collect()
    }

    /// Lets the run begin, and carry some bytes for each party.
    pub(crate) fn until_midway(&mut self) {
        let (begun, parties) = (self.begun.clone(), self.parties);
        self.until(|_| begun.load(Relaxed) >= parties);
        let midway = self.carried() + 200 * parties;
        self.until(|world| world.carried() >= midway);
    }

    #[track_caller]
    pub(crate) fn wait(&mut self, party: Process<Ended>) -> Ended {
        self.until(|_| party.has_ended());
        let (log, mut ended) = (party.log(), self.finish(party));
        ended.log.insert_str(0, &log);
        ended
    }

    /// Asserts that each party, in id order, has the output of a noiseless run, or none and exit code 3 or 4.
    #[track_caller]
    pub(crate) fn ends_right_or_fails(
        &mut self,
        parties: impl IntoIterator<Item = Process<Ended>>,
    ) -> Vec<Ended> {
        let ended: Vec<_> = parties.into_iter().map(|it| self.wait(it)).collect();
        assert_eq!(ended.len(), self.parties);
        for (party, expected) in ended.iter().zip(self.expected()) {
            if !matches!(party.code, 3 | 4) {
                assert_eq!(party.expect(0, &[]).outcome.output, Some(expected));
            }
        }
        ended
    }

    /// The same, but none may fail.
    #[track_caller]
    pub(crate) fn ends_right(
        &mut self,
        parties: impl IntoIterator<Item = Process<Ended>>,
    ) -> Vec<Ended> {
        let ended = self.ends_right_or_fails(parties);
        assert!(ended.iter().all(|it| it.code == 0), "{ended:#?}");
        ended
    }

    /// Starts all parties, which must end right.
    #[track_caller]
    pub(crate) fn run(&mut self) -> Vec<Ended> {
        let parties = self.start_all();
        self.ends_right(parties)
    }

    pub(crate) fn expected(&mut self) -> Vec<String> {
        let (_, job) = &*self.load();
        let inputs: Vec<_> = (1..=self.parties).map(|id| id.to_string()).collect();
        let machines = job.program.start_all(&inputs).unwrap();
        run_noiseless(job.plan.schedule(), machines, |_, _| ()).unwrap()
    }
}

impl Ended {
    /// Asserts the exit code, and that the log holds each of `words`.
    #[track_caller]
    pub(crate) fn expect(&self, code: u8, words: &[&str]) -> &Self {
        assert_eq!(self.code, code, "{}", self.log);
        for word in words {
            assert!(self.log.contains(word), "no {word:?} in:\n{}", self.log);
        }
        self
    }

    pub(crate) fn timeouts(&self) -> u64 {
        self.traffic.timeouts
    }

    /// How often it waited in vain or went back.
    pub(crate) fn setbacks(&self) -> u64 {
        self.traffic.timeouts + self.outcome.rewinds
    }
}

impl Deref for Cluster {
    type Target = World;

    fn deref(&self) -> &World {
        &self.world
    }
}

impl DerefMut for Cluster {
    fn deref_mut(&mut self) -> &mut World {
        &mut self.world
    }
}
