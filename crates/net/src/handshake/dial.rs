//! The side of a handshake that dials.

use std::io;
use std::time::Duration;

use tokio::time::timeout;
use tokio_util::either::Either;

use super::codec::Unreadable;
use super::exchange::Exchange;
use super::host::Host;
use super::message::{Answer, Call, Hello, Member, Refusal, Reply};
use super::redial::OPENING_BYTES;
use super::words::printable;
use crate::role::Role;
use crate::transport::{Connection, Stream, tls};

/// A host that has accepted a call. It does not use the connection until that is confirmed.
pub struct Callee {
    stream: Exchange<Reply, Call>,
    /// The process that accepted the link.
    pub member: Member,
}

impl Callee {
    /// Tells it that its answer has come through.
    pub async fn confirm(self) -> Result<Connection, Refusal> {
        let broken = |error| Refusal::Later(format!("it hung up during the handshake ({error})"));
        self.stream.confirm().await.map_err(broken)
    }
}

impl Host {
    /// Dials `whom`. Damage gives [`Refusal::Later`], and nothing worse.
    pub async fn dial(
        &self,
        whom: Role,
        address: &str,
        hello: &Hello,
        patience: Duration,
    ) -> Result<Callee, Refusal> {
        let socket = self.system.connect(address, hello.attempt.into()).await;
        self.dial_over(whom, &format!("at {address}"), socket, hello, patience)
            .await
    }

    /// The same, once the connection to that `place` has been made or has failed.
    pub(crate) async fn dial_over(
        &self,
        whom: Role,
        place: &str,
        socket: Result<Stream, String>,
        hello: &Hello,
        patience: Duration,
    ) -> Result<Callee, Refusal> {
        let words = |why: &str| format!("{} cannot reach {whom} {place}: {why}", self.role);
        let socket = socket.map_err(|why| Refusal::Later(words(&why)))?;
        let explain = |error: io::Error| match Unreadable::of(&error) {
            Some(Unreadable::Version(other, version)) => {
                Refusal::Disagreement(self.versions(other, version))
            }
            Some(Unreadable::Tls) => Refusal::Unfit(words(&tls::mismatch("uses"))),
            _ => match self.tls.as_ref().and_then(|tls| tls.explain(&error)) {
                Some(why) => Refusal::Unfit(words(&why)),
                None => Refusal::Later(words(&self.count(&error).unwrap_or(error.to_string()))),
            },
        };
        let (stream, sender, answer) = timeout(patience, self.call(whom, socket, hello))
            .await
            .map_err(|_| Refusal::Later(words("it accepts the connection and says nothing")))?
            .map_err(explain)?;
        if sender != whom {
            return Err(Refusal::Unfit(words(&format!(
                "{sender} answers there; correct the address in peers.toml"
            ))));
        }
        let member = answer.map_err(|it| it.reworded(printable(&it.to_string())))?;
        Ok(Callee { stream, member })
    }

    async fn call(
        &self,
        whom: Role,
        socket: Stream,
        hello: &Hello,
    ) -> io::Result<(Exchange<Reply, Call>, Role, Answer)> {
        let socket = match &self.tls {
            Some(tls) => Either::Right(Box::new(tls.connect(whom, socket).await?)),
            None => Either::Left(socket),
        };
        let mut stream = Exchange::new(self.role, socket);
        for asked in [false, true] {
            if let (sender, Reply::Answer(answer, remarks)) =
                self.exchange(&mut stream, hello, asked).await?
            {
                let answer = answer.map(|member| Member { remarks, ..member });
                return Ok((stream, sender, answer));
            }
        }
        Err(io::Error::other(Unreadable::Foreign))
    }

    /// Sends the call, repeats it if need be, and gives the reply.
    async fn exchange(
        &self,
        stream: &mut Exchange<Reply, Call>,
        hello: &Hello,
        asked: bool,
    ) -> io::Result<(Role, Reply)> {
        if self.is_redial(hello) {
            stream.send(Call::again(hello)).await?;
            stream.receive_raw(OPENING_BYTES).await?;
            return self.call_again(stream, hello).await;
        }
        stream.send(Call::new(hello, asked)).await?;
        let (sender, digest) = match stream.receive().await? {
            (sender, Reply::Repeat(digest)) => (sender, digest),
            other => return Ok(other),
        };
        let why = match &hello.disagreement {
            None if digest == hello.identity.common => return self.call_again(stream, hello).await,
            None => format!(
                "{sender} is in the middle of a run of another job; give every host the same \
                 [job] and the same files, and start all parties again"
            ),
            Some(why) => why.clone(),
        };
        Ok((sender, Reply::refusal(Refusal::Outsider(why))))
    }
}
