//! A connection during its handshake.

use std::io;

use bytes::{Buf, BytesMut};
use futures_util::{SinkExt, StreamExt};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio_rustls::TlsStream;
use tokio_util::codec::Framed;
use tokio_util::either::Either;

use super::codec::Codec;
use crate::encoding::Bincode;
use crate::role::Role;
use crate::transport::{Connection, Stream};

/// Room for a usual message. The proxy of a large mesh holds thousands of these buffers at once.
const BUFFER_BYTES: usize = 256;
const HUNG_UP: &str = "it hung up during the handshake";

pub(super) type Socket = Either<Stream, Box<TlsStream<Stream>>>;

/// Receives an `In` and sends an `Out`.
pub(super) struct Exchange<In, Out>(tokio_serde::Framed<Framed<Socket, Codec>, In, Out, Bincode>);

impl<In: DeserializeOwned, Out: Serialize> Exchange<In, Out> {
    pub(super) fn new(me: Role, socket: Socket) -> Self {
        let bodies = Framed::with_capacity(socket, Codec::new(me), BUFFER_BYTES);
        Self(tokio_serde::Framed::new(bodies, Bincode))
    }

    pub(super) fn socket(&mut self) -> &mut Socket {
        self.0.get_mut().get_mut()
    }

    pub(super) async fn send(&mut self, message: Out) -> io::Result<()> {
        self.0.send(message).await
    }

    /// The next message, and its sender.
    pub(super) async fn receive(&mut self) -> io::Result<(Role, In)> {
        let message = self.0.next().await;
        match (self.0.get_ref().codec().sender, message) {
            (Some(sender), Some(Ok(body))) => Ok((sender, body)),
            (_, Some(Err(error))) if error.kind() != io::ErrorKind::UnexpectedEof => Err(error),
            _ => Err(io::Error::other(HUNG_UP)),
        }
    }

    pub(super) async fn send_raw(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.socket().write_all(bytes).await?;
        self.socket().flush().await
    }

    pub(super) async fn receive_raw(&mut self, count: usize) -> io::Result<BytesMut> {
        self.0.get_mut().codec_mut().raw = Some(count);
        let bytes = self.0.get_mut().next().await;
        bytes.unwrap_or_else(|| Err(io::Error::other(HUNG_UP)))
    }

    /// Ends the handshake with one byte. Only its arrival counts, which no flip can fake or hide.
    pub(super) async fn confirm(self) -> io::Result<Connection> {
        let mut parts = self.0.into_inner().into_parts();
        parts.io.write_u8(0).await?;
        parts.io.flush().await?;
        into_connection(parts.io, parts.read_buf)
    }

    /// Waits for the byte of [`Self::confirm`].
    pub(super) async fn confirmed(self) -> io::Result<Connection> {
        let mut parts = self.0.into_inner().into_parts();
        if parts.read_buf.try_get_u8().is_err() {
            parts.io.read_u8().await?;
        }
        into_connection(parts.io, parts.read_buf)
    }
}

/// Takes the connection away from the runtime, with the bytes that came behind the handshake.
fn into_connection(socket: Socket, ahead: BytesMut) -> io::Result<Connection> {
    let (socket, tls) = match socket {
        Either::Left(socket) => (socket, None),
        Either::Right(stream) => match *stream {
            TlsStream::Client(client) => split(client.into_inner()),
            TlsStream::Server(server) => split(server.into_inner()),
        },
    };
    Connection::new(socket, tls, ahead)
}

fn split(
    (socket, tls): (Stream, impl Into<rustls::Connection>),
) -> (Stream, Option<rustls::Connection>) {
    (socket, Some(tls.into()))
}

#[cfg(test)]
mod tests {
    use baton_job::peers::Timeouts;
    use tokio::net::{TcpListener, TcpStream};

    use super::*;
    use crate::transport::Reactor;
    use crate::transport::stream::over_tcp;

    #[tokio::test]
    async fn bytes_that_come_with_the_handshake_reach_the_connection() {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let near = TcpStream::connect(listener.local_addr().unwrap()).await;
        let [mut near, mut far] = [near.unwrap(), listener.accept().await.unwrap().0]
            .map(|socket| Exchange::<u64, u64>::new(Role::Proxy, Either::Left(over_tcp(socket))));
        near.0.feed(7).await.unwrap();
        near.0.get_mut().write_buffer_mut().extend([0xa5]);
        near.0.get_mut().write_buffer_mut().extend(b"early");
        near.0.flush().await.unwrap();

        assert_eq!(far.receive().await.unwrap(), (Role::Proxy, 7));
        let mut connection = far.confirmed().await.unwrap();
        let mut reactor = Reactor::new(&Timeouts::default(), 1).unwrap();
        assert!(connection.fill(&mut reactor).unwrap());
        assert_eq!(&connection.unread()[..], b"early");
    }
}
