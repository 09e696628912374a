//! One end of a line.

mod bulk;
mod compose;
mod flow;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod receive;
mod sessions;
#[cfg(test)]
mod tests;
mod transmit;

use std::time::Duration;

use baton_line_format::frame::Reset;
use baton_line_format::hello::Hello;
use baton_line_format::keys::{Draws, Secret};

pub use self::flow::Flow;
use self::flow::Watch;
use crate::census::Census;
use crate::deframer::Deframer;
use crate::diagnosis::{Condition, Diagnosis};
use crate::handshake::Handshake;
use crate::pacer::Pacer;
use crate::session::Session;
use crate::statistics::{Average, Statistics};
use crate::streams::{LineEvent, MOST_ALLOWED, Multiplexer, OpenError, StreamId};
use crate::timer::Timer;
use crate::timing::Timing;
use crate::tuner::Tuner;
use crate::turns::Turns;

/// Copies of one cell take at most this long, and are at most so many.
const COPIES: (Duration, usize) = (Duration::from_millis(60), 16);

/// One end of a line, with all its streams.
///
/// A driver passes what it reads to [`receive`](Self::receive), serves the [events](Self::event)
/// and its streams, writes what [`transmit`](Self::transmit) gives, and sleeps until the
/// [`deadline`](Self::deadline) or until something else happens. Times count from any fixed moment.
pub struct Line {
    /// As the user gave it.
    given: Timing,
    /// The same, with what the far end has stated.
    timing: Timing,
    secret: Secret,
    random: Draws,
    handshake: Handshake,
    /// Differs from hello to hello.
    salt: u8,
    session: Session,
    /// Whether the far end is known to have entered the session. Until then only hellos are sent.
    confirmed: bool,
    streams: Multiplexer,
    deframer: Deframer,
    /// When the latest byte arrived.
    heard_at: Duration,
    tuner: Tuner,
    timer: Timer,
    pacer: Pacer,
    turns: Turns,
    owed: Owed,
    /// So many more bursts start with a preamble.
    preambles: u32,
    diagnosis: Diagnosis,
    /// The condition in the latest event.
    reported: Condition,
    statistics: Statistics,
    flips: Average,
    wrong_bytes: Average,
    census: Census,
    watch: Watch,
    deadline: Option<Duration>,
}

/// What is to be sent besides data.
#[derive(Default)]
struct Owed {
    /// With whether it takes the strong shape.
    hello: Option<(Hello, bool)>,
    /// A cell that asks for an ack.
    probe: bool,
    /// An ack, by this time.
    ack: Option<Duration>,
    /// The next cell takes the strong shape.
    strong: bool,
    /// The far end's latest cell said that another follows.
    expects_more: bool,
    /// The next cell has wide numbers.
    wide: bool,
    /// How often the next cell that ends a burst has been sent already.
    copies: usize,
}

impl Line {
    /// Both ends need the same `secret`. Without one, tags stop noise but not a forger.
    /// The `seed` must be random, and new for each call.
    pub fn new(timing: Timing, secret: Option<&[u8]>, seed: [u8; 32]) -> Self {
        let mut random = Draws::new(seed);
        let (handshake, secret) = (
            Handshake::new(&mut random),
            Secret::new(secret.unwrap_or_default()),
        );
        Self {
            given: timing,
            timing,
            session: Session::unshared(&mut random),
            secret,
            random,
            owed: Owed {
                hello: Some((handshake.hello(), true)),
                ..Owed::default()
            },
            handshake,
            salt: 0,
            confirmed: false,
            streams: Multiplexer::default(),
            deframer: Deframer::default(),
            heard_at: Duration::ZERO,
            tuner: Tuner::new(),
            timer: Timer::new(timing),
            pacer: Pacer::new(timing),
            turns: Turns::new(timing),
            preambles: 0,
            diagnosis: Diagnosis::default(),
            reported: Condition::Starting,
            statistics: Statistics::default(),
            flips: Average::default(),
            wrong_bytes: Average::default(),
            census: Census::new(),
            watch: Watch::default(),
            deadline: Some(Duration::ZERO),
        }
    }

    /// Lets each end open this many streams at once, up to 4,096. Those beyond the far end's own limit wait.
    pub fn allow_streams(&mut self, count: usize) {
        self.streams.own.streams = count.min(MOST_ALLOWED) as u32;
    }

    /// Keeps a few streams free for `service`, so that the callers of others cannot lock it out.
    pub fn reserve(&mut self, service: &str) {
        self.streams.reserved.insert(service.into());
    }

    /// When to call [`transmit`](Self::transmit) again, as of its last call. An idle line that has
    /// met needs no timer.
    pub fn deadline(&self) -> Option<Duration> {
        self.deadline
    }

    /// The next event. Those that are not taken do not pile up.
    pub fn event(&mut self) -> Option<LineEvent> {
        if self.reported == self.condition() {
            return self.streams.event();
        }
        self.reported = self.condition();
        Some(LineEvent::Condition(self.reported))
    }

    /// Opens a stream to a service of the far end. It can be written at once, even before the ends have met.
    pub fn open(&mut self, service: &str) -> Result<StreamId, OpenError> {
        self.streams.open(service)
    }

    /// How many bytes [`write`](Self::write) would take. At 0, wait for [`LineEvent::Writable`].
    pub fn room(&self, stream: StreamId) -> Result<usize, Reset> {
        self.streams.room(stream)
    }

    /// Takes as many bytes as there is room for, and none after [`finish`](Self::finish).
    pub fn write(&mut self, stream: StreamId, bytes: &[u8]) -> Result<usize, Reset> {
        self.streams.write(stream, bytes)
    }

    /// Some of the next bytes, or `None` once all have been read and the far end has finished.
    /// If the slice is empty, wait for [`LineEvent::Readable`]. A reset comes behind all that has arrived.
    pub fn peek(&self, stream: StreamId) -> Result<Option<&[u8]>, Reset> {
        self.streams.peek(stream)
    }

    /// Drops bytes that [`peek`](Self::peek) has shown, so that the far end may send more.
    pub fn consume(&mut self, stream: StreamId, count: usize) {
        self.streams.consume(stream, count);
    }

    /// Ends this end's direction of a stream, behind what has been written.
    pub fn finish(&mut self, stream: StreamId) {
        self.streams.finish(stream);
    }

    /// Lets go of a stream. If it was finished and read to its end, what is unsent is still
    /// delivered. Otherwise it is reset. Every stream holds its place until the user lets go.
    pub fn close(&mut self, stream: StreamId) {
        self.streams.release(stream, None);
    }

    /// Lets go of a stream. All that was written is delivered, and then a reset unless it was whole.
    pub fn hang_up(&mut self, stream: StreamId) {
        self.streams.hang_up(stream);
    }

    /// Lets go of a stream and drops its bytes. The far end's calls then give `why`.
    pub fn reset(&mut self, stream: StreamId, why: Reset) {
        self.streams.release(stream, Some(why));
    }

    /// How the line is doing.
    pub fn condition(&self) -> Condition {
        self.diagnosis.condition
    }

    /// About how many bytes the far end has not acknowledged. It is 0 only if it has everything,
    /// with the opening and ending of streams.
    pub fn backlog(&self) -> usize {
        self.streams.backlog() + self.session.outbound.len()
    }

    /// Whether some of the backlog waits for the line, and not for a reader at the far end.
    pub fn is_busy(&self) -> bool {
        self.streams.has_frames() || self.session.outbound.len() > 0
    }

    /// What the line has carried and measured.
    pub fn statistics(&self) -> Statistics {
        Statistics {
            flip_rate: self.flips.for_each_byte() / 8.0,
            wrong_rate: self.wrong_bytes.for_each_byte(),
            loss_rate: self.tuner.loss_rate(),
            round_trip_seconds: self.timer.mean().as_secs_f64(),
            ..self.statistics
        }
    }
}
