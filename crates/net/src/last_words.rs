//! What a party that has finished says of how far its program came: some numbers, none of them 0.
//!
//! They leave only once its outcome is fixed, and can cause nothing but a warning. On a bare link they
//! are the farewell, in strong words.

use baton_core::{MAX_PARTIES, PartyId};

use crate::strong::StrongCode;

/// There is at most one for each party.
pub(crate) const MAX_NUMBERS: usize = MAX_PARTIES;
const PER_WORD: usize = 3;

/// The sender, how many words came before this one, whether it is the last, and its numbers.
type Word = (u16, u16, bool, [u64; PER_WORD]);

pub(crate) fn encode(code: &StrongCode, from: PartyId, numbers: &[u64]) -> Vec<u8> {
    let words = numbers.len().div_ceil(PER_WORD).max(1);
    let word = |at: usize| -> Word {
        let number = |place: usize| numbers.get(PER_WORD * at + place).map_or(0, |&it| it);
        let (from, is_last) = (from.get() as u16, at + 1 == words);
        (from, at as u16, is_last, std::array::from_fn(number))
    };
    (0..words).flat_map(|at| code.encode(&word(at))).collect()
}

/// The most bytes that they take among so many parties.
pub(crate) fn max_bytes(code: &StrongCode, parties: usize) -> usize {
    parties.div_ceil(PER_WORD) * code.bytes()
}

/// The numbers that `bytes` end in, if all have come. Unread bytes of the stream may stand before them.
pub(crate) fn decode(code: &StrongCode, from: PartyId, bytes: &[u8]) -> Option<Vec<u64>> {
    let (mut numbers, mut later) = (Vec::new(), None);
    for word in bytes.rchunks_exact(code.bytes()) {
        let (sender, at, is_last, part): Word = code.decode(word)?;
        let fits = later.map_or(is_last, |later: u16| later - 1 == at);
        if usize::from(sender) != from.get() || !fits {
            return None;
        }
        numbers.splice(..0, part.into_iter().filter(|&number| number != 0));
        if at == 0 {
            return Some(numbers);
        }
        later = Some(at);
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn they_are_read_only_when_whole_behind_any_bytes_and_through_the_whole_budget() {
        const BUDGET: usize = 200;
        let (code, [one, two]) = (StrongCode::of(BUDGET), [1, 2].map(PartyId::new));
        for count in [0, 3, 7] {
            let numbers = Vec::from_iter(1..=count);
            let mut bytes = [&[0; 500][..], &encode(&code, two, &numbers)].concat();
            for byte in &mut bytes[500..][..BUDGET / 8] {
                *byte ^= 0xff;
            }
            assert_eq!(decode(&code, two, &bytes), Some(numbers));
            assert_eq!(decode(&code, one, &bytes), None);
            for missing in [1, code.bytes()] {
                assert_eq!(decode(&code, two, &bytes[..bytes.len() - missing]), None);
            }
        }
    }
}
