//! One party on the TCP mesh.
//!
//! The thread that runs the scheme reads and writes the sockets itself, through the [`Hub`]. A
//! background thread makes the connections, and minds the hub while the scheme is busy.

mod connector;
mod hub;
mod line;
mod link;
mod roster;
#[cfg(test)]
mod tests;

use std::io;
use std::pin::pin;
use std::sync::{Arc, Mutex, mpsc};
use std::task::{Context, Poll, Waker};
use std::time::{Duration, SystemTime};

use baton_core::{
    Arrival, Bits, Keys, Links, Machine, Observer, Outcome, PartyId, Patience, Slot, Stopped,
    Streams, Traffic,
};
use baton_job::peers::Peers;
use baton_job::{Failure, Job, lock, raise_open_files};
use connector::Connector;
use hub::Hub;
use roster::Roster;

use crate::background::Background;
use crate::handshake::{Host, NOTICE_PERIOD};
use crate::lane::Lane;
use crate::role::Role;
use crate::socket::Listener;

/// Open files besides the links: standard streams, listeners, polls and a protocol's pipes.
const SPARE_FILES: usize = 32;

/// What one party's run came to.
#[derive(Debug)]
pub struct MeshRun {
    /// The output, and what it took.
    pub outcome: Outcome,
    /// What its links carried.
    pub traffic: Traffic,
    /// When all its links were up.
    pub started: SystemTime,
    /// When it had its outcome.
    pub finished: SystemTime,
}

/// Runs the party of `machine`, and returns once all the others have finished too.
///
/// `on_waiting` hears which parties are missing whenever that changes, and last that none is.
pub fn run(
    peers: &Peers,
    job: &Job,
    machine: Machine,
    observer: &mut dyn Observer,
    on_waiting: &mut dyn FnMut(&[PartyId]),
) -> Result<MeshRun, Failure> {
    let keys = Keys::from_system()?;
    let mut mesh = Mesh::open(peers, job, machine.id())?;
    mesh.form(peers.timeouts.connect, on_waiting)?;
    let started = SystemTime::now();
    let result = block_on(job.plan.run(machine, &mut mesh, keys, observer));
    let finished = SystemTime::now();

    let mut hub = lock(&mesh.hub);
    let closed = hub.close(result.is_ok());
    // The hub stops a scheme only for a failure that it keeps.
    let (Ok(outcome), traffic) = (result, hub.traffic()) else {
        return Err(closed
            .err()
            .unwrap_or(Failure::other("the run was stopped")));
    };
    if let Err(failure) = closed {
        // An output that is not confirmed may rest on the lost party's silence.
        let sound = job.plan.confirms_output() || traffic.timeouts == 0;
        match outcome.output {
            Some(_) if sound => tracing::warn!("this party has its output, but {failure}"),
            // On bare links the scheme itself judges whether a loss is what ended it.
            None if job.plan.is_bare() => tracing::warn!("this party has no output, and {failure}"),
            _ => return Err(failure),
        }
    }
    Ok(MeshRun {
        outcome,
        traffic,
        started,
        finished,
    })
}

struct Mesh {
    // First, so that no redial follows when the links close.
    _background: Background,
    hub: Arc<Mutex<Hub>>,
    roster: Arc<Roster>,
}

impl Mesh {
    /// Listens and starts to dial.
    fn open(peers: &Peers, job: &Job, me: PartyId) -> Result<Self, Failure> {
        let broken = |error: io::Error| Failure::other(format!("cannot use the network: {error}"));
        let address = peers.party(me)?.endpoint.bind();
        raise_open_files(Lane::all(&job.plan).len() * peers.parties.len() + SPARE_FILES)?;
        let host = Host::new(Role::Party(me), peers, job)?;
        let background = Background::start().map_err(broken)?;
        let setting = format!("party {me}'s `listen` or `address` in peers.toml");
        let listener = Listener::bind(&background, address, &setting)?;

        let roster = Arc::new(Roster::new(host, me, peers, &job.plan));
        let (door, arrivals) = mpsc::channel();
        let hub = Hub::new(peers, &job.plan, roster.clone(), arrivals).map_err(broken)?;
        let hub = Arc::new(Mutex::new(hub));
        let connector = Connector::new(&hub, &roster, door).map_err(broken)?;
        connector.start(&background, listener, peers);
        Ok(Self {
            _background: background,
            hub,
            roster,
        })
    }

    /// Waits until every link is up.
    fn form(&self, limit: Duration, on_waiting: &mut dyn FnMut(&[PartyId])) -> Result<(), Failure> {
        let mut shown = Vec::new();
        loop {
            let mut hub = lock(&self.hub);
            let missing = hub.missing();
            if let Err(failure) = self.roster.begin_if(missing.is_empty()) {
                if self.roster.has_news() {
                    tracing::warn!("the run is off, and the others are being told: {failure}");
                }
                hub.withdraw(NOTICE_PERIOD.min(limit));
                return Err(failure);
            }
            if missing.is_empty() {
                hub.begin();
                drop(hub);
                on_waiting(&[]);
                return Ok(());
            }
            hub.check()?;
            if hub.age() >= limit {
                return Err(self.roster.never_came(&missing, limit));
            }
            if missing == shown {
                hub.turn(true);
            } else {
                drop(hub);
                on_waiting(&missing);
                shown = missing;
            }
        }
    }
}

impl Links for Mesh {
    fn send(&mut self, to: PartyId, slot: Slot, payload: Bits) {
        lock(&self.hub).send(to, slot, payload);
    }

    fn poll_receive(&mut self, from: PartyId, slot: Slot) -> Poll<Result<Arrival, Stopped>> {
        Poll::Ready(lock(&self.hub).receive(from, slot).map_err(|_| Stopped))
    }
}

impl Streams for Mesh {
    fn write(&mut self, to: PartyId, bytes: &[u8]) {
        lock(&self.hub).write(to, bytes);
    }

    fn poll_read(
        &mut self,
        from: PartyId,
        into: &mut [u8],
        patience: Patience,
    ) -> Poll<Result<bool, Stopped>> {
        Poll::Ready(
            lock(&self.hub)
                .read(from, into, patience)
                .map_err(|_| Stopped),
        )
    }
}

/// The mesh blocks where it has to wait, so a scheme needs no runtime.
fn block_on<F: Future>(future: F) -> F::Output {
    let mut future = pin!(future);
    loop {
        if let Poll::Ready(output) = future
            .as_mut()
            .poll(&mut Context::from_waker(Waker::noop()))
        {
            return output;
        }
    }
}
