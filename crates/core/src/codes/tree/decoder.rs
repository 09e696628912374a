//! The incremental nearest-path decoder.
//!
//! It keeps the best path and the last [`WINDOW`] symbols, so its memory is fixed. A symbol that
//! fits the best path costs one encoding. Otherwise it searches the recent moves, depth first, and
//! drops every path that is no nearer than the best one or over [`MAX_STRENGTH`] flips away. While
//! the stream has had at most that many flips, the guess is a nearest path. If no path is left, the
//! stream is lost.

use super::code::{FIRST_SYMBOLS, MAX_STRENGTH, Move, distance, symbol};

/// Moves further back than this are final.
pub(crate) const WINDOW: usize = 24;
/// Each erased symbol in the window quadruples the search, so further ones are read as zeros.
const MAX_ERASURES: usize = 4;

/// A received symbol. An erased one has no known bits.
#[derive(Clone, Copy)]
struct Heard {
    value: u8,
    known: u8,
}

impl Heard {
    fn misses(self, expected: u8) -> usize {
        ((self.value ^ expected) & self.known).count_ones() as usize
    }
}

pub(crate) struct Decoder {
    /// The last 64 moves of the best path, the newest lowest.
    path: u128,
    /// The symbol of time `t` is at `t % WINDOW`.
    heard: [Heard; WINDOW],
    time: usize,
}

/// How the guess changed with one more symbol.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Revision {
    /// How many of the moves guessed before are taken back.
    pub(crate) retracted: usize,
    path: u64,
}

impl Revision {
    /// The moves that replace the retracted ones and then the new move, oldest first.
    pub(crate) fn moves(self) -> impl Iterator<Item = Move> {
        (0..=self.retracted)
            .rev()
            .map(move |age| Move::from_bits(self.path >> (2 * age)))
    }

    pub(crate) fn newest(self) -> Move {
        Move::from_bits(self.path)
    }
}

impl Decoder {
    pub(crate) fn new() -> Self {
        Self {
            path: 0,
            heard: [Heard {
                value: 0,
                known: u8::MAX,
            }; WINDOW],
            time: 0,
        }
    }

    /// Takes the next symbol, or `None` for an erasure. Gives `None` if the stream is lost.
    pub(crate) fn decode(&mut self, received: Option<u8>) -> Option<Revision> {
        let erased = received.is_none()
            && self.heard.iter().filter(|old| old.known == 0).count() < MAX_ERASURES;
        let heard = Heard {
            value: received.unwrap_or(0),
            known: if erased { 0 } else { u8::MAX },
        };
        self.heard[self.time % WINDOW] = heard;
        self.time += 1;

        let before = self.path << 2;
        let [(misses, step), ..] = branches(self.path as u64, heard);
        self.path = before | u128::from(step);
        if misses > 0 {
            self.path = self.nearest()?;
        }
        let changed_bits = u128::BITS - ((self.path ^ before) >> 2).leading_zeros();
        Some(Revision {
            retracted: changed_bits.div_ceil(2) as usize,
            path: self.path as u64,
        })
    }

    /// The nearest path, which is the best one so far unless another is nearer.
    fn nearest(&self) -> Option<u128> {
        // A nearer path that parts `depth` moves back needs more than half their distance in
        // misses on the best path. The search starts at the deepest place where that holds.
        let (mut misses, mut unknown) = (0, 0);
        let mut start = None;
        for depth in 1..=self.time.min(WINDOW) {
            let heard = self.recent(depth);
            misses += heard.misses(symbol((self.path >> (2 * (depth - 1))) as u64));
            unknown += heard.known.count_zeros() as usize;
            if 2 * misses + unknown > distance(depth) {
                start = Some((depth, misses));
            }
        }
        let Some((depth, misses)) = start else {
            return Some(self.path);
        };
        let mut best = (misses.min(MAX_STRENGTH + 1), self.path);
        self.search(self.path >> (2 * depth), depth, 0, &mut best);
        (best.0 <= MAX_STRENGTH).then_some(best.1)
    }

    /// Extends `path` over the last `depth` symbols wherever that can beat `best`.
    fn search(&self, path: u128, depth: usize, misses: usize, best: &mut (usize, u128)) {
        if depth == 0 {
            *best = (misses, path);
            return;
        }
        for (added, step) in branches(path as u64, self.recent(depth)) {
            if misses + added < best.0 {
                self.search(
                    path << 2 | u128::from(step),
                    depth - 1,
                    misses + added,
                    best,
                );
            }
        }
    }

    fn recent(&self, depth: usize) -> Heard {
        self.heard[(self.time - depth) % WINDOW]
    }
}

/// The four moves after `history` with their misses against `heard`, the nearest first.
fn branches(history: u64, heard: Heard) -> [(usize, u64); 4] {
    let base = symbol(history << 2);
    let mut branches =
        [0, 1, 2, 3].map(|step| (heard.misses(base ^ FIRST_SYMBOLS[step as usize]), step));
    for (a, b) in [(0, 1), (2, 3), (0, 2), (1, 3), (1, 2)] {
        if branches[b] < branches[a] {
            branches.swap(a, b);
        }
    }
    branches
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::codes::tree::Encoder;

    fn encode(moves: impl IntoIterator<Item = Move>) -> Vec<u8> {
        let mut encoder = Encoder::default();
        moves.into_iter().map(|step| encoder.encode(step)).collect()
    }

    fn decode(symbols: impl IntoIterator<Item = Option<u8>>) -> Vec<Move> {
        let (mut decoder, mut guess) = (Decoder::new(), Vec::new());
        for received in symbols {
            let Some(revision) = decoder.decode(received) else {
                break;
            };
            guess.truncate(guess.len() - revision.retracted);
            guess.extend(revision.moves());
        }
        guess
    }

    fn apart(a: &[u8], b: &[u8]) -> u32 {
        a.iter().zip(b).map(|(a, b)| (a ^ b).count_ones()).sum()
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn finds_as_near_a_path_as_brute_force(symbols in vec(any::<u8>(), 1..7)) {
            let len = symbols.len();
            let path = |bits: u64| (0..len).map(move |i| Move::from_bits(bits >> (2 * i)));
            let nearest = (0..1 << (2 * len)).map(|bits| apart(&encode(path(bits)), &symbols)).min();
            prop_assert_eq!(Some(apart(&encode(decode(symbols.iter().copied().map(Some))), &symbols)), nearest);
        }

        #[test]
        fn all_but_the_last_moves_survive_its_strength(
            moves in vec((0..4u64).prop_map(Move::from_bits), 60),
            start in 0..400usize,
            flips in vec(0..80usize, MAX_STRENGTH),
        ) {
            let mut symbols = encode(moves.clone());
            for at in flips {
                symbols[(start + at) / 8] ^= 1 << ((start + at) % 8);
            }
            prop_assert_eq!(&decode(symbols.into_iter().map(Some))[..60 - 17], &moves[..60 - 17]);
        }

        #[test]
        fn a_few_erasures_in_a_row_are_filled_in(moves in vec((0..4u64).prop_map(Move::from_bits), 40), start in 0..15usize) {
            let symbols = encode(moves.clone()).into_iter().enumerate();
            prop_assert_eq!(decode(symbols.map(|(at, x)| (!(start..start + 4).contains(&at)).then_some(x))), moves);
        }

        #[test]
        fn arbitrary_symbols_soon_lose_the_stream(symbols in vec(proptest::option::weighted(0.97, any::<u8>()), 100)) {
            prop_assert!((5..60).contains(&decode(symbols).len()));
        }
    }
}
