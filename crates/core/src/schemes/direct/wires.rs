//! One party's streams as words, with a count of the damage that each link has shown.

use std::future::poll_fn;

use super::words::{Coded, FILLER};
use crate::bits::Bits;
use crate::codes::ByteCode;
use crate::links::{Patience, Stopped, Streams};
use crate::model::PartyId;

/// How a wait for a word of the protocol ended.
pub(super) enum Received {
    Word(Bits),
    Erased,
    Stalled,
}

pub(super) struct Wires<'a> {
    streams: &'a mut dyn Streams,
    buffer: Vec<u8>,
    /// For each party: its Readys and checks that came changed, and its other words that were erased.
    /// Those count for less, since a party in another chunk sends such words too.
    damage: Vec<(u64, u64)>,
}

impl<'a> Wires<'a> {
    pub(super) fn new(streams: &'a mut dyn Streams, parties: usize) -> Self {
        Self {
            streams,
            buffer: Vec::new(),
            damage: vec![(0, 0); parties],
        }
    }

    /// Returns the bytes that it took.
    pub(super) fn send(&mut self, to: PartyId, code: ByteCode, data: &Bits) -> usize {
        let word = code.encode(data);
        self.streams.write(to, &word);
        word.len()
    }

    pub(super) fn fill(&mut self, to: PartyId, bytes: usize) {
        if bytes > 0 {
            self.buffer.clear();
            self.buffer.resize(bytes, FILLER);
            self.streams.write(to, &self.buffer);
        }
    }

    pub(super) async fn receive_data(
        &mut self,
        from: PartyId,
        code: ByteCode,
        bits: usize,
    ) -> Result<Received, Stopped> {
        if !self
            .read(from, code.bytes(bits), Patience::UntilStall)
            .await?
        {
            return Ok(Received::Stalled);
        }
        let data = code.decode(&self.buffer, bits);
        self.damage[from.index()].1 += u64::from(data.is_none());
        Ok(data.map_or(Received::Erased, Received::Word))
    }

    /// The data of a word that is sure to come, or `None` for an erasure.
    pub(super) async fn receive(
        &mut self,
        from: PartyId,
        word: Coded,
    ) -> Result<Option<Bits>, Stopped> {
        self.skip(from, word.bytes()).await?;
        let data = word.code.decode(&self.buffer, word.bits);
        self.damage[from.index()].0 += u64::from(data.is_none());
        Ok(data)
    }

    pub(super) async fn until_ready(&mut self, from: PartyId) -> Result<(), Stopped> {
        self.skip(from, 1).await?;
        self.damage[from.index()].0 += u64::from(self.buffer != [FILLER]);
        Ok(())
    }

    pub(super) async fn skip(&mut self, from: PartyId, bytes: usize) -> Result<(), Stopped> {
        if bytes > 0 {
            self.read(from, bytes, Patience::Unlimited).await?;
        }
        Ok(())
    }

    pub(super) fn milestone(&mut self) {
        self.streams.milestone();
    }

    pub(super) fn noisiest(&self) -> Option<PartyId> {
        let damaged =
            PartyId::all(self.damage.len()).filter(|party| self.damage[party.index()] > (0, 0));
        damaged.max_by_key(|party| self.damage[party.index()])
    }

    async fn read(
        &mut self,
        from: PartyId,
        bytes: usize,
        patience: Patience,
    ) -> Result<bool, Stopped> {
        self.buffer.resize(bytes, 0);
        poll_fn(|_| self.streams.poll_read(from, &mut self.buffer, patience)).await
    }
}
