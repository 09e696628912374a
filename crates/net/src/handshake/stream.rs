//! A connection during its handshake.

use std::io;

use futures_util::{SinkExt, StreamExt};
use rustls::Connection;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::net::TcpStream;
use tokio_rustls::TlsStream;
use tokio_util::codec::Framed;
use tokio_util::either::Either;

use super::codec::{Codec, WIRE_VERSION};
use crate::frame::Bincode;
use crate::role::Role;
use crate::wire::Wire;

/// Room for a usual message. The proxy of a large mesh holds thousands of these buffers at once.
const BUFFER_BYTES: usize = 1024;

pub(super) type Socket = Either<TcpStream, Box<TlsStream<TcpStream>>>;

/// Receives an `In` and sends an `Out`.
pub(super) struct Stream<In, Out>(tokio_serde::Framed<Framed<Socket, Codec>, In, Out, Bincode>);

/// A handshake message, or the wire version of one that this build cannot read.
pub(super) struct Greeting<T> {
    pub(super) sender: Role,
    pub(super) body: Result<T, u16>,
}

impl<In: DeserializeOwned, Out: Serialize> Stream<In, Out> {
    pub(super) fn new(me: Role, socket: Socket) -> Self {
        let bodies = Framed::with_capacity(socket, Codec { me, heard: None }, BUFFER_BYTES);
        Self(tokio_serde::Framed::new(bodies, Bincode))
    }

    pub(super) fn socket(&self) -> &Socket {
        self.0.get_ref().get_ref()
    }

    pub(super) async fn send(&mut self, message: Out) -> io::Result<()> {
        self.0.send(message).await
    }

    pub(super) async fn receive(&mut self) -> io::Result<Greeting<In>> {
        let message = self.0.next().await;
        let (sender, body) = match (self.0.get_ref().codec().heard, message) {
            (Some((sender, version)), _) if version != WIRE_VERSION => (sender, Err(version)),
            (Some((sender, _)), Some(Ok(body))) => (sender, Ok(body)),
            (_, Some(Err(error))) if error.kind() != io::ErrorKind::UnexpectedEof => {
                return Err(error);
            }
            _ => return Err(io::Error::other("it hung up during the handshake")),
        };
        Ok(Greeting { sender, body })
    }

    /// Takes the connection away from the runtime, with any frames that came behind the greeting.
    pub(super) fn into_wire(self) -> io::Result<Wire> {
        let parts = self.0.into_inner().into_parts();
        let (socket, tls) = match parts.io {
            Either::Left(socket) => (socket, None),
            Either::Right(stream) => match *stream {
                TlsStream::Client(client) => split(client.into_inner()),
                TlsStream::Server(server) => split(server.into_inner()),
            },
        };
        let socket = mio::net::TcpStream::from_std(socket.into_std()?);
        Ok(Wire::new(socket, tls, parts.read_buf))
    }
}

fn split((socket, tls): (TcpStream, impl Into<Connection>)) -> (TcpStream, Option<Connection>) {
    (socket, Some(tls.into()))
}

#[cfg(test)]
mod tests {
    use baton_job::peers::Timeouts;
    use tokio::net::TcpListener;

    use super::*;
    use crate::frame::Frame;
    use crate::reactor::Reactor;

    #[tokio::test]
    async fn a_frame_that_comes_with_the_greeting_reaches_the_wire() {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let near = TcpStream::connect(listener.local_addr().unwrap()).await;
        let [mut near, mut far] = [near.unwrap(), listener.accept().await.unwrap().0]
            .map(|socket| Stream::<u64, u64>::new(Role::Proxy, Either::Left(socket)));
        near.0.feed(7).await.unwrap();
        Frame::Goodbye.encode(near.0.get_mut().write_buffer_mut());
        near.0.flush().await.unwrap();

        assert_eq!(far.receive().await.unwrap().body, Ok(7));
        let mut wire = far.into_wire().unwrap();
        let mut reactor = Reactor::new(&Timeouts::default(), 1).unwrap();
        assert!(wire.fill(&mut reactor).unwrap());
        assert_eq!(wire.take(0), Ok(Some(Frame::Goodbye)));
    }
}
