//! The adversary's memory of recent frames, and the leader's view that it rebuilds from them.

use std::collections::BTreeMap;

use crate::adversary::Frame;
use crate::bits::Bits;
use crate::codes::tree::{Decoder, Move, Pile, SYMBOL_BITS};
use crate::model::{PartyId, Transcript};
use crate::schemes::rotating::plan::Rotation;
use crate::schemes::rotating::relay::Layout;
use crate::schemes::rotating::slots::{Moment, Step};
use crate::schemes::seat::leader_of;
use crate::schemes::tree_relay::TreeLayout;

/// No plot looks further back than this many iterations.
const MEMORY: u64 = 8;
/// Nor at more frames of one step on one link.
const MOST_FRAMES: usize = 1 << 16;

/// Which frames: those of an iteration and step between the leader and a party, up or down.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Juncture {
    pub(super) iteration: u64,
    pub(super) step: Step,
    pub(super) party: PartyId,
    pub(super) upward: bool,
}

impl Juncture {
    pub(super) fn of(rotation: &Rotation, frame: &Frame<'_>, at: Moment) -> Self {
        let upward = frame.to == leader_of(at.iteration, rotation.format.parties);
        Self {
            iteration: at.iteration,
            step: at.step,
            party: if upward { frame.from } else { frame.to },
            upward,
        }
    }

    /// Another step of the same party and iteration, in the direction of that step's word.
    pub(super) fn at(self, step: Step) -> Self {
        let upward = step != Step::Request;
        Self {
            step,
            upward,
            ..self
        }
    }
}

/// A frame before and after the adversary's own flips.
pub(super) struct Seen {
    pub(super) sent: Bits,
    delivered: Bits,
}

#[derive(Default)]
pub(super) struct Spy(BTreeMap<Juncture, BTreeMap<usize, Seen>>);

impl Spy {
    pub(super) fn note(
        &mut self,
        rotation: &Rotation,
        frame: &Frame<'_>,
        at: Moment,
        flips: &[usize],
    ) {
        let is_old = |place: &Juncture| place.iteration + MEMORY < at.iteration;
        while let Some(oldest) = self.0.first_entry().filter(|entry| is_old(entry.key())) {
            oldest.remove();
        }
        if at.index < MOST_FRAMES {
            let (sent, mut delivered) = (frame.payload.clone(), frame.payload.clone());
            flips.iter().for_each(|&at| delivered.flip(at));
            let frames = self.0.entry(Juncture::of(rotation, frame, at)).or_default();
            frames.insert(at.index, Seen { sent, delivered });
        }
    }

    pub(super) fn frames(
        &self,
        place: Juncture,
    ) -> impl DoubleEndedIterator<Item = (usize, &Seen)> {
        let frames = self.0.get(&place).into_iter().flatten();
        frames.map(|(index, seen)| (*index, seen))
    }

    /// The frames as the leader has them: its own as sent, and the party's as delivered.
    fn at_leader(&self, place: Juncture) -> impl Iterator<Item = &Bits> {
        self.frames(place).map(move |(_, seen)| match place.upward {
            true => &seen.delivered,
            false => &seen.sent,
        })
    }

    /// The data of all words at `place`, as the leader has them.
    fn data(&self, rotation: &Rotation, place: Juncture) -> Option<Bits> {
        let code = rotation.code;
        let mut data = Bits::new();
        for word in self.at_leader(place) {
            data.append(&code.decode(word, code.data_bits(word.len()))?);
        }
        Some(data)
    }

    /// The height that the leader heard from the party of `place`.
    pub(super) fn height(&self, rotation: &Rotation, place: Juncture) -> Option<u64> {
        let report = self.data(rotation, place.at(Step::Report))?;
        (!report.is_empty()).then(|| rotation.format.read_report(&report))
    }

    /// The leader's copy of that party's text, encoded; `None` if the wire did not show it all.
    pub(super) fn leaders_copy(&self, rotation: &Rotation, place: Juncture) -> Option<Vec<u64>> {
        let (format, height) = (rotation.format, self.height(rotation, place)?);
        let mut past = None;
        if let Some(stamp) = format.read_request(&self.data(rotation, place.at(Step::Request))?) {
            let party = leader_of(stamp, format.parties);
            let set = self.data(rotation, Juncture { party, ..place }.at(Step::HandOver));
            past = Some((stamp, set.filter(|set| !set.is_empty())?));
        }
        let up = place.at(Step::Chunk);
        let down = Juncture {
            upward: false,
            ..up
        };
        let transcript = match rotation.layout(height).as_deref() {
            Some(Layout::Tree(layout)) => self.tree_transcript(layout, up, down)?,
            _ => Transcript {
                said: self.data(rotation, up)?,
                heard: self.data(rotation, down)?,
            },
        };
        let past = past.as_ref().map(|(stamp, set)| (*stamp, set));
        Some(format.leaders_copy(place.party, place.iteration, height, &transcript, past))
    }

    /// Decodes both streams of a link, and pairs each entry that stayed pushed with its answer.
    fn tree_transcript(
        &self,
        layout: &TreeLayout,
        up: Juncture,
        down: Juncture,
    ) -> Option<Transcript> {
        let revisions = |place: Juncture| {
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
        let mut transcript = Transcript::default();
        for (turn, (bit, answer)) in layout.turns(up.party).iter().zip(entries) {
            transcript.said.push_u64(answer.into(), turn.says.into());
            transcript.heard.push_u64(bit.into(), turn.hears.into());
        }
        Some(transcript)
    }
}
