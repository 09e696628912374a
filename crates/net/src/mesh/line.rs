//! One lane to one peer, whatever it carries.

use std::time::Duration;

use baton_core::PartyId;
use bytes::BytesMut;

use super::backlog::Backlog;
use crate::handshake::Session;
use crate::lane::Lane;
use crate::wire::Wire;

#[derive(Default)]
pub(super) struct Line {
    pub(super) wire: Option<Wire>,
    /// The process that it was last up with.
    pub(super) session: Option<Session>,
    pub(super) outbox: BytesMut,
    /// When the peer last showed life, and when this party did.
    pub(super) heard: Duration,
    pub(super) said: Duration,
    /// Payload bits that have arrived.
    pub(super) received_bits: u64,
    pub(super) drops: u32,
    /// The connection waits for the peer's standing, and last brought a byte at this time.
    pub(super) greeting: Option<Duration>,
    pub(super) backlog: Backlog,
    /// The position behind all that has arrived.
    pub(super) received: u64,
    /// The position that the peer last asked to go on from.
    pub(super) resumed_at: u64,
    /// Since when connections have kept dropping with nothing getting through, and when the last
    /// one began.
    pub(super) outage: Option<Duration>,
    pub(super) joined: Duration,
    /// Since when the peer has been missed: its link is down, or it was silent when another's fell.
    pub(super) absent: Option<Duration>,
}

impl Line {
    /// Says whether nothing is left to write, or nothing to write it to.
    pub(super) fn flush(&mut self) -> bool {
        self.wire
            .as_mut()
            .is_none_or(|it| it.flush(&mut self.outbox))
    }

    pub(super) fn is_readable(&self) -> bool {
        self.wire.as_ref().is_some_and(Wire::is_readable)
    }

    /// Whether it has a connection on which both ends know their place.
    pub(super) fn is_open(&self) -> bool {
        self.wire.is_some() && self.greeting.is_none()
    }

    /// The backlog has all that matters of what was still to be written.
    pub(super) fn disconnect(&mut self) {
        (self.wire, self.greeting) = (None, None);
        self.outbox.clear();
    }
}

/// Numbers a party's lines from 0.
pub(super) fn number(peer: PartyId, lane: Lane) -> usize {
    2 * peer.index() + lane as usize
}

/// The peer and the lane of a [`number`].
pub(super) fn place(number: usize) -> (PartyId, Lane) {
    let lane = [Lane::Data, Lane::Pulses][number % 2];
    (PartyId::from_index(number / 2), lane)
}
