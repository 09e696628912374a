//! Ports: reserving, listening, accepting and dialling.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, Shutdown, SocketAddr, ToSocketAddrs};
use std::task::Poll;
use std::time::Duration;

use baton_job::Failure;
use socket2::{Domain, SockRef, Socket, Type};
use tokio::net::{TcpListener, TcpStream, lookup_host};
use tokio::task::AbortHandle;
use tokio::time::{sleep, timeout};

use super::Background;
use super::stream::{Stream, over_tcp};

/// How many strangers may hold a connection open before the oldest loses it.
pub const STRANGERS: usize = 128;
const BACKLOG: i32 = 4096;
/// How long one of a name's addresses may keep a dial from trying the next.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);

/// A free loopback port, kept for a child process to listen on.
///
/// The port is bound but not listening. Linux then gives it to nobody who asks for a free port or
/// dials out, yet lets a listener bind it by number. Other systems do not, and there it is let go.
#[derive(Debug)]
pub struct Reservation {
    address: SocketAddr,
    _held: Option<Socket>,
}

impl Reservation {
    /// Reserves a port until this is dropped.
    pub fn new() -> Result<Self, Failure> {
        let reserve = || -> io::Result<Self> {
            let socket = bind((Ipv4Addr::LOCALHOST, 0).into())?;
            let address = socket.local_addr()?.as_socket();
            Ok(Self {
                address: address.ok_or(ErrorKind::AddrNotAvailable)?,
                _held: cfg!(target_os = "linux").then_some(socket),
            })
        };
        reserve().map_err(|error| Failure::network(format!("no loopback port is free: {error}")))
    }

    /// The port, on 127.0.0.1.
    pub fn address(&self) -> SocketAddr {
        self.address
    }
}

/// Listens on every local address of a name.
#[derive(Debug)]
pub struct Listener(Vec<TcpListener>);

impl Drop for Listener {
    /// A child that another thread is starting holds a copy of the socket for a moment, and with it the port.
    fn drop(&mut self) {
        for listener in &self.0 {
            let _ = SockRef::from(listener).shutdown(Shutdown::Both);
        }
    }
}

impl Listener {
    /// Binds `address`, which the user gave as `setting`.
    pub fn bind(runtime: &Background, address: &str, setting: &str) -> Result<Self, Failure> {
        let cannot = |error: io::Error| {
            let fix = match error.kind() {
                ErrorKind::AddrInUse => {
                    "the port is in use; stop what holds it, or pick another in"
                }
                ErrorKind::PermissionDenied => "pick a port above 1023 in",
                _ => "give an address of this host, such as 0.0.0.0:PORT, in",
            };
            Failure::network(format!(
                "cannot listen on {address} ({error}): {fix} {setting}"
            ))
        };
        let mut targets: Vec<_> = address.to_socket_addrs().map_err(cannot)?.collect();
        targets.sort_unstable();
        targets.dedup();
        let mut listeners = Vec::new();
        let mut last: io::Error = ErrorKind::AddrNotAvailable.into();
        for target in targets {
            match runtime.within(|| listen(target)) {
                Ok(listener) => listeners.push(listener),
                Err(error) if error.kind() == ErrorKind::AddrInUse => return Err(cannot(error)),
                Err(error) => last = error,
            }
        }
        if listeners.is_empty() {
            return Err(cannot(last));
        }
        Ok(Self(listeners))
    }

    /// The addresses that it is bound to.
    pub fn addresses(&self) -> impl Iterator<Item = SocketAddr> {
        self.0.iter().filter_map(|one| one.local_addr().ok())
    }

    /// Its sockets, one for each address.
    pub fn into_sockets(mut self) -> Vec<TcpListener> {
        std::mem::take(&mut self.0)
    }

    /// Gives each connection to a task of its own, for ever. Beyond `limit` unfinished tasks the
    /// oldest is ended, so that silent strangers cannot use up the open files.
    pub async fn serve<F>(self, limit: usize, mut handle: impl FnMut(Stream, SocketAddr) -> F)
    where
        F: Future<Output = ()> + Send + 'static,
    {
        let mut tasks: VecDeque<AbortHandle> = VecDeque::new();
        loop {
            let (stream, source) = self.accept().await;
            if tasks.len() >= limit {
                tasks.retain(|task| !task.is_finished());
            }
            if tasks.len() >= limit
                && let Some(oldest) = tasks.pop_front()
            {
                oldest.abort();
            }
            tasks.push_back(tokio::spawn(handle(over_tcp(stream), source)).abort_handle());
            tokio::task::yield_now().await;
        }
    }

    /// The next connection. Errors pass, so they are waited out.
    pub async fn accept(&self) -> (TcpStream, SocketAddr) {
        loop {
            let accepted = poll_fn(|context| {
                let mut polls = self.0.iter().map(|one| one.poll_accept(context));
                polls.find(Poll::is_ready).unwrap_or(Poll::Pending)
            })
            .await;
            match accepted {
                Ok(connection) => return connection,
                Err(error) => tracing::debug!("cannot accept a connection: {error}"),
            }
            sleep(Duration::from_millis(20)).await;
        }
    }
}

/// Connects to the first of a name's addresses that answers. Each `attempt` starts at another,
/// since the one that answers may belong to some other service.
pub async fn connect(address: &str, attempt: u64) -> Result<TcpStream, String> {
    let targets: Vec<_> = lookup_host(address)
        .await
        .map_err(|error| format!("the name does not resolve ({error})"))?
        .collect();
    connect_any(targets, attempt).await
}

async fn connect_any(mut targets: Vec<SocketAddr>, attempt: u64) -> Result<TcpStream, String> {
    let first = attempt % targets.len().max(1) as u64;
    targets.rotate_left(first as usize);
    let mut last = "the name has no address".to_owned();
    for target in targets {
        last = match timeout(CONNECT_TIMEOUT, TcpStream::connect(target)).await {
            // A dial to a free loopback port can be given that very port, and meet itself.
            Ok(Ok(stream)) if stream.local_addr().ok() == Some(target) => {
                let _ = stream.set_zero_linger();
                "nothing listens there".to_owned()
            }
            Ok(Ok(stream)) => return Ok(stream),
            Ok(Err(error)) => error.to_string(),
            Err(_) => "the host does not answer".to_owned(),
        };
    }
    Err(last)
}

fn bind(address: SocketAddr) -> io::Result<Socket> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    socket.set_reuse_address(true)?;
    socket.bind(&address.into())?;
    Ok(socket)
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = bind(address)?;
    socket.listen(BACKLOG)?;
    socket.set_nonblocking(true)?;
    TcpListener::from_std(socket.into())
}

#[cfg(test)]
mod tests {
    use std::net::Ipv6Addr;

    use super::*;

    #[test]
    #[cfg(target_os = "linux")]
    fn a_port_is_free_again_though_a_copy_of_its_socket_is_open() {
        let (port, runtime) = (Reservation::new().unwrap(), Background::start().unwrap());
        let bind = || Listener::bind(&runtime, &port.address().to_string(), "the test");
        let first = bind().unwrap();
        let _copy = SockRef::from(&first.0[0]).try_clone().unwrap();
        assert!(bind().is_err());
        drop(first);
        bind().unwrap();
    }

    #[tokio::test]
    async fn a_name_whose_first_address_is_ipv6_reaches_an_ipv4_listener() {
        let port = Reservation::new().unwrap();
        let four = port.address();
        let runtime = Background::start().unwrap();
        let _listener = Listener::bind(&runtime, &four.to_string(), "the test").unwrap();
        let six: SocketAddr = (Ipv6Addr::LOCALHOST, four.port()).into();
        let stream = connect_any(vec![six, four], 0).await.unwrap();
        assert_eq!(stream.peer_addr().unwrap(), four);
    }
}
