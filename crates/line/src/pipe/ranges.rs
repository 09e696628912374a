//! A set of positions.

use std::collections::BTreeMap;
use std::ops::Range;

/// The start of each run, by its end. No two runs touch.
#[derive(Default, Clone)]
pub(super) struct Ranges(BTreeMap<u64, u64>);

impl Ranges {
    pub(super) fn iter(&self) -> impl Iterator<Item = Range<u64>> {
        self.0.iter().map(|(&end, &start)| start..end)
    }

    /// The parts of the set that lie in `range`.
    pub(super) fn within(&self, range: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        let later = self.0.range(range.start + 1..);
        let parts = later.map(move |(&end, &start)| start.max(range.start)..end.min(range.end));
        parts.take_while(|part| !part.is_empty())
    }

    /// How many positions in a row the set has from `start` on.
    pub(super) fn run_from(&self, start: u64) -> usize {
        let first = self
            .within(start..u64::MAX)
            .next()
            .filter(|it| it.start == start);
        first.map_or(0, |it| (it.end - start) as usize)
    }

    pub(super) fn insert(&mut self, mut range: Range<u64>) {
        if range.is_empty() {
            return;
        }
        while let Some((&end, &start)) = self.0.range(range.start..).next()
            && start <= range.end
        {
            self.0.remove(&end);
            range = start.min(range.start)..end.max(range.end);
        }
        self.0.insert(range.end, range.start);
    }

    pub(super) fn remove(&mut self, range: Range<u64>) {
        while let Some((&end, &start)) = self.0.range(range.start + 1..).next()
            && start.max(range.start) < range.end
        {
            self.0.remove(&end);
            self.insert(start..range.start);
            self.insert(range.end..end);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::ChaCha8Rng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn agrees_with_a_list_of_flags() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let (mut ranges, mut flags) = (Ranges::default(), [false; 40]);
        for _ in 0..2000 {
            let (start, inserts) = (rng.random_range(0..32), rng.random());
            let range = start..start + rng.random_range(0..8);
            let set = |at: &u64| flags[*at as usize];
            assert!(
                ranges
                    .within(range.clone())
                    .flatten()
                    .eq(range.clone().filter(set))
            );
            range.clone().for_each(|at| flags[at as usize] = inserts);
            match inserts {
                true => ranges.insert(range),
                false => ranges.remove(range),
            }
            assert!(
                ranges
                    .iter()
                    .flatten()
                    .eq((0..40).filter(|&at| flags[at as usize]))
            );
            assert!(ranges.iter().all(|run| !flags[run.end as usize]));
        }
    }
}
