//! The network as a scheme sees it: the hub, behind the journal if there is one.
//!
//! A party is a function of its input, its keys and what its waits give. So the journal holds
//! those, each before anything that depends on it leaves, and a replay makes all the rest again.

use std::time::Instant;

use baton_core::{Keys, Outcome, Stopped, Traffic};
use baton_job::Failure;
use baton_job::peers::Peers;

use super::{Kind, Mesh, OnWaiting};
use crate::journal::{Journal, Record};

pub(crate) struct Driver<'a, K> {
    pub(crate) mesh: &'a Mesh<K>,
    peers: &'a Peers,
    pub(crate) on_waiting: OnWaiting<'a>,
    pub(crate) keys: Keys,
    journal: Option<Journal>,
    /// While the journal answers the scheme's waits: since when, and how many so far.
    replay: Option<(Instant, u64)>,
    /// Of all that the scheme has sent. It shows a replay that goes another way than the run did.
    said: crc32fast::Hasher,
    /// The journal's latest check does not cover all of that.
    unchecked: bool,
    /// Why the party has stopped, if the hub does not know. Nothing is sent from then on.
    failure: Option<Failure>,
}

impl<'a, K: Kind> Driver<'a, K> {
    /// Forms the mesh, unless the journal has a run to replay first.
    pub(crate) fn begin(
        mesh: &'a Mesh<K>,
        peers: &'a Peers,
        mut journal: Option<Journal>,
        on_waiting: OnWaiting<'a>,
    ) -> Result<Self, Failure> {
        let (keys, mut replay) = (Keys::from_system()?, None);
        if let Some(journal) = &mut journal {
            match journal.recall()? {
                Some(Record::Begin(sessions, seed)) if mesh.hub().restore(&sessions) => {
                    tracing::debug!("the replay begins");
                    keys.reseed(seed);
                    replay = Some((Instant::now(), 0));
                }
                Some(_) => return Err(journal.misfit()),
                None => {}
            }
        }
        if replay.is_none() {
            mesh.connect(peers, journal.as_ref().is_some_and(|it| it.is_old))?;
            mesh.form(peers.timeouts.connect, on_waiting)?;
            if let Some(journal) = &mut journal {
                journal.note(&Record::Begin(mesh.hub().sessions(), keys.seed()));
                journal.commit()?;
            }
        }
        Ok(Self {
            mesh,
            peers,
            on_waiting,
            keys,
            journal,
            replay,
            said: crc32fast::Hasher::new(),
            unchecked: false,
            failure: None,
        })
    }

    /// The scheme has ended. Unless this fails, the others may hear of that.
    pub(crate) fn settle(&mut self) -> Result<(), Failure> {
        // If the journal has the result of one more wait, the run did not end here.
        if self.failure.is_none() && self.replay.is_some() {
            self.recall(|_| None::<Option<()>>)?;
            self.end_replay()?;
        }
        self.vouch();
        self.commit();
        self.failure.take().map_or(Ok(()), Err)
    }

    /// Keeps a warning in the journal, for a later start to repeat.
    pub(crate) fn keep_warning(&mut self, warning: &str) {
        if let (Some(journal), None) = (&mut self.journal, &self.replay) {
            journal.note(&Record::Warning(warning));
        }
    }

    /// Writes the journal's last record. Without it, a later start replays the run instead.
    pub(crate) fn end(&mut self, outcome: &Outcome, traffic: Traffic) {
        if let Some(journal) = &mut self.journal {
            journal.note(&Record::End(Box::new((outcome.clone(), traffic))));
            if let Err(failure) = journal.commit() {
                tracing::warn!("the run is over, but {failure}");
            }
        }
    }

    /// What `fit` makes of the result of the journal's next wait, if it has one more.
    fn recall<T>(
        &mut self,
        mut fit: impl FnMut(Record<'_>) -> Option<Option<T>>,
    ) -> Result<Option<T>, Failure> {
        let (Some(journal), Some((_, waits))) = (&mut self.journal, &mut self.replay) else {
            return Ok(None);
        };
        loop {
            match journal.recall()? {
                None => return Ok(None),
                Some(Record::Seed(seed)) => self.keys.reseed(seed),
                Some(Record::Warning(_)) => {}
                Some(Record::Said(then)) if then == self.said.clone().finalize() => {
                    self.unchecked = false
                }
                Some(record) => {
                    if let Some(result) = fit(record).ok_or_else(|| journal.misfit())? {
                        *waits += 1;
                        return Ok(Some(result));
                    }
                }
            }
        }
    }

    fn end_replay(&mut self) -> Result<(), Failure> {
        if let Some((since, waits)) = self.replay.take() {
            let seconds = since.elapsed().as_secs_f64();
            tracing::info!("replayed {waits} waits of the journal in {seconds:.3} s");
        }
        self.vouch();
        self.failure.clone().map_or(Ok(()), Err)?;
        self.mesh.connect(self.peers, true)
    }

    /// Goes from the replay to the links. Each peer must agree that the journal is not too short.
    fn rejoin(&mut self) -> Result<(), Failure> {
        self.end_replay()?;
        // Another party may be down too, and has `peer` to come back.
        let limit = self.peers.timeouts.connect.max(self.peers.timeouts.peer);
        self.mesh.form(limit, self.on_waiting)?;
        // An earlier process may have shown the next keys, in batches that a power cut has undone.
        let seed = Keys::from_system()?.seed();
        self.keys.reseed(seed);
        self.note(&Record::Seed(seed));
        Ok(())
    }

    /// The result of a wait if the journal has it, and `None` once the links must give it. `fit`
    /// gives `None` for a record that cannot stand here, and `Some(None)` for one that is no result.
    pub(crate) fn replayed<T>(
        &mut self,
        fit: impl FnMut(Record<'_>) -> Option<Option<T>>,
    ) -> Result<Option<T>, Stopped> {
        if self.failure.is_none() && self.replay.is_some() {
            match self.recall(fit) {
                Ok(Some(result)) => return Ok(Some(result)),
                Ok(None) => self.failure = self.rejoin().err(),
                Err(failure) => self.failure = Some(failure),
            }
        }
        self.failure.as_ref().map_or(Ok(None), |_| Err(Stopped))
    }

    pub(crate) fn has_journal(&self) -> bool {
        self.journal.is_some()
    }

    /// Whether a restart would still know all that the scheme has heard.
    pub(crate) fn is_committed(&self) -> bool {
        self.failure.is_none() && self.journal.as_ref().is_none_or(Journal::is_committed)
    }

    /// Puts a payload into the check on replays.
    pub(crate) fn say(&mut self, payload: &[u8]) {
        self.said.update(payload);
        self.unchecked = true;
    }

    /// Writes down all that a payload may depend on, and says whether it may leave.
    pub(crate) fn may_send(&mut self) -> bool {
        self.commit();
        self.failure.is_none()
    }

    /// Writes down the check on all that has been said, unless the scheme has hashes, which find
    /// and repair a replay that says something else. Call it only as the scheme waits or ends.
    pub(crate) fn vouch(&mut self) {
        if self.unchecked && self.needs_vouching() {
            self.note_said();
            self.commit();
        }
    }

    /// Whether nothing may leave before [`Self::vouch`]. During a replay nothing leaves at all.
    pub(crate) fn needs_vouching(&self) -> bool {
        self.has_journal() && self.replay.is_none() && !self.mesh.confirms_output
    }

    pub(crate) fn note(&mut self, record: &Record<'_>) {
        if self.unchecked && self.is_committed() {
            self.note_said();
        }
        if let Some(journal) = &mut self.journal {
            journal.note(record);
            if journal.is_due() {
                self.commit();
            }
        }
    }

    fn note_said(&mut self) {
        if let Some(journal) = &mut self.journal {
            journal.note(&Record::Said(self.said.clone().finalize()));
            self.unchecked = false;
        }
    }

    /// Writes down all that the scheme has heard.
    fn commit(&mut self) {
        if let (Some(journal), None) = (&mut self.journal, &self.failure) {
            self.failure = journal.commit().err();
        }
    }
}
