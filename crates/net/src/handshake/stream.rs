//! A connection during its handshake.

use std::io;

use baton_core::{ENVELOPE_BYTES, PartyId};
use bytes::BytesMut;
use rustls::Connection;
use serde::{Serialize, de::DeserializeOwned};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};
use tokio_rustls::TlsStream;
use tokio_util::either::Either;

use crate::{
    frame,
    frame::{Preamble, WIRE_VERSION},
    role::Role,
    wire::Wire,
};

pub(super) struct Stream(pub(super) Either<TcpStream, Box<TlsStream<TcpStream>>>);

/// A handshake message, or the wire version of one that this build cannot read.
pub(super) struct Greeting<T> {
    pub(super) sender: Role,
    pub(super) body: Result<T, u16>,
}

impl Stream {
    pub(super) async fn send(&mut self, sender: Role, body: &impl Serialize) -> io::Result<()> {
        let sender: u16 = match sender {
            Role::Party(id) => id.get() as u16,
            Role::Proxy => 0,
        };
        let bytes: BytesMut = frame::encode_greeting(sender, body);
        self.0.write_all(&bytes).await?;
        self.0.flush().await
    }

    /// Reads one message and not a byte more, since frames may follow at once.
    pub(super) async fn receive<T: DeserializeOwned + Unpin>(&mut self) -> io::Result<Greeting<T>> {
        let envelope: BytesMut = self.read(ENVELOPE_BYTES).await?;
        let preamble: Preamble = Preamble::decode(&envelope).map_err(io::Error::other)?;
        let bytes: BytesMut = self.read(preamble.length as usize).await?;
        Ok(Greeting {
            sender: match preamble.sender {
                0 => Role::Proxy,
                id => Role::Party(PartyId::new(id.into())),
            },
            body: match preamble.version {
                WIRE_VERSION => Ok(frame::decode_greeting(&bytes).map_err(io::Error::other)?),
                other => Err(other),
            },
        })
    }

    /// Takes the connection away from the runtime.
    pub(super) fn into_wire(self) -> io::Result<Wire> {
        let (socket, tls): (TcpStream, Option<Connection>) = match self.0 {
            Either::Left(socket) => (socket, None),
            Either::Right(stream) => match *stream {
                TlsStream::Client(client) => split(client.into_inner()),
                TlsStream::Server(server) => split(server.into_inner()),
            },
        };
        let socket: mio::net::TcpStream = mio::net::TcpStream::from_std(socket.into_std()?);
        Ok(Wire::new(socket, tls))
    }

    async fn read(&mut self, count: usize) -> io::Result<BytesMut> {
        let mut bytes: BytesMut = BytesMut::zeroed(count);
        match self.0.read_exact(&mut bytes).await {
            Ok(_) => Ok(bytes),
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                Err(io::Error::other("it hung up during the handshake"))
            }
            Err(error) => Err(error),
        }
    }
}

fn split((socket, tls): (TcpStream, impl Into<Connection>)) -> (TcpStream, Option<Connection>) {
    (socket, Some(tls.into()))
}
