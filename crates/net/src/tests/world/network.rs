//! Connections in memory, which a test can cut, stall, delay and damage.

use std::collections::{BTreeMap, VecDeque};
use std::io::{self, ErrorKind};
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use baton_job::lock;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

use crate::transport::stream::{Stream, over};

/// The bytes of one write, on their way.
pub(crate) struct Passage {
    pub(crate) from: usize,
    pub(crate) to: usize,
    /// Counts all connections from 0.
    pub(crate) connection: usize,
    /// The bytes written before them in their direction.
    pub(crate) offset: usize,
    pub(crate) bytes: Vec<u8>,
    /// They come in pieces of this length, and each takes so long behind the one before.
    pub(crate) pace: (usize, Duration),
    /// They take at least so long.
    pub(crate) delay: Duration,
    pub(crate) fate: Fate,
}

/// What becomes of a connection behind some bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fate {
    GoesOn,
    /// Their direction ends.
    HalfClosed,
    Cut,
    /// Nothing more arrives in either direction, not even an end.
    Dead,
}

#[derive(Default)]
pub(crate) struct Network(Mutex<Traffic>);

type Meddler = Box<dyn FnMut(&mut Passage) + Send>;

#[derive(Default)]
struct Traffic {
    now: Duration,
    carried: usize,
    listeners: BTreeMap<String, (usize, UnboundedSender<Stream>)>,
    /// The directions of connection `n` are at `2n` and `2n + 1`.
    directions: Vec<Direction>,
    /// For each direction of a cable, by the parties at its ends, its index.
    cables: BTreeMap<[usize; 2], usize>,
    meddler: Option<Meddler>,
}

#[derive(Default)]
struct Direction {
    from: usize,
    written: usize,
    /// With when each piece arrives.
    pieces: VecDeque<(Duration, Vec<u8>)>,
    reader: Option<Waker>,
    has_ended: bool,
    is_dead: bool,
}

/// Writes to the direction with this index, and reads from the other.
struct End(Arc<Network>, usize);

impl Passage {
    /// Those of the bytes that stand at `offset` or later.
    pub(crate) fn onward(&mut self, offset: usize) -> &mut [u8] {
        let start = offset.saturating_sub(self.offset).min(self.bytes.len());
        &mut self.bytes[start..]
    }

    /// The index of the byte at `offset`, if it is among them.
    pub(crate) fn find(&self, offset: usize) -> Option<usize> {
        let at = offset.checked_sub(self.offset)?;
        (at < self.bytes.len()).then_some(at)
    }

    /// Flips each bit of `bytes` with the chance `rate`, and gives the count.
    pub(crate) fn flip(bytes: &mut [u8], rate: f64, rng: &mut ChaCha8Rng) -> usize {
        let hits = (0..8 * bytes.len()).filter(|_| rng.random_bool(rate));
        hits.map(|bit| bytes[bit / 8] ^= 1 << (bit % 8)).count()
    }
}

impl Network {
    pub(crate) fn now(&self) -> Duration {
        lock(&self.0).now
    }

    /// All bytes that have been written.
    pub(crate) fn carried(&self) -> usize {
        lock(&self.0).carried
    }

    /// How many connections have been made.
    pub(crate) fn connections(&self) -> usize {
        lock(&self.0).directions.len() / 2
    }

    /// Lets `meddler` have every write from now on.
    pub(crate) fn meddle(&self, meddler: impl FnMut(&mut Passage) + Send + 'static) {
        lock(&self.0).meddler = Some(Box::new(meddler));
    }

    /// Gives every connection of party `id` that is open now the fate [`Fate::Dead`].
    pub(crate) fn isolate(&self, id: usize) {
        for pair in lock(&self.0).directions.chunks_mut(2) {
            let is_hit = pair.iter().any(|it| it.from == id);
            pair.iter_mut().for_each(|it| it.is_dead |= is_hit);
        }
    }

    pub(super) fn pass(&self, time: Duration) {
        let traffic = &mut *lock(&self.0);
        traffic.now += time;
        for direction in traffic
            .directions
            .iter_mut()
            .filter(|it| !it.pieces.is_empty())
        {
            direction.wake(traffic.now);
        }
    }

    pub(super) fn listen(&self, address: &str, id: usize) -> UnboundedReceiver<Stream> {
        let (door, calls) = unbounded_channel();
        let _old = lock(&self.0).listeners.insert(address.into(), (id, door));
        calls
    }

    pub(super) fn connect(self: &Arc<Self>, from: usize, address: &str) -> Result<Stream, String> {
        let listener = lock(&self.0).listeners.get(address).cloned();
        let listener = listener.filter(|it| !it.1.is_closed());
        let (to, door) = listener.ok_or("Connection refused")?;
        let index = lock(&self.0).join([from, to]);
        let _ = door.send(over(End(self.clone(), index + 1)));
        Ok(over(End(self.clone(), index)))
    }

    /// One end of the cable between two parties. Nothing shows that the other end is closed.
    pub(super) fn cable(self: &Arc<Self>, from: usize, to: usize) -> Stream {
        let mut traffic = lock(&self.0);
        if !traffic.cables.contains_key(&[from, to]) {
            let index = traffic.join([from, to]);
            traffic
                .cables
                .extend([([from, to], index), ([to, from], index + 1)]);
        }
        over(End(self.clone(), traffic.cables[&[from, to]]))
    }
}

impl Direction {
    fn wake(&mut self, now: Duration) {
        let has_news = self.pieces.front().map_or(self.has_ended, |it| it.0 <= now);
        if let Some(reader) = self.reader.take_if(|_| has_news) {
            reader.wake();
        }
    }
}

impl Traffic {
    /// Makes a connection, and gives the index of the direction from the first party.
    fn join(&mut self, parties: [usize; 2]) -> usize {
        self.directions.extend(parties.map(|from| Direction {
            from,
            ..Direction::default()
        }));
        self.directions.len() - 2
    }

    fn end(&mut self, index: usize) {
        let direction = &mut self.directions[index];
        direction.has_ended |= !direction.is_dead;
        direction.wake(self.now);
    }
}

impl AsyncRead for End {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        into: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let traffic = &mut *lock(&self.0.0);
        let direction = &mut traffic.directions[self.1 ^ 1];
        match direction.pieces.front_mut() {
            Some((due, bytes)) if *due <= traffic.now => {
                let count = bytes.len().min(into.remaining());
                into.put_slice(bytes.drain(..count).as_slice());
                direction.pieces.pop_front_if(|it| it.1.is_empty());
            }
            None if direction.has_ended => {}
            _ => {
                direction.reader = Some(context.waker().clone());
                return Poll::Pending;
            }
        }
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for End {
    fn poll_write(
        self: Pin<&mut Self>,
        _: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let (traffic, index) = (&mut *lock(&self.0.0), self.1);
        let to = traffic.directions[index ^ 1].from;
        let direction = &mut traffic.directions[index];
        if direction.has_ended {
            return Poll::Ready(Err(ErrorKind::BrokenPipe.into()));
        }
        if direction.is_dead {
            return Poll::Ready(Ok(bytes.len()));
        }
        let mut passage = Passage {
            from: direction.from,
            to,
            connection: index / 2,
            offset: direction.written,
            bytes: bytes.to_vec(),
            pace: (usize::MAX, Duration::ZERO),
            delay: Duration::ZERO,
            fate: Fate::GoesOn,
        };
        direction.written += bytes.len();
        traffic.carried += bytes.len();
        if let Some(meddler) = &mut traffic.meddler {
            meddler(&mut passage);
        }
        for piece in passage.bytes.chunks(passage.pace.0) {
            let last = direction.pieces.back().map_or(traffic.now, |it| it.0);
            let due = last.max(traffic.now + passage.delay) + passage.pace.1;
            direction.pieces.push_back((due, piece.to_vec()));
        }
        direction.wake(traffic.now);
        let both = [index, index ^ 1].into_iter();
        match passage.fate {
            Fate::GoesOn => {}
            Fate::HalfClosed => traffic.end(index),
            Fate::Cut => both.for_each(|it| traffic.end(it)),
            Fate::Dead => both.for_each(|it| traffic.directions[it].is_dead = true),
        }
        Poll::Ready(Ok(bytes.len()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        lock(&self.0.0).end(self.1);
        Poll::Ready(Ok(()))
    }
}

impl Drop for End {
    fn drop(&mut self) {
        let mut traffic = lock(&self.0.0);
        if !traffic.cables.values().any(|&it| it == self.1) {
            traffic.end(self.1);
        }
    }
}
