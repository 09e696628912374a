//! The second connection of a bare link.

use std::time::Instant;

use baton_core::PartyId;

use super::{Hub, Phase};
use crate::lane::Lane;
use crate::mesh::line::number;
use crate::pulse::{LAST, LIFE, WORK};
use crate::wire::Wire;

impl Hub {
    pub(super) fn serve_pulses(&mut self, id: PartyId) -> bool {
        let at = number(id, Lane::Pulses);
        let filled = self.fill(id, Lane::Pulses);
        let (now, stream) = (self.age(), &mut self.streams[id.index()]);
        if let Some(bytes) = self.lines[at].wire.as_mut().map(Wire::unread)
            && !bytes.is_empty()
        {
            stream.signed_off = stream.ending.hear(bytes);
            if stream
                .ear
                .hear(bytes.len(), Instant::now(), self.pulse.rest)
            {
                self.pulse.shown(now);
            }
            bytes.clear();
        }
        if let Err(why) = filled {
            self.drop_line(at, &why);
        }
        self.lines[at].flush();
        self.lines[at].is_readable()
    }

    /// Sends the pulses that are due, and gives up on a party that sends none.
    pub(super) fn tend_pulses(&mut self) {
        let now = self.age();
        match self.phase {
            // Those that have begun wait for this party, and must not take that for a stall.
            Phase::Forming if self.roused => self.pulse.work(now),
            Phase::Forming | Phase::Withdrawing => return,
            Phase::Running if self.awaited.is_none() => self.pulse.work(now),
            // A wait for a link to come back is no stall: the bytes that it owes will still come.
            Phase::Running if self.others().any(|id| self.is_missed(id)) => self.pulse.work(now),
            Phase::Running | Phase::Closing => {}
        }
        let show_work = self.pulse.is_due(now);
        if show_work {
            self.pulse.shown(now);
        }
        for id in self.others() {
            if show_work {
                self.send_pulse(id, WORK);
            } else if self.pulse.owes_life(self.data(id).said, now) {
                self.send_pulse(id, LIFE);
            }
            let watched = self.phase != Phase::Forming && self.is_needed(id);
            if watched && let Some(why) = self.silent_too_long(id) {
                self.give_up(id, &why);
            }
        }
    }

    /// Tells a party that this one has finished, or leaves that to the next connection.
    pub(super) fn sign_off(&mut self, id: PartyId) {
        if self.lines[number(id, Lane::Pulses)].is_open() {
            self.push_pulse(id, LAST);
            self.streams[id.index()].told = true;
        }
    }

    /// A peer whose pulses pile up gets no more, and none follows the last.
    fn send_pulse(&mut self, id: PartyId, sign: &[u8]) {
        let line = &self.lines[number(id, Lane::Pulses)];
        if line.is_open() && line.outbox.is_empty() && !self.finished {
            self.push_pulse(id, sign);
        }
    }

    fn push_pulse(&mut self, id: PartyId, sign: &[u8]) {
        self.traffic.wire_bytes += sign.len() as u64;
        self.lines[number(id, Lane::Data)].said = self.age();
        let line = &mut self.lines[number(id, Lane::Pulses)];
        line.outbox.extend_from_slice(sign);
        line.flush();
    }
}
