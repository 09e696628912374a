//! One hop of a path: a stream of a line, or a TCP connection between two parties with addresses.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use baton_bridge::Duplex;
use baton_core::PartyId;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::{sleep, timeout};
use tokio_util::either::Either;

use super::Router;
use crate::role::Role;
use crate::transport::stream::{Stream, over, over_tcp};

/// Starts a request on TCP, with a byte that starts no handshake and no TLS record.
const MAGIC: &[u8; 12] = b"\xbdbaton hop\r\n";
const PATIENCE: Duration = Duration::from_secs(10);

pub(super) type Hop = Box<dyn Duplex>;

/// What a hop is for. It names only parties, so nothing but a party can be reached.
#[derive(Clone, Copy)]
pub(super) struct Request {
    pub(super) from: u16,
    /// The party that `from` dials, or 0 for the news that it gives a neighbour.
    pub(super) to: u16,
}

impl Request {
    pub(super) fn new(from: PartyId, to: Option<PartyId>) -> Self {
        Self {
            from: from.get() as u16,
            to: to.map_or(0, |id| id.get() as u16),
        }
    }

    fn of_service(service: &str) -> Option<Self> {
        let (from, to) = service.split_once('>')?;
        let (from, to) = (from.parse().ok()?, to.parse().ok()?);
        Some(Self { from, to })
    }
}

impl Router {
    /// Opens the hop to `next`. A line takes it even while its other end is away.
    pub(super) async fn open(&self, next: PartyId, request: Request) -> Hop {
        let mut attempt = 0;
        loop {
            match self.try_open(next, request, attempt).await {
                Ok(hop) => return hop,
                Err(error) => tracing::debug!("no hop to party {next} yet: {error}"),
            }
            attempt += 1;
            sleep(Duration::from_millis(250)).await;
        }
    }

    async fn try_open(
        &self,
        next: PartyId,
        Request { from, to }: Request,
        attempt: u64,
    ) -> io::Result<Hop> {
        if let Some(driver) = self.neighbour(next).and_then(|it| it.driver()) {
            let stream = driver.open(&format!("{from}>{to}")).await?;
            if to == 0 {
                stream.set_aside();
            }
            return Ok(Box::new(stream));
        }
        let endpoint = self.peers.parties[next.index()].endpoint.as_ref();
        let address = &endpoint.ok_or(io::ErrorKind::NotFound)?.address;
        let dialled = self.system.connect(address, attempt).await;
        let mut socket = dialled.map_err(io::Error::other)?;
        let request = [&MAGIC[..], &from.to_le_bytes(), &to.to_le_bytes()];
        socket.write_all(&request.concat()).await?;
        Ok(match &self.tls {
            Some(tls) => {
                Box::new(timeout(PATIENCE, tls.connect(Role::Party(next), socket)).await??)
            }
            None => Box::new(socket),
        })
    }

    /// Serves the hops that come over the line to the neighbour at this place, if there is one.
    pub(super) async fn serve_line(self: Arc<Self>, at: usize) {
        let neighbour = &self.neighbours[at];
        while let Some(driver) = neighbour.driver() {
            let (service, stream) = driver.accept().await;
            match Request::of_service(&service).filter(|&it| self.sender(it) == Some(neighbour.id))
            {
                Some(request) => drop(tokio::spawn(self.clone().serve(request, Box::new(stream)))),
                None => self.complain(&driver.status().device),
            }
        }
    }

    /// Takes a connection to this party's port if it is a hop, and gives back any other.
    pub(crate) async fn divert(
        self: &Arc<Self>,
        mut socket: Stream,
        source: SocketAddr,
    ) -> Option<Stream> {
        let first = timeout(PATIENCE, socket.fill_buf()).await.ok()?.ok()?;
        if first.first() != MAGIC.first() {
            return Some(socket);
        }
        let mut start = [0; MAGIC.len() + 4];
        let read = timeout(PATIENCE, socket.read_exact(&mut start)).await;
        read.ok()?.ok()?;
        let (ids, _) = start.strip_prefix(MAGIC)?.as_chunks();
        let [from, to] = [ids[0], ids[1]].map(u16::from_le_bytes);
        let request = Request { from, to };
        let has_no_line = |&id: &PartyId| self.routes.line(self.me, id).is_none();
        let Some(sender) = self.sender(request).filter(has_no_line) else {
            self.complain(&source.ip().to_string());
            return None;
        };
        // It moves to the lines' thread, and so outlasts the mesh.
        let socket = match socket.into_inner() {
            Either::Left(socket) => {
                let (socket, _entered) = (socket.into_std().ok()?, self.runtime.enter());
                over_tcp(TcpStream::from_std(socket).ok()?)
            }
            Either::Right(other) => over(other),
        };
        let hop: Hop = match &self.tls {
            Some(tls) => {
                let stream = timeout(PATIENCE, tls.accept(socket)).await.ok()?.ok()?;
                tls.check(&stream, Role::Party(sender)).ok()?;
                Box::new(stream)
            }
            None => Box::new(socket),
        };
        self.runtime.spawn(self.clone().serve(request, hop));
        None
    }

    /// The only party that may bring this request here.
    fn sender(&self, Request { from, to }: Request) -> Option<PartyId> {
        if to >= from || usize::from(from) > self.peers.parties.len() {
            return None;
        }
        let from = PartyId::new(from.into());
        if to == 0 {
            return self.neighbour(from).map(|it| it.id);
        }
        let to = PartyId::new(to.into());
        let path = self.routes.path(from, to);
        let hop = path.windows(2).find(|hop| hop[1] == self.me)?;
        self.routes.uses_lines(from, to).then_some(hop[0])
    }

    async fn serve(self: Arc<Self>, request: Request, hop: Hop) {
        match request.to {
            0 => self.listen(PartyId::new(request.from.into()), hop).await,
            _ => self.carry(request, hop).await,
        }
    }

    fn complain(&self, source: &str) {
        if !self.complained.swap(true, Ordering::Relaxed) {
            tracing::warn!(
                "turned away a caller from {source}, whose path does not lead through here; check \
                 which cable is in which port, and give every host the same [[line]] tables"
            );
        }
    }
}
