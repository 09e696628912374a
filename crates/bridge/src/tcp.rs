//! Connects to a service's target or to a serial server, as patiently as plain TCP does.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use socket2::{SockRef, TcpKeepalive};
use tokio::net::{TcpSocket, TcpStream, lookup_host};
use tokio::task::JoinSet;
use tokio::time::timeout;

/// How long one of a name's addresses is tried alone. The next then joins it.
const HEAD_START: Duration = Duration::from_millis(300);
/// After this much silence, TCP asks whether the peer is still there.
const KEEP_ALIVE: Duration = Duration::from_secs(15);

/// Sends small writes at once, and notices a peer that has vanished.
pub(crate) fn keep_alive(socket: SockRef<'_>) {
    let _ = socket.set_tcp_nodelay(true);
    let probes = TcpKeepalive::new().with_time(KEEP_ALIVE);
    let _ = socket.set_tcp_keepalive(&probes.with_interval(KEEP_ALIVE));
}

/// Connects to the first of a name's addresses that answers, with the options that `prepare` sets.
/// A server whose queue is full does not answer, so only the system gives up on it.
pub(crate) async fn dial(address: &str, prepare: fn(SockRef<'_>)) -> io::Result<TcpStream> {
    let (mut targets, mut dials) = (lookup_host(address).await?.peekable(), JoinSet::new());
    let mut result = Err(io::Error::other("the name has no address"));
    while result.is_err() && (targets.peek().is_some() || !dials.is_empty()) {
        if let Some(target) = targets.next() {
            dials.spawn(dial_one(target, prepare));
        }
        if let Ok(Some(ended)) = timeout(HEAD_START, dials.join_next()).await {
            result = ended?;
        }
    }
    result
}

async fn dial_one(target: SocketAddr, prepare: fn(SockRef<'_>)) -> io::Result<TcpStream> {
    let socket = match target {
        SocketAddr::V4(_) => TcpSocket::new_v4(),
        SocketAddr::V6(_) => TcpSocket::new_v6(),
    }?;
    prepare(SockRef::from(&socket));
    let connection = socket.connect(target).await?;
    // A dial to a free loopback port can be given that very port, and meet itself.
    if connection.local_addr()? == target {
        let _ = connection.set_zero_linger();
        return Err(io::ErrorKind::ConnectionRefused.into());
    }
    Ok(connection)
}
