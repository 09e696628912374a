//! One stream: its two buffers, its credit, and how far it has got with ending.

use std::collections::VecDeque;

use baton_line_format::Violation;
use baton_line_format::frame::{MAX_DATA_BYTES, PipeFrame, Reset};
use baton_line_format::parameters::Parameters;

/// The most bytes that wait to be sent.
const SEND_BYTES: usize = 32 << 10;

/// Credit is given back in so many steps.
const CREDIT_STEPS: usize = 8;

#[derive(Default)]
pub(super) struct StreamState {
    pub(super) slot: u16,
    /// The service that it asks for, if this end has opened it.
    pub(super) service: String,
    /// The far end has not been told of it yet.
    pub(super) unopened: bool,
    /// The stream's place in the fair queue, which each byte sent moves back.
    pub(super) served: u64,
    pub(super) is_aside: bool,
    /// The far end allows no stream in its slot, so it waits for another.
    pub(super) is_excess: bool,
    /// The credit that this end gives, and so the most bytes that wait to be read.
    own_credit: usize,
    far_credit: usize,
    outgoing: VecDeque<u8>,
    /// Bytes sent for which no credit has come back.
    uncredited: usize,
    incoming: VecDeque<u8>,
    /// Bytes read for which no credit has been sent.
    consumed: usize,
    finished: bool,
    end_sent: bool,
    end_received: bool,
    /// By either end.
    pub(super) reset: Option<Reset>,
    /// Whether the user has let go of it.
    pub(super) released: bool,
    close_sent: bool,
    close_received: bool,
}

enum Next {
    Open,
    Credit,
    Data,
    End,
    Close,
}

impl StreamState {
    pub(super) fn set_limits(&mut self, own: Parameters, far: Parameters) {
        (self.own_credit, self.far_credit) = (own.credit as usize, far.credit as usize);
        self.is_excess = self.unopened && u32::from(self.slot / 2) >= far.streams;
    }

    /// It takes only bytes that have credit, so neither its end nor its reset waits for a reader.
    pub(super) fn room(&self) -> usize {
        if self.finished {
            return 0;
        }
        SEND_BYTES
            .min(self.far_credit - self.uncredited)
            .saturating_sub(self.outgoing.len())
    }

    pub(super) fn write(&mut self, bytes: &[u8]) -> usize {
        let taken = bytes.len().min(self.room());
        append(&mut self.outgoing, &bytes[..taken]);
        taken
    }

    /// What has arrived is the reader's, so a reset shows only behind it.
    pub(super) fn peek(&self) -> Result<Option<&[u8]>, Reset> {
        match self.reset {
            _ if self.is_read() => Ok(None),
            Some(why) if self.incoming.is_empty() => Err(why),
            _ => Ok(Some(self.incoming.as_slices().0)),
        }
    }

    pub(super) fn consume(&mut self, count: usize) {
        self.consumed += self.incoming.drain(..count.min(self.incoming.len())).len();
    }

    pub(super) fn finish(&mut self) {
        self.finished = true;
    }

    /// Whether both directions have ended, as far as the user is concerned.
    pub(super) fn is_whole(&self) -> bool {
        self.finished && self.is_read()
    }

    /// Nobody here reads it any more. The reset goes behind what has been written.
    pub(super) fn abort(&mut self, why: Reset) {
        self.reset.get_or_insert(why);
        self.incoming = VecDeque::new();
    }

    /// Drops what has been written and not sent, and with it the end that would make it look whole.
    pub(super) fn discard(&mut self) {
        (self.outgoing, self.finished) = (VecDeque::new(), false);
    }

    /// The session is over, so nothing more passes either way.
    pub(super) fn orphan(&mut self) {
        self.reset.get_or_insert(Reset::Restarted);
        self.discard();
        (self.unopened, self.is_excess) = (false, false);
        (self.close_sent, self.close_received) = (true, true);
    }

    /// Whether the user has yet to read some bytes, or may have yet to see their end.
    pub(super) fn has_arrivals(&self) -> bool {
        !self.released && (self.end_received || !self.incoming.is_empty())
    }

    /// Whether neither end will name its slot again.
    pub(super) fn is_over(&self) -> bool {
        self.close_sent && self.close_received
    }

    pub(super) fn has_frame(&self) -> bool {
        self.next().is_some()
    }

    /// The bytes that wait, or 1 for another frame that does.
    pub(super) fn backlog(&self) -> usize {
        self.outgoing
            .len()
            .max((self.has_frame() || self.unopened).into())
    }

    /// Appends the next frame, and returns how many bytes of data it holds, at most `most`.
    pub(super) fn send(&mut self, most: usize, frames: &mut Vec<u8>) -> usize {
        let mut data = Vec::new();
        let frame = match self.next() {
            None => return 0,
            Some(Next::Open) => {
                self.unopened = false;
                PipeFrame::Open(&self.service)
            }
            Some(Next::Credit) => {
                self.consumed -= self.own_credit / CREDIT_STEPS;
                PipeFrame::Credit
            }
            Some(Next::Data) => {
                let count = most.min(MAX_DATA_BYTES).min(self.outgoing.len());
                let count = count.min(self.far_credit - self.uncredited);
                data.extend(self.outgoing.drain(..count));
                self.uncredited += data.len();
                PipeFrame::Data(&data)
            }
            Some(Next::End) => {
                self.end_sent = true;
                PipeFrame::End
            }
            Some(Next::Close) => {
                self.close_sent = true;
                PipeFrame::Close(self.reset)
            }
        };
        frame.write(self.slot, frames);
        data.len()
    }

    pub(super) fn receive(&mut self, frame: &PipeFrame) -> Result<(), Violation> {
        let credit = self.own_credit - self.incoming.len() - self.consumed;
        let step = self.far_credit / CREDIT_STEPS;
        let has_ended = self.end_received && self.end_sent;
        match *frame {
            _ if self.close_received || self.unopened => return Err(Violation::NotOpen),
            PipeFrame::Record(_) | PipeFrame::Parameters(_) | PipeFrame::Extension(..) => {}
            PipeFrame::Open(_) => return Err(Violation::BadSlot),
            PipeFrame::Data(_) if self.reset.is_some() => {}
            PipeFrame::Data(_) | PipeFrame::End if self.end_received => {
                return Err(Violation::AfterEnd);
            }
            PipeFrame::Data(data) if data.len() > credit => return Err(Violation::BeyondCredit),
            PipeFrame::Data(data) => append(&mut self.incoming, data),
            PipeFrame::Credit if self.uncredited < step => {
                return Err(Violation::UnearnedCredit);
            }
            PipeFrame::Credit => self.uncredited -= step,
            PipeFrame::End => self.end_received = true,
            PipeFrame::Close(None) if !has_ended => return Err(Violation::EarlyClose),
            PipeFrame::Close(None) => self.close_received = true,
            PipeFrame::Close(Some(why)) => {
                self.close_received = true;
                self.reset.get_or_insert(why);
                self.discard();
            }
        }
        Ok(())
    }

    fn is_read(&self) -> bool {
        self.end_received && self.incoming.is_empty()
    }

    fn next(&self) -> Option<Next> {
        if self.unopened {
            (!self.is_excess).then_some(Next::Open)
        } else if self.consumed >= self.own_credit / CREDIT_STEPS
            && !self.end_received
            && self.reset.is_none()
        {
            Some(Next::Credit)
        } else if !self.outgoing.is_empty() {
            (self.uncredited < self.far_credit).then_some(Next::Data)
        } else if self.finished && !self.end_sent {
            Some(Next::End)
        } else {
            (self.released && !self.close_sent).then_some(Next::Close)
        }
    }
}

/// The buffer grows by powers of two, so it never outgrows its limit, which is one.
fn append(buffer: &mut VecDeque<u8>, bytes: &[u8]) {
    buffer.reserve_exact((buffer.len() + bytes.len()).next_power_of_two() - buffer.len());
    buffer.extend(bytes);
}
