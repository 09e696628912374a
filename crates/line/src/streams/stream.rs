//! One stream: its two buffers, its credit, and how far it has got with ending.

use std::collections::VecDeque;

use baton_line_format::Violation;
use baton_line_format::frame::{MAX_DATA_BYTES, Reset, StreamFrame};

/// The most bytes that wait to be sent.
const SEND_BYTES: usize = 32 << 10;

/// The credit that a stream starts with, and so the most bytes that wait to be read.
const CREDIT_BYTES: usize = 128 << 10;

/// Credit is given back in these steps.
const CREDIT_STEP: usize = 16 << 10;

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
    /// It takes only bytes that have credit, so neither its end nor its reset waits for a reader.
    pub(super) fn room(&self) -> usize {
        if self.finished {
            return 0;
        }
        SEND_BYTES.min(CREDIT_BYTES - self.uncredited) - self.outgoing.len()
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
        (self.unopened, self.close_sent, self.close_received) = (false, true, true);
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
        self.outgoing.len().max(self.has_frame().into())
    }

    /// Appends the next frame, and returns how many bytes of data it holds, at most `most`.
    pub(super) fn send(&mut self, most: usize, frames: &mut Vec<u8>) -> usize {
        let mut data = Vec::new();
        let frame = match self.next() {
            None => return 0,
            Some(Next::Open) => {
                self.unopened = false;
                StreamFrame::Open(&self.service)
            }
            Some(Next::Credit) => {
                self.consumed -= CREDIT_STEP;
                StreamFrame::Credit
            }
            Some(Next::Data) => {
                let count = most.min(MAX_DATA_BYTES).min(self.outgoing.len());
                data.extend(self.outgoing.drain(..count));
                self.uncredited += data.len();
                StreamFrame::Data(&data)
            }
            Some(Next::End) => {
                self.end_sent = true;
                StreamFrame::End
            }
            Some(Next::Close) => {
                self.close_sent = true;
                StreamFrame::Close(self.reset)
            }
        };
        frame.write(self.slot, frames);
        data.len()
    }

    pub(super) fn receive(&mut self, frame: &StreamFrame) -> Result<(), Violation> {
        let credit = CREDIT_BYTES - self.incoming.len() - self.consumed;
        let has_ended = self.end_received && self.end_sent;
        match *frame {
            _ if self.close_received || self.unopened => return Err(Violation::NotOpen),
            StreamFrame::Open(_) => return Err(Violation::BadSlot),
            StreamFrame::Data(_) if self.reset.is_some() => {}
            StreamFrame::Data(_) | StreamFrame::End if self.end_received => {
                return Err(Violation::AfterEnd);
            }
            StreamFrame::Data(data) if data.len() > credit => return Err(Violation::BeyondCredit),
            StreamFrame::Data(data) => append(&mut self.incoming, data),
            StreamFrame::Credit if self.uncredited < CREDIT_STEP => {
                return Err(Violation::UnearnedCredit);
            }
            StreamFrame::Credit => self.uncredited -= CREDIT_STEP,
            StreamFrame::End => self.end_received = true,
            StreamFrame::Close(None) if !has_ended => return Err(Violation::EarlyClose),
            StreamFrame::Close(None) => self.close_received = true,
            StreamFrame::Close(Some(why)) => {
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
            Some(Next::Open)
        } else if self.consumed >= CREDIT_STEP && !self.end_received && self.reset.is_none() {
            Some(Next::Credit)
        } else if !self.outgoing.is_empty() {
            Some(Next::Data)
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
