//! Which of the far end's cells have arrived, and the acks that say so.

use std::collections::VecDeque;

use baton_line_format::cell::{Accepted, Ack, MAX_TOLD};

/// A map of losses rides on so many cells, and then waits for news.
const REPEATS: u8 = 3;

/// While light cells come, nothing says which acks have got through. A map then reaches back to
/// the third ack before, or over so many cells if that is more.
const LIGHT_MAP_CELLS: u64 = 88;

#[derive(Default)]
pub(super) struct Arrivals {
    pub(super) accepted: Accepted,
    /// The counts in the latest ack that is known to have reached the far end.
    pub(super) told: Accepted,
    /// The numbers of lost cells since then, as far as an ack reaches.
    lost: VecDeque<u64>,
    /// Cells before this one may have been lost without being in `lost`.
    forgotten: u64,
    acks_without_news: u8,
    /// One more than the number of the last full cell, which unlike a light one's is sure.
    pub(super) after_full: u64,
    /// How far the latest acks reached, oldest first.
    latest_acks: [u64; REPEATS as usize],
}

impl Arrivals {
    /// A line keeps its order, so the cells between the last one and this one are lost.
    /// A full cell may come before the last one, if that was a false light cell.
    pub(super) fn accept(&mut self, number: u64, flips: usize, is_full: bool) {
        if is_full {
            self.after_full = number + 1;
            while self.lost.pop_back_if(|it| *it >= number).is_some() {}
            self.told.cells = self.told.cells.min(number);
            self.forgotten = self.forgotten.min(number);
        }
        let reach = (number + 1).saturating_sub(MAX_TOLD as u64);
        while let Some(old) = self.lost.pop_front_if(|it| *it < reach) {
            self.forgotten = old + 1;
        }
        if self.accepted.cells < reach {
            self.forgotten = reach;
        }
        self.lost.extend(self.accepted.cells.max(reach)..number);
        self.accepted.cells = number + 1;
        self.accepted.flips += flips as u64;
        self.acks_without_news = 0;
    }

    /// An ack with these counts has reached the far end.
    pub(super) fn was_told(&mut self, accepted: Accepted) {
        self.told = accepted;
        self.told.cells = accepted.cells.min(self.accepted.cells);
        self.lost.retain(|&it| it >= accepted.cells);
    }

    /// The bytes of a map that are worth a longer cell.
    pub(super) fn useful_map_bytes(&self) -> usize {
        if self.accepted.cells == self.after_full {
            return MAX_TOLD / 8;
        }
        let cells = self.accepted.cells.saturating_sub(self.latest_acks[0]);
        cells.clamp(LIGHT_MAP_CELLS, MAX_TOLD as u64).div_ceil(8) as usize
    }

    /// The next ack, with a map of at most `most_bytes`.
    pub(super) fn ack(&self, most_bytes: usize) -> Ack {
        let back = |number: u64| (self.accepted.cells - 1 - number) as usize;
        let forgot = self.forgotten > self.told.cells;
        let needed = match forgot {
            true => MAX_TOLD / 8,
            false => self.lost.front().map_or(0, |&first| back(first) / 8 + 1),
        };
        if needed > 0 && self.acks_without_news >= REPEATS {
            return Ack {
                accepted: Accepted {
                    delivered: self.accepted.delivered,
                    ..self.told
                },
                ..Ack::default()
            };
        }
        let mut ack = Ack {
            accepted: self.accepted,
            cut: forgot || most_bytes < needed,
            lost: std::iter::repeat_n(0, needed.min(most_bytes)).collect(),
        };
        for place in self.lost.iter().map(|&number| back(number)) {
            if let Some(byte) = ack.lost.get_mut(place / 8) {
                *byte |= 1 << (place % 8);
            }
        }
        ack
    }

    pub(super) fn ack_sent(&mut self) {
        if self.acks_without_news == 0 {
            self.latest_acks.rotate_left(1);
            self.latest_acks[REPEATS as usize - 1] = self.accepted.cells;
        }
        self.acks_without_news = self.acks_without_news.saturating_add(1);
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::ChaCha8Rng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn a_ack_never_tells_a_wrong_fate() {
        let mut rng = ChaCha8Rng::seed_from_u64(2);
        let (mut arrivals, mut fates, mut untold) = (Arrivals::default(), Vec::new(), 0);
        for _ in 0..5000 {
            let gap = if rng.random_bool(0.003) { 700 } else { 2 };
            fates.resize(fates.len() + rng.random_range(0..gap), false);
            arrivals.accept(fates.len() as u64, 0, rng.random());
            fates.push(true);
            let ack = arrivals.ack(rng.random_range(0..100));
            for number in arrivals.told.cells..ack.accepted.cells {
                assert_ne!(ack.has_arrived(number), Some(!fates[number as usize]));
                untold += usize::from(ack.has_arrived(number).is_none());
            }
            if rng.random_bool(0.003) {
                arrivals.was_told(ack.accepted);
            }
        }
        assert!(untold > 0);
    }
}
