//! A connection after its handshake, driven without a runtime.
//!
//! Most frames hold one byte and each is on the critical path. So the thread that needs a frame
//! reads the socket itself, and a hop costs one write, one poll and one read.

use std::io::{self, BufRead, ErrorKind, Read, Write};
use std::net::Shutdown;
use std::time::Duration;

use bytes::{Buf, BytesMut};
use mio::event::Event;

use super::stream::{Polled, Stream};
use super::{Clock, Reactor};

/// A stream that never blocks, with its TLS session if it has one.
pub struct Connection {
    stream: Polled,
    tls: Option<Box<rustls::Connection>>,
    /// What the handshake read past its end, until the first [`Self::fill`].
    ahead: Option<BytesMut>,
    inbound: BytesMut,
    readable: bool,
    writable: bool,
    /// The peer has hung up, so a short read no longer means that there is nothing to learn.
    hung_up: bool,
    /// Since when the bytes that were read have completed no TLS record.
    partial_since: Option<Duration>,
}

impl Connection {
    pub(crate) fn new(
        stream: Stream,
        tls: Option<rustls::Connection>,
        ahead: BytesMut,
    ) -> io::Result<Self> {
        Ok(Self {
            stream: Polled::new(stream)?,
            tls: tls.map(Box::new),
            ahead: Some(ahead),
            inbound: BytesMut::new(),
            readable: true,
            writable: true,
            hung_up: false,
            partial_since: None,
        })
    }

    /// Has `reactor` watch it under this number, until it is dropped. Pass its events to
    /// [`Self::notice`].
    pub fn register(&mut self, reactor: &Reactor, number: usize) -> io::Result<()> {
        reactor.register(&mut self.stream, number)
    }

    /// Has it fail once written bytes have gone unacknowledged for `limit`, where the system can.
    pub(crate) fn limit_retries(&self, limit: Duration) {
        let _limit = Some(limit.max(Duration::from_secs(1)));
        #[cfg(target_os = "linux")]
        if let Some(socket) = self.stream.socket() {
            let _ = socket2::SockRef::from(socket).set_tcp_user_timeout(_limit);
        }
    }

    /// Takes note of an event.
    pub fn notice(&mut self, event: Option<&Event>) {
        self.hung_up |= event.is_some_and(|it| it.is_read_closed() || it.is_error());
        self.readable |= event.is_none_or(Event::is_readable) || self.hung_up;
        self.writable |= event.is_none_or(Event::is_writable) || self.hung_up;
    }

    /// Whether [`Self::fill`] may have something to read. No new event comes while it does.
    pub fn is_readable(&self) -> bool {
        self.readable
    }

    /// Whether the other side has closed the connection, or it has failed.
    pub fn is_broken(&self) -> bool {
        self.hung_up
    }

    /// Has the next [`Self::fill`] come without an event, for bytes that are read and not taken.
    pub fn mark_readable(&mut self) {
        self.readable = true;
    }

    /// Whether a TLS record has been incomplete for half the frame timeout. A flipped bit in its
    /// length would keep it so for thousands of bytes, with no error.
    pub fn is_stalled(&self, frame_timeout: Duration, clock: &Clock) -> bool {
        clock.is_past(self.partial_since, frame_timeout / 2)
    }

    /// Reads once, and says whether that brought any of the link's bytes. After an error, which
    /// the end of the stream is too, what came before it can still be taken.
    pub fn fill(&mut self, reactor: &mut Reactor) -> io::Result<bool> {
        let scratch = &mut reactor.scratch;
        let before = self.inbound.len();
        // The handshake may have read ahead.
        if let Some(ahead) = self.ahead.take() {
            self.inbound.extend_from_slice(&ahead);
        }
        self.decrypt(&[])?;
        match self.stream.read(scratch) {
            Ok(0) => return Err(io::Error::other("the other side closed the connection")),
            Ok(count) => {
                // Only a socket tells of new bytes without having been read to its end.
                let is_socket = self.stream.socket().is_some();
                self.readable = count == scratch.len() || self.hung_up || !is_socket;
                if self.tls.is_some() {
                    self.decrypt(&scratch[..count])?;
                    let since = self.partial_since.unwrap_or(reactor.clock.now());
                    self.partial_since = (self.inbound.len() == before).then_some(since);
                } else {
                    self.inbound.extend_from_slice(&scratch[..count]);
                }
            }
            Err(error) if error.kind() == ErrorKind::WouldBlock => self.readable = false,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
        Ok(self.inbound.len() > before)
    }

    /// The bytes that have been read and not taken.
    pub fn unread(&mut self) -> &mut BytesMut {
        &mut self.inbound
    }

    /// Ends the outgoing stream of a socket behind all that has been flushed. Reading goes on.
    pub fn shut(&self) {
        // It fails only if the connection has, which the reader finds.
        let _ = self.stream.socket().map(|it| it.shutdown(Shutdown::Write));
    }

    /// Writes as much of `out` as the socket takes, and says whether that was all.
    ///
    /// A failed write is left for the reader to find, after the frames that came before it.
    pub fn flush(&mut self, out: &mut BytesMut) -> bool {
        while self.writable && self.has_more(out) {
            match self.write(out) {
                Ok(()) => {}
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(_) => self.writable = false,
            }
        }
        !self.has_more(out)
    }

    fn has_more(&self, out: &BytesMut) -> bool {
        !out.is_empty() || self.tls.as_ref().is_some_and(|tls| tls.wants_write())
    }

    fn write(&mut self, out: &mut BytesMut) -> io::Result<()> {
        let written = match &mut self.tls {
            None => {
                let count = self.stream.write(out)?;
                out.advance(count);
                count
            }
            Some(tls) => {
                let count = tls.writer().write(out)?;
                out.advance(count);
                tls.write_tls(&mut self.stream)?
            }
        };
        if written == 0 {
            return Err(ErrorKind::WriteZero.into());
        }
        Ok(())
    }

    fn decrypt(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        let Some(tls) = &mut self.tls else {
            return Ok(());
        };
        let mut state = Ok(());
        loop {
            let mut reader = tls.reader();
            while let Ok(plain @ [_, ..]) = reader.fill_buf() {
                let count = plain.len();
                self.inbound.extend_from_slice(plain);
                reader.consume(count);
            }
            if bytes.is_empty() || state.is_err() {
                return state;
            }
            if tls.read_tls(&mut bytes)? == 0 {
                return Err(io::Error::other("the other side closed the TLS session"));
            }
            state = tls
                .process_new_packets()
                .map(drop)
                .map_err(io::Error::other);
        }
    }
}
