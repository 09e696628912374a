//! The loop that moves the links' bytes and replaces their connections.

use std::mem::take;
use std::time::Duration;

use baton_core::PartyId;
use baton_job::lock;

use super::{Hub, Kind, Phase};
use crate::lane::Lane;
use crate::mesh::link::{Established, Link};

/// A party that never waits still writes once this much is queued for a link.
const BATCH_BYTES: usize = 16 << 10;
/// How often the hub reads on for a scheme that is busy, in one tick.
const CATCH_UP_TURNS: usize = 64;

impl<K: Kind> Hub<K> {
    /// Does what a waiting scheme would have done by now.
    pub(in crate::mesh) fn catch_up(&mut self) {
        for _ in 0..CATCH_UP_TURNS {
            self.turn(false);
            if self.ready.is_empty() {
                break;
            }
        }
    }

    /// Writes what is queued, waits for news if `block`, and reads once from each lane with any.
    pub(crate) fn turn(&mut self, block: bool) {
        while let Some((id, lane)) = self.dirty.pop() {
            self.links[id][lane].flush();
        }
        let limit = (!block || !self.ready.is_empty()).then_some(Duration::ZERO);
        if limit.is_none() {
            self.roster.host.system.idle(&self.reactor.bell);
        }
        let woken = self.reactor.poll(limit, |token, event| {
            let id = PartyId::from_index(token / 2);
            let lane = self.roster.lanes[token % 2];
            if let Some(connection) = &mut self.links[id][lane].connection {
                connection.notice(event);
                self.ready.push((id, lane));
            }
        });
        // A connection is replaced before its end is read, which would count as a drop.
        if woken {
            let established = take(&mut *lock(&self.roster.established));
            established.into_iter().for_each(|new| self.adopt(new));
        }
        let mut ready = take(&mut self.ready);
        ready.sort_unstable();
        ready.dedup();
        ready.retain(|&(id, lane)| self.serve(id, lane));
        self.ready = ready;
        if woken && self.reactor.clock.advance() {
            self.check_connections();
            K::on_tick(self);
        }
    }

    /// Lets `add` append to a link's data, which leaves at the next turn, or now if it is long.
    pub(crate) fn queue(&mut self, id: PartyId, add: impl FnOnce(&mut Self)) {
        let data = &self.links[id][Lane::Data];
        if data.is_open() && data.outbox.is_empty() {
            self.dirty.push((id, Lane::Data));
        }
        add(self);
        if self.links[id][Lane::Data].outbox.len() >= BATCH_BYTES {
            self.links[id][Lane::Data].flush();
        }
    }

    /// Reads and writes a lane once, and says whether it has more to read.
    fn serve(&mut self, id: PartyId, lane: Lane) -> bool {
        let resumed = match self.links[id][lane].resuming {
            Some(_) => self.read_resume_point(id),
            None => Ok(()),
        };
        // What came before the connection failed is still good.
        let more = match self.links[id][lane].is_open() {
            true => K::on_ready(self, id, lane),
            false => self.links[id][lane].is_readable(),
        };
        self.links[id][lane].flush();
        if let Err(why) = resumed {
            self.disconnect(id, lane, &why);
        }
        more
    }

    fn adopt(&mut self, mut new: Established) {
        let (id, lane) = (new.peer, new.lane);
        let known = self.links[id][lane].knows(new.member);
        let resumes = new.resumes && lane == Lane::Data;
        let welcome = match self.phase {
            // Only a stale or a forged call would start a stream again from its first byte.
            _ if known && lane == Lane::Data && !resumes => false,
            Phase::Forming => known || !self.roster.has_begun(),
            Phase::Withdrawing => false,
            Phase::Running | Phase::Closing => known,
        };
        let token = 2 * id.index() + lane as usize;
        if !welcome || new.connection.register(&self.reactor, token).is_err() {
            if self.links[id][lane].connection.is_none() {
                self.roster.link_down(id, lane);
            }
            return;
        }
        let knows = |&lane: &Lane| self.links[id][lane].knows(new.member);
        if !self.roster.lanes.iter().any(knows) {
            self.start_afresh(&new);
        }
        let (now, pipe) = (self.now(), &mut self.links[id][lane]);
        pipe.disconnect();
        (pipe.connection, pipe.member, pipe.connected) =
            (Some(new.connection), Some(new.member), now);
        match resumes {
            true => self.send_resume_point(id),
            false => self.open(id, lane),
        }
        self.links[id][lane].flush();
        self.ready.push((id, lane));
        self.roster.link_up(id, lane, new.member);
    }

    /// Forgets any other process with the id of this connection's, and all that came from it.
    fn start_afresh(&mut self, new: &Established) {
        let id = new.peer;
        for &lane in self.roster.lanes.iter().filter(|&&it| it != new.lane) {
            self.disconnect(id, lane, "another process has taken its place");
        }
        self.links[id] = Link::default();
        self.kind.reset(id);
    }

    /// Closes a connection, so that it is dialled again.
    pub(crate) fn disconnect(&mut self, id: PartyId, lane: Lane, why: &str) {
        let pipe = &mut self.links[id][lane];
        if pipe.connection.is_none() {
            return;
        }
        pipe.disconnect();
        pipe.drops = pipe.drops.saturating_add(1);
        let expected = self.phase != Phase::Running || self.failure.is_some();
        if expected || pipe.keeps_dropping() || lane != Lane::Data {
            tracing::debug!("the link to party {id} is down: {why}");
        } else {
            tracing::warn!("the link to party {id} is down, and will be redialled: {why}");
        }
        self.roster.link_down(id, lane);
        K::on_drop(self, id, lane);
        let now = self.now();
        self.links[id].absent.get_or_insert(now);
        if lane == Lane::Data {
            self.count_drop(id, why);
        }
    }
}
