//! The background tasks: dial lower ids, accept higher ones, and keep the hub going.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::task::Waker;
use std::time::Duration;

use baton_core::PartyId;
use baton_job::peers::Peers;
use baton_job::{Failure, lock};
use futures_util::FutureExt;
use tokio::time::{Instant, sleep};

use super::Mesh;
use super::hub::{Hub, Kind};
use super::link::Established;
use super::roster::Roster;
use crate::handshake::{Callee, Hello, Member, Refusal};
use crate::lane::Lane;
use crate::role::Role;
use crate::routes::Router;
use crate::socket::STRANGERS;
use crate::transport::system::Serve;
use crate::transport::{Background, Connection, Stream};

const FIRST_PAUSE: Duration = Duration::from_millis(2);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);

/// How a party is dialled.
#[derive(Clone)]
enum Way {
    Tcp(Role, String),
    Lines(Arc<Router>),
}

pub(super) struct Connector<K> {
    hub: Arc<Mutex<Hub<K>>>,
    roster: Arc<Roster>,
    waker: Waker,
    /// An earlier process of this party may have had links.
    returns: bool,
}

impl<K: Kind> Connector<K> {
    pub(super) fn start(mesh: &Mesh<K>, peers: &Peers, returns: bool) -> Result<(), Failure> {
        let (background, roster, hub) = (&mesh.background, &mesh.roster, mesh.hub());
        let this = Arc::new(Self {
            hub: mesh.hub.clone(),
            roster: roster.clone(),
            waker: hub.reactor.waker(),
            returns,
        });
        this.clone().listen(background, peers)?;
        for party in peers.parties.iter().filter(|it| it.id < roster.me) {
            let way = match (&roster.lines, &peers.proxy, &party.endpoint) {
                (Some(lines), ..) if lines.routes.uses_lines(roster.me, party.id) => {
                    Way::Lines(lines.clone())
                }
                (_, Some(proxy), _) => Way::Tcp(Role::Proxy, proxy.address.clone()),
                (_, None, Some(own)) => Way::Tcp(Role::Party(party.id), own.address.clone()),
                (_, None, None) => continue,
            };
            let frame = peers.timeouts.frame;
            for &lane in roster.lanes {
                background.spawn(this.clone().dial(party.id, lane, way.clone(), frame));
            }
        }
        background.spawn(this.clone().tick(hub.reactor.clock.tick()));
        if let Some(lines) = roster.lines.clone() {
            background.spawn(async move {
                while let Some(socket) = lines.accept().await {
                    tokio::spawn(this.clone().answer(socket, None));
                }
            });
        }
        Ok(())
    }

    /// Takes calls at this party's address, if it has one.
    fn listen(self: Arc<Self>, background: &Background, peers: &Peers) -> Result<(), Failure> {
        let (roster, me) = (self.roster.clone(), self.roster.me);
        let Some(own) = &peers.party(me)?.endpoint else {
            return Ok(());
        };
        let setting = format!("party {me}'s `listen` or `address` in peers.toml");
        let limit = roster.lanes.len() * peers.parties.len() + STRANGERS;
        let serve: Serve =
            Box::new(move |it, source| Box::pin(self.clone().answer_port(it, source)));
        let system = &roster.host.system;
        let bound = system.listen(background, own.bind(), &setting, limit, serve)?;
        let higher = peers.parties.iter().filter(|party| party.id > me);
        let callers = higher.filter_map(|party| peers.proxy.as_ref().or(party.endpoint.as_ref()));
        roster.host.check_reach(&bound, own, callers);
        Ok(())
    }

    async fn tick(self: Arc<Self>, tick: Duration) {
        loop {
            sleep(tick).await;
            self.wake_hub();
        }
    }

    /// Has the hub look at its clock and its new connections: on the scheme's thread if that is waiting in
    /// the hub, and here if it is busy with a step of the protocol.
    fn wake_hub(&self) {
        self.waker.wake_by_ref();
        if let Ok(mut hub) = self.hub.try_lock() {
            hub.catch_up();
        }
    }

    fn deliver(&self, peer: PartyId, member: Member, hello: &Hello, connection: Connection) {
        lock(&self.roster.established).push(Established {
            peer,
            lane: hello.lane,
            member,
            resumes: hello.resumes,
            connection,
        });
        self.wake_hub();
    }

    /// Keeps one lane of the link to `peer` up.
    async fn dial(self: Arc<Self>, peer: PartyId, lane: Lane, way: Way, frame: Duration) {
        let longest = self.roster.host.patience;
        // During a run, a handshake that damage has stalled must not cost a frame timeout.
        let (mut pause, mut patience) = (FIRST_PAUSE, frame / 2);
        let (mut attempt, mut resumes): (u32, bool) = (rand::random(), self.returns);
        loop {
            attempt = attempt.wrapping_add(1);
            let hello = || self.roster.hello(peer, lane, attempt, resumes);
            let begun = self.roster.has_begun();
            let limit = if begun { patience } else { longest };
            let dialled = Instant::now();
            let called = self.call(peer, &way, hello, limit).await;
            resumes |= called.is_ok();
            let confirm = async {
                let (hello, callee) = called?;
                Ok((hello, callee.member, callee.confirm().await?))
            };
            match confirm.await {
                Ok((hello, member, connection)) => {
                    // The connection that this one replaces may have closed during the dial.
                    self.roster.until_redial(peer, lane).now_or_never();
                    self.deliver(peer, member, &hello, connection);
                    self.roster.until_redial(peer, lane).await;
                    (pause, patience) = (FIRST_PAUSE, frame / 2);
                }
                Err(refusal) => {
                    if !self.roster.refused(peer, refusal) {
                        return self.wake_hub();
                    }
                    let most = if begun { frame / 4 } else { LONGEST_PAUSE };
                    pause = (pause * 3 / 2).min(most).min(LONGEST_PAUSE);
                    // A dial that failed at once says nothing about how long a handshake needs.
                    if dialled.elapsed() >= patience {
                        patience = patience.saturating_mul(2).min(longest);
                    }
                }
            }
            sleep(pause).await;
        }
    }

    /// Gives what was said, and who has accepted it.
    async fn call(
        &self,
        peer: PartyId,
        way: &Way,
        hello: impl Fn() -> Hello,
        limit: Duration,
    ) -> Result<(Hello, Callee), Refusal> {
        let host = &self.roster.host;
        match way {
            Way::Tcp(whom, address) => {
                let hello = hello();
                let callee = host.dial(*whom, address, &hello, limit).await?;
                Ok((hello, callee))
            }
            Way::Lines(lines) => {
                let socket = lines.dial(peer).await;
                // Lines damage nothing, so a slow handshake is not worth starting again.
                let (hello, whom) = (hello(), Role::Party(peer));
                let callee = host
                    .dial_over(whom, "over lines", socket, &hello, host.patience)
                    .await?;
                Ok((hello, callee))
            }
        }
    }

    async fn answer_port(self: Arc<Self>, socket: Stream, source: SocketAddr) {
        let socket = match &self.roster.lines {
            Some(lines) => lines.divert(socket, source).await,
            None => Some(socket),
        };
        if let Some(socket) = socket {
            self.answer(socket, Some(source)).await;
        }
    }

    async fn answer(self: Arc<Self>, socket: Stream, source: Option<SocketAddr>) {
        let begun = self.roster.has_begun();
        let Some(caller) = self.roster.host.accept(socket, source, begun).await else {
            return;
        };
        let (sender, hello) = (caller.sender, caller.hello.clone());
        match self.roster.admit(sender, &hello) {
            Ok(mine) => {
                if let (Ok(hello), Ok(connection)) = (hello, caller.welcome(mine).await) {
                    self.deliver(hello.from, hello.member, &hello, connection);
                }
            }
            Err(refusal) => {
                let news = matches!(refusal, Refusal::Disagreement(_) | Refusal::Restarted(_));
                if let Refusal::Unfit(why) | Refusal::Outsider(why) = &refusal {
                    self.roster.host.complain(source, why);
                }
                caller.refuse(refusal).await;
                if news && let Role::Party(peer) = hello.map_or(sender, |it| Role::Party(it.from)) {
                    self.roster.told(peer);
                    self.wake_hub();
                }
            }
        }
    }
}
