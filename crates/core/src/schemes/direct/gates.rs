//! Where the gates stand, and the tree over which each one's words pass.

use crate::model::PartyId;

#[derive(Clone)]
pub(super) struct Gates {
    /// The iterations before each gate. The last gate ends the run.
    pub(super) after: Vec<u64>,
    pub(super) fan_out: usize,
    parties: usize,
}

impl Gates {
    /// From `first` to `last`, at gaps of at least `gap` that grow with the distance from `first`.
    /// Each is moved up to a multiple of `lap`.
    pub(super) fn new(
        parties: usize,
        fan_out: usize,
        [first, last]: [u64; 2],
        gap: u64,
        lap: u64,
    ) -> Self {
        let (first, last) = (first.next_multiple_of(lap), last.next_multiple_of(lap));
        let next = |&at: &u64| {
            (at < last).then(|| {
                (at + gap.max((at - first).div_ceil(2)))
                    .next_multiple_of(lap)
                    .min(last)
            })
        };
        Self {
            after: std::iter::successors(Some(first), next).collect(),
            fan_out,
            parties,
        }
    }

    pub(super) fn last(&self) -> u64 {
        self.after[self.after.len() - 1]
    }

    /// The number of the gate that stands at the end of `iteration`, or else of the next one.
    pub(super) fn find(&self, iteration: u64) -> Result<usize, usize> {
        self.after.binary_search(&(iteration + 1))
    }

    pub(super) fn parent(&self, gate: usize, party: PartyId) -> Option<PartyId> {
        Some(self.party(gate, self.place(gate, party).checked_sub(1)? / self.fan_out))
    }

    pub(super) fn children(
        &self,
        gate: usize,
        party: PartyId,
    ) -> impl Iterator<Item = PartyId> + Clone {
        let first = self.place(gate, party) * self.fan_out + 1;
        (first..self.parties.min(first + self.fan_out)).map(move |place| self.party(gate, place))
    }

    /// The links on the longest way from the root.
    pub(super) fn depth(&self) -> u64 {
        let up = |place: &usize| place.checked_sub(1).map(|place| place / self.fan_out);
        std::iter::successors(Some(self.parties - 1), up).count() as u64 - 1
    }

    /// The party at a place of the tree, counted row by row from the root.
    pub(super) fn party(&self, gate: usize, place: usize) -> PartyId {
        PartyId::from_index((self.root(gate) + place) % self.parties)
    }

    fn place(&self, gate: usize, party: PartyId) -> usize {
        (party.index() + self.parties - self.root(gate)) % self.parties
    }

    /// It moves on past the inner parties of the gate before.
    fn root(&self, gate: usize) -> usize {
        gate * (self.parties - 1).div_ceil(self.fan_out) % self.parties
    }
}
