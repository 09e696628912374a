//! What a party has sent on one link, for as long as its peer may ask for it again.

use baton_core::Slot;
use bytes::{Buf, BytesMut};

use crate::frame::{Frame, bytes_before};

/// Bare bytes, or whole data frames, between two positions.
#[derive(Default)]
pub(super) struct Backlog {
    bytes: BytesMut,
    framed: bool,
    pub(super) start: u64,
    pub(super) end: u64,
}

impl Backlog {
    pub(super) fn push_bytes(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
        self.end += bytes.len() as u64;
    }

    /// Keeps the data frame of `slot`, and gives its bytes.
    pub(super) fn push_frame(&mut self, slot: Slot, frame: &Frame) -> &[u8] {
        let before = self.bytes.len();
        frame.encode(&mut self.bytes);
        (self.framed, self.end) = (true, slot.0.saturating_add(1));
        &self.bytes[before..]
    }

    /// All that is kept from `position` on.
    pub(super) fn since(&self, position: u64) -> &[u8] {
        &self.bytes[self.offset(position)..]
    }

    /// Lets go of all before `position`.
    pub(super) fn release(&mut self, position: u64) {
        self.bytes.advance(self.offset(position));
        self.start = self.start.max(position.min(self.end));
    }

    fn offset(&self, position: u64) -> usize {
        match self.framed {
            true => bytes_before(&self.bytes, Slot(position)),
            false => position.min(self.end).saturating_sub(self.start) as usize,
        }
    }
}
