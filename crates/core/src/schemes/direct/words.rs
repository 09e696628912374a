//! The steps, the data in their words, and how the leader judges the sums.

use super::ladder::TOP_GEAR;
use crate::bits::Bits;
use crate::codes::ByteCode;
use crate::links::{Slot, SlotParts};

/// Fills a quota, and is what a party says when it is ready. No rule depends on its value.
pub(super) const FILLER: u8 = 0x5a;

/// In the order of their bytes on each link. The last four come only where a gate stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Leg {
    Chunk,
    Ready,
    Key,
    Sums,
    Verdict,
    GateReady,
    GateKey,
    GateSums,
    GateVerdict,
}

impl Leg {
    pub(super) const ALL: [Self; 9] = [
        Self::Chunk,
        Self::Ready,
        Self::Key,
        Self::Sums,
        Self::Verdict,
        Self::GateReady,
        Self::GateKey,
        Self::GateSums,
        Self::GateVerdict,
    ];

    pub(super) fn name(self) -> &'static str {
        ["chunk", "ready", "key", "sums", "verdict"]
            .get(self as usize)
            .unwrap_or(&"gate")
    }

    /// The slot of this step's first byte in an iteration, on every link.
    pub(super) fn slot(self, iteration: u64) -> Slot {
        SlotParts {
            iteration,
            step: self as usize,
            index: 0,
        }
        .slot()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Shift {
    Stay,
    Forward,
    Back,
}

/// What a party does with its stack, and whether it runs the next chunk or idles.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Verdict {
    pub(super) shift: Shift,
    pub(super) run: bool,
}

impl Verdict {
    /// Also what an erased verdict means.
    pub(super) const IDLE: Self = Self {
        shift: Shift::Stay,
        run: false,
    };

    pub(super) const fn then_run(shift: Shift) -> Self {
        Self { shift, run: true }
    }

    pub(super) fn data(self) -> Bits {
        Bits::from_u64(self.shift as u64 | u64::from(self.run) << 2, 3)
    }

    pub(super) fn read(data: &Bits) -> Self {
        let shift = [Shift::Stay, Shift::Forward, Shift::Back].get(data.read_u64(0, 2) as usize);
        shift.map_or(Self::IDLE, |&shift| Self {
            shift,
            run: data.get(2),
        })
    }

    /// Each party's verdict, given each party's sums; `None` if any of those was erased.
    pub(super) fn judge(all: Option<&[Sums]>, parties: usize) -> Vec<Self> {
        let Some(all) = all else {
            return vec![Self::IDLE; parties];
        };
        let heights = || all.iter().map(|sums| sums.height);
        let (lowest, highest) = (heights().min().unwrap_or(0), heights().max().unwrap_or(0));
        if lowest < highest {
            let shift = |height| {
                if height == lowest {
                    Shift::Stay
                } else {
                    Shift::Back
                }
            };
            return heights()
                .map(|height| Self {
                    shift: shift(height),
                    run: highest == lowest + 1,
                })
                .collect();
        }
        let cancel = |part: fn(&Sums) -> &Bits| {
            let mut total = part(&all[0]).clone();
            all[1..].iter().for_each(|sums| total.add(part(sums)));
            total.count_ones() == 0
        };
        let shift = if !cancel(|sums| &sums.old) {
            Shift::Back
        } else if all.iter().any(|sums| sums.spoiled) || !cancel(|sums| &sums.new) {
            Shift::Stay
        } else {
            Shift::Forward
        };
        vec![Self::then_run(shift); parties]
    }
}

/// What a party tells the leader.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Sums {
    pub(super) height: u64,
    pub(super) spoiled: bool,
    /// Of the hashes of its links' old texts, and of their new chain values.
    pub(super) old: Bits,
    pub(super) new: Bits,
}

/// The size and the code of the word of one step.
#[derive(Clone, Copy)]
pub(super) struct Coded {
    pub(super) bits: usize,
    pub(super) code: ByteCode,
    bytes: usize,
}

impl Coded {
    fn new(bits: usize, strength: usize) -> Self {
        let code = ByteCode::shortest(strength, bits);
        Self {
            bits,
            code,
            bytes: code.bytes(bits),
        }
    }

    pub(super) fn bytes(self) -> usize {
        self.bytes
    }
}

/// The widths of what a gate's sums hold beside the sum and its flag.
#[derive(Clone, Copy)]
pub(super) struct GateFields {
    pub(super) nonce_bits: usize,
    /// Of each of the two counts of flips. It is 0 if the plan has no other gear to shift to.
    pub(super) count_bits: usize,
}

/// The three words of a check: the key goes out, sums come back, and a verdict goes out.
#[derive(Clone, Copy)]
pub(super) struct Exchange {
    pub(super) key: Coded,
    pub(super) sums: Coded,
    pub(super) verdict: Coded,
}

impl Exchange {
    /// Each word is as much stronger than the data as its forgery loses more iterations.
    pub(super) fn for_iteration(strength: usize, lanes: usize, height_bits: usize) -> Self {
        let against = |loss: usize| loss * (strength + 1) - 1;
        Self {
            key: Coded::new(64 * lanes, against(2)),
            sums: Coded::new(128 * lanes + 1 + height_bits, against(3)),
            verdict: Coded::new(3, against(4)),
        }
    }

    /// Sums are a sum, a flag, a nonce and two counts. The verdict has room to put a gear's number
    /// of zeros before that nonce.
    pub(super) fn for_gate(strength: usize, lanes: usize, fields: GateFields) -> Self {
        let room = if fields.count_bits > 0 {
            TOP_GEAR + 1
        } else {
            0
        };
        let sums = 64 * lanes + 1 + fields.nonce_bits + 2 * fields.count_bits;
        Self {
            key: Coded::new(64 * lanes, strength),
            sums: Coded::new(sums, strength),
            verdict: Coded::new(fields.nonce_bits + room, strength),
        }
    }

    pub(super) fn words(self) -> [Coded; 3] {
        [self.key, self.sums, self.verdict]
    }

    /// On one link, with the Ready.
    pub(super) fn bytes(self) -> u64 {
        1 + self
            .words()
            .iter()
            .map(|word| word.bytes() as u64)
            .sum::<u64>()
    }

    /// Those bytes on one link whose flips a root has heard of when it gives its verdict.
    pub(super) fn sample_bytes(self) -> u64 {
        (self.key.bytes() + self.sums.bytes()) as u64
    }

    pub(super) fn lanes(self) -> usize {
        self.key.bits / 64
    }

    /// An erased key, or zero, is read as 1.
    pub(super) fn read_key(self, data: Option<Bits>) -> Bits {
        let (data, mut key) = (data.unwrap_or_default(), Bits::new());
        (0..self.lanes()).for_each(|lane| key.push_u64(data.read_u64(64 * lane, 64).max(1), 64));
        key
    }

    pub(super) fn sums_data(self, sums: &Sums) -> Bits {
        let mut data = sums.old.clone();
        data.append(&sums.new);
        data.push(sums.spoiled);
        data.push_u64(sums.height, self.sums.bits - data.len());
        data
    }

    pub(super) fn read_sums(self, data: &Bits) -> Sums {
        let width = self.key.bits;
        Sums {
            old: data.slice(0..width),
            new: data.slice(width..2 * width),
            spoiled: data.get(2 * width),
            height: data.read_u64(2 * width + 1, 64),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_words_have_the_strengths_of_the_proof_and_room_for_every_lane() {
        for (w, lanes) in [(0, 1), (5, 2), (16, 3)] {
            let words = Exchange::for_iteration(w, lanes, 9).words();
            let strengths = words.map(|word| word.code.strength());
            assert_eq!(strengths, [2 * w + 1, 3 * w + 2, 4 * w + 3]);
            let bits = words.map(|word| word.bits);
            assert_eq!(bits, [64 * lanes, 2 * 64 * lanes + 1 + 9, 3]);
        }
    }
}
