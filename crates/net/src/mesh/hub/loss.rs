//! How a run fails, and whom or which link it names.

use std::time::Duration;

use baton_core::PartyId;
use baton_job::Failure;

use super::{Hub, Phase};
use crate::lane::Lane;
use crate::mesh::line::number;

/// A party that misses this many signs of life in a row is the likely cause of another's failure.
const MISSED_SIGNS: u32 = 3;

/// A read from a bare stream that could not be filled.
#[derive(Clone, Copy)]
pub(super) struct Shortfall {
    pub(super) from: PartyId,
    pub(super) came: usize,
    pub(super) wanted: usize,
}

/// What has closed on bare links.
#[derive(Default)]
pub(super) struct Losses {
    /// The first party whose stream ended, and the first whose two connections both did.
    first_ended: Option<PartyId>,
    first_closed: Option<PartyId>,
    /// The read that met the end of its stream.
    cut: Option<Shortfall>,
}

impl Hub {
    /// Words for a party that is gone, if it is.
    pub(super) fn silent_too_long(&self, id: PartyId) -> Option<String> {
        // The next tick would be too late.
        let silence = self.silence(id) + self.tick();
        let limit = self.timeouts.peer;
        (silence > limit).then(|| {
            let trouble = self.roster.trouble(id);
            format!("party {id} is gone: it has been silent for {limit:?}{trouble}")
        })
    }

    pub(super) fn give_up(&mut self, gone: PartyId, why: &str) {
        self.fail(format!(
            "{why}; see party {gone}'s log, and start all parties again, with a longer `peer` in \
             [timeouts] if it was only slow"
        ));
    }

    /// A connection of a bare link has ended. During the run that matters only to a later read.
    pub(super) fn end(&mut self, id: PartyId, lane: Lane, why: &str) {
        if matches!(self.phase, Phase::Forming | Phase::Withdrawing) {
            if self.roused {
                let missing = self.roster.list(&self.missing());
                self.fail(format!(
                    "the link from party {id} to party {} closed when others had begun the run, \
                     and there was still no link to {missing}; see party {id}'s log, and start all \
                     parties again",
                    self.roster.me
                ));
            }
            return self.drop_line(number(id, lane), why);
        }
        tracing::debug!("a connection from party {id} has ended: {why}");
        self.lines[number(id, lane)].ended = true;
        if self.data(id).ended {
            self.losses.first_ended.get_or_insert(id);
            if self.lines[number(id, Lane::Pulses)].ended {
                self.losses.first_closed.get_or_insert(id);
            }
        }
    }

    /// Bytes are needed from a stream that has ended.
    pub(super) fn cut_short(&mut self, short: Shortfall) {
        self.losses.cut = Some(short);
        self.blame();
    }

    /// Names the party behind a stream's end, as far as is known by now.
    pub(super) fn blame(&mut self) {
        let Some(short) = self.losses.cut else {
            return;
        };
        self.failure = None;
        let link = format!("{} and closed", self.describe(short));
        if !self.blame_silence(&link) {
            let first = self.losses.first_closed.or(self.losses.first_ended);
            let gone = first.unwrap_or(short.from);
            self.fail(format!(
                "party {gone} is gone: its links closed first, and {link}; see party {gone}'s log, \
                 check the network to it, and start all parties again"
            ));
        }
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
        let open = self.others().filter(|&id| !self.data(id).ended);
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
        let heard = self.data(id).heard.max(self.pulse.active());
        self.reactor.clock.since(heard)
    }

    fn describe(&self, Shortfall { from, came, wanted }: Shortfall) -> String {
        let me = self.roster.me;
        format!("the link from party {from} to party {me} brought {came} of {wanted} bytes")
    }

    fn fail(&mut self, message: String) {
        self.failure.get_or_insert(Failure::network(message));
    }
}
