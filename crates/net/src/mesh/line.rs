//! One lane to one peer, whatever it carries.

use std::time::Duration;

use baton_core::PartyId;
use bytes::BytesMut;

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
    /// Nothing more will come. Only a bare link's lines end: others are dropped and redialled.
    pub(super) ended: bool,
    /// Nothing more will go.
    pub(super) shut: bool,
}

impl Line {
    /// Says whether nothing is left to write, or nothing to write it to.
    pub(super) fn flush(&mut self) -> bool {
        self.wire
            .as_mut()
            .is_none_or(|it| it.flush(&mut self.outbox))
    }

    pub(super) fn is_readable(&self) -> bool {
        !self.ended && self.wire.as_ref().is_some_and(Wire::is_readable)
    }

    pub(super) fn unread_bytes(&self) -> usize {
        self.wire.as_ref().map_or(0, Wire::unread_bytes)
    }

    /// Frames that have begun to leave are lost with the connection; the others are kept.
    pub(super) fn disconnect(&mut self) {
        if self.wire.take().is_some_and(|wire| wire.is_torn()) {
            self.outbox.clear();
        }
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
