//! Who is admitted to the run, and what ends it before it has begun.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use baton_core::{PartyId, Plan};
use baton_job::peers::Peers;
use baton_job::{Failure, lock};
use tokio::sync::Notify;
use tokio::time::Instant;

use super::link::Established;
use crate::handshake::{
    Answer, Hello, Host, Member, Refusal, Remarks, Session, is_journaled, is_overtaken,
};
use crate::lane::Lane;
use crate::role::Role;
use crate::routes::Router;

/// A link that is still down after this long has lost its process, and not only a connection.
const REDIAL_TIME: Duration = Duration::from_secs(1);

/// What the hub and the handshakes both need to know.
pub(crate) struct Roster {
    pub(crate) host: Host,
    pub(crate) me: PartyId,
    /// The connections of each link.
    pub(super) lanes: &'static [Lane],
    member: Member,
    proxy: Option<String>,
    pub(super) lines: Option<Arc<Router>>,
    state: Mutex<Roll>,
    /// Connections that wait for the hub.
    pub(super) established: Mutex<Vec<Established>>,
    /// Tells each party's dialler, lane by lane, to dial again.
    redials: Vec<[Notify; 2]>,
}

struct Roll {
    begun: bool,
    /// Why the run will not begin.
    stop: Option<Refusal>,
    /// A party that has been started again without a journal.
    restarted: Option<PartyId>,
    peers: Vec<Contact>,
}

#[derive(Clone, Default)]
struct Contact {
    /// The process that the link was last up with.
    session: Option<Session>,
    /// For each lane.
    up: [bool; 2],
    /// When a lane last went down.
    down_since: Option<Instant>,
    /// The session and the attempt of the newest call from it, for each lane.
    newest: [Option<(Session, u32)>; 2],
    /// It knows that the run is off.
    told: bool,
    /// The log has said that it was started without its journal.
    warned: bool,
    /// What it said of itself when its first link came up.
    remarks: Option<Remarks>,
    /// Why there is no link.
    trouble: Option<String>,
}

impl Roster {
    pub(super) fn new(
        host: Host,
        me: PartyId,
        member: Member,
        peers: &Peers,
        plan: &Plan,
        lines: Option<Arc<Router>>,
    ) -> Self {
        Self {
            host,
            me,
            lanes: Lane::all(plan),
            member,
            proxy: peers.proxy.as_ref().map(|proxy| proxy.address.clone()),
            lines,
            state: Mutex::new(Roll {
                begun: false,
                stop: None,
                restarted: None,
                peers: vec![Contact::default(); peers.parties.len()],
            }),
            established: Mutex::default(),
            redials: peers.parties.iter().map(|_| Default::default()).collect(),
        }
    }

    /// Begins the run if `complete`, unless it is off. From then on no caller can end it.
    pub(super) fn begin_if(&self, complete: bool) -> Result<(), Failure> {
        let mut state = lock(&self.state);
        if let Some(failure) = state.stop.as_ref().and_then(Refusal::failure) {
            return Err(failure);
        }
        if complete {
            self.begin(&mut state);
        }
        Ok(())
    }

    /// The run began in an earlier process, with these sessions in id order.
    pub(super) fn restore(&self, sessions: &[Session]) {
        let mut state = lock(&self.state);
        self.begin(&mut state);
        for (peer, &session) in state.peers.iter_mut().zip(sessions) {
            peer.session = Some(session);
        }
    }

    fn begin(&self, state: &mut Roll) {
        state.begun = true;
        self.lines.iter().for_each(|it| it.begin());
    }

    /// The party whose restart has ended the run.
    pub(super) fn restarted(&self) -> Option<PartyId> {
        lock(&self.state).restarted
    }

    pub(crate) fn has_begun(&self) -> bool {
        lock(&self.state).begun
    }

    /// What to say when dialling `to`.
    pub(super) fn hello(&self, to: PartyId, lane: Lane, attempt: u32, resumes: bool) -> Hello {
        let state = lock(&self.state);
        Hello {
            from: self.me,
            to,
            lane,
            member: self.member,
            expected: state.peers[to.index()].session.filter(|_| state.begun),
            attempt,
            resumes,
            identity: self.host.identity.clone(),
            disagreement: state.disagreement(),
        }
    }

    /// Takes note of a failed dial, and says whether to dial again.
    pub(super) fn refused(&self, by: PartyId, refusal: Refusal) -> bool {
        let mut state = lock(&self.state);
        tracing::debug!("no link to party {by} yet: {refusal}");
        state.peers[by.index()].trouble = Some(refusal.to_string());
        if state.begun && matches!(refusal, Refusal::Restarted(_)) {
            state.lose(by);
            return state.restarted.is_none();
        }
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
            (Err(why), Role::Party(id))
                if state.peers.get(id.index()).is_none_or(Contact::is_up) =>
            {
                return Err(Refusal::Outsider(why.clone()));
            }
            (Err(why), _) => return Err(state.disagree(why.clone())),
        };
        let (from, session) = (hello.from, hello.member.session);
        if hello.to != me {
            let why = format!("party {from} wants party {}, not {me}", hello.to);
            return Err(Refusal::Unfit(why));
        }
        let difference = self.host.compare(hello);
        if let Some(expected) = hello.expected.filter(|&it| it != self.member.session) {
            if state.begun || difference.is_some() {
                let why = format!("party {me} is not the process that the run began with");
                return Err(Refusal::Unfit(why));
            }
            let refusal = Refusal::Restarted(restart(me, is_journaled(expected)));
            state.stop.get_or_insert_with(|| refusal.clone());
            return Err(refusal);
        }
        let outsider = |why: String| Err(Refusal::Outsider(difference.clone().unwrap_or(why)));
        let Some(peer) = state.peers.get(from.index()).filter(|_| from > me) else {
            return outsider(format!("party {me} expects no call from party {from}"));
        };
        if (state.begun || peer.is_up()) && peer.session != Some(session) {
            if peer.is_up() || difference.is_some() {
                return outsider(format!(
                    "party {me} already knows another process as party {from}; give each process \
                     its own --id, and to run again restart all parties. Only a party with a \
                     --journal can rejoin a run"
                ));
            }
            let down_since = state.peers[from.index()]
                .down_since
                .get_or_insert_with(Instant::now);
            if down_since.elapsed() < REDIAL_TIME {
                let why = format!("party {me} waits for another process as party {from}");
                return Err(Refusal::Later(why));
            }
            return Err(Refusal::Restarted(state.lose(from)));
        }
        let disagreement = difference.or(hello.disagreement.clone());
        if let Some(why) = disagreement.or(state.disagreement()) {
            return Err(state.disagree(why));
        }
        if !self.lanes.contains(&hello.lane) {
            return Err(Refusal::Outsider("this job has no pulses".into()));
        }
        let newest = &mut state.peers[from.index()].newest[hello.lane as usize];
        if newest.is_some_and(|newest| is_overtaken((session, hello.attempt), newest)) {
            return Err(Refusal::Later("a newer call has overtaken this one".into()));
        }
        *newest = Some((session, hello.attempt));
        Ok(self.member)
    }

    /// Takes note that a caller has been told that the run is off.
    pub(super) fn told(&self, id: PartyId) {
        if let Some(peer) = lock(&self.state).peers.get_mut(id.index()) {
            peer.told = true;
        }
    }

    /// Whether the run is off for a disagreement or a restart that some party has not heard of.
    pub(super) fn has_news(&self) -> bool {
        let state = lock(&self.state);
        let mut others = PartyId::all(state.peers.len()).filter(|&id| id != self.me);
        let spreads = matches!(
            state.stop,
            Some(Refusal::Disagreement(_) | Refusal::Restarted(_))
        );
        spreads && others.any(|id| !state.peers[id.index()].told)
    }

    pub(super) fn link_up(&self, id: PartyId, lane: Lane, member: Member) {
        let mut state = lock(&self.state);
        let peer = &mut state.peers[id.index()];
        if peer.session != Some(member.session) || peer.remarks.is_none() {
            peer.remarks = Some(member.remarks);
        }
        (peer.up[lane as usize], peer.session) = (true, Some(member.session));
        if self.lanes.iter().all(|&lane| peer.up[lane as usize]) {
            peer.trouble = None;
            tracing::debug!("the link to party {id} is up");
        }
        // All hosts come to know the same remarks, so each decides alike.
        if state.peers.iter().filter(|it| it.remarks.is_some()).count() + 1 == state.peers.len()
            && let Some(why) = self.host.refuse_sources(&self.remarks_in(&state))
        {
            state.disagree(why);
        }
    }

    /// What each party is known to have said of itself, in id order.
    pub(crate) fn remarks(&self) -> Vec<Remarks> {
        self.remarks_in(&lock(&self.state))
    }

    fn remarks_in(&self, state: &Roll) -> Vec<Remarks> {
        let mut all = Vec::from_iter(state.peers.iter().map(|it| it.remarks.unwrap_or_default()));
        all[self.me.index()] = self.member.remarks;
        all
    }

    pub(super) fn link_down(&self, id: PartyId, lane: Lane) {
        let peer = &mut lock(&self.state).peers[id.index()];
        (peer.up[lane as usize], peer.down_since) = (false, Some(Instant::now()));
        self.redial(id, lane);
    }

    /// Has a lane dialled again, if this party is the one to dial it.
    pub(crate) fn redial(&self, id: PartyId, lane: Lane) {
        self.redials[id.index()][lane as usize].notify_one();
    }

    pub(super) async fn until_redial(&self, id: PartyId, lane: Lane) {
        self.redials[id.index()][lane as usize].notified().await;
    }

    /// Why there is no link to a party, as far as is known, to follow a sentence.
    pub(super) fn trouble(&self, id: PartyId) -> String {
        let peer = &lock(&self.state).peers[id.index()];
        let lines = self.lines.as_deref();
        let trouble = lines.and_then(|it| it.trouble(id)).or(peer.trouble.clone());
        match (trouble.or_else(|| lines?.way(id)), &self.proxy) {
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
            "after {limit:?} there is still no link to {}; start every party, check the {} \
             in peers.toml, or raise `connect` in [timeouts]{}",
            self.list(missing),
            self.lines
                .as_ref()
                .map_or("addresses", |_| "cables and the lines"),
            complaint.map_or_else(String::new, |it| format!(". This party {it}")),
        ))
    }
}

impl Contact {
    fn is_up(&self) -> bool {
        self.up.contains(&true)
    }
}

/// Words for a new process of party `id`, whose first may have been `journaled`.
pub(super) fn restart(id: PartyId, journaled: bool) -> String {
    let fix = match journaled {
        true => "start it with the --journal that it began with, or start all parties again",
        false => "start all parties again, each with --journal FILE so that it can come back",
    };
    format!(
        "party {id} was restarted during the run, and cannot rejoin it without a journal of that \
         run; {fix}"
    )
}

impl Roll {
    /// Takes note that another process has the place of party `id`, and gives the words for that.
    /// It ends the run, unless the party may still come back with its journal.
    fn lose(&mut self, id: PartyId) -> String {
        let peer = &mut self.peers[id.index()];
        let journaled = peer.session.is_some_and(is_journaled);
        let why = restart(id, journaled);
        if !journaled {
            self.restarted.get_or_insert(id);
        } else if !std::mem::replace(&mut peer.warned, true) {
            tracing::warn!("{why}");
        }
        peer.trouble = Some(why.clone());
        why
    }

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
