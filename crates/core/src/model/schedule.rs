//! The fixed speaking order of a protocol.

use std::collections::BTreeSet;

use sha2::{Digest, Sha256};

use super::{PartyId, ProtocolError};

/// The most parties in a run.
pub const MAX_PARTIES: usize = 1024;
/// The most messages, and the most rounds, in a schedule.
pub const MAX_MESSAGES: usize = 1 << 25;
/// The longest message, in bits (16 MiB).
const MAX_MESSAGE_BITS: usize = 1 << 27;
/// The most bits in a schedule (256 MiB).
pub const MAX_PROTOCOL_BITS: u64 = 1 << 31;

/// One message of a round: who sends how many bits to whom.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Message {
    from: PartyId,
    to: PartyId,
    bits: u32,
    round: u32,
}

impl Message {
    /// A message of `bits` bits.
    pub fn new(from: PartyId, to: PartyId, bits: usize) -> Self {
        Self {
            from,
            to,
            bits: u32::try_from(bits).unwrap_or(u32::MAX),
            round: 0,
        }
    }

    /// The sender.
    pub fn from(self) -> PartyId {
        self.from
    }

    /// The receiver.
    pub fn to(self) -> PartyId {
        self.to
    }

    /// The length in bits.
    pub fn bits(self) -> usize {
        self.bits as usize
    }

    /// The round that holds it in its schedule, from 0.
    pub fn round(self) -> usize {
        self.round as usize
    }
}

/// A fixed list of rounds, each a list of messages.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Schedule {
    parties: usize,
    messages: Vec<Message>,
    bits: u64,
    hops: u64,
}

impl Schedule {
    /// Checks and stores the rounds of a protocol among `parties` parties.
    ///
    /// A round may be empty. It holds at most one message for each ordered pair of parties.
    pub fn new<R>(
        parties: usize,
        rounds: impl IntoIterator<Item = R>,
    ) -> Result<Self, ProtocolError>
    where
        R: IntoIterator<Item = Message>,
    {
        if !(2..=MAX_PARTIES).contains(&parties) {
            return Err(format!("a run has 2 to {MAX_PARTIES} parties, not {parties}").into());
        }
        let mut schedule = Self {
            parties,
            messages: Vec::new(),
            bits: 0,
            hops: 0,
        };
        let mut pairs = BTreeSet::new();
        for (round, messages) in rounds.into_iter().enumerate() {
            if round >= MAX_MESSAGES {
                return Err(
                    format!("the schedule has over {MAX_MESSAGES} rounds; shorten it").into(),
                );
            }
            pairs.clear();
            for message in messages {
                let Message { from, to, .. } = message;
                let repeated = !pairs.insert((from, to));
                if let Some(problem) = schedule.objection(message, repeated) {
                    return Err(
                        format!("round {round}, message from {from} to {to}: {problem}").into(),
                    );
                }
                schedule.bits += u64::from(message.bits);
                schedule.messages.push(Message {
                    round: round as u32,
                    ..message
                });
            }
        }
        if schedule.messages.is_empty() {
            return Err("the schedule has no message; add at least one".into());
        }
        schedule.messages.shrink_to_fit();
        schedule.hops = schedule.count_hops();
        Ok(schedule)
    }

    fn objection(&self, message: Message, repeated: bool) -> Option<String> {
        Some(
            if message.from.index().max(message.to.index()) >= self.parties {
                format!("party ids run from 1 to {}", self.parties)
            } else if message.from == message.to {
                "a party cannot send to itself; keep that value in its state".into()
            } else if repeated {
                "a round has one message for each ordered pair; join the two, or add a round".into()
            } else if message.bits == 0 {
                "it has no bits; leave it out".into()
            } else if message.bits() > MAX_MESSAGE_BITS {
                format!("a message has at most {MAX_MESSAGE_BITS} bits; split it over rounds")
            } else if self.messages.len() >= MAX_MESSAGES {
                format!("a schedule has at most {MAX_MESSAGES} messages; shorten it")
            } else if self.bits + u64::from(message.bits) > MAX_PROTOCOL_BITS {
                format!("a schedule has at most {MAX_PROTOCOL_BITS} bits; shorten it")
            } else {
                return None;
            },
        )
    }

    /// How many parties take part.
    pub fn parties(&self) -> usize {
        self.parties
    }

    /// The bits in all messages: the paper's CC(π).
    pub fn bits(&self) -> u64 {
        self.bits
    }

    /// Every message, round after round.
    pub fn messages(&self) -> &[Message] {
        &self.messages
    }

    /// The rounds that hold a message.
    pub(crate) fn rounds(&self) -> impl Iterator<Item = &[Message]> {
        self.messages.chunk_by(|a, b| a.round == b.round)
    }

    /// The bits that each party sends and receives, in id order.
    pub fn loads(&self) -> Vec<u64> {
        let mut loads = vec![0; self.parties];
        for message in &self.messages {
            loads[message.from.index()] += u64::from(message.bits);
            loads[message.to.index()] += u64::from(message.bits);
        }
        loads
    }

    /// The longest chain of messages in which each is sent after the one before it has come.
    pub(crate) fn hops(&self) -> u64 {
        self.hops
    }

    fn count_hops(&self) -> u64 {
        let mut clocks = vec![0; self.parties];
        let mut arrivals = Vec::new();
        for round in self.rounds() {
            arrivals.extend(
                round
                    .iter()
                    .map(|message| (message.to, clocks[message.from.index()] + 1)),
            );
            for (to, time) in arrivals.drain(..) {
                clocks[to.index()] = clocks[to.index()].max(time);
            }
        }
        clocks.into_iter().max().unwrap_or(0)
    }

    /// The bytes in all messages, each rounded up to a whole one.
    pub(crate) fn bytes(&self) -> u64 {
        self.messages
            .iter()
            .map(|message| u64::from(message.bits.div_ceil(8)))
            .sum()
    }

    /// A SHA-256 of the schedule, which peers compare.
    #[doc(hidden)]
    pub fn fingerprint(&self) -> [u8; 32] {
        let mut hash = Sha256::new_with_prefix((self.parties as u32).to_le_bytes());
        for message in &self.messages {
            let ends = (message.from.get() << 16 | message.to.get()) as u32;
            hash.update(
                [message.round, ends, message.bits]
                    .map(u32::to_le_bytes)
                    .as_flattened(),
            );
        }
        hash.finalize().into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(parties: usize, round: &[(usize, usize, usize)]) -> String {
        let round = round
            .iter()
            .map(|&(a, b, bits)| Message::new(PartyId::new(a), PartyId::new(b), bits));
        Schedule::new(parties, [round]).unwrap_err().to_string()
    }

    #[test]
    fn a_malformed_schedule_is_explained() {
        assert!(refusal(1, &[]).contains("2 to 1024 parties"));
        assert!(refusal(2, &[]).contains("no message"));
        assert!(refusal(2, &[(0, 1, 1)]).contains("from 1 to 2"));
        assert!(refusal(2, &[(1, 3, 1)]).contains("from 1 to 2"));
        assert!(refusal(2, &[(1, 1, 1)]).contains("itself"));
        assert!(refusal(2, &[(1, 2, 0)]).contains("no bits"));
        assert!(refusal(2, &[(1, 2, 1), (1, 2, 1)]).contains("ordered pair"));
        assert!(refusal(2, &[(1, 2, usize::MAX)]).contains("split it"));
    }
}
