//! This process, as the others meet it.

use std::io;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use baton_core::PartyId;
use baton_job::peers::{Endpoint, Peers};
use baton_job::text::parties;
use baton_job::{Failure, Job, lock, sources};

use super::codec::Unreadable;
use super::identity::{Identity, difference, shorten};
use super::message::Hello;
use super::preamble::WIRE_VERSION;
use super::remarks::Remarks;
use crate::role::Role;
use crate::strong::StrongCode;
use crate::transport::system::{Real, System};
use crate::transport::tls::{self, Tls};

/// A handshake may take this long, or the frame timeout, or a second for each party: in a large
/// mesh it queues behind thousands of others.
const PATIENCE: Duration = Duration::from_secs(10);
/// How long a host that has found a disagreement stays to tell those that have not heard of it.
pub const NOTICE_PERIOD: Duration = Duration::from_secs(5);
const MAX_COMPLAINTS: usize = 16;

/// Sees a strong word that leaves, with the party that it speaks for and the one that it is for.
type Tamper = Box<dyn Fn(PartyId, PartyId, &mut [u8]) + Send + Sync>;

/// What both sides of a handshake need to know of their own process.
pub struct Host {
    pub(super) role: Role,
    pub(crate) system: Arc<dyn System>,
    /// The job and the plan, for a [`Hello`].
    pub identity: Arc<Identity>,
    pub(crate) tls: Option<Tls>,
    pub(super) is_bare: bool,
    pub(crate) code: StrongCode,
    /// Lets the proxy's adversary at the handshakes of redials.
    pub tamper: Tamper,
    pub(super) proxied: bool,
    /// The longest that a handshake may take.
    pub patience: Duration,
    complaints: Mutex<Vec<String>>,
    damaged: AtomicU64,
}

impl Host {
    /// Loads the certificates of `role`, if the cluster uses TLS.
    pub fn new(role: Role, peers: &Peers, job: &Job) -> Result<Self, Failure> {
        let load = |dir| Tls::load(dir, role, peers.parties.len());
        let tls = peers.tls.as_deref().map(load).transpose()?;
        let endpoints = peers.parties.iter().flat_map(|party| &party.endpoint);
        if tls.is_none()
            && let Some(address) = endpoints
                .chain(&peers.proxy)
                .find_map(Endpoint::off_loopback)
        {
            tracing::warn!(
                "{address} is not on loopback and links use plain TCP, so anyone on the network \
                 can read them or pose as a party; add [tls] to peers.toml"
            );
        }
        // On lines, the handshakes of all pairs may queue behind each other.
        let on_lines = match peers.lines.is_empty() {
            true => Duration::ZERO,
            false => peers.routes()?.timeouts.connect,
        };
        Ok(Self {
            role,
            system: Arc::new(Real),
            identity: Arc::new(Identity::new(shorten(&job.identity))),
            tls,
            is_bare: job.plan.is_bare(),
            code: StrongCode::new(&job.plan),
            tamper: Box::new(|_, _, _| ()),
            proxied: peers.proxy.is_some(),
            patience: Duration::from_secs(peers.parties.len() as u64)
                .max(PATIENCE)
                .max(peers.timeouts.frame)
                .max(on_lines),
            complaints: Mutex::default(),
            damaged: AtomicU64::new(0),
        })
    }

    /// How the job in `hello` differs from this host's, if it does.
    pub fn compare(&self, hello: &Hello) -> Option<String> {
        let theirs = (Role::Party(hello.from), &hello.identity.settings[..]);
        let differs = hello.identity.digest != self.identity.digest;
        differs.then(|| difference([theirs, (self.role, &self.identity.settings)]))?
    }

    /// Names the parties whose source is not that of most, given `all` remarks in id order.
    pub(crate) fn compare_sources(&self, all: &[Remarks]) -> Option<String> {
        let digests = Vec::from_iter(all.iter().map(|it| it.source));
        let [odd, usual]: [Vec<PartyId>; 2] = sources::odd_ones(&digests)?;
        let own = sources::find(&self.identity.settings);
        let own = own.map(|files| format!(" ({} has {files})", self.role));
        Some(format!(
            "the program's source at {} differs from that at {}{}; copy the same files to every host",
            parties(&odd),
            parties(&usual),
            own.unwrap_or_default()
        ))
    }

    /// The same, if that ends the run.
    pub(crate) fn refuse_sources(&self, all: &[Remarks]) -> Option<String> {
        let why = self.compare_sources(all)?;
        let is_refused = all.iter().any(|it| it.same_source);
        is_refused.then(|| format!("{why}, or on each {}", sources::ALLOW))
    }

    /// Logs why a caller was turned away, unless that has been said or much else has.
    pub fn complain(&self, source: Option<SocketAddr>, why: &str) {
        let source = source.map_or("a line".into(), |it| it.ip().to_string());
        let complaint = format!("turned away a caller from {source}: {why}");
        let mut complaints = lock(&self.complaints);
        if complaints.len() < MAX_COMPLAINTS && !complaints.contains(&complaint) {
            tracing::warn!("{complaint}");
            complaints.push(complaint);
        }
    }

    /// Complains if `own` has no `listen` and binds only loopback, though one of its `callers` seems
    /// to be on another machine. Debian and Ubuntu give a host's own name the address 127.0.1.1.
    pub fn check_reach<'a>(
        &self,
        bound: &[SocketAddr],
        own: &Endpoint,
        mut callers: impl Iterator<Item = &'a Endpoint>,
    ) {
        if own.listen.is_none()
            && bound.iter().all(|it| it.ip().is_loopback())
            && let Some(bound) = bound.first()
            && let Some(caller) = callers.find(|caller| caller.may_be_far_from(own))
        {
            let complaint = format!(
                "listens only on loopback, since {} is {} here, so it takes no call from {} if that is another machine; \
                 add listen = \"0.0.0.0:{}\" below its `address` in peers.toml",
                own.address,
                bound.ip(),
                caller.address,
                bound.port()
            );
            tracing::warn!("{} {complaint}", self.role);
            lock(&self.complaints).push(complaint);
        }
    }

    /// The last complaint, which may explain why a party never came.
    pub(crate) fn last_complaint(&self) -> Option<String> {
        lock(&self.complaints).last().cloned()
    }

    /// How many handshakes have come damaged beyond repair.
    pub(crate) fn damaged(&self) -> u64 {
        self.damaged.load(Ordering::Relaxed)
    }

    /// Counts a handshake that ended in `error` if that is damage, and gives the words for it then.
    pub(super) fn count(&self, error: &io::Error) -> Option<String> {
        let why = match Unreadable::of(error) {
            Some(Unreadable::Damaged) => error.to_string(),
            _ if tls::is_damage(error) => format!("its TLS records came damaged. {}", tls::ADVICE),
            _ => return None,
        };
        self.damaged.fetch_add(1, Ordering::Relaxed);
        Some(why)
    }

    pub(super) fn versions(&self, other: Role, version: u16) -> String {
        format!(
            "{other} speaks wire version {version} and {} speaks {WIRE_VERSION}; install the same \
             version of Baton on every host",
            self.role
        )
    }
}
