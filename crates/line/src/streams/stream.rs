//! One stream: its two buffers, its credit, and how far it has got with ending.

use std::collections::VecDeque;

use super::Reset;
use super::frame::{Frame, MOST_DATA};

/// The most bytes that wait to be sent.
const SEND_BYTES: usize = 32 << 10;

/// The credit that a stream starts with, and so the most bytes that wait to be read.
const CREDIT_BYTES: usize = 128 << 10;

/// Credit is given back in these steps.
const CREDIT_STEP: usize = 16 << 10;

#[derive(Default)]
pub(super) struct Stream {
    pub(super) slot: u16,
    /// The name of its service, until that has been sent.
    pub(super) unopened: Option<String>,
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

impl Stream {
    pub(super) fn room(&self) -> usize {
        (SEND_BYTES - self.outgoing.len()) * usize::from(!self.finished)
    }

    pub(super) fn write(&mut self, bytes: &[u8]) -> usize {
        let taken = bytes.len().min(self.room());
        append(&mut self.outgoing, &bytes[..taken]);
        taken
    }

    pub(super) fn peek(&self) -> Option<&[u8]> {
        (!self.is_read()).then_some(self.incoming.as_slices().0)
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

    pub(super) fn abort(&mut self, why: Reset) {
        self.reset.get_or_insert(why);
        (self.outgoing, self.incoming) = Default::default();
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
        let (service, mut data) = (self.unopened.clone().unwrap_or_default(), Vec::new());
        let frame = match self.next() {
            None => return 0,
            Some(Next::Open) => {
                self.unopened = None;
                Frame::Open(&service)
            }
            Some(Next::Credit) => {
                self.consumed -= CREDIT_STEP;
                Frame::Credit
            }
            Some(Next::Data) => {
                let most = most.min(MOST_DATA).min(CREDIT_BYTES - self.uncredited);
                data.extend(self.outgoing.drain(..most.min(self.outgoing.len())));
                self.uncredited += data.len();
                Frame::Data(&data)
            }
            Some(Next::End) => {
                self.end_sent = true;
                Frame::End
            }
            Some(Next::Close) => {
                self.close_sent = true;
                Frame::Close(self.reset)
            }
        };
        frame.write(self.slot, frames);
        data.len()
    }

    /// Gives nothing if an end that follows the format would not have sent this frame.
    pub(super) fn receive(&mut self, frame: &Frame) -> Option<()> {
        if self.close_received || self.unopened.is_some() {
            return None;
        }
        let credit = CREDIT_BYTES - self.incoming.len() - self.consumed;
        match *frame {
            Frame::Data(_) if self.reset.is_some() => {}
            Frame::Data(data) if !self.end_received && data.len() <= credit => {
                append(&mut self.incoming, data);
            }
            Frame::Credit => self.uncredited = self.uncredited.checked_sub(CREDIT_STEP)?,
            Frame::End if !self.end_received => self.end_received = true,
            Frame::Close(None) if self.end_received && self.end_sent => self.close_received = true,
            Frame::Close(Some(why)) => {
                self.close_received = true;
                self.abort(why);
            }
            _ => return None,
        }
        Some(())
    }

    fn is_read(&self) -> bool {
        self.end_received && self.incoming.is_empty()
    }

    fn next(&self) -> Option<Next> {
        if self.unopened.is_some() {
            Some(Next::Open)
        } else if self.reset.is_some() || self.end_sent && self.released {
            (self.released && !self.close_sent).then_some(Next::Close)
        } else if self.consumed >= CREDIT_STEP && !self.end_received {
            Some(Next::Credit)
        } else if self.outgoing.is_empty() {
            (self.finished && !self.end_sent).then_some(Next::End)
        } else {
            (self.uncredited < CREDIT_BYTES).then_some(Next::Data)
        }
    }
}

/// The buffer grows by powers of two, so it never outgrows its limit, which is one.
fn append(buffer: &mut VecDeque<u8>, bytes: &[u8]) {
    buffer.reserve_exact((buffer.len() + bytes.len()).next_power_of_two() - buffer.len());
    buffer.extend(bytes);
}
