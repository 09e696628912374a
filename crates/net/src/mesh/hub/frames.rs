//! Links that carry frames.

use std::mem::take;
use std::time::Duration;

use baton_core::{Arrival, Bits, PartyId, Slot};
use baton_job::Failure;

use super::{Hub, OnWaiting, Phase};
use crate::frame::Frame;
use crate::lane::Lane;
use crate::mesh::line::{Line, number};
use crate::mesh::link::{Link, Stage};
use crate::reactor::Reactor;

/// The longest that a party which gives up stays to say so.
const LAST_WORDS: Duration = Duration::from_secs(1);

impl Hub {
    pub(in crate::mesh) fn send(&mut self, to: PartyId, slot: Slot, payload: Bits) {
        self.traffic.count_sent(&payload);
        self.queue(number(to, Lane::Data), |hub| {
            let (link, line, reactor) = hub.link(to);
            link.push(line, &Frame::Data(slot, payload), &reactor.clock);
        });
    }

    pub(in crate::mesh) fn receive(
        &mut self,
        from: PartyId,
        slot: Slot,
        on_waiting: OnWaiting<'_>,
    ) -> Result<Arrival, Failure> {
        let (began, frame) = (self.age(), self.timeouts.frame);
        self.awaited = Some((from, began));
        let arrival = loop {
            self.check()?;
            let (link, line, reactor) = self.link(from);
            let was_ready = link.can_read(line);
            let arrival = link.arrival(slot);
            let silence = reactor.clock.since(line.heard.max(began));
            let silent = line.is_open() && silence >= frame;
            if !was_ready && link.can_read(line) {
                self.ready.push(number(from, Lane::Data));
            }
            if let Some(arrival) = arrival {
                break arrival;
            }
            let late = self.reactor.clock.since(began) >= self.deadline;
            if self.erases && (silent || late) {
                tracing::warn!("a frame from party {from} timed out, and counts as erased");
                self.traffic.timeouts += 1;
                break Arrival::Silence;
            }
            if late {
                let why = format!("party {from} has sent no frame for {:?}", self.deadline);
                self.give_up(from, &why);
            } else {
                self.wait(on_waiting);
            }
        };
        self.awaited = None;
        if let Arrival::Frame(payload) = &arrival
            && self.links[from.index()].take(slot, payload)
        {
            self.owed.push(from);
        }
        Ok(arrival)
    }

    /// Sends the acknowledgements that are due. No restart may ask again for what has been taken.
    pub(in crate::mesh) fn acknowledge(&mut self) {
        while let Some(id) = self.owed.pop() {
            self.queue(number(id, Lane::Data), |hub| {
                let (link, line, reactor) = hub.link(id);
                link.acknowledge(line, &reactor.clock);
            });
        }
    }

    /// Says goodbye and stays until the others have, so that a last frame survives a dropped link.
    pub(super) fn close_frames(&mut self) {
        if self.failure.is_none() {
            for id in self.others() {
                let (link, line, reactor) = self.link(id);
                link.finish(line, &reactor.clock);
                self.dirty.push(number(id, Lane::Data));
                self.ready.push(number(id, Lane::Data));
            }
            self.turn_until(self.deadline, |hub| {
                hub.failure.is_some() || hub.others().all(|id| hub.is_done(id))
            });
        }
        if self.failure.is_some() {
            self.turn_until(LAST_WORDS.min(self.timeouts.frame), |hub| {
                let has_left = |id: PartyId| hub.links[id.index()].theirs == Stage::Left;
                hub.others()
                    .all(|id| hub.data(id).wire.is_none() || has_left(id))
            });
        }
    }

    /// Whether both ends have all that they need from this link.
    fn is_done(&self, id: PartyId) -> bool {
        match self.links[id.index()].theirs {
            Stage::Running => false,
            // Its answer to the goodbye may have been lost as it left.
            Stage::Finished => self.reactor.clock.since(self.data(id).heard) >= self.timeouts.frame,
            Stage::Left => true,
        }
    }

    pub(super) fn serve_frames(&mut self, id: PartyId) -> bool {
        let max_bits = self.max_bits;
        let (link, line, reactor) = self.link(id);
        let mut read = Ok(());
        if link.can_read(line) {
            read = link.read(line, reactor, max_bits);
        }
        line.flush();
        let (reported, acknowledged) = (link.reported.take(), take(&mut link.acknowledged));
        self.acknowledgers.extend(acknowledged.then_some(id));
        match reported {
            Some(Frame::Restarted(party)) => self.lose_to_restart(party),
            Some(Frame::Abort(gone)) if gone == self.roster.me => {
                let why = "has given up on this party, which was silent for too long";
                self.give_up(gone, &format!("party {id} {why}"));
            }
            Some(Frame::Abort(gone)) => {
                self.give_up(
                    gone,
                    &format!("party {gone} is gone, as party {id} reports"),
                );
            }
            _ => {}
        }
        if let Err(why) = read {
            // The wait for the peer to come back starts now.
            self.lines[number(id, Lane::Data)].heard = self.age();
            self.drop_line(number(id, Lane::Data), &why);
        }
        self.links[id.index()].can_read(self.data(id))
    }

    pub(super) fn tend_frames(&mut self, id: PartyId) {
        let waiting = self.awaited.filter(|it| it.0 == id).map(|it| it.1);
        let (timeouts, at) = (self.timeouts, number(id, Lane::Data));
        let (link, line, reactor) = self.link(id);
        if let Err(why) = link.tend(line, waiting, &timeouts, &reactor.clock) {
            self.drop_line(at, &why);
        }
        self.lines[at].flush();
        let watched = matches!(self.phase, Phase::Running | Phase::Closing)
            && self.links[id.index()].theirs == Stage::Running;
        if watched && let Some(why) = self.silent_too_long(id) {
            self.give_up(id, &why);
        }
    }

    /// Tells the others whom to blame, since they will see this party go too.
    pub(super) fn report(&mut self, last_word: &Frame) {
        for id in self.others() {
            let (link, line, reactor) = self.link(id);
            link.last_word = Some(last_word.clone());
            link.say_where(line, &reactor.clock);
            line.flush();
        }
    }

    fn link(&mut self, id: PartyId) -> (&mut Link, &mut Line, &mut Reactor) {
        let line = &mut self.lines[number(id, Lane::Data)];
        (&mut self.links[id.index()], line, &mut self.reactor)
    }
}
