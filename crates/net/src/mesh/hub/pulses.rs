//! The second connection of a bare link.

use std::time::Instant;

use baton_core::PartyId;

use super::{Hub, Phase};
use crate::lane::Lane;
use crate::mesh::line::number;
use crate::pulse::{LAST, LIFE, WORK};

impl Hub {
    pub(super) fn serve_pulses(&mut self, id: PartyId) -> bool {
        let count = self.fill(id, Lane::Pulses);
        if self.ears[id.index()].hear(count, Instant::now(), self.pulse.rest) {
            self.pulse.shown(self.age());
        }
        let line = &mut self.lines[number(id, Lane::Pulses)];
        if let Some(wire) = &mut line.wire {
            wire.unread().clear();
        }
        line.flush();
        line.is_readable()
    }

    /// Sends the pulses that are due, and gives up on a party that sends none.
    pub(super) fn tend_pulses(&mut self) {
        let now = self.age();
        match self.phase {
            // Those that have begun wait for this party, and must not take that for a stall.
            Phase::Forming if self.roused => self.pulse.work(now),
            Phase::Forming | Phase::Withdrawing => return,
            Phase::Running if self.awaited.is_none() => self.pulse.work(now),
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
            let watched = self.phase != Phase::Forming && !self.data(id).ended;
            if watched && let Some(why) = self.silent_too_long(id) {
                self.give_up(id, &why);
            }
        }
    }

    /// Lets the proxy tell this party's end from a death.
    pub(super) fn pulse_last(&mut self) {
        if let Some(id) = self.others().next().filter(|_| self.roster.is_proxied()) {
            self.push_pulse(id, LAST);
        }
    }

    /// A peer whose pulses pile up gets no more, and one that has seen the stream end needs none.
    fn send_pulse(&mut self, id: PartyId, sign: &[u8]) {
        let line = &self.lines[number(id, Lane::Pulses)];
        if line.wire.is_some() && !line.ended && line.outbox.is_empty() && !self.data(id).shut {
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
