//! One party of π as a function from the bits that it has heard to the bits that it says.

use std::ops::Range;

use smallvec::SmallVec;

use super::{Machine, Message, ProtocolError, Schedule, pieces::deal};
use crate::Bits;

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
    done: Counts,
    /// How many snapshots came before this one.
    serial: usize,
}

/// Runs the protocol as far as the heard bits allow, and goes back when they are cut.
///
/// Positions are relative to the chunk that was last opened. Snapshots thin out with age, so
/// their number is logarithmic, and going back costs time in proportion to the distance.
pub(crate) struct Tape<'a> {
    schedule: &'a Schedule,
    said: Bits,
    heard: Bits,
    base: Counts,
    now: Snapshot,
    /// The messages to this party in the round under way, once its own are on `said`.
    awaited: Option<SmallVec<[Message; 4]>>,
    snapshots: Vec<Snapshot>,
    work: usize,
    /// The protocol failed on the bits heard so far.
    failed: bool,
    last_error: Option<ProtocolError>,
}

impl<'a> Tape<'a> {
    pub(crate) fn new(schedule: &'a Schedule, machine: Machine) -> Self {
        let now: Snapshot = Snapshot {
            machine,
            next: 0,
            done: Counts::default(),
            serial: 0,
        };
        Self {
            schedule,
            said: Bits::new(),
            heard: Bits::new(),
            base: Counts::default(),
            snapshots: vec![now.clone()],
            now,
            awaited: None,
            work: 0,
            failed: false,
            last_error: None,
        }
    }

    /// Starts a chunk at `base`, and forgets whatever was heard past it.
    pub(crate) fn open(&mut self, base: Counts) {
        self.base = base;
        self.cut(0);
    }

    pub(crate) fn hear(&mut self, bits: &Bits) {
        self.heard.append(bits);
    }

    /// Keeps only the first `heard` bits of this chunk.
    pub(crate) fn cut(&mut self, heard: usize) {
        let kept: usize = self.base.heard + heard;
        self.heard.truncate(kept);
        if self.now.done.heard > kept || self.failed {
            self.snapshots
                .retain(|snapshot| snapshot.done.heard <= kept);
            if let Some(snapshot) = self.snapshots.last() {
                self.now = snapshot.clone();
            }
            self.said.truncate(self.now.done.said);
            (self.awaited, self.work, self.failed) = (None, 0, false);
        }
    }

    /// These bits of the chunk's outgoing ones, unless the protocol fails before it says them.
    pub(crate) fn say(&mut self, bits: Range<usize>) -> Option<Bits> {
        let (start, end): (usize, usize) = (self.base.said + bits.start, self.base.said + bits.end);
        while self.said.len() < end && self.step() {}
        (self.said.len() >= end).then(|| self.said.slice(start..end))
    }

    /// The chunk's transcript, if exactly `counts.heard` bits came and the protocol accepts them.
    pub(crate) fn transcript(&mut self, counts: Counts) -> Option<Transcript> {
        if self.heard.len() != self.base.heard + counts.heard {
            return None;
        }
        let said: Bits = self.say(0..counts.said)?;
        while self.now.done.heard < self.heard.len() && self.step() {}
        (!self.failed).then(|| Transcript {
            said,
            heard: self.heard.slice(self.base.heard..self.heard.len()),
        })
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
        let result: Result<bool, ProtocolError> = if self.awaited.is_some() {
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
        let me: super::PartyId = self.now.machine.id();
        let rest: &[Message] = &self.schedule.messages()[self.now.next..];
        let Some(first) = rest
            .iter()
            .position(|message| message.from() == me || message.to() == me)
        else {
            return Ok(false);
        };
        let len: usize = rest[first..]
            .iter()
            .take_while(|message| message.round() == rest[first].round())
            .count();
        let round: &[Message] = &rest[first..first + len];
        let outgoing: SmallVec<[Message; 4]> = round
            .iter()
            .copied()
            .filter(|message| message.from() == me)
            .collect();
        let bodies: SmallVec<[Bits; 4]> = outgoing
            .iter()
            .map(|&message| self.now.machine.send(message))
            .collect::<Result<_, _>>()?;
        deal(&outgoing, self.schedule.parties(), |at, bits| {
            self.said.append_range(&bodies[at], bits)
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
        let before: Counts = self.now.done;
        let complete = |round: &mut SmallVec<[Message; 4]>| {
            before.heard + round.iter().map(|message| message.bits()).sum::<usize>()
                <= self.heard.len()
        };
        let Some(incoming) = self.awaited.take_if(complete) else {
            return Ok(false);
        };
        let mut bodies: SmallVec<[Bits; 4]> = incoming.iter().map(|_| Bits::new()).collect();
        let mut read: usize = before.heard;
        deal(&incoming, self.schedule.parties(), |at, bits| {
            bodies[at].append_range(&self.heard, read..read + bits.len());
            read += bits.len();
        });
        self.now.done = Counts {
            said: self.said.len(),
            heard: read,
        };
        for (&message, body) in incoming.iter().zip(&bodies) {
            self.now.machine.receive(message, body)?;
        }
        self.work += ROUND_WORK + (self.said.len() - before.said) + (read - before.heard);
        if self.work >= SNAPSHOT_WORK {
            self.take_snapshot();
        }
        Ok(true)
    }

    /// A snapshot whose serial is a multiple of 2ᵏ lives through the next 4·2ᵏ; the first stays.
    fn take_snapshot(&mut self) {
        self.work = 0;
        self.now.serial += 1;
        let newest: usize = self.now.serial;
        self.snapshots.retain(|old| {
            old.serial == 0 || newest - old.serial < 4 << old.serial.trailing_zeros()
        });
        self.snapshots.push(self.now.clone());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{PartyId, Program, testing::Mixer};

    #[test]
    fn going_back_says_the_same_again_from_few_snapshots() {
        let program = Program::new(Mixer::ring(2, 40_000));
        let schedule = program.schedule(2).unwrap();
        let start = || Tape::new(&schedule, program.start(2, PartyId::new(2), "x").unwrap());
        let heard: Bits = (0..20_000).map(|i| i % 3 == 0).collect();
        let expected = {
            let mut fresh = start();
            fresh.hear(&heard);
            fresh.say(0..20_000).unwrap()
        };

        let mut tape = start();
        tape.hear(&heard.slice(0..19_900));
        tape.hear(&Bits::zeros(100));
        assert_ne!(tape.say(0..20_000).unwrap(), expected);
        assert!(
            tape.snapshots.len() < 30,
            "{} snapshots",
            tape.snapshots.len()
        );
        tape.cut(19_900);
        assert!(
            tape.now.done.heard > 19_500,
            "went back to {}",
            tape.now.done.heard
        );
        assert_eq!(tape.say(0..20_000), None);
        tape.hear(&heard.slice(19_900..20_000));
        assert_eq!(tape.say(0..20_000), Some(expected));
    }
}
