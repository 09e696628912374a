//! The handshake of a bare link once the run has begun, which no flips within the budget can spoil.
//!
//! An end that has begun does not know whether the other has, so the usual call and a request to
//! repeat it go first. It only counts their bytes. The call and the answer follow as strong words.

use std::io;

use baton_core::{ENVELOPE_BYTES, PartyId};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::codec::{BLOCK_BYTES, Unreadable};
use super::exchange::Exchange;
use super::host::Host;
use super::message::{Call, Hello, Reply};
use crate::role::Role;

/// The length of a call without an account, and of [`Reply::Repeat`].
pub(super) const OPENING_BYTES: usize = ENVELOPE_BYTES + BLOCK_BYTES;
const UNHEARD: &str = "it refuses the call, in words that came damaged; see its log";

impl Host {
    /// Whether the party that says `hello` believes only strong words.
    pub(super) fn is_redial(&self, hello: &Hello) -> bool {
        self.is_bare && hello.expected.is_some() && hello.disagreement.is_none()
    }

    /// Asks for the call as a strong word.
    pub(super) async fn hear_again(
        &self,
        stream: &mut Exchange<Call, Reply>,
    ) -> io::Result<(Role, Hello)> {
        stream.send(Reply::Repeat(self.identity.common)).await?;
        let (sender, call): (_, Call) = self.receive_word(stream).await?;
        let hello = call.hello(&self.identity);
        Ok((sender, hello.ok_or(io::Error::other(Unreadable::Foreign))?))
    }

    /// Repeats the call as a strong word. The words of a refusal follow it as a usual message.
    pub(super) async fn call_again(
        &self,
        stream: &mut Exchange<Reply, Call>,
        hello: &Hello,
    ) -> io::Result<(Role, Reply)> {
        let word = self.word(hello.from, hello.to, &Call::again(hello));
        stream.send_raw(&word).await?;
        let (sender, mut reply) = self.receive_word(stream).await?;
        if let Reply::Answer(Err(refusal), _) = &mut reply {
            *refusal = refusal.reworded(match stream.receive().await {
                Ok((_, Reply::Answer(Err(words), _))) => words.to_string(),
                _ => UNHEARD.into(),
            });
        }
        Ok((sender, reply))
    }

    /// The strong word in which `from` says `message` to `to`.
    pub(super) fn word(&self, from: PartyId, to: PartyId, message: &impl Serialize) -> Vec<u8> {
        let mut word = self.code.encode(&(self.role.number(), message));
        (self.tamper)(from, to, &mut word);
        word
    }

    async fn receive_word<In: DeserializeOwned, Out: Serialize>(
        &self,
        stream: &mut Exchange<In, Out>,
    ) -> io::Result<(Role, In)> {
        let word = stream.receive_raw(self.code.bytes()).await?;
        let decoded = self.code.decode(&word);
        let (sender, message) = decoded.ok_or(io::Error::other(Unreadable::Damaged))?;
        Ok((Role::from_number(sender), message))
    }
}
