//! Decides when the run is over.

use std::collections::BTreeSet;
use std::time::Duration;

use baton_core::PartyId;
use baton_job::Failure;
use baton_job::peers::{Peers, Timeouts};
use baton_net::framed::frame::Frame;
use baton_net::handshake::NOTICE_PERIOD;
use baton_net::transport::Clock;

use crate::departures::Departures;

/// What the proxy can tell about the run from envelopes, or from how bare links end.
pub(crate) struct Watch {
    parties: usize,
    timeouts: Timeouts,
    open_links: usize,
    /// When any link last carried anything.
    heard: Duration,
    begun: bool,
    finished: BTreeSet<PartyId>,
    /// Who has said its last word to whom.
    farewells: BTreeSet<[PartyId; 2]>,
    /// A party that has been reported gone, and by whom.
    gone: Option<[PartyId; 2]>,
    /// Why and since when the run is off.
    off: Option<(String, Duration)>,
    told: BTreeSet<[PartyId; 2]>,
    departures: Departures,
}

impl Watch {
    pub(crate) fn new(peers: &Peers) -> Self {
        Self {
            parties: peers.parties.len(),
            timeouts: peers.timeouts,
            open_links: 0,
            heard: Duration::ZERO,
            begun: false,
            finished: BTreeSet::new(),
            farewells: BTreeSet::new(),
            gone: None,
            off: None,
            told: BTreeSet::new(),
            departures: Departures::new(peers.parties.len()),
        }
    }

    /// Gives the number of lanes that are now up.
    pub(crate) fn link_up(&mut self) -> usize {
        self.open_links += 1;
        self.open_links
    }

    pub(crate) fn link_down(&mut self) {
        self.open_links -= 1;
    }

    pub(crate) fn hear(&mut self, clock: &Clock) {
        self.heard = clock.now();
    }

    pub(crate) fn see(&mut self, from: PartyId, to: PartyId, frame: &Frame) {
        match frame {
            Frame::Data(..) => self.begun = true,
            Frame::KeepAlive(_) | Frame::Probe(_) | Frame::Ack(_) | Frame::LastWord(_) => {}
            Frame::Goodbye | Frame::Farewell => {
                self.finished.insert(from);
                if *frame == Frame::Farewell {
                    self.farewells.insert([from, to]);
                }
            }
            Frame::Abort(gone) | Frame::Restarted(gone) => {
                self.gone = self.gone.or(Some([*gone, from]))
            }
        }
    }

    /// A bare link has carried bytes or pulses, which none does before the run.
    pub(crate) fn see_bytes(&mut self, clock: &Clock) {
        (self.begun, self.heard) = (true, clock.now());
    }

    /// A party has ended a connection of a bare link.
    pub(crate) fn see_end(&mut self, party: PartyId, place: usize) {
        self.departures.end(party, place);
    }

    /// These parties have a new connection.
    pub(crate) fn see_return(&mut self, parties: [PartyId; 2], place: usize) {
        for party in parties {
            self.departures.replace(party, place);
        }
    }

    /// A party on bare links has said that it has finished.
    pub(crate) fn see_finished(&mut self, party: PartyId) {
        self.finished.insert(party);
    }

    /// The parties of this link know that the run is off.
    pub(crate) fn call_off(&mut self, link: [PartyId; 2], why: String, clock: &Clock) {
        self.off.get_or_insert((why, clock.now()));
        self.told.insert(link);
    }

    /// How the run has ended, if it has.
    pub(crate) fn ending(&self, clock: &Clock) -> Option<Result<(), Failure>> {
        let directions = self.parties * (self.parties - 1);
        let idle = clock.since(self.heard);
        let frame = self.timeouts.frame;
        if let Some((why, since)) = &self.off {
            let over = 2 * self.told.len() == directions || clock.since(*since) >= NOTICE_PERIOD;
            return over.then(|| Err(Failure::input(why)));
        }
        if let Some([gone, witness]) = self.gone {
            return (self.open_links == 0 || idle >= frame.max(NOTICE_PERIOD)).then(|| {
                let why = format!("party {gone} is gone, as party {witness} reports");
                Err(Failure::network(why))
            });
        }
        let all_finished = self.finished.len() == self.parties;
        // A link that lost its last words is redialled within the frame timeout, or never.
        let settled =
            self.farewells.len() == directions || idle >= frame || self.departures.is_complete();
        if all_finished && settled && self.open_links == 0 {
            return Some(Ok(()));
        }
        // The parties' own timeouts come first, since they can say more.
        let limit = match self.begun {
            true => self.timeouts.peer,
            false => self.timeouts.connect,
        };
        (idle >= limit.saturating_add(frame)).then(|| match all_finished {
            true => Ok(()),
            false => Err(self.silence(limit)),
        })
    }

    fn silence(&self, limit: Duration) -> Failure {
        let loss = self.departures.loss(|party| self.finished.contains(&party));
        Failure::network(if let Some(why) = loss.filter(|_| self.begun) {
            why
        } else if self.begun {
            format!(
                "no link has carried anything for {limit:?}, and only {} of {} parties have \
                 finished; see their logs",
                self.finished.len(),
                self.parties
            )
        } else {
            format!(
                "the run has not begun, and no link has carried anything for {limit:?}; start \
                 every party, check the addresses in peers.toml, or raise `connect` in [timeouts]"
            )
        })
    }
}
