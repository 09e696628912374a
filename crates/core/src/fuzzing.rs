//! What the targets in `fuzz/` check about the codes. Each function panics on a broken promise.

use crate::bits::Bits;
use crate::codes::WordCode;
use crate::codes::tree::{Decoder, Encoder, MAX_STRENGTH, Move, Pile};

/// Reads `bytes` as a strength, a length and flips. Up to the strength, flips are corrected.
pub fn bch_word(bytes: &[u8]) {
    let [strength, low, high, rest @ ..] = bytes else {
        return;
    };
    let code = WordCode::of(usize::from(*strength) % 32 + 1);
    let data = Bits::from_bytes(rest, usize::from(u16::from_le_bytes([*low, *high])) % 3000);
    let sent = code.encode(&data);
    let mut word = sent.clone();
    for place in rest.as_chunks::<2>().0 {
        word.flip(usize::from(u16::from_le_bytes(*place)) % sent.len().max(1));
    }
    let decoded = code.decode(&word, data.len());
    assert!(sent.differences(&word).len() > code.strength() || decoded.as_ref() == Some(&data));
    let junk = code.decode(&Bits::from_bytes(rest, sent.len()), data.len());
    assert!(junk.is_none_or(|junk| junk.len() == data.len()));
}

/// Reads `bytes` as pairs of a move and its symbol's flips. Within the strength, the guess is
/// never further from the received symbols than the true path is.
pub fn tree_symbols(bytes: &[u8]) {
    let (mut encoder, mut decoder, mut pile) =
        (Encoder::default(), Decoder::new(), Pile::default());
    let (mut received, mut guess) = (Vec::new(), Vec::new());
    let mut flips = 0;
    for &[step, noise] in bytes.as_chunks::<2>().0 {
        let erased = step >= 0xfc;
        let symbol = encoder.encode(Move::from_bits(step.into())) ^ noise;
        flips += if erased {
            MAX_STRENGTH + 1
        } else {
            noise.count_ones() as usize
        };
        let Some(revision) = decoder.decode((!erased).then_some(symbol)) else {
            return assert!(flips > MAX_STRENGTH);
        };
        pile.revise(revision);
        received.push(symbol);
        guess.truncate(guess.len() - revision.retracted);
        guess.extend(revision.moves());
    }
    let mut again = Encoder::default();
    let misses: u32 = guess
        .iter()
        .zip(received)
        .map(|(&step, symbol)| (again.encode(step) ^ symbol).count_ones())
        .sum();
    assert!(flips > MAX_STRENGTH || misses as usize <= flips);
}
