//! The side of a handshake that is dialled.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::time::Duration;

use baton_core::ENVELOPE_BYTES;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, copy, sink};
use tokio::time::timeout;
use tokio_util::either::Either;

use super::codec::Unreadable;
use super::exchange::{Exchange, Socket};
use super::host::Host;
use super::message::{Call, Hello, Member, Refusal, Reply};
use super::preamble::{MAGIC, Preamble};
use super::redial::OPENING_BYTES;
use crate::role::Role;
use crate::transport::tls::{self, NO_TLS_ALERT};
use crate::transport::{Connection, Stream};

/// How long a caller has to read an alert and hang up.
const ALERT_TIME: Duration = Duration::from_secs(1);

/// Someone who has dialled this host, passed TLS and waits for an answer.
pub struct Caller<'a> {
    host: &'a Host,
    stream: Exchange<Call, Reply>,
    /// It has called in a strong word, and is answered in one.
    strong: bool,
    /// Who is at the other end of the hop.
    pub sender: Role,
    /// What it said, or the disagreement about the wire version that keeps it from being read.
    pub hello: Result<Hello, String>,
}

impl Caller<'_> {
    /// Accepts the link for `member`, and waits until the caller has understood that.
    pub async fn welcome(mut self, member: Member) -> io::Result<Connection> {
        let reply = Reply::Answer(Ok(member), member.remarks);
        match self.word(&reply) {
            Some(word) => self.stream.send_raw(&word).await?,
            None => self.stream.send(reply).await?,
        }
        timeout(self.host.patience, self.stream.confirmed()).await?
    }

    /// Tells the caller why not, if it still listens.
    pub async fn refuse(mut self, refusal: Refusal) {
        let kind = refusal.reworded(String::new());
        if let Some(word) = self.word(&Reply::refusal(kind)) {
            let _ = self.stream.send_raw(&word).await;
        }
        let _ = self.stream.send(Reply::refusal(refusal)).await;
    }

    fn word(&self, reply: &Reply) -> Option<Vec<u8>> {
        let hello = self.hello.as_ref().ok().filter(|_| self.strong)?;
        Some(self.host.word(hello.to, hello.from, reply))
    }
}

impl Host {
    /// Hears out whoever has connected. Strangers, and callers that may not speak for the party
    /// that they name, get no further. A caller over lines has no `source`. `begun` says that this
    /// host's run has.
    pub async fn accept(
        &self,
        socket: Stream,
        source: Option<SocketAddr>,
        begun: bool,
    ) -> Option<Caller<'_>> {
        let error = match timeout(self.patience, self.hear(socket, begun)).await {
            Ok(Ok(mut caller)) => match self.vet(&mut caller) {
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
        let mismatch = (error.kind() == ErrorKind::Unsupported).then(|| error.to_string());
        let unfit = self.tls.as_ref().and_then(|tls| tls.explain(&error));
        match self.count(&error).or(unfit).or(mismatch) {
            Some(why) => self.complain(source, &why),
            None => tracing::debug!("ignored a connection from {source:?}: {error}"),
        }
        None
    }

    async fn hear(&self, socket: Stream, begun: bool) -> io::Result<Caller<'_>> {
        let mut stream = Exchange::new(self.role, self.secure(socket).await?);
        let (strong, sender, hello) = match self.hear_hello(&mut stream, begun).await {
            Ok((strong, (sender, hello))) => (strong, sender, Ok(hello)),
            Err(error) => match (Unreadable::of(&error), stream.socket()) {
                (Some(Unreadable::Version(sender, version)), _) => {
                    (false, sender, Err(self.versions(sender, version)))
                }
                (Some(Unreadable::Tls), Either::Left(socket)) => {
                    return Err(alert(socket, "uses").await);
                }
                _ => return Err(error),
            },
        };
        Ok(Caller {
            host: self,
            stream,
            strong,
            sender,
            hello,
        })
    }

    /// Opens the TLS session, if this host uses TLS.
    async fn secure(&self, mut socket: Stream) -> io::Result<Socket> {
        let Some(tls) = &self.tls else {
            return Ok(Either::Left(socket));
        };
        if socket.fill_buf().await?.first() != MAGIC.first() {
            return Ok(Either::Right(Box::new(tls.accept(socket).await?)));
        }
        // Flips can make one byte of another, and the alert ends the caller.
        let mut start = [0; ENVELOPE_BYTES];
        socket.read_exact(&mut start).await?;
        Err(match Preamble::read(&start) {
            Some(_) => alert(&mut socket, "does not use").await,
            None => io::Error::other(Unreadable::Foreign),
        })
    }

    /// The call with its sender, and whether it came as a strong word.
    async fn hear_hello(
        &self,
        stream: &mut Exchange<Call, Reply>,
        begun: bool,
    ) -> io::Result<(bool, (Role, Hello))> {
        if begun && self.is_bare {
            stream.receive_raw(OPENING_BYTES).await?;
            return Ok((true, self.hear_again(stream).await?));
        }
        let (sender, call) = stream.receive().await?;
        match call.hello(&self.identity) {
            Some(it) if self.is_redial(&it) => return Ok((true, self.hear_again(stream).await?)),
            Some(hello) => return Ok((false, (sender, hello))),
            None => stream.send(Reply::Explain).await?,
        }
        let (sender, call) = stream.receive().await?;
        let hello = call.hello(&self.identity).ok_or(Unreadable::Foreign);
        Ok((false, (sender, hello.map_err(io::Error::other)?)))
    }

    /// A certificate speaks for its own party. The proxy's speaks for any, where there is a proxy.
    fn vet(&self, caller: &mut Caller<'_>) -> Result<(), String> {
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
}

/// Tells a caller that only one of the two uses TLS, in a way that either kind understands.
async fn alert(socket: &mut Stream, verb: &str) -> io::Error {
    let _ = socket.write_all(&NO_TLS_ALERT).await;
    // To close with its greeting unread would reset the connection.
    let _ = timeout(ALERT_TIME, copy(socket, &mut sink())).await;
    io::Error::new(ErrorKind::Unsupported, tls::mismatch(verb))
}
