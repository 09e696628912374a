//! Who has left a run on bare links, which carry no goodbye.

use baton_core::PartyId;

/// Counts the connections that each party has ended.
pub(crate) struct Departures {
    /// In id order.
    ended: Vec<usize>,
    /// The parties that have ended all of theirs, the earliest first.
    left: Vec<PartyId>,
}

impl Departures {
    pub(crate) fn new(parties: usize) -> Self {
        Self {
            ended: vec![0; parties],
            left: Vec::new(),
        }
    }

    pub(crate) fn end(&mut self, party: PartyId) {
        self.ended[party.index()] += 1;
        if self.ended[party.index()] == 2 * (self.ended.len() - 1) {
            self.left.push(party);
        }
    }

    pub(crate) fn is_complete(&self) -> bool {
        self.left.len() == self.ended.len()
    }

    /// Why the run has failed, if a party has left that has not `finished`.
    pub(crate) fn loss(&self, finished: impl Fn(PartyId) -> bool) -> Option<String> {
        let first = self.left.iter().find(|&&party| !finished(party))?;
        let silent = self.ended.iter().position(|&count| count == 0);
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
