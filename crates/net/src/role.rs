//! Who stands at the end of a hop.

use std::fmt;

use baton_core::PartyId;

/// A party or the proxy.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// The party with this id.
    Party(PartyId),
    /// The noisy proxy.
    Proxy,
}

impl Role {
    /// Everyone who holds a certificate in a cluster of this size.
    pub(crate) fn all(parties: usize) -> impl Iterator<Item = Self> {
        PartyId::all(parties).map(Self::Party).chain([Self::Proxy])
    }

    /// The role that a handshake gives as this number.
    pub(crate) fn from_number(number: u16) -> Self {
        match number {
            0 => Self::Proxy,
            id => Self::Party(PartyId::new(id.into())),
        }
    }

    pub(crate) fn number(self) -> u16 {
        match self {
            Self::Party(id) => id.get() as u16,
            Self::Proxy => 0,
        }
    }

    /// The name of its certificate and key, without `.pem` or `.key`.
    pub fn file_stem(self) -> String {
        match self {
            Self::Party(id) => format!("party-{id}"),
            Self::Proxy => "proxy".to_owned(),
        }
    }

    /// The name in its certificate. It is never looked up, so a certificate serves on any host.
    pub(crate) fn dns_name(self) -> String {
        format!("{}.baton.invalid", self.file_stem())
    }
}

impl fmt::Display for Role {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Party(id) => write!(out, "party {id}"),
            Self::Proxy => out.write_str("the proxy"),
        }
    }
}
