//! A party's lines, and the connections that it makes and forwards over them.
//!
//! The mesh gets one end of a pipe in memory for each connection, so no port is opened. The other end
//! is joined to a stream of the first line on the path, and each party on the way joins two hops.

mod hop;
mod news;
mod start;
mod tunnel;
mod watch;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use baton_bridge::{Driver, MAX_STREAMS};
use baton_core::PartyId;
use baton_job::line::{Key, LineTotals};
use baton_job::peers::{Peers, Routes};
use baton_job::{Failure, raise_open_files};
use tokio::io::DuplexStream;
use tokio::runtime::Handle;
use tokio::sync::mpsc::{Receiver, Sender, channel};
use tokio::sync::{Mutex, Semaphore};
use tokio::time::Instant;

use self::news::Neighbour;
pub use self::start::start_line;
use crate::handshake::Host;
use crate::transport::system::System;
use crate::transport::tls::Tls;
use crate::transport::{Background, Hold};

/// A pair has at most two connections, and two more while those are replaced.
const STREAMS_PER_PAIR: usize = 4;
const SPARE_FILES: usize = 64;

/// What the mesh and the lines' own tasks share.
pub(crate) struct Router {
    me: PartyId,
    peers: Peers,
    pub(crate) routes: Routes,
    tls: Option<Tls>,
    system: Arc<dyn System>,
    runtime: Handle,
    neighbours: Vec<Neighbour>,
    /// Room for the connections that end here or pass through, and how much there is in all.
    tunnels: Semaphore,
    most_tunnels: usize,
    calls: (Sender<DuplexStream>, Mutex<Receiver<DuplexStream>>),
    /// Stops the mesh's clock.
    pub(crate) hold: Hold,
    begun: AtomicBool,
    /// The index of a line that has stayed silent.
    cut: OnceLock<usize>,
    /// All parties have finished, so a new connection belongs to some later run.
    ended: AtomicBool,
    /// The log has said that a caller was turned away.
    complained: AtomicBool,
}

/// The lines with the thread that drives them, which outlives the mesh.
pub(crate) struct Routing {
    _background: Background,
    pub(crate) lines: Arc<Router>,
}

impl Routing {
    /// Opens the devices of party `me`, if the cluster has any lines.
    pub(crate) fn start(host: &Host, peers: &Peers, me: PartyId) -> Result<Option<Self>, Failure> {
        if peers.lines.is_empty() {
            return Ok(None);
        }
        let (routes, parties) = (peers.routes()?, peers.parties.len());
        let background = host.system.background().map_err(Failure::other)?;
        let (mut neighbours, mut most_tunnels) = (Vec::new(), 2 * STREAMS_PER_PAIR * parties);
        for id in PartyId::all(parties) {
            let first = PartyId::new(1);
            let in_tree =
                routes.toward(first, id) == Some(me) || routes.toward(first, me) == Some(id);
            let line = routes.line(me, id).map(|index| {
                let streams = MAX_STREAMS + STREAMS_PER_PAIR * routes.pairs[index];
                most_tunnels += streams;
                open(host, &background, peers, index, me, streams).map(|driver| (index, driver))
            });
            if in_tree || line.is_some() {
                neighbours.push(Neighbour::new(id, in_tree, line.transpose()?));
            }
        }
        let has_address = peers.party(me)?.endpoint.is_some();
        let forwarded = if has_address { most_tunnels } else { 0 };
        raise_open_files(forwarded + 2 * neighbours.len() + SPARE_FILES)?;
        let (sender, receiver) = channel(1);
        let lines = Arc::new(Router {
            me,
            peers: peers.clone(),
            routes,
            tls: host.tls.clone(),
            system: host.system.clone(),
            runtime: background.handle.clone(),
            neighbours,
            tunnels: Semaphore::new(most_tunnels),
            most_tunnels,
            calls: (sender, Mutex::new(receiver)),
            hold: Hold::default(),
            begun: AtomicBool::new(false),
            ended: AtomicBool::new(false),
            cut: OnceLock::new(),
            complained: AtomicBool::new(false),
        });
        for at in 0..lines.neighbours.len() {
            background.spawn(lines.clone().serve_line(at));
            background.spawn(lines.clone().speak(at));
            background.spawn(lines.clone().watch(at));
        }
        Ok(Some(Self {
            _background: background,
            lines,
        }))
    }

    /// Stays until the connections through this party have ended, and its last bytes have arrived.
    /// Call it once the mesh has closed its own. After a failure, others get only a moment.
    pub(crate) fn leave(self, failed: bool) -> Vec<LineTotals> {
        let (lines, beat) = (&self.lines, self.lines.routes.beat);
        lines.ended.store(!failed, Ordering::Relaxed);
        let limit = if failed {
            4 * beat
        } else {
            lines.silence_limit()
        };
        lines.wait(limit, || {
            lines.tunnels.available_permits() == lines.most_tunnels || lines.cut.get().is_some()
        });
        let is_calm = || {
            let mut neighbours = lines.neighbours.iter();
            neighbours.all(|it| it.is_calm(lines.cut.get().copied()))
        };
        lines.wait(8 * beat, is_calm);
        lines.neighbours.iter().for_each(Neighbour::part);
        lines.wait(8 * beat, is_calm);
        // A neighbour may still wait for the acknowledgement of its own last bytes.
        lines.system.sleep(beat / 2);
        lines.neighbours.iter().filter_map(totals).collect()
    }
}

fn open(
    host: &Host,
    background: &Background,
    peers: &Peers,
    index: usize,
    me: PartyId,
    streams: usize,
) -> Result<Driver, Failure> {
    let line = &peers.lines[index];
    let key = line.key.as_deref().map(Key::read).transpose()?;
    if key.is_none() && peers.tls.is_none() {
        tracing::warn!("{line} has no `key`, so it stops noise but not a forger");
    }
    let device = &line.devices[usize::from(line.between[1] == me)];
    let (system, parties) = (&*host.system, Some(line.between.map(PartyId::get)));
    let (key, settings) = (key.as_ref(), line.settings);
    let start = || start_line(system, device, settings, key, parties, streams);
    let (driver, driving) = background.within(start)?;
    background.spawn(driving);
    Ok(driver)
}

fn totals(neighbour: &Neighbour) -> Option<LineTotals> {
    let status = neighbour.driver()?.status();
    Some(LineTotals {
        to: neighbour.id,
        device: status.device,
        line_bytes_sent: status.statistics.line_bytes_sent,
        payload_bytes_sent: status.statistics.payload_bytes_sent,
        payload_bytes_resent: status.statistics.payload_bytes_resent,
        flip_rate: status.statistics.flip_rate,
        loss_rate: status.statistics.loss_rate,
    })
}

impl Router {
    fn neighbour(&self, id: PartyId) -> Option<&Neighbour> {
        self.neighbours.iter().find(|it| it.id == id)
    }

    fn wait(&self, limit: Duration, is_done: impl Fn() -> bool) {
        let began = Instant::now();
        while !is_done() && began.elapsed() < limit {
            self.system.sleep(Duration::from_millis(10));
        }
    }

    /// The run has begun, so from now on a line that stays silent ends it.
    pub(crate) fn begin(&self) {
        self.begun.store(true, Ordering::Relaxed);
    }

    /// The run's failure, if a line has stayed silent and the run has begun.
    pub(crate) fn failure(&self) -> Option<Failure> {
        let begun = self.begun.load(Ordering::Relaxed);
        Some(Failure::network(format!(
            "{} has carried nothing for over {:?}; check its cable or radios, and that both its \
             parties still run. Then start all parties again, with a longer `peer` in [timeouts] \
             if the line was only interrupted",
            self.peers.lines.get(*self.cut.get().filter(|_| begun)?)?,
            self.peers.timeouts.peer
        )))
    }

    /// The first line on the way to a party, if it is this party's and does not work.
    pub(crate) fn trouble(&self, id: PartyId) -> Option<String> {
        let next = self.neighbour(*self.routes.path(self.me, id).get(1)?)?;
        let (index, driver) = next.line.as_ref()?;
        let (line, status) = (&self.peers.lines[*index], driver.status());
        (!status.is_working()).then(|| format!("{line} reports `{}`", status.condition))
    }

    /// Who forwards the connections to a party, if anyone does.
    pub(crate) fn way(&self, id: PartyId) -> Option<String> {
        let path = self.routes.path(self.me, id);
        let between = path.get(1..path.len() - 1).filter(|it| !it.is_empty())?;
        let names: Vec<_> = between.iter().map(|id| format!("party {id}")).collect();
        Some(format!("it is reached through {}", names.join(", then ")))
    }
}
