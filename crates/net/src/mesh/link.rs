//! One peer's frames, in both directions, across any number of connections.

use std::collections::VecDeque;
use std::time::Duration;

use baton_core::{Arrival, Bits, ENVELOPE_BYTES, Slot};
use baton_job::peers::Timeouts;

use super::line::Line;
use crate::clock::Clock;
use crate::frame::Frame;
use crate::reactor::Reactor;

/// Past this many bytes of unread frames the socket is left unread, and TCP slows the sender.
const INBOX_BYTES: usize = 256 << 10;
/// What an unread frame is charged besides its payload.
const FRAME_BYTES: usize = 64;
/// Frames are acknowledged whenever this many bytes of them have been taken.
const ACK_BYTES: usize = 16 << 10;

/// How far one side has come in ending the link.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stage {
    #[default]
    Running,
    Finished,
    /// It has all of the other side's frames too, or has given up.
    Left,
}

#[derive(Default)]
pub(super) struct Link {
    pub(super) theirs: Stage,
    /// The frame with which the peer has given up.
    pub(super) reported: Option<Frame>,
    /// The peer has acknowledged frames since anyone last looked.
    pub(super) acknowledged: bool,
    /// The frame with which this side has given up.
    pub(super) last_word: Option<Frame>,
    /// The position behind the last frame that the scheme took, and the bytes not acknowledged.
    taken: (u64, usize),
    finished: bool,
    sent: Option<Slot>,
    inbox: VecDeque<(Slot, Bits)>,
    inbox_bytes: usize,
    /// The last slot that the peer is known to have sent.
    reached: Option<Slot>,
    /// Frames before this slot are of no more use.
    wanted: u64,
    /// Payload has come since this side last said anything.
    owes: bool,
    probed: Duration,
    /// Since when this connection has owed an answer.
    unanswered: Option<Duration>,
}

impl Link {
    /// Queues a frame. If the link is down, data waits for the redial and the rest is left unsaid.
    pub(super) fn push(&mut self, line: &mut Line, frame: &Frame, clock: &Clock) {
        let open = line.is_open();
        if let Frame::Data(slot, _) = frame {
            self.sent = Some(*slot);
            let bytes = line.backlog.push_frame(*slot, frame);
            if open {
                line.outbox.extend_from_slice(bytes);
            }
        } else if open {
            frame.encode(&mut line.outbox);
        }
        (line.said, self.owes) = (clock.now(), false);
    }

    /// Takes note that the scheme has the frame of `slot`, and says whether an acknowledgement
    /// has just become due.
    pub(super) fn take(&mut self, slot: Slot, payload: &Bits) -> bool {
        let before = self.taken.1;
        let bytes = before + ENVELOPE_BYTES + payload.len().div_ceil(8);
        self.taken = (slot.0.saturating_add(1), bytes);
        before < ACK_BYTES && bytes >= ACK_BYTES
    }

    /// Lets the peer forget all that the scheme has taken.
    pub(super) fn acknowledge(&mut self, line: &mut Line, clock: &Clock) {
        self.taken.1 = 0;
        self.push(line, &Frame::Ack(Slot(self.taken.0)), clock);
    }

    /// How the wait for `slot` ends, if that is known yet.
    pub(super) fn arrival(&mut self, slot: Slot) -> Option<Arrival> {
        self.wanted = self.wanted.max(slot.0);
        while let Some((found, payload)) = self.inbox.pop_front_if(|(found, _)| *found <= slot) {
            self.inbox_bytes -= cost(&payload);
            if found == slot {
                return Some(Arrival::Frame(payload));
            }
        }
        let next = self.inbox.front().map(|(later, _)| *later);
        next.or(self.reached.filter(|&reached| reached >= slot))
            .map(Arrival::Passed)
    }

    pub(super) fn can_read(&self, line: &Line) -> bool {
        !self.is_full() && line.is_open() && line.is_readable()
    }

    /// Reads once. An error is why the connection is of no more use.
    pub(super) fn read(
        &mut self,
        line: &mut Line,
        reactor: &mut Reactor,
        max_bits: usize,
    ) -> Result<(), String> {
        let Some(wire) = &mut line.wire else {
            return Ok(());
        };
        let filled = wire.fill(reactor);
        let clock = &reactor.clock;
        while let Some(wire) = &mut line.wire {
            match wire.take(max_bits).map_err(|damage| damage.to_string())? {
                Some(frame) => self.accept(line, frame, clock),
                None => {
                    self.owes |= wire.is_mid_frame();
                    break;
                }
            }
        }
        if filled.map_err(|error| error.to_string())? {
            (line.heard, self.unanswered) = (clock.now(), None);
        }
        Ok(())
    }

    /// Starts on a new connection, behind the frames that are sent again.
    pub(super) fn connect(&mut self, line: &mut Line, clock: &Clock) {
        self.unanswered = None;
        self.say_where(line, clock);
    }

    /// Says goodbye, and from now on lets all that comes go.
    pub(super) fn finish(&mut self, line: &mut Line, clock: &Clock) {
        (self.finished, self.wanted, self.inbox_bytes) = (true, u64::MAX, 0);
        self.inbox.clear();
        if self.theirs != Stage::Running {
            // It was not watched since it finished, and needs time to answer.
            line.heard = clock.now();
        }
        self.say_where(line, clock);
    }

    /// Sends whatever keep-alive is due. `waiting` is when a wait on this link began.
    ///
    /// Keep-alives are asked for, not sent on a beat, so that n² idle links cost next to nothing
    /// and each host goes by its own timeouts.
    pub(super) fn tend(
        &mut self,
        line: &mut Line,
        waiting: Option<Duration>,
        timeouts: &Timeouts,
        clock: &Clock,
    ) -> Result<(), String> {
        if self.is_full() {
            (line.heard, self.owes, self.unanswered) = (clock.now(), true, None);
        }
        if !line.is_open() {
            return Ok(());
        }
        let frame = timeouts.frame.min(timeouts.peer);
        // The path may be dead though the peer is not, and TCP would take minutes to say so.
        if clock.is_past(self.unanswered, answer_time(timeouts)) {
            return Err("it does not answer".to_owned());
        }
        let quiet = line.heard.max(self.probed);
        let due = clock.is_past(waiting.map(|began| began.max(quiet)), frame / 4)
            || self.theirs == Stage::Running && clock.is_past(Some(quiet), timeouts.peer / 4);
        if due {
            self.probed = clock.now();
            self.unanswered.get_or_insert(clock.now());
            self.push(line, &Frame::Probe(self.sent), clock);
        } else if self.owes && clock.is_past(Some(line.said), frame / 4) {
            // The peer's probes may be stuck behind its payload.
            self.keep_alive(line, clock);
        }
        Ok(())
    }

    fn accept(&mut self, line: &mut Line, frame: Frame, clock: &Clock) {
        match frame {
            Frame::Data(slot, payload) => {
                line.received_bits += payload.len() as u64;
                line.received = line.received.max(slot.0.saturating_add(1));
                (self.owes, line.outage) = (true, None);
                if self.reached < Some(slot) && slot.0 >= self.wanted {
                    self.inbox_bytes += cost(&payload);
                    self.inbox.push_back((slot, payload));
                }
                self.reached = self.reached.max(Some(slot));
            }
            Frame::KeepAlive(last) => self.reached = self.reached.max(last),
            Frame::Probe(last) => {
                self.reached = self.reached.max(last);
                self.keep_alive(line, clock);
            }
            Frame::Ack(slot) => {
                line.backlog.release(slot.0);
                self.acknowledged = true;
            }
            Frame::Goodbye => self.hear_end(line, Stage::Finished, clock),
            Frame::Farewell => self.hear_end(line, Stage::Left, clock),
            Frame::Abort(_) | Frame::Restarted(_) => {
                (self.theirs, self.reported) = (Stage::Left, Some(frame))
            }
        }
    }

    fn hear_end(&mut self, line: &mut Line, stage: Stage, clock: &Clock) {
        let news = self.theirs == Stage::Running;
        (self.theirs, self.reached) = (self.theirs.max(stage), Some(Slot::END));
        if news && self.finished {
            self.say_where(line, clock);
        }
    }

    /// Bytes that already wait to leave show life as well, so probes cannot grow the outbox.
    fn keep_alive(&mut self, line: &mut Line, clock: &Clock) {
        if line.outbox.is_empty() {
            self.push(line, &Frame::KeepAlive(self.sent), clock);
        }
    }

    pub(super) fn say_where(&mut self, line: &mut Line, clock: &Clock) {
        let frame = match (&self.last_word, self.finished, self.theirs) {
            (Some(last), ..) => last.clone(),
            (None, false, _) => Frame::KeepAlive(self.sent),
            (None, true, Stage::Running) => Frame::Goodbye,
            (None, true, _) => Frame::Farewell,
        };
        self.push(line, &frame, clock);
    }

    fn is_full(&self) -> bool {
        self.inbox_bytes >= INBOX_BYTES
    }
}

/// How long a connection may owe an answer before it is replaced.
pub(super) fn answer_time(timeouts: &Timeouts) -> Duration {
    timeouts.frame.saturating_mul(3).min(timeouts.peer / 2)
}

fn cost(payload: &Bits) -> usize {
    FRAME_BYTES + payload.len() / 8
}
