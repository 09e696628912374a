//! The faults that an adversary can buy, each at the least cost in flips.

use super::roots;
use super::spy::{Juncture, Spy};
use crate::adversary::Frame;
use crate::bits::Bits;
use crate::codes::hash::multiply;
use crate::codes::tree::{Encoder, MAX_STRENGTH, Move, SYMBOL_BITS};
use crate::model::PartyId;
use crate::schemes::rotating::plan::Rotation;
use crate::schemes::rotating::relay::Layout;
use crate::schemes::rotating::slots::{Moment, Step};
use crate::schemes::rotating::words::{Format, Verdict};
use crate::schemes::seat::leader_of;

/// The symbols of the tree code that depend on one move.
const TWISTED_SYMBOLS: usize = 32;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Forgery {
    /// Makes the party's word of this step undecodable.
    Erase(Step),
    /// Overwhelms the party's part of the chunk, or its digest if the chunk relays nothing.
    Spoil,
    /// Changes a bit that the party hears in the chunk, unnoticed by either end.
    Twist,
    /// Stops a twist of the tree relay at the strength, where it misleads for longest and then fails.
    Nudge,
    /// Adds this to the party's reported height.
    Height(i64),
    /// Asks the party for the last hash set that it made.
    Tap,
    /// Puts the party's digest of the iteration before into the hash set that is handed over.
    Launder,
    /// Replaces the party's hash with the one that the leader will compute.
    Pass,
    /// Replaces the party's key with one that takes the leader's text to the party's hash.
    Collide,
    /// Resends the party's words and digest of this many iterations before, with chunk bits that fit.
    Replay(u64),
    /// Gives the party this verdict.
    Verdict(Verdict),
}

impl Forgery {
    /// Whether it needs more than the frame that it changes.
    pub(super) fn reads_traffic(self) -> bool {
        !matches!(
            self,
            Self::Erase(_) | Self::Spoil | Self::Height(_) | Self::Tap
        )
    }

    /// The flips that nearly always pay for it: half of the bits that it draws anew. On average
    /// it takes the strength less, which the decoder does by itself.
    pub(super) fn price(self, rotation: &Rotation) -> u64 {
        let (code, format) = (rotation.code, rotation.format);
        let word = |bits: usize, changed: usize| (code.word_bits(bits) - bits + changed) / 2;
        let price = match self {
            Self::Erase(_) | Self::Spoil | Self::Nudge => code.strength() + 1,
            Self::Twist if rotation.on_tree() => TWISTED_SYMBOLS * SYMBOL_BITS / 2,
            // A word of the chunk has about as much parity as a hash set.
            Self::Twist => word(format.set_bits(), 0),
            Self::Height(_) | Self::Tap => word(format.number_bits, format.number_bits),
            Self::Launder => word(format.set_bits(), format.digest_bits()),
            Self::Pass | Self::Collide => word(format.digest_bits(), 64 * format.lanes),
            Self::Replay(_) => word(format.digest_bits(), format.digest_bits()),
            Self::Verdict(_) => word(format.verdict_bits(), 64 * format.lanes),
        };
        price as u64
    }
}

/// A forgery on the link between a party and the leader of an iteration.
#[derive(Debug, Clone)]
pub(crate) struct Fault {
    pub(super) iteration: u64,
    party: PartyId,
    pub(super) forgery: Forgery,
    spent: usize,
    /// Encodes the difference between the stream that is sent and the twisted one.
    twist: Encoder,
}

/// The frame at hand, and all that is known beside it.
pub(super) struct Scene<'a> {
    pub(super) spy: &'a Spy,

    pub(super) rotation: &'a Rotation,
    pub(super) frame: &'a Frame<'a>,
    pub(super) at: Moment,
}

impl Scene<'_> {
    fn data(&self, word: &Bits) -> Bits {
        word.slice(0..self.rotation.code.data_bits(word.len()))
    }

    /// The decoder will move the word the last `strength` flips by itself.
    fn forge(&self, data: &Bits) -> Vec<usize> {
        let mut flips = self
            .frame
            .payload
            .differences(&self.rotation.code.encode(data));
        flips.truncate(flips.len().saturating_sub(self.rotation.code.strength()));
        flips
    }

    fn erase(&self) -> Vec<usize> {
        (0..=self.rotation.code.strength()).collect()
    }

    fn digest(&self, iteration: u64, party: PartyId) -> Option<Bits> {
        let here = Juncture::of(self.rotation, self.frame, self.at).at(Step::Digest);
        let (_, seen) = self
            .spy
            .frames(Juncture {
                iteration,
                party,
                ..here
            })
            .next()?;
        Some(self.data(&seen.sent))
    }
}

impl Fault {
    pub(crate) fn new(iteration: u64, party: PartyId, forgery: Forgery) -> Self {
        Self {
            iteration,
            party,
            forgery,
            spent: 0,
            twist: Encoder::default(),
        }
    }

    /// The flips for this frame, if the fault concerns it.
    pub(super) fn flips(&mut self, scene: &Scene<'_>) -> Option<Vec<usize>> {
        let place = Juncture::of(scene.rotation, scene.frame, scene.at);
        if place.iteration != self.iteration
            || (place.party != self.party && self.forgery != Forgery::Launder)
        {
            return None;
        }
        let flips = match (self.forgery, place.step) {
            (Forgery::Erase(step), here) if step == here && self.spent == 0 => scene.erase(),
            (Forgery::Spoil, Step::Chunk) if scene.rotation.on_tree() => (0..SYMBOL_BITS)
                .take_while(|_| place.upward && self.spent <= MAX_STRENGTH)
                .collect(),
            (Forgery::Spoil, Step::Chunk | Step::Digest) if self.spent == 0 => scene.erase(),
            (Forgery::Twist | Forgery::Nudge, Step::Chunk)
                if !place.upward && scene.rotation.on_tree() =>
            {
                self.twist_stream(scene, place)?
            }
            _ => scene.forge(&self.forged_data(scene, place)?),
        };
        self.spent += flips.len();
        Some(flips)
    }

    /// What the receiver should decode instead of the frame's own data.
    fn forged_data(&self, scene: &Scene<'_>, place: Juncture) -> Option<Bits> {
        let (format, now) = (scene.rotation.format, self.iteration);
        let own = || scene.data(scene.frame.payload);
        let copy = || scene.spy.leaders_copy(scene.rotation, place);
        Some(match (self.forgery, place.step) {
            (Forgery::Height(change), Step::Report) => {
                format.report(format.read_report(&own()).checked_add_signed(change)?)
            }
            (Forgery::Tap, Step::Request) => format.request(
                (0..now)
                    .rev()
                    .find(|&then| leader_of(then, format.parties) == self.party),
            ),
            (Forgery::Launder, Step::HandOver) => {
                let (set, width) = (own(), format.digest_bits());
                let mut forged = set.slice(0..self.party.index() * width);
                forged.append(&format.chain(&scene.digest(now.checked_sub(1)?, self.party)?));
                forged.append_range(&set, self.party.get() * width..set.len());
                forged
            }
            (Forgery::Twist, Step::Chunk) if !place.upward && self.spent == 0 => {
                let mut data = own();
                data.flip(0);
                data
            }
            (Forgery::Replay(age), Step::Chunk) if place.upward && !scene.rotation.on_tree() => {
                self.replayed_word(scene, place, age)?
            }
            (Forgery::Replay(age), Step::Digest) => {
                scene.digest(now.checked_sub(age)?, self.party)?
            }
            (Forgery::Pass, Step::Digest) => format.digest(&format.keys(&own()), &copy()?),
            (Forgery::Collide, Step::Digest) => {
                let (hashes, copy) = (format.hashes(&own()), copy()?);
                let mut forged = Bits::new();
                for &hash in hashes.words() {
                    forged.push_u64(roots::key_for(&copy, hash)?, 64);
                }
                forged.append(&hashes);
                forged
            }
            (Forgery::Verdict(verdict), Step::Verdict) => {
                format.verdict(verdict, &scene.digest(now, self.party)?)
            }
            _ => return None,
        })
    }

    /// The code is linear, so adding the symbols of a lone 1 swaps one pushed bit for the other.
    fn twist_stream(&mut self, scene: &Scene<'_>, place: Juncture) -> Option<Vec<usize>> {
        let height = scene.spy.height(scene.rotation, place)?;
        let layout = scene.rotation.layout(height)?;
        let Layout::Tree(layout) = &*layout else {
            return None;
        };
        let first_heard = layout.turns(self.party).iter().position(|turn| turn.hears);
        let difference = self
            .twist
            .encode(Move::Push(Some(scene.at.index) == first_heard));
        let allowed = if self.forgery == Forgery::Nudge {
            scene.rotation.code.strength().saturating_sub(self.spent)
        } else {
            SYMBOL_BITS
        };
        let flips = (0..SYMBOL_BITS).filter(|bit| difference >> bit & 1 == 1);
        Some(flips.take(allowed).collect())
    }

    /// The party's old word in this place, changed so that the old key gives the old hash again.
    ///
    /// The leader's text differs from the old one in the iteration alone, which is its first word.
    /// The hash is linear, so that difference times keyᵈ, added `d` words later, cancels it.
    fn replayed_word(&self, scene: &Scene<'_>, place: Juncture, age: u64) -> Option<Bits> {
        let then = self.iteration.checked_sub(age)?;
        let earlier = Juncture {
            iteration: then,
            ..place
        };
        let old = || scene.spy.frames(earlier).map(|(at, seen)| (at, &seen.sent));
        let (_, word) = old().find(|(index, word)| {
            *index == scene.at.index && word.len() == scene.frame.payload.len()
        })?;
        let mut data = scene.data(word);
        let start: usize = old()
            .filter(|(index, _)| *index < scene.at.index)
            .map(|(_, word)| scene.rotation.code.data_bits(word.len()))
            .sum();
        let aligned = start.next_multiple_of(64);
        if old().next_back()?.0 == scene.at.index && aligned + 64 <= start + data.len() {
            let key = scene.digest(then, self.party)?.read_u64(0, 64);
            let words_later =
                Format::HEADER_WORDS + scene.rotation.format.digest_bits() / 64 + aligned / 64;
            let change =
                (0..words_later).fold(self.iteration ^ then, |change, _| multiply(change, key));
            (0..64)
                .filter(|bit| change >> bit & 1 == 1)
                .for_each(|bit| data.flip(aligned - start + bit));
        }
        Some(data)
    }
}
