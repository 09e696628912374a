//! One lane of a link: a connection to each of its parties.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use baton_core::PartyId;
use baton_net::framed::frame::Frame;
use baton_net::handshake::Session;
use baton_net::transport::Clock;
use baton_net::transport::Connection;
use bytes::BytesMut;

/// Past this many bytes for one party the other is left unread, and TCP slows it.
const QUEUE_BYTES: usize = 256 << 10;
/// What a delayed batch is charged besides its bytes.
const BATCH_BYTES: usize = 128;

/// What a pair of connections carries.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cargo {
    Frames,
    Bytes,
    Pulses,
}

/// The connection to one party.
pub(crate) struct End {
    pub(crate) party: PartyId,
    pub(crate) connection: Connection,
    /// Bytes for this party.
    pub(crate) outbox: BytesMut,
    delayed: VecDeque<(Instant, Vec<u8>)>,
    delayed_bytes: usize,
    /// Nothing more will be read from it.
    pub(crate) ended: bool,
    /// The end of the other party's stream has been passed on to it.
    shut: bool,
    /// It has sent an odd number of bytes, which ends its pulses.
    pub(crate) odd: bool,
    /// It has yet to say where it stands.
    pub(crate) resuming: bool,
    /// Since when its bytes have waited for a gate's verdict on another link.
    pub(crate) held_since: Option<Instant>,
    /// Since when part of a frame has been here, with more of it coming.
    trickle: Option<Duration>,
}

/// The end of the lower id comes first.
pub(crate) struct Pair {
    pub(crate) ends: [End; 2],
    /// The session that dialled, and its count of dials.
    pub(crate) attempt: (Session, u32),
    pub(crate) cargo: Cargo,
}

impl End {
    pub(crate) fn new(party: PartyId, connection: Connection, resuming: bool) -> Self {
        Self {
            party,
            connection,
            outbox: BytesMut::new(),
            delayed: VecDeque::new(),
            delayed_bytes: 0,
            ended: false,
            shut: false,
            odd: false,
            resuming,
            held_since: None,
            trickle: None,
        }
    }

    /// Takes note that bytes have come, and that all whole frames among them have been taken.
    pub(crate) fn settle(&mut self, clock: &Clock) {
        let since = self.trickle.unwrap_or(clock.now());
        self.trickle = (!self.connection.unread().is_empty()).then_some(since);
    }

    /// Holds the outbox back from `start` on, until `due`.
    pub(crate) fn delay(&mut self, start: usize, due: Instant) {
        let batch = self.outbox[start..].to_vec();
        self.outbox.truncate(start);
        self.delayed_bytes += batch.len() + BATCH_BYTES;
        self.delayed.push_back((due, batch));
    }

    pub(crate) fn release(&mut self, now: Instant) {
        while let Some((_, batch)) = self.delayed.pop_front_if(|(due, _)| *due <= now) {
            self.delayed_bytes -= batch.len() + BATCH_BYTES;
            self.outbox.extend_from_slice(&batch);
        }
    }

    /// Says whether nothing is left for this party.
    fn flush(&mut self) -> bool {
        self.connection.flush(&mut self.outbox) && self.delayed.is_empty()
    }

    fn is_full(&self) -> bool {
        self.outbox.len() + self.delayed_bytes >= QUEUE_BYTES
    }
}

impl Pair {
    /// The end on `side`, and the other.
    pub(crate) fn sides(&mut self, side: usize) -> (&mut End, &mut End) {
        let [lower, higher] = &mut self.ends;
        if side == 0 {
            (lower, higher)
        } else {
            (higher, lower)
        }
    }

    pub(crate) fn can_read(&self, side: usize) -> bool {
        let (from, to) = (&self.ends[side], &self.ends[1 - side]);
        // A bare stream is read to its own end, which says how its party left.
        let room = match to.ended {
            true => self.cargo != Cargo::Frames,
            false => !to.is_full(),
        };
        from.connection.is_readable() && !from.ended && room
    }

    /// Writes to both ends, and says whether the pair is over.
    pub(crate) fn flush(&mut self) -> bool {
        match self.cargo {
            Cargo::Frames => self.flush_frames(),
            Cargo::Bytes | Cargo::Pulses => self.flush_bare(),
        }
    }

    /// Each direction ends by itself, behind its last byte. A party that has ended its own needs
    /// nothing more but to see the other end too.
    fn flush_bare(&mut self) -> bool {
        for side in 0..2 {
            let (from, to) = self.sides(side);
            if to.flush() && from.ended && !to.shut {
                to.connection.shut();
                to.shut = true;
            }
        }
        self.ends.iter().all(|end| end.ended)
    }

    /// It is over when one end has ended, and all that it sent has been passed on, or can never be.
    fn flush_frames(&mut self) -> bool {
        let empty = self.ends.each_mut().map(End::flush);
        let over = |side: usize| {
            let (from, to) = (&self.ends[side], &self.ends[1 - side]);
            from.ended && (empty[1 - side] || to.connection.is_broken())
        };
        over(0) || over(1)
    }

    /// Ends a connection whose TLS has stalled, and speaks for one whose frame is slow to come:
    /// that frame is passed on only once it is whole, and keep-alives wait behind it.
    /// Says whether it did either.
    pub(crate) fn on_tick(&mut self, frame: Duration, clock: &Clock) -> bool {
        let mut acted = false;
        // Nothing may overtake a party's resume point.
        let resuming = self.ends.iter().any(|end| end.resuming);
        for side in 0..2 {
            let (from, to) = self.sides(side);
            if !from.ended && from.connection.is_stalled(frame, clock) {
                (from.ended, acted) = (true, true);
            }
            if !resuming && clock.is_past(from.trickle, frame / 4) {
                (from.trickle, acted) = (None, true);
                for end in [from, to].into_iter().filter(|end| end.outbox.is_empty()) {
                    Frame::KeepAlive(None).encode(&mut end.outbox);
                }
            }
        }
        acted
    }
}
