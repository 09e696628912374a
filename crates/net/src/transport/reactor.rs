//! What a loop over many connections needs: events, a clock and a buffer to read into.

use std::collections::BTreeSet;
use std::io;
use std::mem::take;
use std::sync::{Arc, Mutex};
use std::task::{Wake, Waker};
use std::time::Duration;

use baton_job::lock;
use baton_job::peers::Timeouts;
use mio::event::Event;
use mio::{Events, Interest, Poll, Token};

use super::Clock;
use super::stream::Polled;

/// The most bytes that one read takes.
const READ_BYTES: usize = 64 << 10;
const WAKER: usize = usize::MAX;

/// Waits on numbered connections. It sets no timer: another thread wakes it for each tick.
pub struct Reactor {
    poll: Poll,
    events: Events,
    pub(crate) bell: Arc<Bell>,
    /// The time for timeouts.
    pub clock: Clock,
    pub(crate) scratch: Vec<u8>,
}

/// Ends a wait for all that is no socket.
pub struct Bell {
    waker: mio::Waker,
    /// The numbers that it has been rung for.
    pub(crate) rung: Mutex<BTreeSet<usize>>,
}

/// Rings a bell for one number.
struct Pull(Arc<Bell>, usize);

impl Wake for Pull {
    fn wake(self: Arc<Self>) {
        lock(&self.0.rung).insert(self.1);
        let _ = self.0.waker.wake();
    }
}

impl Reactor {
    /// A reactor that reports on all of `connections` at once, so that a tick never overtakes a frame.
    pub fn new(timeouts: &Timeouts, connections: usize) -> io::Result<Self> {
        let poll = Poll::new()?;
        Ok(Self {
            bell: Arc::new(Bell {
                waker: mio::Waker::new(poll.registry(), Token(WAKER))?,
                rung: Mutex::default(),
            }),
            poll,
            events: Events::with_capacity(connections + 1),
            clock: Clock::new(timeouts),
            scratch: vec![0; READ_BYTES],
        })
    }

    /// The handle with which other threads end a wait.
    pub fn waker(&self) -> Waker {
        Arc::new(Pull(self.bell.clone(), WAKER)).into()
    }

    pub(super) fn register(&self, stream: &mut Polled, number: usize) -> io::Result<()> {
        let (registry, both) = (
            self.poll.registry(),
            Interest::READABLE | Interest::WRITABLE,
        );
        match stream {
            Polled::Tcp(socket) => registry.register(socket, Token(number), both)?,
            Polled::Other(_, waker) => *waker = Arc::new(Pull(self.bell.clone(), number)).into(),
        }
        Ok(())
    }

    /// Waits for news, passes it on, and says whether the waker was used. Only a socket says by an
    /// event what its news is.
    pub fn poll(
        &mut self,
        limit: Option<Duration>,
        mut each: impl FnMut(usize, Option<&Event>),
    ) -> bool {
        // Only a signal makes it fail, and the caller comes again.
        if self.poll.poll(&mut self.events, limit).is_err() {
            return false;
        }
        let mut woken = false;
        for event in &self.events {
            match event.token() {
                Token(WAKER) => {
                    let mut rung = take(&mut *lock(&self.bell.rung));
                    woken = rung.remove(&WAKER);
                    rung.into_iter().for_each(|number| each(number, None));
                }
                Token(number) => each(number, Some(event)),
            }
        }
        woken
    }
}
