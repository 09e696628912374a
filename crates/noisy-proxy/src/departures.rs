//! Who has left a run on bare links.

use std::collections::BTreeSet;

use baton_core::PartyId;

/// The connections that each party has ended, and that have not been replaced.
pub(crate) struct Departures {
    /// Their places, in id order.
    ended: Vec<BTreeSet<usize>>,
    /// The parties that have ended all of theirs, the earliest first.
    left: Vec<PartyId>,
}

impl Departures {
    pub(crate) fn new(parties: usize) -> Self {
        Self {
            ended: vec![BTreeSet::new(); parties],
            left: Vec::new(),
        }
    }

    pub(crate) fn end(&mut self, party: PartyId, place: usize) {
        let all = 2 * (self.ended.len() - 1);
        let ended = &mut self.ended[party.index()];
        if ended.insert(place) && ended.len() == all {
            self.left.push(party);
        }
    }

    pub(crate) fn replace(&mut self, party: PartyId, place: usize) {
        self.ended[party.index()].remove(&place);
        self.left.retain(|&other| other != party);
    }

    pub(crate) fn is_complete(&self) -> bool {
        self.left.len() == self.ended.len()
    }

    /// Why the run has failed, if a party has left that has not `finished`.
    pub(crate) fn loss(&self, finished: impl Fn(PartyId) -> bool) -> Option<String> {
        let first = self.left.iter().find(|&&party| !finished(party))?;
        let silent = self.ended.iter().position(BTreeSet::is_empty);
        Some(match silent.map(PartyId::from_index) {
            Some(gone) => format!(
                "party {gone} is gone: it has been silent, and others have given up; see their logs"
            ),
            None => format!(
                "party {first} is gone: its links closed first, before it had finished; see its log"
            ),
        })
    }
}
