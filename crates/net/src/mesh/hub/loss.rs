//! How a run fails, and whom or which link it names.

use std::time::Duration;

use baton_core::PartyId;
use baton_job::Failure;
use baton_job::peers::Timeouts;

use super::{Hub, Phase};
use crate::frame::Frame;
use crate::lane::Lane;
use crate::mesh::line::number;
use crate::mesh::roster::restart;

/// A party that misses this many signs of life in a row is the likely cause of another's failure.
pub(super) const MISSED_SIGNS: u32 = 3;

/// A read from a bare stream that could not be filled.
#[derive(Clone, Copy)]
pub(super) struct Shortfall {
    pub(super) from: PartyId,
    pub(super) came: usize,
    pub(super) wanted: usize,
}

impl Hub {
    /// Words for a party that is gone, if it is.
    pub(super) fn silent_too_long(&self, id: PartyId) -> Option<String> {
        // The next tick would be too late.
        let silence = self.silence(id) + self.tick();
        let limit = self.timeouts.peer;
        (silence > limit).then(|| {
            let trouble = self.roster.trouble(id);
            match self.bare && !self.is_up(id) {
                true => format!(
                    "party {id} is gone: its links closed first, and the link from party {id} to \
                     party {} has been down for {limit:?}{trouble}",
                    self.roster.me
                ),
                false => format!("party {id} is gone: it has been silent for {limit:?}{trouble}"),
            }
        })
    }

    pub(super) fn give_up(&mut self, gone: PartyId, why: &str) {
        let message = format!(
            "{why}; see party {gone}'s log, and start all parties again, with a longer `peer` in \
             [timeouts] if it was only slow. A party with a --journal can come back after a crash"
        );
        self.abandon(gone, message);
    }

    /// Ends the run, which cannot go on without party `gone`.
    fn abandon(&mut self, gone: PartyId, message: String) {
        self.stop(&Frame::Abort(gone), Failure::network(message));
    }

    /// Ends the run, since party `id` has a new process and had no journal.
    pub(super) fn lose_to_restart(&mut self, id: PartyId) {
        self.stop(&Frame::Restarted(id), Failure::network(restart(id, false)));
    }

    /// The first failure stands.
    fn stop(&mut self, last_word: &Frame, failure: Failure) {
        if self.failure.is_none() {
            self.failure = Some(failure);
            if !self.bare {
                self.report(last_word);
            }
        }
    }

    /// A connection has dropped. Its peer is waited for, unless none has long been of any use.
    pub(super) fn miss(&mut self, id: PartyId, lane: Lane, why: &str) {
        let (now, Timeouts { frame, peer, .. }) = (self.age(), self.timeouts);
        // Waiting counts as work, which would excuse a party that has been silent all along.
        for other in self.others() {
            let silence = self.silence(other);
            if self.bare && silence >= self.pulse.rest * MISSED_SIGNS {
                self.lines[number(other, Lane::Data)].absent = Some(now - silence);
            }
        }
        let line = &mut self.lines[number(id, Lane::Data)];
        line.absent.get_or_insert(now);
        if lane == Lane::Pulses {
            return;
        }
        let lasted = now - line.joined >= frame.min(peer / 2);
        let since = line.outage.filter(|_| !lasted).unwrap_or(now);
        line.outage = Some(since);
        if self.failure.is_some() || self.phase == Phase::Withdrawing || !self.is_needed(id) {
            return;
        }
        self.drops += 1;
        if self.phase != Phase::Forming && now - since >= peer {
            let me = self.roster.me;
            let message = format!(
                "the link from party {id} to party {me} has kept dropping for {peer:?} and has \
                 carried nothing ({why}); check the network, and start all parties again"
            );
            self.abandon(id, message);
        }
    }

    /// Two ends of a link cannot go on, since one knows less than it has shown the other.
    pub(super) fn forgotten(&mut self, forgetful: PartyId, witness: PartyId) {
        let message = format!(
            "party {forgetful} has said or acknowledged more to party {witness} than it remembers: \
             its journal is too short, as after a power cut without --journal-sync, or the link \
             from party {forgetful} to party {witness} has gained bytes; start all parties again, \
             with new journals if they keep any"
        );
        let failure = match forgetful == self.roster.me && self.phase == Phase::Forming {
            true => Failure::input(message),
            false => Failure::network(message),
        };
        self.stop(&Frame::Abort(forgetful), failure);
    }

    /// What the network has done to this party's connections, if anything.
    pub(in crate::mesh) fn troubles(&self) -> Option<String> {
        let (drops, damaged) = (self.drops, self.roster.host.damaged());
        let fix = match self.bare {
            true => "",
            false => " If the network flips bits, use --scheme direct, without TLS.",
        };
        (drops + damaged > 0)
            .then(|| format!("Dropped links: {drops}. Damaged handshakes: {damaged}.{fix}"))
    }

    /// Bytes are needed from a party that has finished without sending them.
    pub(super) fn cut_short(&mut self, short: Shortfall) {
        let (link, from) = (self.describe(short), short.from);
        self.fail(format!(
            "{link}, and party {from} has finished; compare the parties' logs, check the network, \
             and start all parties again"
        ));
    }

    /// Bytes are needed, and no party does anything that could bring them.
    pub(super) fn starve(&mut self, short: Shortfall) {
        let link = self.describe(short);
        if !self.blame_silence(&link) {
            self.fail(format!(
                "{link}, and no party has worked for {:?}: some link has lost bytes, which no code \
                 repairs; compare the parties' logs, check the network, and start all parties again",
                self.timeouts.peer
            ));
        }
    }

    /// Bytes are needed, and some party works without end.
    pub(super) fn tire(&mut self, short: Shortfall) {
        self.fail(format!(
            "{} in {:?}; look for a step of the protocol that never ends, or raise `peer` in \
             [timeouts]",
            self.describe(short),
            self.deadline
        ));
    }

    /// Gives up on a party that has long been silent, if there is one. Others may have done so
    /// sooner, and a bare link cannot say that.
    fn blame_silence(&mut self, link: &str) -> bool {
        let open = self.others().filter(|&id| self.is_needed(id));
        let Some((silence, id)) = open.map(|id| (self.silence(id), id)).max() else {
            return false;
        };
        let gone = silence >= self.pulse.rest * MISSED_SIGNS;
        if gone {
            let why =
                format!("party {id} is gone: it has been silent for {silence:.1?}, and {link}");
            self.give_up(id, &why);
        }
        gone
    }

    fn silence(&self, id: PartyId) -> Duration {
        let line = self.data(id);
        let heard = line.heard.max(self.pulse.active());
        let absent = line.absent.filter(|_| self.bare);
        self.reactor.clock.since(absent.unwrap_or(heard))
    }

    fn describe(&self, Shortfall { from, came, wanted }: Shortfall) -> String {
        let me = self.roster.me;
        format!("the link from party {from} to party {me} brought {came} of {wanted} bytes")
    }

    fn fail(&mut self, message: String) {
        self.failure.get_or_insert(Failure::network(message));
    }
}
