//! What makes a block quick where memory is plenty.

use std::sync::OnceLock;

use super::division::Divisor;
use super::{Block, MAX_STRENGTH, advance, step_bit};
use crate::field::DEGREES;

/// Data of at least this many words is divided a word at a time.
const LONG_WORDS: usize = 8;

impl Block {
    /// The same as [`Block::new`], built once for the whole process.
    pub fn shared(degree: usize, strength: usize) -> Option<&'static Self> {
        type Row = [OnceLock<Option<Box<Block>>>; MAX_STRENGTH + 1];
        const ROWS: usize = *DEGREES.end() + 1;
        static BLOCKS: [OnceLock<Box<Row>>; ROWS] = [const { OnceLock::new() }; ROWS];
        let row = BLOCKS.get(degree)?;
        let row = row.get_or_init(|| Box::new([const { OnceLock::new() }; _]));
        let block = row.get(strength)?;
        block
            .get_or_init(|| Self::new(degree, strength).map(Box::new))
            .as_deref()
    }
}

pub(super) struct Tables {
    /// What each byte that leaves the register adds to it: 256 registers end to end.
    byte_steps: Vec<u64>,
    divisor: Divisor,
}

impl Tables {
    pub(super) fn new(generator: &[u64], taps: &[u64]) -> Self {
        let mut byte_steps = vec![0; 256 * taps.len()];
        for (byte, register) in byte_steps.chunks_mut(taps.len()).enumerate() {
            (0..8).for_each(|bit| step_bit(register, taps, (byte >> bit) as u64));
        }
        Self {
            byte_steps,
            divisor: Divisor::new(generator.into()),
        }
    }

    /// Feeds an empty register the whole bytes among the first `bits`, and returns how many bits that was.
    pub(super) fn feed(&self, register: &mut [u64], data: &[u64], bits: usize) -> usize {
        let (whole, width, mut done) = (&data[..bits / 64], register.len(), 0);
        if whole.len() >= LONG_WORDS
            && let Some(remainder) = self.divisor.remainder(whole)
        {
            register.copy_from_slice(&remainder[..width]);
            done = whole.len();
        }
        for at in 8 * done..bits / 8 {
            let leaving = usize::from((register[0] ^ data[at / 8] >> (at % 8 * 8)) as u8);
            advance(
                register,
                8,
                &self.byte_steps[leaving * width..][..width],
                u64::MAX,
            );
        }
        bits / 8 * 8
    }
}
