//! The second connection of a bare link, and the peers that have gone silent on it.

use std::time::Duration;

use baton_core::PartyId;
use tokio::time::Instant;

use super::Bare;
use super::pulse::{LAST, LIFE, WORK};
use crate::lane::Lane;
use crate::mesh::{Hub, Kind, Phase, answer_time};

impl Bare {
    pub(super) fn hear_pulses(&mut self, id: PartyId, bytes: usize, now: Duration) {
        let (peer, interval) = (&mut self.peers[id], self.activity.life_interval);
        if peer.detector.hear(bytes, Instant::now(), interval) {
            self.activity.shown(now);
        }
        peer.signed_off = peer.detector.has_ended();
    }
}

impl Hub<Bare> {
    /// A cut in the middle of a pulse looks like the last, so a new connection says at once which it was.
    pub(super) fn start_pulses(&mut self, id: PartyId) {
        self.kind.peers[id].detector = Default::default();
        // A party that works is never stuck, so only TCP can tell it that its pulses go nowhere.
        if let Some(connection) = &self.links[id][Lane::Pulses].connection {
            connection.limit_retries(answer_time(&self.timeouts));
        }
        if self.roster.has_begun() {
            self.push_pulse(id, if self.finished { LAST } else { LIFE });
        }
    }

    /// A connection that has died silently, as behind a NAT, looks like one with nothing to say.
    /// So when the run is stuck all are dialled anew, and the old ones serve until that succeeds.
    pub(super) fn renew_if_stuck(&mut self) {
        let stuck = self.phase != Phase::Forming && self.kind.activity.is_stuck(self.now());
        if stuck && !std::mem::replace(&mut self.kind.renewed, true) {
            tracing::debug!("no party works, so the links are dialled again");
            for (id, lane) in self.lanes() {
                self.roster.redial(id, lane);
            }
        }
    }

    /// Sends the pulses that are due, and gives up on a party that sends none.
    pub(super) fn send_pulses(&mut self) {
        let now = self.now();
        let is_lost = |id: PartyId| self.links[id].absent.is_some() && self.is_missing(id);
        let works = match self.phase {
            // Those that have begun wait for this party, and must not take that for a stall.
            Phase::Forming if self.kind.peer_started || self.roster.has_begun() => true,
            // A run that nobody waits for yet needs no pulse at its start.
            Phase::Forming | Phase::Withdrawing => return self.kind.activity.shown(now),
            // A wait for a link to come back is no stall: the bytes that it owes will still come.
            Phase::Running => self.awaited.is_none() || self.others().any(is_lost),
            Phase::Closing => false,
        };
        if works {
            self.kind.activity.work(now);
        }
        let show_work = self.kind.activity.is_due(now);
        if show_work {
            self.kind.activity.shown(now);
        }
        for id in self.others() {
            let pulsed = self.kind.peers[id].pulsed;
            // A peer that has not noticed the loss of its link must find the run stuck.
            if show_work && self.is_up(id) {
                self.send_pulse(id, WORK);
            } else if self.kind.activity.owes_life(pulsed, now) {
                self.send_pulse(id, LIFE);
            }
            let watched = self.phase != Phase::Forming && Bare::is_needed(self, id);
            if watched && self.has_timed_out(self.last_seen(id)) {
                let link = format!("the link from party {id} to party {}", self.roster.me);
                let down = format!("its links closed first, and {link} has been down");
                self.time_out(
                    id,
                    if self.is_up(id) {
                        "it has been silent"
                    } else {
                        &down
                    },
                );
            }
        }
    }

    /// From when a peer's silence counts. While there is work, it owes no sign of life.
    pub(super) fn last_seen(&self, id: PartyId) -> Duration {
        let link = &self.links[id];
        let heard = link.heard.max(self.kind.activity.last_work());
        link.absent.unwrap_or(heard)
    }

    /// Waiting for a link counts as work, which would excuse a party that has been silent all along.
    pub(super) fn mark_silent_peers(&mut self) {
        for id in self.others() {
            let seen = self.last_seen(id);
            if self.reactor.clock.since(seen) >= self.kind.activity.long_silence() {
                self.links[id].absent = Some(seen);
            }
        }
    }

    /// A peer whose pulses pile up gets no more, and none follows the last.
    fn send_pulse(&mut self, id: PartyId, sign: &[u8]) {
        let pulses = &self.links[id][Lane::Pulses];
        if pulses.is_open() && pulses.outbox.is_empty() && !self.finished {
            self.push_pulse(id, sign);
        }
    }

    pub(super) fn push_pulse(&mut self, id: PartyId, sign: &[u8]) {
        self.traffic.wire_bytes += sign.len() as u64;
        self.kind.peers[id].pulsed = self.now();
        self.links[id][Lane::Pulses].put(sign);
        self.links[id][Lane::Pulses].flush();
    }
}
