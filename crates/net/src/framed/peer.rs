//! One peer's frames, in both directions, across any number of connections.

use std::collections::VecDeque;
use std::time::Duration;

use baton_core::{Arrival, Bits, ENVELOPE_BYTES, Slot};
use baton_job::peers::Timeouts;

use super::frame::{Frame, bytes_before, decode};
use crate::lane::Lane::Data;
use crate::last_words::MAX_NUMBERS;
use crate::mesh::{Find, Link, Loss, answer_time};
use crate::transport::{Clock, Connection, Reactor};

/// Past this many bytes of unread frames the socket is left unread, and TCP slows the sender.
const INBOX_BYTES: usize = 256 << 10;
/// What an unread frame is charged besides its payload.
const FRAME_BYTES: usize = 64;
/// Frames are acknowledged whenever this many bytes of them have been taken.
const ACK_BYTES: usize = 16 << 10;
/// A backlog holds whole data frames. A position is the last slot plus 1, or 0.
pub(super) const FIND: Find = |kept, position| bytes_before(&kept.bytes, Slot(position));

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
pub(super) struct FramedPeer {
    pub(super) theirs: Stage,
    /// Why the peer has given up.
    pub(super) reported: Option<Loss>,
    /// The peer has acknowledged frames since anyone last looked.
    pub(super) acknowledged: bool,
    /// Why this side has given up.
    aborted: Option<Loss>,
    /// The position behind the last frame that the scheme took, and the bytes not acknowledged.
    taken: (u64, usize),
    finished: bool,
    /// This side's last words, and those of the peer that no goodbye has followed yet.
    own_words: Vec<u64>,
    their_words: Vec<u64>,
    sent: Option<Slot>,
    inbox: VecDeque<(Slot, Bits)>,
    inbox_bytes: usize,
    /// The last slot that the peer is known to have sent.
    reached: Option<Slot>,
    /// Frames before this slot are of no more use.
    wanted: u64,
    /// When this side last said anything, and whether payload has come since.
    said: Duration,
    owes: bool,
    probed: Duration,
    /// Since when this connection has owed an answer.
    unanswered: Option<Duration>,
}

impl FramedPeer {
    /// Queues a frame. If the link is down, data waits for the redial and the rest is left unsaid.
    pub(super) fn push(&mut self, link: &mut Link, frame: &Frame, clock: &Clock) {
        if let Frame::Data(slot, _) = frame {
            self.sent = Some(*slot);
            link.send(slot.0.saturating_add(1), |bytes| frame.encode(bytes));
        } else if link[Data].is_open() {
            frame.encode(&mut link[Data].outbox);
        }
        (self.said, self.owes) = (clock.now(), false);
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
    pub(super) fn acknowledge(&mut self, link: &mut Link, clock: &Clock) {
        self.taken.1 = 0;
        self.push(link, &Frame::Ack(Slot(self.taken.0)), clock);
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

    pub(super) fn can_read(&self, link: &Link) -> bool {
        !self.is_full() && link[Data].is_open() && link[Data].is_readable()
    }

    /// Reads once. An error is why the connection is of no more use.
    pub(super) fn read(
        &mut self,
        link: &mut Link,
        reactor: &mut Reactor,
        max_bits: usize,
    ) -> Result<(), String> {
        let read = (!self.is_full()).then(|| link[Data].read(reactor));
        let Some((_, filled)) = read.flatten() else {
            return Ok(());
        };
        let clock = &reactor.clock;
        while let Some(unread) = link[Data].connection.as_mut().map(Connection::unread) {
            match decode(unread, max_bits).map_err(|damage| damage.to_string())? {
                Some(frame) => self.accept(link, frame, clock),
                None => {
                    self.owes |= !unread.is_empty();
                    break;
                }
            }
        }
        if filled? {
            (link.heard, self.unanswered) = (clock.now(), None);
        }
        Ok(())
    }

    /// Starts on a new connection, behind the frames that are sent again.
    pub(super) fn connect(&mut self, link: &mut Link, clock: &Clock) {
        self.unanswered = None;
        self.their_words.clear();
        self.say_where(link, clock);
    }

    /// Says goodbye, and from now on lets all that comes go.
    pub(super) fn finish(&mut self, link: &mut Link, last_words: Vec<u64>, clock: &Clock) {
        self.own_words = last_words;
        (self.finished, self.wanted, self.inbox_bytes) = (true, u64::MAX, 0);
        self.inbox.clear();
        if self.theirs != Stage::Running {
            // It was not watched since it finished, and needs time to answer.
            link.heard = clock.now();
        }
        self.say_where(link, clock);
    }

    pub(super) fn abort(&mut self, link: &mut Link, loss: Loss, clock: &Clock) {
        self.aborted = Some(loss);
        self.say_where(link, clock);
    }

    /// Sends whatever keep-alive is due. `waiting` is when a wait on this link began.
    ///
    /// Keep-alives are asked for, not sent on a beat, so that n² idle links cost next to nothing
    /// and each host goes by its own timeouts.
    pub(super) fn on_tick(
        &mut self,
        link: &mut Link,
        waiting: Option<Duration>,
        timeouts: &Timeouts,
        clock: &Clock,
    ) -> Result<(), &'static str> {
        if self.is_full() {
            (link.heard, self.owes, self.unanswered) = (clock.now(), true, None);
        }
        if !link[Data].is_open() {
            return Ok(());
        }
        let frame = timeouts.frame.min(timeouts.peer);
        // The path may be dead though the peer is not, and TCP would take minutes to say so.
        if clock.is_past(self.unanswered, answer_time(timeouts)) {
            return Err("it does not answer");
        }
        let quiet = link.heard.max(self.probed);
        let due = clock.is_past(waiting.map(|began| began.max(quiet)), frame / 4)
            || self.theirs == Stage::Running && clock.is_past(Some(quiet), timeouts.peer / 4);
        if due {
            self.probed = clock.now();
            self.unanswered.get_or_insert(clock.now());
            self.push(link, &Frame::Probe(self.sent), clock);
        } else if self.owes && clock.is_past(Some(self.said), frame / 4) {
            // The peer's probes may be stuck behind its payload.
            self.keep_alive(link, clock);
        }
        Ok(())
    }

    fn accept(&mut self, link: &mut Link, frame: Frame, clock: &Clock) {
        match frame {
            Frame::Data(slot, payload) => {
                link.count(slot.0.saturating_add(1), payload.len());
                self.owes = true;
                if self.reached < Some(slot) && slot.0 >= self.wanted {
                    self.inbox_bytes += cost(&payload);
                    self.inbox.push_back((slot, payload));
                }
                self.reached = self.reached.max(Some(slot));
            }
            Frame::KeepAlive(last) => self.reached = self.reached.max(last),
            Frame::Probe(last) => {
                self.reached = self.reached.max(last);
                self.keep_alive(link, clock);
            }
            Frame::Ack(slot) => {
                link.release(slot.0, FIND);
                self.acknowledged = true;
            }
            Frame::LastWord(number) => {
                self.their_words.truncate(MAX_NUMBERS - 1);
                self.their_words.push(number);
            }
            Frame::Goodbye => self.hear_end(link, Stage::Finished, clock),
            Frame::Farewell => self.hear_end(link, Stage::Left, clock),
            Frame::Abort(id) => (self.theirs, self.reported) = (Stage::Left, Some(Loss::Gone(id))),
            Frame::Restarted(id) => {
                (self.theirs, self.reported) = (Stage::Left, Some(Loss::Restarted(id)));
            }
        }
    }

    fn hear_end(&mut self, link: &mut Link, stage: Stage, clock: &Clock) {
        link.last_words = Some(std::mem::take(&mut self.their_words));
        let news = self.theirs == Stage::Running;
        (self.theirs, self.reached) = (self.theirs.max(stage), Some(Slot::END));
        if news && self.finished {
            self.say_where(link, clock);
        }
    }

    /// Bytes that already wait to leave show life as well, so probes cannot grow the outbox.
    fn keep_alive(&mut self, link: &mut Link, clock: &Clock) {
        if link[Data].outbox.is_empty() {
            self.push(link, &Frame::KeepAlive(self.sent), clock);
        }
    }

    fn say_where(&mut self, link: &mut Link, clock: &Clock) {
        let frame = match (self.aborted, self.finished, self.theirs) {
            (Some(Loss::Gone(id)), ..) => Frame::Abort(id),
            (Some(Loss::Restarted(id)), ..) => Frame::Restarted(id),
            (None, false, _) => Frame::KeepAlive(self.sent),
            (None, true, Stage::Running) => Frame::Goodbye,
            (None, true, _) => Frame::Farewell,
        };
        for number in self.own_words.clone() {
            self.push(link, &Frame::LastWord(number), clock);
        }
        self.push(link, &frame, clock);
        link[Data].flush();
    }

    fn is_full(&self) -> bool {
        self.inbox_bytes >= INBOX_BYTES
    }
}

fn cost(payload: &Bits) -> usize {
    FRAME_BYTES + payload.len() / 8
}
