//! Joins one stream to one TCP connection.
//!
//! When either side breaks, the other gets all that had come from it, and then a reset. What the
//! other sends meanwhile is dropped, since it may not read until it has written.

use std::io::{self, ErrorKind, Read, Write};
use std::net::Shutdown;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use baton_line::Reset;
use socket2::SockRef;
use tokio::io::{AsyncReadExt, AsyncWriteExt, Interest};
use tokio::net::TcpStream;
use tokio::time::{Instant, sleep};

use crate::driver::Stream;
use crate::ioctl;
use crate::tcp::keep_alive;

const COPY_BYTES: usize = 4096;
/// Left to itself, the system would buffer megabytes, which are hours on a slow line.
const SOCKET_BYTES: usize = 128 << 10;
/// A side that keeps sending to a broken one, and takes nothing for this long, is reset at once.
const PATIENCE: Duration = Duration::from_secs(30);

/// From now on closing it is a reset, also if this process is killed: a cut stream must not look whole.
pub(super) fn prepare(socket: SockRef<'_>) {
    let _ = socket.set_linger(Some(Duration::ZERO));
    let _ = socket.set_send_buffer_size(SOCKET_BYTES);
    let _ = socket.set_recv_buffer_size(SOCKET_BYTES);
    keep_alive(socket);
}

/// Carries both directions to their ends. If the other end resets the stream, this gives the reason.
pub(super) async fn join(connection: TcpStream, stream: Stream) -> Option<Reset> {
    let joint = Joint {
        connection,
        stream,
        cut: AtomicBool::new(false),
        moved_out: AtomicBool::new(false),
        moved_in: AtomicBool::new(false),
    };
    let (why, is_whole) = joint.carry().await;
    if is_whole {
        let _ = SockRef::from(&joint.connection).set_linger(None);
    }
    joint.stream.hang_up();
    why
}

struct Joint {
    connection: TcpStream,
    stream: Stream,
    /// A write has taken the connection's error, so a read shows an end where there was none.
    cut: AtomicBool,
    /// Whether the stream, or the connection, has taken bytes since this was last cleared.
    moved_out: AtomicBool,
    moved_in: AtomicBool,
}

impl Joint {
    /// Gives the stream's reset, and whether the connection may close cleanly.
    async fn carry(&self) -> (Option<Reset>, bool) {
        let (outward, inward) = (self.outward(), self.inward());
        tokio::pin!(outward, inward);
        // Whether each direction has reached its end, once it has stopped.
        let (mut sent, mut received) = (None, None);
        // Breaks are watched for apart, since both directions may wait for the side that is well.
        let why = loop {
            tokio::select! {
                biased;
                why = self.stream.broken() => break Some(why),
                _ = self.connection.ready(Interest::ERROR) => break None,
                ended = &mut outward, if sent.is_none() => sent = Some(ended.is_ok()),
                ended = &mut inward, if received.is_none() => received = Some(ended.is_ok()),
            }
            match (sent, received) {
                (Some(true), Some(true)) => return (None, true),
                (Some(false), _) | (_, Some(false)) => break self.stream.reset_reason(),
                _ => {}
            }
        };
        if why.is_none() {
            let discard = || async { (&self.stream).read(&mut vec![0; COPY_BYTES]).await };
            tokio::select! {
                _ = outward, if sent.is_none() => {}
                () = ignore(discard, &self.moved_out), if sent.is_none() => {}
                else => {}
            }
            return (None, false);
        }
        let deliver = async {
            let is_whole = match received {
                Some(is_whole) => is_whole,
                None => inward.await.is_ok(),
            };
            self.drained().await;
            is_whole
        };
        let discard = || async { self.read(&mut vec![0; COPY_BYTES]).await };
        let is_whole = tokio::select! {
            is_whole = deliver => is_whole,
            () = ignore(discard, &self.moved_in) => false,
            _ = self.connection.ready(Interest::ERROR) => false,
        };
        // Some systems drop unread bytes at a reset, and a sender that has finished sent none.
        (why, is_whole && why == Some(Reset::Restarted))
    }

    async fn outward(&self) -> io::Result<()> {
        let (mut stream, mut buffer) = (&self.stream, vec![0; COPY_BYTES]);
        while let count @ 1.. = self.read(&mut buffer).await? {
            stream.write_all(&buffer[..count]).await?;
            self.moved_out.store(true, Relaxed);
        }
        if self.cut.load(Relaxed) {
            return Err(ErrorKind::ConnectionReset.into());
        }
        stream.shutdown().await
    }

    async fn inward(&self) -> io::Result<()> {
        let (mut stream, mut buffer) = (&self.stream, vec![0; COPY_BYTES]);
        while let count @ 1.. = stream.read(&mut buffer).await? {
            let mut rest = &buffer[..count];
            while !rest.is_empty() {
                let write = || (&*SockRef::from(&self.connection)).write(rest);
                let written = self.connection.async_io(Interest::WRITABLE, write).await;
                // A broken pipe either leaves the error to the read, or follows a true end.
                let is_cut = |error: &io::Error| error.kind() != ErrorKind::BrokenPipe;
                self.cut.store(written.as_ref().is_err_and(is_cut), Relaxed);
                rest = &rest[written?..];
                self.moved_in.store(true, Relaxed);
            }
        }
        SockRef::from(&self.connection).shutdown(Shutdown::Write)
    }

    async fn read(&self, into: &mut [u8]) -> io::Result<usize> {
        let read = || (&*SockRef::from(&self.connection)).read(into);
        self.connection.async_io(Interest::READABLE, read).await
    }

    /// Waits until the peer has all that was written, since a reset drops the rest.
    async fn drained(&self) {
        let (mut pause, longest) = (Duration::from_millis(1), Duration::from_millis(250));
        let Some(mut left) = ioctl::unacknowledged(&self.connection) else {
            return sleep(4 * longest).await;
        };
        while left > 0 {
            sleep(pause).await;
            pause = longest.min(2 * pause);
            let now = ioctl::unacknowledged(&self.connection).unwrap_or(0);
            self.moved_in.fetch_or(now < left, Relaxed);
            left = now;
        }
    }
}

/// Drops what a side sends. It returns only if that goes on for long, while nothing has `moved` to it.
async fn ignore<F: Future<Output = io::Result<usize>>>(read: impl Fn() -> F, moved: &AtomicBool) {
    let mut since = None;
    while let Ok(1..) = read().await {
        since.take_if(|_| moved.swap(false, Relaxed));
        if since.get_or_insert_with(Instant::now).elapsed() >= PATIENCE {
            return;
        }
    }
    std::future::pending().await
}

#[cfg(test)]
mod tests {
    use tokio::time::timeout;

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn only_a_side_that_sends_and_never_takes_is_given_up() {
        for (sends, takes, expected) in [(1, false, true), (1, true, false), (0, false, false)] {
            let moved = AtomicBool::new(false);
            let read = || async {
                sleep(Duration::from_secs(1)).await;
                moved.store(takes, Relaxed);
                Ok(sends)
            };
            let ignored = timeout(Duration::from_secs(40), ignore(read, &moved));
            assert_eq!(ignored.await.is_ok(), expected);
        }
    }
}
