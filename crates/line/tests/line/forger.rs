//! A forger without the key, who keeps all that both ends have ever sent.

use baton_fec::CellCode;
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

pub(crate) struct Forger {
    rng: ChaCha8Rng,
    /// The chance that it meddles with what an end writes.
    zeal: f64,
    /// What each end has written at one time, which is whole cells unless there is a pace.
    recorded: [Vec<Vec<u8>>; 2],
}

impl Forger {
    pub(crate) fn new(seed: u64, zeal: f64) -> Self {
        Self {
            rng: ChaCha8Rng::seed_from_u64(!seed),
            zeal,
            recorded: Default::default(),
        }
    }

    pub(crate) fn meddle(&mut self, end: usize, bytes: &mut Vec<u8>) {
        if bytes.is_empty() {
            return;
        }
        self.recorded[end].push(bytes.clone());
        if !self.rng.random_bool(self.zeal) {
            return;
        }
        if self.rng.random_bool(0.2) && self.forge_light(bytes) {
            return;
        }
        let (replayed, reflected) = (self.pick(end), self.pick(1 - end));
        let cut = self.rng.random_range(0..bytes.len());
        match self.rng.random_range(0..8) {
            // What is withheld may be replayed later.
            0 => bytes.clear(),
            1 => *bytes = replayed,
            2 => *bytes = [replayed, bytes.clone()].concat(),
            3 => bytes.extend(replayed),
            4 => *bytes = [reflected, bytes.clone()].concat(),
            5 => *bytes = [&bytes[..cut], replayed.get(cut..).unwrap_or(&[])].concat(),
            6 => drop(bytes.splice(cut..cut, replayed)),
            // The code is linear, so the sum of three cells of one shape decodes, to new data.
            _ => {
                let like = |it: &&Vec<u8>| it.len() == bytes.len() && it.get(..4) == bytes.get(..4);
                let alike: Vec<_> = self.recorded.iter().flatten().filter(like).collect();
                for other in [(); 2].map(|()| alike.choose(&mut self.rng).unwrap()) {
                    bytes.iter_mut().zip(*other).for_each(|(a, b)| *a ^= b);
                }
            }
        }
    }

    /// If `bytes` start with a light cell, changes a byte of it and sends it first with every check.
    fn forge_light(&mut self, bytes: &mut Vec<u8>) -> bool {
        let sizes =
            (11..=bytes.len().min(63)).flat_map(|length| (2..=6).map(move |it| (length, it)));
        let is_whole = |code: &CellCode| {
            let found = code.correct(&mut bytes[..code.word_bytes()].to_vec());
            found.is_some_and(|it| it.flips == 0)
        };
        let mut codes =
            sizes.filter_map(|(length, strength)| CellCode::new(length as u16, strength));
        let Some(code) = codes.rfind(|it| it.data_bytes() > 3 && is_whole(it)) else {
            return false;
        };
        let (mut word, check) = (bytes[..code.word_bytes()].to_vec(), code.data_bytes() - 1);
        let reach = *[2, check].choose(&mut self.rng).unwrap();
        word[self.rng.random_range(0..reach)] ^= 1 << self.rng.random_range(0..8);
        for value in 0..=u8::MAX {
            word[check] = value;
            code.encode(&mut word);
            bytes.splice(..0, word.iter().copied());
        }
        true
    }

    fn pick(&mut self, end: usize) -> Vec<u8> {
        let all = &self.recorded[end];
        let since = all
            .len()
            .saturating_sub(*[3, usize::MAX].choose(&mut self.rng).unwrap());
        all[since..]
            .choose(&mut self.rng)
            .cloned()
            .unwrap_or_default()
    }
}
