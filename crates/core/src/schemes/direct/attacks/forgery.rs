//! The faults that an adversary can buy, each at the least cost in flips.

use super::super::layout::Gear;
use super::super::words::{Coded, Leg, Sums, Verdict};
use super::spy::{Spy, Way};
use crate::adversary::Frame;
use crate::bits::Bits;
use crate::codes::ByteCode;
use crate::model::PartyId;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(in crate::schemes::direct) enum Forgery {
    /// Gives the link's first word of the chunk one flip more than it corrects.
    Kill,
    /// Changes these of the protocol's bits that the link carries in the chunk, unnoticed.
    Twist(Vec<usize>),
    /// Gives the word of this step one flip more than it corrects.
    Erase(Leg),
    /// Delivers the key 1, under which a hash is the plain sum of its text's words.
    KeyOne,
    /// Adds this to the reported height.
    Height(i64),
    /// Changes the sum of the old texts.
    OldSum,
    /// Makes both sums cancel at the leader, whatever this iteration's other faults have done.
    Pass,
    Verdict(Verdict),
    /// Moves the word of this step of a gate towards another with all the flips that are left.
    AllIn(Leg),
    /// Flips so many bits of a gate's key, which corrects them all and counts them.
    Scratch(usize),
}

/// A forgery on one direction of a link.
#[derive(Debug, Clone)]
pub(in crate::schemes::direct) struct Fault {
    pub(in crate::schemes::direct) way: Way,
    pub(in crate::schemes::direct) forgery: Forgery,
}

/// The word at hand, and all that is known beside it.
pub(super) struct Scene<'a> {
    pub(super) plan: &'a Gear,
    pub(super) spy: &'a Spy,
    pub(super) faults: &'a [Fault],
    pub(super) frame: &'a Frame<'a>,
}

impl Forgery {
    pub(super) fn step(&self) -> Leg {
        match self {
            Self::Kill | Self::Twist(_) => Leg::Chunk,
            Self::KeyOne => Leg::Key,
            Self::Scratch(_) => Leg::GateKey,
            Self::Height(_) | Self::OldSum | Self::Pass => Leg::Sums,
            Self::Verdict(_) => Leg::Verdict,
            Self::Erase(step) | Self::AllIn(step) => *step,
        }
    }

    /// The word that it changes, if that is no part of the chunk.
    fn word(&self, plan: &Gear) -> Option<Coded> {
        Some(match self.step() {
            Leg::Key => plan.iteration.key,
            Leg::Sums => plan.iteration.sums,
            Leg::Verdict => plan.iteration.verdict,
            Leg::GateKey => plan.gate.key,
            Leg::GateSums => plan.gate.sums,
            Leg::GateVerdict => plan.gate.verdict,
            Leg::Chunk | Leg::Ready | Leg::GateReady => return None,
        })
    }
}

impl Fault {
    /// About how many flips it takes.
    pub(super) fn price(&self, plan: &Gear, height: u64) -> usize {
        match (&self.forgery, self.forgery.word(plan)) {
            (_, None) => self.chunk_flips(plan, height).len(),
            (Forgery::AllIn(_), _) => 0,
            (Forgery::Scratch(flips), _) => *flips,
            (Forgery::Erase(_) | Forgery::Verdict(_), Some(word)) => word.code.strength() + 1,
            (_, Some(word)) => (4 * word.bytes()).saturating_sub(word.code.strength()),
        }
    }

    /// The flips in the link's quota, if its sender is at `height`. The code is linear, so they do
    /// not depend on what is sent.
    pub(super) fn chunk_flips(&self, plan: &Gear, height: u64) -> Vec<usize> {
        let words = plan
            .chunks
            .above(height)
            .iter()
            .filter(|word| (word.from, word.to) == self.way);
        let (mut flips, mut said, mut place) = (Vec::new(), 0, 0);
        for word in words {
            let mut change = Bits::zeros(word.bits());
            let own = match &self.forgery {
                Forgery::Twist(bits) => {
                    bits.iter()
                        .filter_map(|bit| bit.checked_sub(said))
                        .for_each(|bit| change.flip(bit));
                    forge(plan.code, &change)
                }
                Forgery::Kill => return erase(plan.code, word.bits()),
                _ => break,
            };
            flips.extend(own.into_iter().map(|at| place + at));
            (said, place) = (said + word.bits(), place + 8 * plan.code.bytes(word.bits()));
        }
        flips
    }

    /// The flips in the word of its step, if all of that is at hand.
    pub(super) fn word_flips(&self, scene: &Scene<'_>) -> Option<Vec<usize>> {
        let (word, words) = (self.forgery.word(scene.plan)?, scene.plan.iteration);
        if scene.frame.payload.len() != 8 * word.bytes() {
            return None;
        }
        let mut data = scene.frame.payload.slice(0..word.bits);
        let mut sums = words.read_sums(&data);
        let forged = match self.forgery {
            Forgery::KeyOne => words.read_key(None),
            Forgery::Verdict(verdict) => verdict.data(),
            Forgery::Height(change) => words.sums_data(&Sums {
                height: sums.height.checked_add_signed(change)?,
                ..sums
            }),
            Forgery::OldSum => {
                sums.old.flip(0);
                words.sums_data(&sums)
            }
            Forgery::Pass => words.sums_data(&scene.mended(sums)),
            Forgery::Scratch(flips) => return Some((0..flips).collect()),
            Forgery::AllIn(_) => {
                let mut flips = word
                    .code
                    .codeword(&Bits::from_u64(1, word.bits))
                    .differences(&Bits::new());
                flips.truncate(usize::try_from(scene.frame.left).unwrap_or(usize::MAX));
                return Some(flips);
            }
            _ => return Some(erase(word.code, word.bits)),
        };
        data.add(&forged);
        Some(forge(word.code, &data))
    }
}

impl Scene<'_> {
    /// One party's sums, with all that the ends of any link disagree about added to them.
    fn mended(&self, mut sums: Sums) -> Sums {
        let (plan, sent) = (self.plan, self.spy.texts(self.plan));
        let one = plan.iteration.read_key(None);
        for party in PartyId::all(plan.parties) {
            let incoming = || self.faults.iter().filter(move |fault| fault.way.1 == party);
            if !incoming().any(|fault| matches!(fault.forgery, Forgery::Twist(_) | Forgery::KeyOne))
            {
                continue;
            }
            let (mut texts, mut key) = (sent.clone(), &self.spy.key);
            for fault in incoming() {
                match (&fault.forgery, texts.get_mut(&fault.way)) {
                    (Forgery::Twist(bits), Some(text)) => {
                        bits.iter().for_each(|&bit| text.flip(bit))
                    }
                    (Forgery::KeyOne, _) => key = &one,
                    _ => {}
                }
            }
            let links = plan.checks.links.iter().enumerate();
            for (link, _) in links.filter(|(_, (low, high))| *low == party || *high == party) {
                for (key, texts) in [(key, &texts), (&self.spy.key, &sent)] {
                    sums.old.add(&self.spy.old(plan, link, key));
                    sums.new.add(&self.spy.chain(plan, link, key, texts));
                }
            }
        }
        sums
    }
}

/// Adds `change` to a word's data. The decoder will move it the last `strength` flips by itself.
fn forge(code: ByteCode, change: &Bits) -> Vec<usize> {
    let mut flips = code.codeword(change).differences(&Bits::new());
    flips.truncate(flips.len().saturating_sub(code.strength()));
    flips
}

/// The word is then erased, or read as another.
fn erase(code: ByteCode, bits: usize) -> Vec<usize> {
    let mut flips = code
        .codeword(&Bits::from_u64(1, bits))
        .differences(&Bits::new());
    flips.truncate(code.strength() + 1);
    flips
}
