//! The table of shapes, and the coding of a cell: a sync word that names a shape, and then one
//! masked BCH word of that shape. Any change here is a new version of the format.

use baton_fec::{CellCode, Corrections};

use crate::sync::{SYNC_BYTES, WORDS};

/// Lengths of words in bytes, each with its strengths, in the order of their sync words.
///
/// The first two carry hellos, and stay the same in every version. The third is the strong shape.
/// The other strengths suit flip rates from 0 to 8%, each with 2.4 standard deviations to spare, and
/// fill the parity's last byte. All leave 12 bytes for the shortest numbers and a tag.
#[rustfmt::skip]
const SIZES: [(u16, &[u16]); 20] = [
    (127, &[102]),
    (39, &[8]),
    (127, &[102]),
    (16, &[1, 2, 3, 4]),
    (20, &[1, 2, 3, 4, 5, 6, 8]),
    (25, &[1, 2, 3, 5, 6, 7, 9, 11, 12]),
    (31, &[1, 2, 3, 4, 5, 7, 8, 10, 12, 14, 18, 21]),
    (39, &[1, 2, 3, 4, 6, 8, 10, 12, 15, 17, 21, 26]),
    (49, &[1, 2, 3, 5, 7, 9, 12, 14, 17, 20, 25, 31, 38]),
    (63, &[1, 2, 3, 4, 6, 9, 11, 14, 18, 21, 25, 31, 38, 46, 58]),
    (79, &[1, 2, 3, 4, 7, 10, 13, 16, 21, 25, 30, 37, 46, 57]),
    (99, &[1, 2, 3, 5, 8, 12, 15, 20, 25, 30, 36, 45, 55, 73, 83]),
    (127, &[1, 2, 4, 6, 9, 14, 18, 24, 30, 37, 44, 55, 73, 85, 103]),
    (191, &[1, 2, 3, 5, 8, 13, 19, 25, 33, 42, 52, 63, 79, 99, 122, 149]),
    (255, &[1, 2, 3, 6, 9, 16, 24, 33, 42, 54, 68, 81, 101, 127, 158, 205]),
    (383, &[1, 2, 4, 8, 13, 21, 33, 44, 59, 77, 95, 115, 146, 183, 230]),
    (511, &[1, 2, 5, 9, 16, 27, 42, 57, 76, 99, 122, 150, 190, 239]),
    (767, &[1, 3, 7, 13, 21, 37, 59, 81, 109, 143, 177, 217]),
    (1023, &[1, 3, 8, 16, 27, 47, 76, 104, 141, 186, 231]),
    (2047, &[1, 5, 13, 27, 47, 85, 141, 195]),
];

static SHAPES: [Shape; 211] = {
    let (mut shapes, mut index, mut row) = ([Shape::new(0, 16, 1); _], 0, 0);
    while row < SIZES.len() {
        let (length, mut strengths) = SIZES[row];
        while let [strength, rest @ ..] = strengths {
            shapes[index] = Shape::new(index as u8, length, *strength);
            (index, strengths) = (index + 1, rest);
        }
        row += 1;
    }
    assert!(index == shapes.len());
    shapes
};

/// The length and the strength of a word.
#[derive(Debug, Clone, Copy)]
pub struct Shape {
    index: u8,
    code: CellCode,
}

impl Shape {
    /// The greatest length.
    pub const LONGEST: usize = SIZES[SIZES.len() - 1].0 as usize;

    const fn new(index: u8, length: u16, strength: u16) -> Self {
        let code = CellCode::new(length, strength).expect("every shape has room for data");
        Self { index, code }
    }

    /// The whole table.
    pub fn all() -> &'static [Self] {
        &SHAPES
    }

    /// The shapes of tagged cells.
    pub fn tagged() -> &'static [Self] {
        &SHAPES[2..]
    }

    /// A hello is strong against flips, or else short against lost bytes.
    pub fn hello(strong: bool) -> &'static Self {
        &SHAPES[usize::from(!strong)]
    }

    /// The shape for a tagged cell when nothing else gets through.
    pub fn strong() -> &'static Self {
        &SHAPES[2]
    }

    /// Whether it carries hellos.
    pub fn is_hello(&self) -> bool {
        self.index < 2
    }

    /// Its place in the table, which its sync word names.
    pub fn index(&self) -> usize {
        self.index.into()
    }

    /// The word's bytes, without the sync word.
    pub fn length(&self) -> usize {
        self.code.word_bytes()
    }

    /// The flips that the word corrects.
    pub fn strength(&self) -> usize {
        self.code.strength()
    }

    /// How many of the word's bytes are data.
    pub fn data_bytes(&self) -> usize {
        self.code.data_bytes()
    }

    /// All that the cell puts on the line.
    pub fn line_bytes(&self) -> usize {
        SYNC_BYTES + self.length()
    }

    /// Makes `cell` the cell that holds `data`, filled up with zeros. It must have
    /// [`line_bytes`](Self::line_bytes), and a word of over 127 bytes needs the feature `large`.
    pub fn encode(&self, data: &[u8], cell: &mut [u8]) -> Option<()> {
        let (sync, word) = cell.split_first_chunk_mut()?;
        *sync = WORDS[self.index()].to_le_bytes();
        word.fill(0);
        let room = word.get_mut(..self.data_bytes())?;
        room.get_mut(..data.len())?.copy_from_slice(data);
        self.code.encode(word)?;
        mask(word);
        Some(())
    }

    /// Leaves the data at the start of the word behind a sync word, and says what it corrected.
    pub fn decode(&self, word: &mut [u8]) -> Option<Corrections> {
        mask(word);
        self.code.correct(word)
    }
}

/// Every word is XORed with the same bytes, which an end of any version expects of a hello.
fn mask(word: &mut [u8]) {
    let mut state: u32 = 1;
    for byte in word {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        *byte ^= (state >> 24) as u8;
    }
}

#[cfg(test)]
mod tests {
    use sha2::{Digest, Sha256};

    use super::*;

    fn cell(shape: &Shape, data: &[u8]) -> Option<Vec<u8>> {
        let mut cell = vec![0; shape.line_bytes()];
        shape.encode(data, &mut cell).map(|()| cell)
    }

    #[test]
    fn every_shape_has_a_sync_word_and_corrects_its_strength() {
        for (index, shape) in SHAPES.iter().enumerate() {
            let data: Vec<_> = (0..shape.data_bytes()).map(|at| (at * at) as u8).collect();
            let Some(mut word) = cell(shape, &data).map(|mut it| it.split_off(SYNC_BYTES)) else {
                assert!(shape.length() > 127 && !cfg!(feature = "large"));
                continue;
            };
            assert_eq!((shape.index(), word.len()), (index, shape.length()));
            for flip in 0..shape.strength() {
                let bit = flip * 8 * (shape.length() - 1) / shape.strength();
                word[bit / 8] ^= 1 << (bit % 8);
            }
            assert_eq!(shape.decode(&mut word).unwrap().flips, shape.strength());
            assert!(word.starts_with(&data));
        }
    }

    /// The digests come from the encoder that made the test vectors.
    #[test]
    fn every_shape_is_coded_as_its_page_says() {
        let cells = SHAPES.iter().filter_map(|it| cell(it, &[1, 2, 3]));
        let digest = format!("{:x}", Sha256::digest(cells.collect::<Vec<_>>().concat()));
        let expected = if cfg!(feature = "large") {
            "7ff789c7c2e35bcb"
        } else {
            "240f04135e54d8f8"
        };
        assert_eq!(&digest[..16], expected);
    }
}
