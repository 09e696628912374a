//! One party of π as a function from the bits that it has heard to the bits that it says.

use std::ops::Range;

use smallvec::SmallVec;

use super::pieces::deal;
use super::{Machine, Message, PartyId, ProtocolError, Schedule};
use crate::bits::Bits;

/// A snapshot is taken after this much work, where a round counts its bits and `ROUND_WORK`.
const SNAPSHOT_WORK: usize = 1024;
const ROUND_WORK: usize = 32;

/// How many bits a party has said and heard, up to some point or in some stretch.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Counts {
    pub(crate) said: usize,
    pub(crate) heard: usize,
}

/// What one party said and heard in a chunk.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Transcript {
    pub(crate) said: Bits,
    pub(crate) heard: Bits,
}

/// The protocol between two rounds.
#[derive(Clone)]
struct Snapshot {
    machine: Machine,
    /// The first message of the schedule that is still to come.
    next: usize,
    /// For each track.
    done: SmallVec<[Counts; 1]>,
    /// How many snapshots came before this one.
    serial: usize,
}

/// The bits of one link, or of all links in the order in which they are dealt.
#[derive(Clone, Default)]
struct Track {
    said: Bits,
    heard: Bits,
    /// Where the chunk that was last opened starts.
    base: Counts,
}

/// Runs the protocol as far as the heard bits allow, and goes back when they are cut.
///
/// Snapshots thin out with age, so their number is logarithmic, and going back costs time in
/// proportion to the distance.
pub(crate) struct Tape<'a> {
    schedule: &'a Schedule,
    /// One, or one for each party.
    tracks: Vec<Track>,
    now: Snapshot,
    /// The messages to this party in the round under way, once its own are said.
    awaited: Option<SmallVec<[Message; 4]>>,
    snapshots: Vec<Snapshot>,
    work: usize,
    /// The protocol failed on the bits heard so far.
    failed: bool,
    last_error: Option<ProtocolError>,
}

impl<'a> Tape<'a> {
    /// A tape that is read through [`Self::whole`].
    pub(crate) fn new(schedule: &'a Schedule, machine: Machine) -> Self {
        Self::with_tracks(schedule, machine, 1)
    }

    /// A tape that is read through [`Self::link`].
    pub(crate) fn by_link(schedule: &'a Schedule, machine: Machine) -> Self {
        Self::with_tracks(schedule, machine, schedule.parties())
    }

    fn with_tracks(schedule: &'a Schedule, machine: Machine, tracks: usize) -> Self {
        let now = Snapshot {
            machine,
            next: 0,
            done: SmallVec::from_elem(Counts::default(), tracks),
            serial: 0,
        };
        Self {
            schedule,
            tracks: vec![Track::default(); tracks],
            snapshots: vec![now.clone()],
            now,
            awaited: None,
            work: 0,
            failed: false,
            last_error: None,
        }
    }

    /// All that the party says and hears, as one stream each way.
    pub(crate) fn whole(&mut self) -> View<'_, 'a> {
        View {
            tape: self,
            track: 0,
        }
    }

    /// What the party says to `peer` and hears from it.
    pub(crate) fn link(&mut self, peer: PartyId) -> View<'_, 'a> {
        View {
            track: self.track(peer),
            tape: self,
        }
    }

    /// The number of parties, if all messages share one track.
    fn dealt_among(&self) -> Option<usize> {
        (self.tracks.len() == 1).then_some(self.schedule.parties())
    }

    fn track(&self, peer: PartyId) -> usize {
        peer.index().min(self.tracks.len() - 1)
    }

    /// The party's output, if it has heard all that the schedule sends it.
    pub(crate) fn output(&mut self) -> Option<String> {
        while self.step() {}
        if self.failed || self.awaited.is_some() {
            return None;
        }
        self.now
            .machine
            .output()
            .map_err(|error| self.last_error = Some(error))
            .ok()
    }

    pub(crate) fn take_last_error(&mut self) -> Option<ProtocolError> {
        self.last_error.take()
    }

    /// Does the sends or the receives of one round. Returns whether it got anywhere.
    fn step(&mut self) -> bool {
        if self.failed {
            return false;
        }
        let result = if self.awaited.is_some() {
            self.receive_round()
        } else {
            self.send_round()
        };
        result.unwrap_or_else(|error| {
            (self.failed, self.last_error) = (true, Some(error));
            false
        })
    }

    fn send_round(&mut self) -> Result<bool, ProtocolError> {
        let me = self.now.machine.id();
        let rest = &self.schedule.messages()[self.now.next..];
        let Some(first) = rest
            .iter()
            .position(|message| message.from() == me || message.to() == me)
        else {
            return Ok(false);
        };
        let len = rest[first..]
            .iter()
            .take_while(|message| message.round() == rest[first].round())
            .count();
        let round = &rest[first..first + len];
        let outgoing: SmallVec<[Message; 4]> = round
            .iter()
            .copied()
            .filter(|message| message.from() == me)
            .collect();
        let bodies: SmallVec<[Bits; 4]> = outgoing
            .iter()
            .map(|&message| self.now.machine.send(message))
            .collect::<Result<_, _>>()?;
        in_order(&outgoing, self.dealt_among(), |at, bits| {
            let track = self.track(outgoing[at].to());
            self.now.done[track].said += bits.len();
            self.work += bits.len();
            self.tracks[track].said.append_range(&bodies[at], bits);
        });
        self.awaited = Some(
            round
                .iter()
                .copied()
                .filter(|message| message.to() == me)
                .collect(),
        );
        self.now.next += first + len;
        Ok(true)
    }

    fn receive_round(&mut self) -> Result<bool, ProtocolError> {
        let Some(incoming) = self.awaited.take() else {
            return Ok(false);
        };
        let bits: usize = incoming.iter().map(|message| message.bits()).sum();
        let has_come = |message: &Message| {
            let track = self.track(message.from());
            let needed = if self.tracks.len() == 1 {
                bits
            } else {
                message.bits()
            };
            self.now.done[track].heard + needed <= self.tracks[track].heard.len()
        };
        if !incoming.iter().all(has_come) {
            self.awaited = Some(incoming);
            return Ok(false);
        }
        let mut bodies: SmallVec<[Bits; 4]> = incoming.iter().map(|_| Bits::new()).collect();
        in_order(&incoming, self.dealt_among(), |at, bits| {
            let track = self.track(incoming[at].from());
            let read = &mut self.now.done[track].heard;
            bodies[at].append_range(&self.tracks[track].heard, *read..*read + bits.len());
            *read += bits.len();
        });
        for (&message, body) in incoming.iter().zip(&bodies) {
            self.now.machine.receive(message, body)?;
        }
        self.work += ROUND_WORK + bits;
        if self.work >= SNAPSHOT_WORK {
            self.take_snapshot();
        }
        Ok(true)
    }

    /// A snapshot whose serial is a multiple of 2ᵏ lives through the next 4·2ᵏ; the first stays.
    fn take_snapshot(&mut self) {
        self.work = 0;
        self.now.serial += 1;
        let newest = self.now.serial;
        self.snapshots.retain(|old| {
            old.serial == 0 || newest - old.serial < 4 << old.serial.trailing_zeros()
        });
        self.snapshots.push(self.now.clone());
    }
}

/// Visits a round's bits as their tracks hold them. A message with a track of its own stays whole.
fn in_order(
    round: &[Message],
    dealt_among: Option<usize>,
    mut visit: impl FnMut(usize, Range<usize>),
) {
    match dealt_among {
        Some(parties) => deal(round, parties, visit),
        None => (round.iter().enumerate()).for_each(|(at, message)| visit(at, 0..message.bits())),
    }
}

/// One track of a tape. Positions are relative to the chunk that was last opened on it.
pub(crate) struct View<'t, 'a> {
    tape: &'t mut Tape<'a>,
    track: usize,
}

impl View<'_, '_> {
    /// Starts a chunk at `base`, and forgets whatever was heard past it.
    pub(crate) fn open(mut self, base: Counts) {
        self.bits().base = base;
        self.cut(0);
    }

    pub(crate) fn hear(mut self, bits: &Bits) {
        self.bits().heard.append(bits);
    }

    /// Keeps only the first `heard` bits of this chunk.
    pub(crate) fn cut(mut self, heard: usize) {
        let kept = self.bits().base.heard + heard;
        self.bits().heard.truncate(kept);
        let Self { tape, track } = self;
        if tape.now.done[track].heard > kept || tape.failed {
            tape.snapshots
                .retain(|snapshot| snapshot.done[track].heard <= kept);
            if let Some(snapshot) = tape.snapshots.last() {
                tape.now = snapshot.clone();
            }
            for (track, done) in tape.tracks.iter_mut().zip(&tape.now.done) {
                track.said.truncate(done.said);
            }
            (tape.awaited, tape.work, tape.failed) = (None, 0, false);
        }
    }

    /// These bits of the chunk's outgoing ones, unless the protocol fails before it says them.
    pub(crate) fn say(&mut self, bits: Range<usize>) -> Option<Bits> {
        let base = self.bits().base.said;
        while self.bits().said.len() < base + bits.end && self.tape.step() {}
        let said = &self.bits().said;
        (said.len() >= base + bits.end).then(|| said.slice(base + bits.start..base + bits.end))
    }

    /// The chunk's transcript, if exactly `counts.heard` bits came and the protocol accepts them.
    pub(crate) fn transcript(mut self, counts: Counts) -> Option<Transcript> {
        let (start, end) = (self.bits().base.heard, self.bits().heard.len());
        if end != start + counts.heard {
            return None;
        }
        let said = self.say(0..counts.said)?;
        while self.tape.now.done[self.track].heard < end && self.tape.step() {}
        let heard = self.bits().heard.slice(start..end);
        (!self.tape.failed).then_some(Transcript { said, heard })
    }

    /// All that was heard, in every chunk so far.
    #[cfg(test)]
    pub(crate) fn all_heard(mut self) -> Bits {
        self.bits().heard.clone()
    }

    fn bits(&mut self) -> &mut Track {
        &mut self.tape.tracks[self.track]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Program, run_noiseless};
    use crate::testing::Mixer;

    #[test]
    fn going_back_says_the_same_again_from_few_snapshots() {
        let program = Program::new(Mixer::ring(2, 40_000));
        let schedule = program.schedule(2).unwrap();
        let start = || Tape::new(&schedule, program.start(2, PartyId::new(2), "x").unwrap());
        let heard: Bits = (0..20_000).map(|i| i % 3 == 0).collect();
        let expected = {
            let mut fresh = start();
            fresh.whole().hear(&heard);
            fresh.whole().say(0..20_000).unwrap()
        };

        let mut tape = start();
        tape.whole().hear(&heard.slice(0..19_900));
        tape.whole().hear(&Bits::zeros(100));
        assert_ne!(tape.whole().say(0..20_000).unwrap(), expected);
        assert!(
            tape.snapshots.len() < 30,
            "{} snapshots",
            tape.snapshots.len()
        );
        tape.whole().cut(19_900);
        assert!(
            tape.now.done[0].heard > 19_500,
            "went back to {}",
            tape.now.done[0].heard
        );
        assert_eq!(tape.whole().say(0..20_000), None);
        tape.whole().hear(&heard.slice(19_900..20_000));
        assert_eq!(tape.whole().say(0..20_000), Some(expected));
    }

    #[test]
    fn each_link_says_and_forgets_on_its_own() {
        let program = Program::new(Mixer::all_to_all(3, 2, 300));
        let schedule = program.schedule(3).unwrap();
        let machines = program
            .start_all(&["a", "b", "c"].map(String::from))
            .unwrap();
        let mut tape = Tape::by_link(&schedule, machines[0].clone());
        let mut sent = std::collections::BTreeMap::new();
        run_noiseless(&schedule, machines, |m, bits| {
            sent.insert((m.round(), m.from().get(), m.to().get()), bits.clone());
        })
        .unwrap();
        let [two, three] = [2, 3].map(PartyId::new);

        assert_eq!(tape.link(three).say(0..300).unwrap(), sent[&(0, 1, 3)]);
        tape.link(two).hear(&sent[&(0, 2, 1)]);
        assert_eq!(tape.link(two).say(300..600), None);
        tape.link(three).hear(&Bits::zeros(300));
        assert_ne!(tape.link(two).say(300..600).unwrap(), sent[&(1, 1, 2)]);
        tape.link(three).cut(0);
        tape.link(three).hear(&sent[&(0, 3, 1)]);
        assert_eq!(tape.link(two).say(300..600).unwrap(), sent[&(1, 1, 2)]);
    }
}
