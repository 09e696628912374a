//! Follows each direction of each link across its connections, so that what is sent again does
//! not meet the adversary again.

use baton_core::{Channel, PartyId, Slot};

#[derive(Clone, Copy, Default)]
struct Whereabouts {
    /// The position behind all that the adversary has seen.
    seen: u64,
    /// The position of a bare stream's next byte.
    next: u64,
    /// The receiver has finished, so what still comes is the sender's farewell.
    over: bool,
}

pub(crate) struct Places {
    parties: usize,
    /// By sender, and then by receiver.
    places: Vec<Whereabouts>,
}

impl Places {
    pub(crate) fn new(parties: usize) -> Self {
        Self {
            parties,
            places: vec![Whereabouts::default(); parties * parties],
        }
    }

    /// The bare stream from `from` to `to` goes on at `position`.
    pub(crate) fn resume(
        &mut self,
        from: PartyId,
        to: PartyId,
        position: u64,
        channel: &mut Channel,
    ) {
        let place = self.of(from, to);
        // An earlier proxy may have carried the first part of the run.
        channel.pass_over(from, to, position.saturating_sub(place.seen));
        (place.next, place.seen) = (position, place.seen.max(position));
    }

    /// Takes note of whether `party` has told `peer` that it has finished.
    pub(crate) fn finish(&mut self, party: PartyId, peer: PartyId, finished: bool) {
        self.of(peer, party).over = finished;
    }

    /// Whether what `from` sends to `to` is no part of a bare stream any more.
    pub(crate) fn is_over(&mut self, from: PartyId, to: PartyId) -> bool {
        self.of(from, to).over
    }

    /// Those of a bare stream's next bytes that pass for the first time.
    pub(crate) fn new_bytes<'a>(
        &mut self,
        from: PartyId,
        to: PartyId,
        bytes: &'a mut [u8],
    ) -> &'a mut [u8] {
        let (place, count) = (self.of(from, to), bytes.len() as u64);
        let again = (place.seen - place.next).min(count);
        place.next = place.next.saturating_add(count);
        place.seen = place.seen.max(place.next);
        &mut bytes[again as usize..]
    }

    /// Whether the frame of `slot` passes for the first time.
    pub(crate) fn is_new(&mut self, from: PartyId, to: PartyId, slot: Slot) -> bool {
        let place = self.of(from, to);
        let new = slot.0 >= place.seen;
        place.seen = place.seen.max(slot.0.saturating_add(1));
        new
    }

    fn of(&mut self, from: PartyId, to: PartyId) -> &mut Whereabouts {
        &mut self.places[from.index() * self.parties + to.index()]
    }
}
