//! Turns a TCP connection into a link between two known parties that run the same job.

mod codec;
mod identity;
mod message;
mod stream;

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::sync::Mutex;
use std::time::Duration;

use baton_job::peers::{Endpoint, Peers};
use baton_job::{Failure, Job, lock};
use codec::{MAGIC, WIRE_VERSION};
pub use message::{Answer, Hello, Refusal};
use stream::{Greeting, Stream};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_util::either::Either;

use crate::role::Role;
use crate::socket;
use crate::tls::{HANDSHAKE_RECORD, NO_TLS_ALERT, Tls};
use crate::wire::Wire;

/// A handshake may take this long, or the frame timeout, or a second for each party: in a large
/// mesh it queues behind thousands of others.
const PATIENCE: Duration = Duration::from_secs(10);
/// How long a host that has found a disagreement stays to tell those that have not heard of it.
pub const NOTICE_PERIOD: Duration = Duration::from_secs(5);
const MAX_COMPLAINTS: usize = 16;

/// This process, as the others meet it.
pub struct Host {
    role: Role,
    identity: Vec<(String, String)>,
    tls: Option<Tls>,
    proxied: bool,
    patience: Duration,
    complaints: Mutex<Vec<String>>,
}

/// Someone who has dialled this host, passed TLS and waits for an [`Answer`].
pub struct Caller {
    stream: Stream<Hello, Answer>,
    /// Who is at the other end of the hop.
    pub sender: Role,
    /// What it said, or the disagreement about the wire version that keeps it from being read.
    pub hello: Result<Hello, String>,
}

impl Host {
    /// Loads the certificates of `role`, if the cluster uses TLS.
    pub fn new(role: Role, peers: &Peers, job: &Job) -> Result<Self, Failure> {
        let load = |dir| Tls::load(dir, role, peers.parties.len());
        let tls = peers.tls.as_deref().map(load).transpose()?;
        let endpoints = peers.parties.iter().map(|party| &party.endpoint);
        if tls.is_none()
            && let Some(address) = endpoints.chain(&peers.proxy).find_map(off_loopback)
        {
            tracing::warn!(
                "{address} is not on loopback and links use plain TCP, so anyone on the network \
                 can read them or pose as a party; add [tls] to peers.toml"
            );
        }
        Ok(Self {
            role,
            identity: identity::shorten(&job.identity),
            tls,
            proxied: peers.proxy.is_some(),
            patience: Duration::from_secs(peers.parties.len() as u64)
                .max(PATIENCE)
                .max(peers.timeouts.frame),
            complaints: Mutex::default(),
        })
    }

    /// The job and the plan, for a [`Hello`].
    pub fn identity(&self) -> &[(String, String)] {
        &self.identity
    }

    /// The longest that a handshake may take.
    pub fn patience(&self) -> Duration {
        self.patience
    }

    /// How the job in `hello` differs from this host's, if it does.
    pub fn compare(&self, hello: &Hello) -> Option<String> {
        let theirs = (Role::Party(hello.from), &hello.identity[..]);
        identity::difference([theirs, (self.role, &self.identity)])
    }

    /// Dials `whom`, and gives the link with the session of the party that accepted it.
    pub async fn dial(
        &self,
        whom: Role,
        address: &str,
        hello: &Hello,
        patience: Duration,
    ) -> Result<(Wire, u64), Refusal> {
        let words = |why: &str| format!("{} cannot reach {whom} at {address}: {why}", self.role);
        let socket = socket::connect(address, hello.attempt)
            .await
            .map_err(|why| Refusal::Later(words(&why)))?;
        let explain = |error: io::Error| match self.tls.as_ref().and_then(|it| it.explain(&error)) {
            Some(why) => Refusal::Unfit(words(&why)),
            None if error.kind() == io::ErrorKind::Unsupported => {
                Refusal::Unfit(words(&error.to_string()))
            }
            None => Refusal::Later(words(&error.to_string())),
        };
        let (stream, answer) = timeout(patience, self.call(whom, socket, hello))
            .await
            .map_err(|_| Refusal::Later(words("it accepts the connection and says nothing")))?
            .map_err(explain)?;
        let session = match answer.body {
            Err(version) => Err(Refusal::Disagreement(self.versions(answer.sender, version))),
            Ok(_) if answer.sender != whom => Err(Refusal::Unfit(words(&format!(
                "{} answers there; correct the address in peers.toml",
                answer.sender
            )))),
            Ok(answer) => answer.map_err(Refusal::printable),
        }?;
        Ok((stream.into_wire().map_err(explain)?, session))
    }

    /// Hears out whoever has connected. Strangers, and callers that may not speak for the party
    /// that they name, get no further.
    pub async fn accept(&self, socket: TcpStream, source: SocketAddr) -> Option<Caller> {
        let error = match timeout(self.patience, self.hear(socket)).await {
            Ok(Ok(caller)) => match self.vet(&caller) {
                Ok(()) => return Some(caller),
                Err(why) => {
                    self.complain(source, &why);
                    caller.refuse(Refusal::Unfit(why)).await;
                    return None;
                }
            },
            Ok(Err(error)) => error,
            Err(elapsed) => elapsed.into(),
        };
        match self.tls.as_ref().and_then(|tls| tls.explain(&error)) {
            Some(why) => self.complain(source, &why),
            None if error.kind() == io::ErrorKind::Unsupported => {
                self.complain(source, &error.to_string());
            }
            None => tracing::debug!("ignored a connection from {source}: {error}"),
        }
        None
    }

    /// Logs why a caller was turned away, unless that has been said or much else has.
    pub fn complain(&self, source: SocketAddr, why: &str) {
        let complaint = format!("turned away a caller from {}: {why}", source.ip());
        let mut complaints = lock(&self.complaints);
        if complaints.len() < MAX_COMPLAINTS && !complaints.contains(&complaint) {
            tracing::warn!("{complaint}");
            complaints.push(complaint);
        }
    }

    /// The last complaint, which may explain why a party never came.
    pub fn last_complaint(&self) -> Option<String> {
        lock(&self.complaints).last().cloned()
    }

    async fn call(
        &self,
        whom: Role,
        socket: TcpStream,
        hello: &Hello,
    ) -> io::Result<(Stream<Answer, Hello>, Greeting<Answer>)> {
        socket.set_nodelay(true)?;
        let socket = match &self.tls {
            Some(tls) => Either::Right(Box::new(tls.connect(whom, socket).await?)),
            None => Either::Left(socket),
        };
        let mut stream = Stream::new(self.role, socket);
        stream.send(hello.clone()).await?;
        if let Either::Left(socket) = stream.socket()
            && first_byte(socket).await? == NO_TLS_ALERT[0]
        {
            return Err(tls_mismatch("uses"));
        }
        let answer = stream.receive().await?;
        Ok((stream, answer))
    }

    async fn hear(&self, mut socket: TcpStream) -> io::Result<Caller> {
        socket.set_nodelay(true)?;
        let first = first_byte(&socket).await?;
        let socket = match &self.tls {
            Some(_) if first == MAGIC[0] => return Err(alert(&mut socket, "does not use").await),
            None if first == HANDSHAKE_RECORD => return Err(alert(&mut socket, "uses").await),
            Some(tls) => Either::Right(Box::new(tls.accept(socket).await?)),
            None => Either::Left(socket),
        };
        let mut stream = Stream::<Hello, _>::new(self.role, socket);
        let Greeting { sender, body } = stream.receive().await?;
        let hello = match body {
            Ok(hello) => Ok(Hello {
                disagreement: hello.disagreement.as_deref().map(message::printable),
                ..hello
            }),
            Err(version) => Err(self.versions(sender, version)),
        };
        Ok(Caller {
            stream,
            sender,
            hello,
        })
    }

    /// A certificate speaks for its own party. The proxy's speaks for any, where there is a proxy.
    fn vet(&self, caller: &Caller) -> Result<(), String> {
        let (me, sender) = (self.role, caller.sender);
        if let (Some(tls), Either::Right(stream)) = (&self.tls, caller.stream.socket()) {
            tls.check(stream, sender)?;
        }
        let fix = "have [proxy] in every peers.toml or in none";
        match (sender, &caller.hello) {
            (Role::Proxy, _) if !self.proxied => Err(format!("{me} expects no proxy; {fix}")),
            (Role::Proxy, _) if me == Role::Proxy => Err("the proxy has dialled a proxy".into()),
            (Role::Party(_), _) if self.proxied && me != Role::Proxy => Err(format!(
                "{sender} dials {me} directly, which expects the proxy; {fix}"
            )),
            (Role::Party(id), Ok(hello)) if id != hello.from => {
                Err(format!("{sender} may not speak for party {}", hello.from))
            }
            _ => Ok(()),
        }
    }

    fn versions(&self, other: Role, version: u16) -> String {
        format!(
            "{other} speaks wire version {version} and {} speaks {WIRE_VERSION}; install the same \
             version of Baton on every host",
            self.role
        )
    }
}

impl Caller {
    /// Accepts the link for the party with this session.
    pub async fn welcome(mut self, session: u64) -> io::Result<Wire> {
        self.stream.send(Ok(session)).await?;
        self.stream.into_wire()
    }

    /// Tells the caller why not, if it still listens.
    pub async fn refuse(mut self, refusal: Refusal) {
        let _ = self.stream.send(Err(refusal)).await;
    }
}

/// 0 if the stream has ended.
async fn first_byte(socket: &TcpStream) -> io::Result<u8> {
    let mut first = [0];
    socket.peek(&mut first).await?;
    Ok(first[0])
}

/// Tells a caller that only one of the two uses TLS, in a way that either kind understands.
async fn alert(socket: &mut TcpStream, verb: &str) -> io::Error {
    // To close with its greeting unread would reset the connection.
    let _ = socket.read(&mut vec![0; 8192]).await;
    let _ = socket.write_all(&NO_TLS_ALERT).await;
    tls_mismatch(verb)
}

fn tls_mismatch(verb: &str) -> io::Error {
    let why = format!("it {verb} TLS; have [tls] in every peers.toml or in none");
    io::Error::new(io::ErrorKind::Unsupported, why)
}

fn off_loopback(endpoint: &Endpoint) -> Option<&str> {
    [&endpoint.address, endpoint.bind()]
        .into_iter()
        .find(|address| {
            let host = address.rsplit_once(':').map_or("", |(host, _)| host);
            let ip: Option<IpAddr> = host.trim_matches(['[', ']']).parse().ok();
            !host.eq_ignore_ascii_case("localhost") && !ip.is_some_and(|ip| ip.is_loopback())
        })
}
