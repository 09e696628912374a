//! The adversary's memory of recent frames, and the leader's view that it rebuilds from them.

use std::collections::BTreeMap;

use crate::adversary::Frame;
use crate::bits::Bits;
use crate::codes::tree::{Decoder, Move, Pile, SYMBOL_BITS};
use crate::model::{PartyId, Transcript};
use crate::schemes::rotating::plan::Rotation;
use crate::schemes::rotating::relay::Layout;
use crate::schemes::rotating::slots::{Moment, Step, leader_of};
use crate::schemes::tree_relay::TreeLayout;

/// No plot looks further back than this many iterations.
const MEMORY: u64 = 8;
/// Nor at more frames of one step on one link.
const MOST_FRAMES: usize = 1 << 16;

/// Which frames: those of an iteration and step between the leader and a party, up or down.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place {
    pub(super) iteration: u64,
    pub(super) step: Step,
    pub(super) party: PartyId,
    pub(super) upward: bool,
}

impl Place {
    pub(super) fn of(rotation: &Rotation, frame: &Frame<'_>, at: Moment) -> Self {
        let upward = frame.to == leader_of(at.iteration, rotation.format.parties);
        Self {
            iteration: at.iteration,
            step: at.step,
            party: if upward { frame.from } else { frame.to },
            upward,
        }
    }
}

/// A frame before and after the adversary's own flips.
pub(super) struct Seen {
    pub(super) sent: Bits,
    delivered: Bits,
}

#[derive(Default)]
pub(super) struct Spy(BTreeMap<Place, BTreeMap<usize, Seen>>);

impl Spy {
    pub(super) fn note(
        &mut self,
        rotation: &Rotation,
        frame: &Frame<'_>,
        at: Moment,
        flips: &[usize],
    ) {
        while self
            .0
            .first_key_value()
            .is_some_and(|(place, _)| place.iteration + MEMORY < at.iteration)
        {
            self.0.pop_first();
        }
        if at.index < MOST_FRAMES {
            let mut delivered = frame.payload.clone();
            flips.iter().for_each(|&at| delivered.flip(at));
            self.0
                .entry(Place::of(rotation, frame, at))
                .or_default()
                .insert(
                    at.index,
                    Seen {
                        sent: frame.payload.clone(),
                        delivered,
                    },
                );
        }
    }

    pub(super) fn frames(&self, place: Place) -> impl DoubleEndedIterator<Item = (usize, &Seen)> {
        self.0
            .get(&place)
            .into_iter()
            .flatten()
            .map(|(index, seen)| (*index, seen))
    }

    /// The frames as the leader has them: its own as sent, and the party's as delivered.
    fn at_leader(&self, place: Place) -> impl Iterator<Item = &Bits> {
        self.frames(place).map(move |(_, seen)| {
            if place.upward {
                &seen.delivered
            } else {
                &seen.sent
            }
        })
    }

    /// The data of all words at `place`, as the leader has them.
    fn data(&self, rotation: &Rotation, place: Place) -> Option<Bits> {
        let code = &rotation.code;
        let mut data = Bits::new();
        for word in self.at_leader(place) {
            data.append(&code.decode(word, code.data_bits(word.len()))?);
        }
        Some(data)
    }

    /// The height that the leader heard from `party`.
    pub(super) fn height(
        &self,
        rotation: &Rotation,
        iteration: u64,
        party: PartyId,
    ) -> Option<u64> {
        let report = self.data(
            rotation,
            Place {
                iteration,
                step: Step::Report,
                party,
                upward: true,
            },
        )?;
        (!report.is_empty()).then(|| rotation.format.read_report(&report))
    }

    /// The leader's copy of the text of `party`, encoded; `None` if the wire did not show it all.
    pub(super) fn leaders_copy(
        &self,
        rotation: &Rotation,
        iteration: u64,
        party: PartyId,
    ) -> Option<Vec<u64>> {
        let place = |step: Step, party: PartyId, upward: bool| Place {
            iteration,
            step,
            party,
            upward,
        };
        let height = self.height(rotation, iteration, party)?;
        let past = match rotation
            .format
            .read_request(&self.data(rotation, place(Step::Request, party, false))?)
        {
            None => None,
            Some(stamp) => {
                let set = self.data(
                    rotation,
                    place(
                        Step::HandOver,
                        leader_of(stamp, rotation.format.parties),
                        true,
                    ),
                )?;
                Some((stamp, Some(set).filter(|set| !set.is_empty())?))
            }
        };
        let (up, down) = (
            place(Step::Chunk, party, true),
            place(Step::Chunk, party, false),
        );
        let layout = rotation.layout(height);
        let transcript = match layout.as_deref() {
            Some(Layout::Tree(layout)) => self.tree_transcript(layout, up, down)?,
            _ => Transcript {
                said: self.data(rotation, up)?,
                heard: self.data(rotation, down)?,
            },
        };
        Some(rotation.format.leaders_copy(
            party,
            iteration,
            height,
            &transcript,
            past.as_ref().map(|(stamp, set)| (*stamp, set)),
        ))
    }

    /// Decodes both streams of a link, and pairs each entry that stayed pushed with its answer.
    fn tree_transcript(&self, layout: &TreeLayout, up: Place, down: Place) -> Option<Transcript> {
        let revisions = |place: Place| {
            let mut decoder = Decoder::new();
            self.at_leader(place).map_while(move |symbol| {
                decoder.decode(Some(symbol.read_u64(0, SYMBOL_BITS) as u8))
            })
        };
        let mut answers = Pile::default();
        revisions(up).for_each(|revision| _ = answers.revise(revision));
        let commands = revisions(down)
            .map(|revision| revision.newest())
            .filter(|&step| step != Move::Hold);
        let mut entries = Vec::new();
        for (number, command) in commands.enumerate() {
            match command {
                Move::Push(bit) => entries.push((bit, *answers.bits().get(number)?)),
                _ => _ = entries.pop(),
            }
        }
        let turns = || layout.turns(up.party).iter().zip(&entries);
        Some(Transcript {
            said: turns()
                .filter(|(turn, _)| turn.says)
                .map(|(_, entry)| entry.1)
                .collect(),
            heard: turns()
                .filter(|(turn, _)| turn.hears)
                .map(|(_, entry)| entry.0)
                .collect(),
        })
    }
}
