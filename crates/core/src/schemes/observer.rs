//! Watching a run. An observer is told things and can change nothing.

use serde::{Deserialize, Serialize};

use crate::{Arrival, Bits, Links, PartyId, Slot};

/// What one iteration of the rotation did to one party.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Iteration {
    /// Whose record this is.
    pub party: PartyId,
    /// The iteration, from 0.
    pub number: u64,
    /// Who led it.
    pub leader: PartyId,
    /// The party's height afterwards. Padding chunks take it past the plan's chunks.
    pub height: u64,
    /// Whether the party popped a level.
    pub rewound: bool,
    /// Whether it was asked for a hash set and gave none.
    pub refused: bool,
}

/// Is told how a run is going. `()` ignores everything.
pub trait Observer {
    /// After each iteration of the rotation.
    fn iteration(&mut self, _record: &Iteration) {}

    /// Under every scheme, about a thousand times at most for each party.
    fn progress(&mut self, _party: PartyId, _done: u64, _total: u64) {}

    /// What the checker of the proof needs to see, after each iteration.
    #[cfg(test)]
    #[allow(private_interfaces, missing_docs)]
    fn audit(&mut self, _audit: crate::verify::Audit) {}
}

impl Observer for () {}

/// Tells `observer` of progress if another thousandth is done.
pub(super) fn tick(observer: &mut dyn Observer, party: PartyId, done: u64, total: u64) {
    if done == total || (done < total && done.is_multiple_of(total / 1000 + 1)) {
        observer.progress(party, done, total);
    }
}

/// Links that report progress by the frames awaited, for the schemes without iterations.
pub(super) struct Metered<'a, L> {
    links: &'a mut L,
    observer: &'a mut dyn Observer,
    me: PartyId,
    done: u64,
    total: u64,
}

impl<'a, L> Metered<'a, L> {
    pub(super) fn new(
        links: &'a mut L,
        observer: &'a mut dyn Observer,
        me: PartyId,
        total: u64,
    ) -> Self {
        Self {
            links,
            observer,
            me,
            done: 0,
            total,
        }
    }
}

impl<L: Links> Links for Metered<'_, L> {
    type Error = L::Error;

    fn send(&mut self, to: PartyId, slot: Slot, payload: Bits) {
        self.links.send(to, slot, payload);
    }

    fn receive(
        &mut self,
        from: PartyId,
        slot: Slot,
    ) -> impl Future<Output = Result<Arrival, L::Error>> {
        self.done += 1;
        tick(self.observer, self.me, self.done, self.total);
        self.links.receive(from, slot)
    }
}
