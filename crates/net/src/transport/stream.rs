//! Bytes in order, both ways: a TCP connection, or anything else that tokio can read and write.

use std::io::{self, ErrorKind, Read, Write};
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use baton_bridge::Duplex;
use tokio::io::{AsyncRead, AsyncWrite, BufReader, ReadBuf};
use tokio::net::TcpStream;
use tokio_util::either::Either;

/// A stream on a runtime. Its buffer holds one byte, so that the first can be seen and left.
pub type Stream = BufReader<Either<TcpStream, Box<dyn Duplex>>>;

pub(crate) fn over_tcp(socket: TcpStream) -> Stream {
    // It fails only if the connection has, which the reader finds.
    let _ = socket.set_nodelay(true);
    BufReader::with_capacity(1, Either::Left(socket))
}

pub(crate) fn over(bytes: impl Duplex + 'static) -> Stream {
    BufReader::with_capacity(1, Either::Right(Box::new(bytes)))
}

/// A stream without a runtime, which fails with `WouldBlock` where it would wait.
pub(super) enum Polled {
    Tcp(mio::net::TcpStream),
    /// With whom it tells when a call is worth repeating.
    Other(Box<dyn Duplex>, Waker),
}

impl Polled {
    /// Takes over a stream whose first byte has been read.
    pub(super) fn new(stream: Stream) -> io::Result<Self> {
        Ok(match stream.into_inner() {
            Either::Left(socket) => Self::Tcp(mio::net::TcpStream::from_std(socket.into_std()?)),
            Either::Right(bytes) => Self::Other(bytes, Waker::noop().clone()),
        })
    }

    pub(super) fn socket(&self) -> Option<&mio::net::TcpStream> {
        match self {
            Self::Tcp(socket) => Some(socket),
            Self::Other(..) => None,
        }
    }
}

impl Read for Polled {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Tcp(socket) => socket.read(into),
            Self::Other(bytes, waker) => {
                let mut into = ReadBuf::new(into);
                at_once(waker, |it| Pin::new(bytes).poll_read(it, &mut into))?;
                Ok(into.filled().len())
            }
        }
    }
}

impl Write for Polled {
    fn write(&mut self, out: &[u8]) -> io::Result<usize> {
        match self {
            Self::Tcp(socket) => socket.write(out),
            Self::Other(bytes, waker) => at_once(waker, |it| Pin::new(bytes).poll_write(it, out)),
        }
    }

    /// TLS writes all its records with this, which on TCP is one system call.
    fn write_vectored(&mut self, parts: &[io::IoSlice<'_>]) -> io::Result<usize> {
        match self {
            Self::Tcp(socket) => socket.write_vectored(parts),
            Self::Other(bytes, waker) => {
                at_once(waker, |it| Pin::new(bytes).poll_write_vectored(it, parts))
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn at_once<T>(
    waker: &Waker,
    poll: impl FnOnce(&mut Context<'_>) -> Poll<io::Result<T>>,
) -> io::Result<T> {
    match poll(&mut Context::from_waker(waker)) {
        Poll::Ready(result) => result,
        Poll::Pending => Err(ErrorKind::WouldBlock.into()),
    }
}
