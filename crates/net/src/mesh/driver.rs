//! The network as a scheme sees it: the hub, behind the journal if there is one.
//!
//! A party is a function of its input, its keys and what its waits give. So the journal holds
//! those, each before anything that depends on it leaves, and a replay makes all the rest again.

use std::task::Poll;
use std::time::Instant;

use baton_core::{
    Arrival, Bits, Keys, Links, Outcome, PartyId, Patience, Slot, Stopped, Streams, Traffic,
};
use baton_job::peers::Peers;
use baton_job::{Failure, lock};

use super::hub::OnWaiting;
use super::ports::Mesh;
use crate::journal::{Journal, Record};

pub(super) struct Driver<'a> {
    mesh: &'a Mesh,
    peers: &'a Peers,
    on_waiting: OnWaiting<'a>,
    pub(super) keys: Keys,
    journal: Option<Journal>,
    /// While the journal answers the scheme's waits: since when, and how many so far.
    replay: Option<(Instant, u64)>,
    /// Of all that the scheme has sent. It shows a replay that goes another way than the run did.
    said: crc32fast::Hasher,
    /// Why the party has stopped, if the hub does not know. Nothing is sent from then on.
    failure: Option<Failure>,
}

impl<'a> Driver<'a> {
    /// Forms the mesh, unless the journal has a run to replay first.
    pub(super) fn begin(
        mesh: &'a Mesh,
        peers: &'a Peers,
        mut journal: Option<Journal>,
        on_waiting: OnWaiting<'a>,
    ) -> Result<Self, Failure> {
        let (keys, mut replay) = (Keys::from_system()?, None);
        if let Some(journal) = &mut journal {
            match journal.recall()? {
                Some(Record::Begin(sessions, seed)) if lock(&mesh.hub).restore(&sessions) => {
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
                journal.note(&Record::Begin(lock(&mesh.hub).sessions(), keys.seed()));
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
            failure: None,
        })
    }

    /// The scheme has ended. Unless this fails, the others may hear of that.
    pub(super) fn settle(&mut self) -> Result<(), Failure> {
        // If the journal has the result of one more wait, the run did not end here.
        if self.failure.is_none() && self.replay.is_some() {
            self.recall(|_| None::<()>)?;
            self.end_replay()?;
        }
        self.commit();
        self.failure.take().map_or(Ok(()), Err)
    }

    /// Writes the journal's last record. Without it, a later start replays the run instead.
    pub(super) fn end(&mut self, outcome: &Outcome, traffic: Traffic) {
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
        fit: impl FnOnce(Record<'_>) -> Option<T>,
    ) -> Result<Option<T>, Failure> {
        let (Some(journal), Some((_, waits))) = (&mut self.journal, &mut self.replay) else {
            return Ok(None);
        };
        let fitted = loop {
            match journal.recall()? {
                None => return Ok(None),
                Some(Record::Acknowledged(peer, position)) => {
                    lock(&self.mesh.hub).recall_acknowledgement(peer, position);
                }
                Some(Record::Seed(seed)) => self.keys.reseed(seed),
                Some(Record::Said(then)) if then == self.said.clone().finalize() => {}
                Some(record) => break fit(record),
            }
        };
        *waits += 1;
        fitted.map(Some).ok_or_else(|| journal.misfit())
    }

    fn end_replay(&mut self) -> Result<(), Failure> {
        if let Some((since, waits)) = self.replay.take() {
            let seconds = since.elapsed().as_secs_f64();
            tracing::info!("replayed {waits} waits of the journal in {seconds:.3} s");
        }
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

    /// The result of a wait if the journal has it, and `None` once the links must give it.
    fn replayed<T>(
        &mut self,
        fit: impl FnOnce(Record<'_>) -> Option<T>,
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

    fn note(&mut self, record: &Record<'_>) {
        let Some(journal) = &mut self.journal else {
            return;
        };
        if journal.is_committed() {
            journal.note(&Record::Said(self.said.clone().finalize()));
            while let Some((peer, position)) = lock(&self.mesh.hub).newly_acknowledged() {
                journal.note(&Record::Acknowledged(peer, position));
            }
        }
        journal.note(record);
        if journal.is_due() {
            self.commit();
        }
    }

    /// Writes down all that the scheme has heard, and says whether it may act on that.
    fn commit(&mut self) -> bool {
        if let Some(journal) = &mut self.journal
            && self.failure.is_none()
            && !journal.is_committed()
        {
            match journal.commit() {
                Ok(()) => lock(&self.mesh.hub).acknowledge(),
                Err(failure) => self.failure = Some(failure),
            }
        }
        self.failure.is_none()
    }
}

impl Links for Driver<'_> {
    fn send(&mut self, to: PartyId, slot: Slot, payload: Bits) {
        if self.journal.is_some() {
            self.said.update(&payload.to_bytes());
        }
        if self.commit() {
            lock(&self.mesh.hub).send(to, slot, payload);
        }
    }

    fn poll_receive(&mut self, from: PartyId, slot: Slot) -> Poll<Result<Arrival, Stopped>> {
        let fit = |record: Record<'_>| match record {
            Record::Arrival(arrival) => Some(arrival),
            _ => None,
        };
        if let Some(arrival) = self.replayed(fit)? {
            lock(&self.mesh.hub).recall_arrival(from, slot, &arrival);
            return Poll::Ready(Ok(arrival));
        }
        let mut hub = lock(&self.mesh.hub);
        let arrival = hub.receive(from, slot, self.on_waiting).or(Err(Stopped))?;
        if self.journal.is_some() {
            drop(hub);
            self.note(&Record::Arrival(arrival.clone()));
        } else {
            hub.acknowledge();
        }
        Poll::Ready(Ok(arrival))
    }
}

impl Streams for Driver<'_> {
    fn write(&mut self, to: PartyId, bytes: &[u8]) {
        if self.journal.is_some() {
            self.said.update(bytes);
        }
        if self.commit() {
            lock(&self.mesh.hub).write(to, bytes);
        }
    }

    fn poll_read(
        &mut self,
        from: PartyId,
        into: &mut [u8],
        patience: Patience,
    ) -> Poll<Result<bool, Stopped>> {
        let fit = |record: Record<'_>| match record {
            Record::Bytes(bytes) if bytes.len() == into.len() => {
                into.copy_from_slice(bytes);
                Some(true)
            }
            Record::Stall if patience == Patience::UntilStall => Some(false),
            _ => None,
        };
        if let Some(filled) = self.replayed(fit)? {
            match filled {
                true => lock(&self.mesh.hub).recall_bytes(from, into.len()),
                false => lock(&self.mesh.hub).recall_timeout(),
            }
            return Poll::Ready(Ok(filled));
        }
        let read = lock(&self.mesh.hub).read(from, into, patience, self.on_waiting);
        let filled = read.or(Err(Stopped))?;
        self.note(&if filled {
            Record::Bytes(into)
        } else {
            Record::Stall
        });
        Poll::Ready(Ok(filled))
    }

    fn milestone(&mut self) {
        lock(&self.mesh.hub).milestone();
    }
}
