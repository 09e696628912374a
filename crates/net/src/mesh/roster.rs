//! Who is admitted to the run, and what ends it before it has begun.

use std::sync::Mutex;
use std::time::Duration;

use baton_core::{PartyId, Plan};
use baton_job::peers::Peers;
use baton_job::{Failure, lock};
use tokio::sync::Notify;

use crate::handshake::{Answer, Hello, Host, Member, Refusal, Session};
use crate::lane::Lane;
use crate::pulse::Pace;
use crate::role::Role;

/// What the hub and the handshakes both need to know.
pub(super) struct Roster {
    pub(super) host: Host,
    pub(super) me: PartyId,
    /// The connections of each link.
    pub(super) lanes: &'static [Lane],
    member: Member,
    /// Whether a link can go on over a new connection. A bare stream would lose its place.
    resumes: bool,
    proxy: Option<String>,
    state: Mutex<State>,
    /// Tells each party's dialler, lane by lane, that its connection is down.
    downs: Vec<[Notify; 2]>,
}

struct State {
    begun: bool,
    /// Why the run will not begin.
    stop: Option<Refusal>,
    peers: Vec<Peer>,
}

#[derive(Clone, Default)]
struct Peer {
    /// The process that the link was last up with.
    session: Option<Session>,
    /// For each lane.
    up: [bool; 2],
    /// The session and the attempt of the newest call from it, for each lane.
    newest: [Option<(Session, u32)>; 2],
    /// It knows that the run is off.
    told: bool,
    /// Why there is no link.
    trouble: Option<String>,
}

impl Roster {
    pub(super) fn new(host: Host, me: PartyId, peers: &Peers, plan: &Plan) -> Self {
        Self {
            host,
            me,
            lanes: Lane::all(plan),
            member: Member {
                session: rand::random_range(1..=Session::MAX),
                pace: Pace::of(&peers.timeouts),
            },
            resumes: !plan.is_bare(),
            proxy: peers.proxy.as_ref().map(|proxy| proxy.address.clone()),
            state: Mutex::new(State {
                begun: false,
                stop: None,
                peers: vec![Peer::default(); peers.parties.len()],
            }),
            downs: peers.parties.iter().map(|_| Default::default()).collect(),
        }
    }

    /// Begins the run if `complete`, unless it is off. From then on no caller can end it.
    pub(super) fn begin_if(&self, complete: bool) -> Result<(), Failure> {
        let mut state = lock(&self.state);
        if let Some(failure) = state.stop.as_ref().and_then(Refusal::failure) {
            return Err(failure);
        }
        state.begun = complete;
        Ok(())
    }

    pub(super) fn is_proxied(&self) -> bool {
        self.proxy.is_some()
    }

    pub(super) fn has_begun(&self) -> bool {
        lock(&self.state).begun
    }

    /// What to say when dialling `to`.
    pub(super) fn hello(&self, to: PartyId, lane: Lane, attempt: u32) -> Hello {
        let state = lock(&self.state);
        Hello {
            from: self.me,
            to,
            lane,
            member: self.member,
            expected: state.peers[to.index()].session.filter(|_| state.begun),
            attempt,
            identity: self.host.identity().clone(),
            disagreement: state.disagreement(),
        }
    }

    /// Takes note of a failed dial, and says whether to dial again.
    pub(super) fn refused(&self, by: PartyId, refusal: Refusal) -> bool {
        let mut state = lock(&self.state);
        tracing::debug!("no link to party {by} yet: {refusal}");
        state.peers[by.index()].trouble = Some(refusal.to_string());
        if state.begun || matches!(refusal, Refusal::Later(_)) {
            return true;
        }
        state.peers[by.index()].told = true;
        state.stop.get_or_insert(refusal);
        false
    }

    /// Decides on a caller. `hello` is an error if it speaks another wire version.
    pub(super) fn admit(&self, sender: Role, hello: &Result<Hello, String>) -> Answer {
        let mut state = lock(&self.state);
        let me = self.me;
        let hello = match (hello, sender) {
            (Ok(hello), _) => hello,
            (Err(why), Role::Party(id)) if state.peers.get(id.index()).is_none_or(Peer::is_up) => {
                return Err(Refusal::Outsider(why.clone()));
            }
            (Err(why), _) => return Err(state.disagree(why.clone())),
        };
        let (from, session) = (hello.from, hello.member.session);
        if hello.to != me {
            let why = format!("party {from} wants party {}, not {me}", hello.to);
            return Err(Refusal::Unfit(why));
        }
        if hello.expected.is_some_and(|it| it != self.member.session) {
            let why = format!("party {me} is not the process that the run began with");
            return Err(Refusal::Unfit(why));
        }
        let difference = self.host.compare(hello);
        let outsider = |why: String| Err(Refusal::Outsider(difference.clone().unwrap_or(why)));
        let Some(peer) = state.peers.get(from.index()).filter(|_| from > me) else {
            return outsider(format!("party {me} expects no call from party {from}"));
        };
        if (state.begun || peer.is_up()) && peer.session != Some(session) {
            return outsider(format!(
                "party {me} already knows another process as party {from}; give each process its \
                 own --id, and to run again restart all parties"
            ));
        }
        let disagreement = difference.or(hello.disagreement.clone());
        if let Some(why) = disagreement.or(state.disagreement()) {
            return Err(state.disagree(why));
        }
        if !self.lanes.contains(&hello.lane) {
            return Err(Refusal::Outsider("this job has no pulses".into()));
        }
        if state.begun && !self.resumes {
            return Err(Refusal::Unfit(format!(
                "party {me} has begun the run, and its bare link to party {from} cannot be \
                 redialled; start all parties again"
            )));
        }
        let newest = &mut state.peers[from.index()].newest[hello.lane as usize];
        if newest.is_some_and(|(known, it)| known == session && it > hello.attempt) {
            return Err(Refusal::Later("a newer call has overtaken this one".into()));
        }
        *newest = Some((session, hello.attempt));
        Ok(self.member)
    }

    /// Takes note that a caller has been told of a disagreement.
    pub(super) fn told(&self, id: PartyId) {
        if let Some(peer) = lock(&self.state).peers.get_mut(id.index()) {
            peer.told = true;
        }
    }

    /// Whether the run is off for a disagreement that some party has not heard of.
    pub(super) fn has_news(&self) -> bool {
        let state = lock(&self.state);
        let mut others = PartyId::all(state.peers.len()).filter(|&id| id != self.me);
        state.disagreement().is_some() && others.any(|id| !state.peers[id.index()].told)
    }

    pub(super) fn link_up(&self, id: PartyId, lane: Lane, session: Session) {
        let peer = &mut lock(&self.state).peers[id.index()];
        (peer.up[lane as usize], peer.session) = (true, Some(session));
        if self.lanes.iter().all(|&lane| peer.up[lane as usize]) {
            peer.trouble = None;
            tracing::debug!("the link to party {id} is up");
        }
    }

    pub(super) fn link_down(&self, id: PartyId, lane: Lane) {
        lock(&self.state).peers[id.index()].up[lane as usize] = false;
        self.downs[id.index()][lane as usize].notify_one();
    }

    pub(super) async fn until_down(&self, id: PartyId, lane: Lane) {
        self.downs[id.index()][lane as usize].notified().await;
    }

    /// Why there is no link to a party, as far as is known, to follow a sentence.
    pub(super) fn trouble(&self, id: PartyId) -> String {
        let peer = &lock(&self.state).peers[id.index()];
        match (&peer.trouble, &self.proxy) {
            (Some(trouble), _) => format!(" ({trouble})"),
            (None, Some(proxy)) if !peer.is_up() => {
                format!(" (it calls through the proxy at {proxy})")
            }
            _ => String::new(),
        }
    }

    /// Lists parties, each with its trouble.
    pub(super) fn list(&self, missing: &[PartyId]) -> String {
        const NAMED: usize = 5;
        let name = |&id: &PartyId| format!("party {id}{}", self.trouble(id));
        let mut names: Vec<_> = missing.iter().take(NAMED).map(name).collect();
        if missing.len() > NAMED {
            names.push(format!("{} more", missing.len() - NAMED));
        }
        names.join(", ")
    }

    pub(super) fn never_came(&self, missing: &[PartyId], limit: Duration) -> Failure {
        let complaint = self.host.last_complaint();
        Failure::network(format!(
            "after {limit:?} there is still no link to {}; start every party, check the addresses \
             in peers.toml, or raise `connect` in [timeouts]{}",
            self.list(missing),
            complaint.map_or_else(String::new, |it| format!(". This party {it}")),
        ))
    }
}

impl Peer {
    fn is_up(&self) -> bool {
        self.up.contains(&true)
    }
}

impl State {
    fn disagreement(&self) -> Option<String> {
        match &self.stop {
            Some(Refusal::Disagreement(why)) => Some(why.clone()),
            _ => None,
        }
    }

    /// Calls the run off, if it has not begun.
    fn disagree(&mut self, why: String) -> Refusal {
        if self.begun {
            return Refusal::Outsider(why);
        }
        let refusal = Refusal::Disagreement(why);
        self.stop.get_or_insert_with(|| refusal.clone());
        refusal
    }
}
