//! The loop that moves the links' bytes, replaces their connections and notices a party's loss.

use std::time::Duration;

use baton_core::PartyId;
use baton_job::Failure;

use super::{Hub, Joined, Phase};
use crate::frame::Frame;
use crate::mesh::link::{Link, Stage};

/// How often the hub reads on for a scheme that is busy, in one tick.
const CATCH_UP_TURNS: usize = 64;
/// A link's later drops are logged at the debug level.
const LOGGED_DROPS: u32 = 3;

impl Hub {
    /// Does what a waiting scheme would have done by now.
    pub(in crate::mesh) fn catch_up(&mut self) {
        for _ in 0..CATCH_UP_TURNS {
            self.turn(false);
            if self.ready.is_empty() {
                break;
            }
        }
    }

    /// Writes what is queued, waits for news if `block`, and reads once from each link with any.
    pub(in crate::mesh) fn turn(&mut self, block: bool) {
        while let Some(index) = self.dirty.pop() {
            self.links[index].flush();
        }
        let wait = block && self.ready.is_empty();
        let woken = self
            .reactor
            .poll((!wait).then_some(Duration::ZERO), |index, event| {
                if let Some(wire) = &mut self.links[index].wire {
                    wire.notice(event);
                    self.ready.push(index);
                }
            });
        let mut ready = std::mem::take(&mut self.ready);
        ready.sort_unstable();
        ready.dedup();
        ready.retain(|&index| self.serve(index));
        self.ready = ready;
        if woken {
            while let Ok(joined) = self.arrivals.try_recv() {
                self.adopt(joined);
            }
            if self.reactor.clock.advance() {
                self.others().for_each(|id| self.tend(id));
            }
        }
    }

    /// Reads and writes a link once, and says whether it has more to read.
    fn serve(&mut self, index: usize) -> bool {
        let link = &mut self.links[index];
        let mut read = Ok(());
        if link.can_read() {
            read = link.read(&mut self.reactor, self.max_bits);
        }
        link.flush();
        if let Some(gone) = link.reported.take() {
            let witness = PartyId::from_index(index);
            let why = if gone == self.roster.me {
                format!("party {witness} has given up on this party, which was silent for too long")
            } else {
                format!("party {gone} is gone, as party {witness} reports")
            };
            self.give_up(gone, why);
        }
        if let Err(why) = read {
            self.drop_link(index, &why);
        }
        self.links[index].can_read()
    }

    fn adopt(&mut self, mut joined: Joined) {
        let (id, index) = (joined.peer, joined.peer.index());
        let known = self.links[index].session == Some(joined.session);
        let welcome = match self.phase {
            Phase::Forming => true,
            Phase::Withdrawing => false,
            Phase::Running | Phase::Closing => known,
        };
        if !welcome || joined.wire.register(&self.reactor, index).is_err() {
            if self.links[index].wire.is_none() {
                self.roster.link_down(id);
            }
            return;
        }
        let link = &mut self.links[index];
        if known {
            // What the old connection has delivered is still good.
            for _ in 0..CATCH_UP_TURNS {
                if !link.can_read() || link.read(&mut self.reactor, self.max_bits).is_err() {
                    break;
                }
            }
            link.disconnect();
        } else {
            *link = Link::default();
            (link.session, link.heard) = (Some(joined.session), self.reactor.clock.now());
        }
        tracing::debug!("the link to party {id} is up");
        link.connect(joined.wire, &self.reactor.clock);
        link.flush();
        self.ready.push(index);
        self.roster.link_up(id, joined.session);
    }

    pub(super) fn drop_link(&mut self, index: usize, why: &str) {
        let (id, link) = (PartyId::from_index(index), &mut self.links[index]);
        if link.wire.is_none() {
            return;
        }
        link.disconnect();
        link.drops = link.drops.saturating_add(1);
        let expected = self.phase != Phase::Running || self.failure.is_some();
        if expected || link.drops > LOGGED_DROPS {
            tracing::debug!("the link to party {id} is down: {why}");
        } else {
            tracing::warn!("the link to party {id} is down, and will be redialled: {why}");
        }
        self.roster.link_down(id);
    }

    fn tend(&mut self, id: PartyId) {
        let index = id.index();
        let waiting = self.awaited.filter(|it| it.0 == index).map(|it| it.1);
        if let Err(why) = self.links[index].tend(waiting, &self.timeouts, &self.reactor.clock) {
            self.drop_link(index, &why);
        }
        self.links[index].flush();
        let link = &self.links[index];
        let watched = matches!(self.phase, Phase::Running | Phase::Closing);
        // The next tick would be too late.
        let silence = self.reactor.clock.since(link.heard) + self.tick();
        if watched && link.theirs == Stage::Running && silence > self.timeouts.peer {
            let (limit, trouble) = (self.timeouts.peer, self.roster.trouble(id));
            self.give_up(
                id,
                format!("party {id} is gone: it has been silent for {limit:?}{trouble}"),
            );
        }
    }

    /// Ends the run, and tells the others whom to blame, since they will see this party go too.
    fn give_up(&mut self, gone: PartyId, why: String) {
        if self.failure.is_some() {
            return;
        }
        self.failure = Some(Failure::network(format!(
            "{why}; see party {gone}'s log, and start all parties again, with a longer `peer` in \
             [timeouts] if it was only slow"
        )));
        for link in self.links.iter_mut().filter(|link| link.session.is_some()) {
            link.push(&Frame::Abort(gone), &self.reactor.clock);
            link.flush();
        }
    }
}
