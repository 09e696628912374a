//! One party's part of a schedule, cut into the steps of a program that keeps its state.
//!
//! Step 0 is the start. Each later one takes in one round's messages. Every step gives all that
//! the party says before it next hears.

use std::fmt::Write;
use std::ops::Range;

use baton_core::{Message, PartyId, Schedule};

pub(super) struct Turns {
    /// The party's messages by round, and in each round those that it sends first.
    messages: Vec<Message>,
    /// Where each message starts if all are laid end to end in whole bytes, and where they end.
    offsets: Vec<usize>,
    /// For each step, where in `messages` its heard and its said ones start.
    steps: Vec<(usize, usize)>,
}

impl Turns {
    pub(super) fn new(schedule: &Schedule, me: PartyId) -> Self {
        let all = schedule.messages().iter().copied();
        let mut messages: Vec<_> = all.filter(|it| it.from() == me || it.to() == me).collect();
        let key = |message: &Message| (message.round(), message.to() == me);
        messages.sort_by_key(key);
        let mut steps = vec![(0, 0)];
        let mut at = 0;
        for group in messages.chunk_by(|a, b| key(a) == key(b)) {
            if group[0].to() == me {
                steps.push((at, at + group.len()));
            }
            at += group.len();
        }
        let mut offsets = vec![0];
        for message in &messages {
            offsets.push(offsets[offsets.len() - 1] + message.bits().div_ceil(8));
        }
        Self {
            messages,
            offsets,
            steps,
        }
    }

    fn heard(&self, step: usize) -> Range<usize> {
        self.steps.get(step).map_or(0..0, |&(from, to)| from..to)
    }

    fn said(&self, step: usize) -> Range<usize> {
        let next = self.steps.get(step + 1);
        self.heard(step).end..next.map_or(self.messages.len(), |next| next.0)
    }

    pub(super) fn heard_bytes(&self, step: usize) -> usize {
        self.bytes(self.heard(step))
    }

    pub(super) fn said_bytes(&self, step: usize) -> usize {
        self.bytes(self.said(step))
    }

    fn bytes(&self, messages: Range<usize>) -> usize {
        self.offsets[messages.end] - self.offsets[messages.start]
    }

    /// Where among the bytes that `step` says a message starts, and how many bits it has.
    pub(super) fn find(&self, step: usize, round: usize, to: PartyId) -> Option<(usize, usize)> {
        let said = self.said(step);
        let earlier = self.messages[said.clone()].partition_point(|it| it.round() < round);
        let at = (said.start + earlier..said.end).find(|&at| self.messages[at].to() == to)?;
        Some((self.bytes(said.start..at), self.messages[at].bits()))
    }

    /// The message that holds this byte of those that `step` says.
    pub(super) fn holder(&self, step: usize, byte: usize) -> Message {
        let byte = self.offsets[self.said(step).start] + byte;
        self.messages[self.offsets.partition_point(|&offset| offset <= byte) - 1]
    }

    /// The fields of a request that list the step's messages.
    pub(super) fn fields(&self, step: usize) -> String {
        let list = |messages: Range<usize>, end: &str, peer: fn(Message) -> PartyId| {
            let mut text = String::new();
            for &message in &self.messages[messages] {
                let (round, peer, bits) = (message.round(), peer(message), message.bits());
                let _ = write!(text, r#"{{"round":{round},"{end}":{peer},"bits":{bits}}},"#);
            }
            text.pop();
            text
        };
        format!(
            r#""receive":[{}],"send":[{}],"bytes":{}"#,
            list(self.heard(step), "from", Message::from),
            list(self.said(step), "to", Message::to),
            self.heard_bytes(step)
        )
    }
}
