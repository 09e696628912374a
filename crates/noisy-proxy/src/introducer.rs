//! Passes each handshake on to the party that it is for, and hands over both connections.
//!
//! That party decides whether there is a link, so the proxy admits nobody whom it would not.

use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Sender;
use std::sync::{Arc, OnceLock};
use std::task::Waker;
use std::time::Duration;

use baton_core::PartyId;
use baton_job::peers::Peers;
use baton_net::handshake::{Callee, Hello, Host, Member, Refusal};
use baton_net::socket::{Listener, STRANGERS};
use baton_net::transport::Stream;
use baton_net::{Background, Lane, Role};
use tokio::time::sleep;

use crate::switchboard::{News, Switchboard};

pub(crate) struct Introducer {
    host: Host,
    addresses: Vec<String>,
    /// Why the run is off, to be added to every later handshake.
    disagreement: OnceLock<String>,
    switchboard: Sender<News>,
    waker: Waker,
    tick: Duration,
    formed: Arc<AtomicBool>,
}

impl Introducer {
    pub(crate) fn new(
        host: Host,
        peers: &Peers,
        switchboard: Sender<News>,
        Switchboard {
            reactor, formed, ..
        }: &Switchboard,
    ) -> Self {
        // A cluster with a proxy has no lines, so every party has an address.
        let endpoints = peers.parties.iter().flat_map(|it| &it.endpoint);
        let addresses = endpoints.map(|it| it.address.clone());
        Self {
            host,
            addresses: addresses.collect(),
            disagreement: OnceLock::new(),
            switchboard,
            waker: reactor.waker(),
            tick: reactor.clock.tick(),
            formed: formed.clone(),
        }
    }

    pub(crate) fn start(
        self: Arc<Self>,
        background: &Background,
        listener: Listener,
        lanes: usize,
    ) {
        let ticker = self.clone();
        background.spawn(async move {
            loop {
                sleep(ticker.tick).await;
                ticker.waker.wake_by_ref();
            }
        });
        let links = self.addresses.len() * (self.addresses.len() - 1) / 2;
        background.spawn(
            listener.serve(lanes * links + STRANGERS, move |socket, source| {
                self.clone().introduce(socket, source)
            }),
        );
    }

    pub(crate) fn tell(&self, news: News) {
        let _ = self.switchboard.send(news);
        self.waker.wake_by_ref();
    }

    async fn introduce(self: Arc<Self>, socket: Stream, source: SocketAddr) {
        let begun = self.formed.load(Ordering::Relaxed);
        let Some(caller) = self.host.accept(socket, Some(source), begun).await else {
            return;
        };
        let hello = match (&caller.hello, caller.sender) {
            (Ok(hello), _) => hello.clone(),
            (Err(why), Role::Party(from)) => self.on_behalf(from, why),
            (Err(_), Role::Proxy) => return,
        };
        let parties = [hello.to, hello.from];
        let (lane, attempt) = (hello.lane, (hello.member.session, hello.attempt));
        let resumes = hello.resumes && lane == Lane::Data;
        match self.forward(hello).await {
            Ok(callee) => {
                // Neither party may use the link unless the answer has reached the caller.
                if let Ok(higher) = caller.welcome(callee.member).await
                    && let Ok(lower) = callee.confirm().await
                {
                    let connections = Box::new([lower, higher]);
                    self.tell(News::Link {
                        parties,
                        lane,
                        connections,
                        attempt,
                        resumes,
                    });
                }
            }
            Err(refusal) => {
                match &refusal {
                    Refusal::Later(why) => tracing::debug!("{why}"),
                    Refusal::Unfit(why) | Refusal::Outsider(why) | Refusal::Restarted(why) => {
                        self.host.complain(Some(source), why)
                    }
                    Refusal::Disagreement(_) => {}
                }
                caller.refuse(refusal.clone()).await;
                if let Refusal::Disagreement(why) = refusal {
                    let why = self.disagreement.get_or_init(|| why);
                    self.tell(News::Off(parties, why.clone()));
                }
            }
        }
    }

    async fn forward(&self, mut hello: Hello) -> Result<Callee, Refusal> {
        let difference = self.host.compare(&hello);
        let (from, to) = (hello.from, hello.to);
        let known = to < from && from.get() <= self.addresses.len();
        let Some(address) = self.addresses.get(to.index()).filter(|_| known) else {
            let unknown = format!("the proxy knows no link from party {from} to {to}");
            return Err(Refusal::Outsider(difference.unwrap_or(unknown)));
        };
        let found = hello.disagreement.take().or(difference);
        hello.disagreement = found.or_else(|| self.disagreement.get().cloned());
        let patience = self.host.patience;
        self.host
            .dial(Role::Party(to), address, &hello, patience)
            .await
    }

    /// A hello for a party whose own cannot be read. Party 1 judges whether that ends the run.
    fn on_behalf(&self, from: PartyId, why: &str) -> Hello {
        Hello {
            from,
            to: PartyId::new(1),
            lane: Lane::Data,
            member: Member::default(),
            expected: None,
            attempt: 0,
            resumes: false,
            identity: self.host.identity.clone(),
            disagreement: Some(why.to_owned()),
        }
    }
}
