//! What programs say beside their outputs about returning early, and what follows from it.
//!
//! A party that has returned sends zeros, and no listener can tell them from values. So after the
//! run each party tells all how many values it has really sent, and how many it has read.

use std::collections::BTreeMap;
use std::iter;

use baton_core::{PartyId, Schedule};
use serde::Deserialize;

use crate::text::{parties, visible};

/// How far a party had come when it returned.
#[derive(Debug, Deserialize)]
pub(super) struct Ending {
    /// The first round for which it never waited.
    round: usize,
    /// How many values it has read from each party, in id order.
    read: Vec<u64>,
    skipped: Vec<Skip>,
}

/// The first value that a party never sent to another.
#[derive(Debug, Deserialize)]
struct Skip {
    to: u16,
    /// How many it did send.
    after: u64,
    /// Whether what the other said later shows that it has read on.
    seen: bool,
    warning: String,
}

/// The ending behind each party's latest output.
#[derive(Debug, Default)]
pub(crate) struct Endings(pub(super) BTreeMap<PartyId, Ending>);

/// How many values a party has sent to another, and how many it has read from it.
type Counts = (u64, u64);

/// The bits of a count in a party's last words. The most that they hold stands for all values.
const COUNT_BITS: u32 = 26;
const ALL: u64 = (1 << COUNT_BITS) - 1;

impl Ending {
    /// That of a program which names none, and so has run to the end of the schedule.
    pub(super) const FULL: Self = Self {
        round: usize::MAX,
        read: Vec::new(),
        skipped: Vec::new(),
    };

    /// For each party, in id order.
    fn counts(&self, parties: usize) -> Vec<Counts> {
        let read = |at: usize| self.read.get(at).map_or(ALL, |&read| read.min(ALL));
        let mut counts = Vec::from_iter((0..parties).map(|at| (ALL, read(at))));
        for skip in &self.skipped {
            if let Some((sent, _)) = counts.get_mut(skip.reader().index()) {
                *sent = skip.after.min(ALL);
            }
        }
        counts
    }

    /// Its own words on the first of its zeros that was read, given what is known of `all` parties.
    fn warning(&self, id: PartyId, all: &[Option<Vec<Counts>>]) -> Option<String> {
        let is_read = |skip: &&Skip| match all.get(skip.reader().index()) {
            Some(Some(counts)) => counts[id.index()].1 > skip.after,
            _ => skip.seen,
        };
        self.skipped
            .iter()
            .find(is_read)
            .map(|it| visible(&it.warning))
    }
}

impl Skip {
    fn reader(&self) -> PartyId {
        PartyId::new(self.to.into())
    }
}

/// The counts that [`Endings::last_words`] has made these numbers of, if they are that.
fn unpack(numbers: &[u64], parties: usize) -> Option<Vec<Counts>> {
    let runs = numbers.iter().flat_map(|&number| {
        let counts = (number >> COUNT_BITS & ALL, number & ALL);
        iter::repeat_n(counts, (number >> (2 * COUNT_BITS)) as usize)
    });
    Some(Vec::from_iter(runs.take(parties + 1))).filter(|counts| counts.len() == parties)
}

impl Endings {
    /// One warning for each party whose zeros another has read, where this process has run them all.
    pub(crate) fn zeros_read(&self, parties: usize) -> Vec<String> {
        let counts = |id| Some(self.0.get(&id)?.counts(parties));
        let all = Vec::from_iter(PartyId::all(parties).map(counts));
        let endings = self.0.iter();
        (endings.filter_map(|(&id, ending)| ending.warning(id, &all))).collect()
    }

    /// What party `id` tells the others: one number for each row of parties with the same counts.
    pub(crate) fn last_words(&self, id: PartyId, parties: usize) -> Vec<u64> {
        let counts = self.0.get(&id).map(|it| it.counts(parties));
        let pack =
            |run: &[Counts]| ((run.len() as u64) << COUNT_BITS | run[0].0) << COUNT_BITS | run[0].1;
        let counts = counts.unwrap_or_default();
        counts.chunk_by(PartialEq::eq).map(pack).collect()
    }

    /// The warnings of party `me`, which has `heard` these last words, in id order. Any zero that
    /// was read earns one, since it may have reached this party through others.
    pub(crate) fn zeros_read_in_cluster(
        &self,
        me: PartyId,
        heard: &[Option<&[u64]>],
    ) -> Vec<String> {
        let (ids, own) = (PartyId::all(heard.len()), self.0.get(&me));
        let mut all = Vec::from_iter(heard.iter().map(|it| unpack((*it)?, heard.len())));
        all[me.index()] = own.map(|it| it.counts(heard.len()));
        let counts = |of: PartyId, with: PartyId| Some(all[of.index()].as_ref()?[with.index()]);
        let mut warnings = Vec::from_iter(own.and_then(|it| it.warning(me, &all)));
        for sender in ids.clone().filter(|&id| id != me) {
            let has_read = |&reader: &PartyId| {
                let both = counts(sender, reader).zip(counts(reader, sender));
                both.is_some_and(|((sent, _), (_, read))| read > sent)
            };
            let readers = Vec::from_iter(ids.clone().filter(has_read));
            if !readers.is_empty() {
                warnings.push(format!(
                    "party {sender} returned early, and {} went on to read zeros in place of its \
                     values, so this output may be wrong; have all parties return together. Party \
                     {sender}'s log names the lines",
                    parties(&readers)
                ));
            }
        }
        let silent = Vec::from_iter(ids.filter(|id| all[id.index()].is_none()));
        if !silent.is_empty() {
            warnings.push(format!(
                "{} left without saying how far the program came; if it returned early there, zeros \
                 have stood for its values, which `party check` tests",
                parties(&silent)
            ));
        }
        warnings
    }

    /// The bits of the rounds that began after every party had returned and said its last.
    pub(crate) fn idle_bits(&self, schedule: &Schedule) -> u64 {
        let last = self.0.values().map(|ending| ending.round).max();
        let last = last.filter(|_| self.0.len() == schedule.parties());
        (schedule.messages().iter())
            .filter(|message| last.is_some_and(|last| message.round() > last))
            .map(|message| message.bits() as u64)
            .sum()
    }
}
