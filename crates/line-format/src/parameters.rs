//! What an end states of itself, in the first frame of each session.

use crate::Violation;
use crate::numbers::{take, whole};
use crate::shape::Shape;

/// How many parameters this release knows. Each one's id is its place in [`Parameters::fields`], from 1.
const KNOWN: usize = 9;

/// What an end can take, and what it was told of the device. Those at their defaults are not sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Parameters {
    /// The longest word that it decodes.
    pub length: u32,
    /// The greatest strength that it decodes, besides the strong shape's.
    pub strength: u32,
    /// How far beyond its delivered bytes it keeps those of the pipe.
    pub window: u32,
    /// The most bytes of frames in a record, or 0 if it takes no records and no light cells.
    pub record: u32,
    /// How many streams the other end may have open.
    pub streams: u32,
    /// The credit that each stream starts with. It comes back in eighths.
    pub credit: u32,
    /// The bytes in each of a radio's packets, or 0.
    pub packet_bytes: u32,
    /// The most bytes a second, or 0.
    pub pace: u32,
    /// In half duplex, 1 more than the turnaround in microseconds, and otherwise 0.
    pub turnaround: u32,
}

impl Default for Parameters {
    fn default() -> Self {
        Self {
            length: Shape::LONGEST as u32,
            strength: 256,
            window: 256 << 10,
            record: 1024,
            streams: 64,
            credit: 128 << 10,
            packet_bytes: 0,
            pace: 0,
            turnaround: 0,
        }
    }
}

impl Parameters {
    /// The least that `packet_bytes` may be, unless it is 0.
    pub const LEAST_PACKET_BYTES: u32 = 32;

    /// Appends the id and the value of each.
    pub fn write(mut self, bytes: &mut impl Extend<u8>) {
        for ((id, value), usual) in (1..).zip(self.fields()).zip(Self::default().fields()) {
            if value != usual {
                bytes.extend(whole(id).chain(whole((*value).into())));
            }
        }
    }

    /// Reads what [`write`](Self::write) has appended, and skips the ids that it does not know.
    pub fn read(mut bytes: &[u8]) -> Result<Self, Violation> {
        let mut read = Self::default();
        while !bytes.is_empty() {
            let pair = take(&mut bytes).zip(take(&mut bytes));
            let (id, value) = pair.ok_or(Violation::BadParameters)?;
            if let Some((_, field)) = (1..).zip(read.fields()).find(|it| it.0 == id) {
                *field = value.try_into().unwrap_or(u32::MAX);
            }
        }
        let is_valid = read.length >= 127
            && read.strength >= 8
            && read.window >= 512
            && read.credit >= 64
            && !(1..128).contains(&read.record)
            && !(1..Self::LEAST_PACKET_BYTES).contains(&read.packet_bytes);
        is_valid.then_some(read).ok_or(Violation::BadParameters)
    }

    fn fields(&mut self) -> [&mut u32; KNOWN] {
        [
            &mut self.length,
            &mut self.strength,
            &mut self.window,
            &mut self.record,
            &mut self.streams,
            &mut self.credit,
            &mut self.packet_bytes,
            &mut self.pace,
            &mut self.turnaround,
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unknown_ids_are_skipped_and_values_out_of_range_are_refused() {
        let expected = Parameters {
            streams: 3,
            ..Parameters::default()
        };
        assert_eq!(Parameters::read(&[99, 0x80, 1, 5, 3]), Ok(expected));
        for bytes in [
            &[5][..],
            &[1, 126],
            &[2, 7],
            &[3, 9],
            &[4, 127],
            &[6, 63],
            &[7, 31],
        ] {
            assert_eq!(Parameters::read(bytes), Err(Violation::BadParameters));
        }
    }
}
