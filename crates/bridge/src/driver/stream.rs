//! One stream of a line, as tokio reads and writes it.

use std::future::poll_fn;
use std::io::{self, ErrorKind};
use std::pin::Pin;
use std::task::{Context, Poll};

use baton_line::{Line, Reset, StreamId};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use super::Driver;

/// Bytes in order, both ways. `&Stream` reads and writes, so both directions can run at once.
///
/// Shutting it down is a half-close. Dropping it is a reset, unless it was shut down and read to
/// its end, and then what is unsent is still delivered. A reader gets all that has arrived before
/// it sees a reset.
pub struct Stream {
    driver: Driver,
    id: StreamId,
    /// What the other end is told when this is dropped.
    refusal: Option<Reset>,
}

impl Stream {
    pub(super) fn new(driver: Driver, id: StreamId) -> Self {
        driver.state().waiting.insert(id, Vec::new());
        Self {
            driver,
            id,
            refusal: None,
        }
    }

    /// Ends it, and tells the other end why.
    pub fn reset(mut self, why: Reset) {
        self.refusal = Some(why);
    }

    /// See [`Line::set_aside`].
    pub fn set_aside(&self) {
        self.driver.state().line.set_aside(self.id);
    }

    /// Ends it behind all that was written, with a reset unless it is whole.
    pub fn hang_up(self) {
        self.driver.state().line.hang_up(self.id);
    }

    /// Waits until the other end resets it or restarts. Bytes may be left to read.
    pub async fn broken(&self) -> Reset {
        poll_fn(|context| self.poll(context, |line| line.room(self.id).err())).await
    }

    /// The same, if that has happened.
    pub fn reset_reason(&self) -> Option<Reset> {
        self.driver.state().line.room(self.id).err()
    }

    /// Gives what `attempt` finds, or waits for the stream's next event.
    fn poll<T>(
        &self,
        context: &Context<'_>,
        attempt: impl FnOnce(&mut Line) -> Option<T>,
    ) -> Poll<T> {
        let mut state = self.driver.state();
        if let Some(found) = attempt(&mut state.line) {
            return Poll::Ready(found);
        }
        let wakers = state.waiting.entry(self.id).or_default();
        if !wakers.iter().any(|it| it.will_wake(context.waker())) {
            wakers.push(context.waker().clone());
        }
        Poll::Pending
    }

    /// The same for an `attempt` that may give the line something to send.
    fn poll_io<T>(
        &self,
        context: &Context<'_>,
        attempt: impl FnOnce(&mut Line) -> Result<Option<T>, Reset>,
    ) -> Poll<io::Result<T>> {
        let polled = self.poll(context, |line| attempt(line).transpose());
        polled.map(|result| {
            self.driver.wake();
            result.map_err(|why| io::Error::new(ErrorKind::ConnectionReset, why.to_string()))
        })
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        let mut state = self.driver.state();
        state.waiting.remove(&self.id);
        match self.refusal {
            Some(why) => state.line.reset(self.id, why),
            None => state.line.close(self.id),
        }
        self.driver.wake();
    }
}

impl AsyncRead for &Stream {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        into: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.poll_io(context, |line| match line.peek(self.id)? {
            None => Ok(Some(())),
            Some([]) => Ok(None),
            Some(bytes) => {
                let count = bytes.len().min(into.remaining());
                into.put_slice(&bytes[..count]);
                line.consume(self.id, count);
                Ok(Some(()))
            }
        })
    }
}

impl AsyncWrite for &Stream {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_io(context, |line| {
            let count = line.write(self.id, bytes)?;
            Ok((count > 0 || bytes.is_empty()).then_some(count))
        })
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.poll_io(context, |line| {
            line.finish(self.id);
            Ok(Some(()))
        })
    }
}

impl AsyncRead for Stream {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        into: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut &*self).poll_read(context, into)
    }
}

impl AsyncWrite for Stream {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut &*self).poll_write(context, bytes)
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut &*self).poll_shutdown(context)
    }
}
