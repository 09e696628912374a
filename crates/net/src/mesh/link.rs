//! The link to one peer, whatever it carries.

use std::ops::{Index, IndexMut, Range};
use std::time::Duration;

use baton_core::PartyId;
use bytes::{Buf, BytesMut};

use crate::handshake::Member;
use crate::lane::Lane;
use crate::transport::{Connection, Reactor};

/// A connection that has passed its handshake.
pub(super) struct Established {
    pub(super) peer: PartyId,
    pub(super) lane: Lane,
    pub(super) member: Member,
    /// Both ends first say where they stand.
    pub(super) resumes: bool,
    pub(super) connection: Connection,
}

/// One value for each party. This party's own is never used.
pub(crate) struct PerParty<T>(pub(crate) Vec<T>);

/// Indexed by [`Lane`].
#[derive(Default)]
pub(crate) struct Link {
    pipes: [Pipe; 2],
    pub(crate) backlog: Backlog,
    /// When the peer last showed life.
    pub(crate) heard: Duration,
    /// The position behind all that has arrived, and the payload bits in that.
    pub(crate) received: u64,
    pub(crate) received_bits: u64,
    /// The position that the peer last asked to go on from.
    pub(super) resumed_at: u64,
    /// Since when connections have kept dropping with nothing getting through.
    pub(super) outage: Option<Duration>,
    /// Since when the peer has been missing.
    pub(crate) absent: Option<Duration>,
    /// The peer's [last words](crate::last_words), once they have come.
    pub(crate) last_words: Option<Vec<u64>>,
}

/// What a party has sent on a link, for as long as its peer may ask for it again.
#[derive(Default)]
pub(crate) struct Backlog {
    pub(crate) bytes: BytesMut,
    pub(crate) positions: Range<u64>,
}

/// Gives how many bytes of a backlog come before a position.
pub(crate) type Find = fn(&Backlog, u64) -> usize;

/// One lane of a link, across any number of connections.
#[derive(Default)]
pub(crate) struct Pipe {
    pub(crate) connection: Option<Connection>,
    /// The process that it was last up with, and since when.
    pub(crate) member: Option<Member>,
    pub(super) connected: Duration,
    pub(crate) outbox: BytesMut,
    pub(super) drops: u32,
    /// The connection waits for the peer's resume point, and last brought a byte at this time.
    pub(super) resuming: Option<Duration>,
}

impl Link {
    /// Keeps what `write` appends, which reaches to `position`, and queues it unless the link is down.
    pub(crate) fn send(&mut self, position: u64, write: impl FnOnce(&mut BytesMut)) {
        let Backlog { bytes, positions } = &mut self.backlog;
        let before = bytes.len();
        write(bytes);
        positions.end = position;
        self.pipes[Lane::Data as usize].put(&bytes[before..]);
    }

    /// Queues again all that is kept from `position` on, as `find` finds it.
    pub(super) fn resend(&mut self, position: u64, find: Find) {
        let start = find(&self.backlog, position);
        self.pipes[Lane::Data as usize].put(&self.backlog.bytes[start..]);
    }

    /// Lets go of all that is kept before `position`.
    pub(crate) fn release(&mut self, position: u64, find: Find) {
        let count = find(&self.backlog, position);
        let Backlog { bytes, positions } = &mut self.backlog;
        bytes.advance(count);
        positions.start = position.clamp(positions.start, positions.end);
    }

    /// Counts payload that has arrived, up to `position`.
    pub(crate) fn count(&mut self, position: u64, bits: usize) {
        (self.received, self.outage) = (self.received.max(position), None);
        self.received_bits += bits as u64;
    }
}

impl Pipe {
    pub(crate) fn flush(&mut self) {
        if let Some(connection) = &mut self.connection {
            connection.flush(&mut self.outbox);
        }
    }

    /// Adds bytes to the outbox, unless the lane is down.
    pub(crate) fn put(&mut self, bytes: &[u8]) {
        if self.is_open() {
            self.outbox.extend_from_slice(bytes);
        }
    }

    /// Reads once if there may be news, and gives all that is unread. Beside it stands whether
    /// anything came, or why the connection is of no more use.
    pub(crate) fn read(
        &mut self,
        reactor: &mut Reactor,
    ) -> Option<(&mut BytesMut, Result<bool, String>)> {
        let connection = self.connection.as_mut().filter(|it| it.is_readable())?;
        let filled = connection.fill(reactor).map_err(|error| error.to_string());
        Some((connection.unread(), filled))
    }

    pub(crate) fn is_readable(&self) -> bool {
        self.connection.as_ref().is_some_and(|it| it.is_readable())
    }

    /// Whether it has a connection on which both ends know their place.
    pub(crate) fn is_open(&self) -> bool {
        self.connection.is_some() && self.resuming.is_none()
    }

    /// Whether it has lost more connections than a restart or two would explain.
    pub(super) fn keeps_dropping(&self) -> bool {
        self.drops > 3
    }

    /// Whether it was last up with the process of `member`.
    pub(super) fn knows(&self, member: Member) -> bool {
        self.member.is_some_and(|it| it.session == member.session)
    }

    /// The backlog has all that matters of what was still to be written.
    pub(super) fn disconnect(&mut self) {
        (self.connection, self.resuming) = (None, None);
        self.outbox.clear();
    }
}

impl Index<Lane> for Link {
    type Output = Pipe;

    fn index(&self, lane: Lane) -> &Pipe {
        &self.pipes[lane as usize]
    }
}

impl IndexMut<Lane> for Link {
    fn index_mut(&mut self, lane: Lane) -> &mut Pipe {
        &mut self.pipes[lane as usize]
    }
}

impl<T: Default> PerParty<T> {
    pub(crate) fn new(parties: usize) -> Self {
        Self((0..parties).map(|_| T::default()).collect())
    }
}

impl<T> Index<PartyId> for PerParty<T> {
    type Output = T;

    fn index(&self, id: PartyId) -> &T {
        &self.0[id.index()]
    }
}

impl<T> IndexMut<PartyId> for PerParty<T> {
    fn index_mut(&mut self, id: PartyId) -> &mut T {
        &mut self.0[id.index()]
    }
}
