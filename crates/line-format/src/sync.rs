//! Sync words: 229 words of 32 bits, any two of which differ in 12 places or more.

/// The length of a sync word.
pub const SYNC_BYTES: usize = 4;

/// The flips that a sync word survives where it is expected.
pub const SYNC_STRENGTH: u32 = 5;

/// Goes before a cell that follows silence, for modems that lose the first bytes of a burst.
/// These bytes also bring a UART back into step.
pub const PREAMBLE: [u8; 4] = [0xff; 4];

/// The generator of the BCH code of length 31 and distance 11.
const GENERATOR: u32 = 0o5423325;

/// Keeps every sync word away from a line that idles at 0 or at 1.
const MASK: u32 = 0x9e37_79b9;

/// An index for each byte, or for each index.
type Links = [Option<u8>; 256];

const COUNT: usize = 229;

/// The candidates that have no byte which terminals and their servers like to eat or change.
pub(crate) static WORDS: [u32; COUNT] = {
    const fn is_plain(byte: u8) -> bool {
        !matches!(byte, 0x00 | 0x0a | 0x0d | 0x11 | 0x13 | 0x7f | 0xff)
    }
    let (mut words, mut count, mut index) = ([0; COUNT], 0, 0);
    while index < 256 {
        let [a, b, c, d] = candidate(index as u8).to_le_bytes();
        if is_plain(a) && is_plain(b) && is_plain(c) && is_plain(d) {
            words[count] = candidate(index as u8);
            count += 1;
        }
        index += 1;
    }
    assert!(count == COUNT);
    words
};

/// For each place, the first sync word that has a given byte there, and each one's next with the same.
static WITH_BYTE: [(Links, Links); SYNC_BYTES] = {
    let (mut lists, mut count) = ([([None; 256], [None; 256]); SYNC_BYTES], 0);
    while count < COUNT * SYNC_BYTES {
        let ((first, next), index) = (&mut lists[count / COUNT], count % COUNT);
        let byte = WORDS[index].to_le_bytes()[count / COUNT];
        next[index] = first[byte as usize].replace(index as u8);
        count += 1;
    }
    lists
};

const fn candidate(index: u8) -> u32 {
    // A message has 11 bits. Repeating three of the index spreads the words over all four bytes.
    let (message, mut word, mut bit) = (index as u32 | (index as u32 & 7) << 8, 0, 0);
    while bit < 11 {
        word ^= (message >> bit & 1) * (GENERATOR << bit);
        bit += 1;
    }
    (word | (word.count_ones() & 1) << 31) ^ MASK
}

/// The index of the sync word within [`SYNC_STRENGTH`] flips, and their number.
pub fn expect(word: u32) -> Option<(usize, u32)> {
    (0..WORDS.len()).find_map(|index| within(word, index, SYNC_STRENGTH))
}

/// The same within three flips, which leave one of the four bytes whole.
pub fn hunt(word: u32) -> Option<(usize, u32)> {
    let places = WITH_BYTE.iter().zip(word.to_le_bytes());
    let mut indices = places.flat_map(|((first, next), byte)| {
        core::iter::successors(first[usize::from(byte)], |&it| next[usize::from(it)])
    });
    indices.find_map(|index| within(word, index.into(), 3))
}

fn within(word: u32, index: usize, most: u32) -> Option<(usize, u32)> {
    let flips = (word ^ WORDS[index]).count_ones();
    (flips <= most).then_some((index, flips))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sync_words_are_far_from_each_other_and_from_an_idle_line() {
        for (a, word) in WORDS.into_iter().enumerate() {
            assert!(WORDS[..a].iter().all(|b| (word ^ b).count_ones() >= 12));
            assert!(
                !b"\0\n\r\x11\x13\x7f\xff"
                    .iter()
                    .any(|it| word.to_le_bytes().contains(it))
            );
            assert_eq!(expect(word ^ 0x8101_0111 ^ 1), Some((a, 5)));
            assert_eq!(hunt(word ^ 0x8001_0100), Some((a, 3)));
            assert_eq!(hunt(word ^ 0x0000_000f), None);
        }
        assert_eq!([0, u32::MAX].map(expect), [None, None]);
    }
}
