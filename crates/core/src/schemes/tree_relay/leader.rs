//! The leader's side of the tree relay: a walk over the rows, with the global consistency point.

use super::follower::Entries;
use super::{Heard, Stream, TreeLayout};
use crate::codes::tree::{Move, Pile};
use crate::links::Stopped;
use crate::model::{PartyId, Transcript};
use crate::schemes::seat::{Seat, Span};

/// How a walk ended.
pub(crate) struct Walked {
    /// The leader's copy of every party's transcript, unless it gave up.
    pub(crate) transcripts: Option<Vec<Transcript>>,
    /// How often the walk turned back.
    pub(crate) rewinds: u64,
}

/// The leader's end of one party's link.
struct Spoke {
    stream: Stream,
    /// The party's answers, as far as the leader can tell.
    answers: Pile,
    /// The pushes and pops sent so far.
    commands: usize,
    /// The party's entries that are pushed now.
    entries: Vec<u32>,
}

/// An entry that is pushed: its bit, and the number of the command on its link that pushed it.
#[derive(Clone, Copy)]
struct Pushed {
    bit: bool,
    command: u32,
}

struct Walk<'a> {
    layout: &'a TreeLayout,
    spokes: Vec<Spoke>,
    pushed: Vec<Pushed>,
    /// The rows that are pushed.
    top: usize,
    /// The consistency point: every entry before it carries the answer that it should.
    checked: usize,
    /// The parties that owe an answer, or have just retracted one.
    unsettled: Vec<PartyId>,
}

/// Walks until all rows are pushed and consistent, or until the allowance is used up.
pub(crate) async fn lead(
    layout: &TreeLayout,
    seat: &mut Seat<'_>,
    span: Span,
) -> Result<Walked, Stopped> {
    let mut walk = Walk::new(layout, span);
    let mut own = Entries::new(layout.turns(seat.me));
    let allowance = layout.allowance(seat.me);
    let (mut exchanges, mut holds) = (0, 0);
    let mut walked = Walked {
        transcripts: None,
        rewinds: 0,
    };
    let mut batch = Vec::new();
    let mut going_back = false;

    while walk.next_batch(&mut batch) {
        let step = batch[0].1;
        if step == Move::Hold {
            holds += batch.len();
        } else {
            walked.rewinds += u64::from(step == Move::Back && !going_back);
            going_back = step == Move::Back;
        }
        let others = batch.iter().filter(|(party, _)| *party != seat.me);
        exchanges += others.clone().count();
        if exchanges > allowance.exchanges
            || holds > allowance.holds
            || walked.rewinds > allowance.rewinds as u64
        {
            return Ok(walked);
        }
        others.for_each(|&(party, step)| walk.spokes[party.index()].stream.send(seat.links, step));
        for (party, step) in batch.drain(..) {
            let spoke = &mut walk.spokes[party.index()];
            if party == seat.me {
                spoke
                    .answers
                    .apply(Move::Push(own.obey(step, &mut seat.tape)));
            } else if let Heard::Guess(revision) = spoke.stream.receive(seat.links).await? {
                let kept = spoke.answers.revise(revision);
                walk.take_note(party, kept, revision.newest());
            } else {
                return Ok(walked);
            }
        }
    }
    walked.transcripts = Some(walk.transcripts());
    Ok(walked)
}

impl<'a> Walk<'a> {
    fn new(layout: &'a TreeLayout, span: Span) -> Self {
        let spoke = |party: PartyId| Spoke {
            stream: Stream::new(party, span),
            answers: Pile::default(),
            commands: 0,
            entries: Vec::new(),
        };
        let spokes: Vec<_> = PartyId::all(layout.parties()).map(spoke).collect();
        Self {
            layout,
            spokes,
            pushed: Vec::new(),
            top: 0,
            checked: 0,
            unsettled: Vec::new(),
        }
    }

    /// Fills `batch` with the moves of the next round trip. Returns false when the walk is over.
    fn next_batch(&mut self, batch: &mut Vec<(PartyId, Move)>) -> bool {
        if !self.unsettled.is_empty() {
            batch.extend(self.unsettled.drain(..).map(|party| (party, Move::Hold)));
            return true;
        }
        while self
            .pushed
            .get(self.checked)
            .is_some_and(|pushed| pushed.bit == self.due(self.checked))
        {
            self.checked += 1;
        }
        if self.checked < self.pushed.len() {
            self.top -= 1;
            let row = self.layout.row(self.top);
            self.pushed.truncate(row.start);
            self.checked = self.checked.min(row.start);
            batch.extend(row.map(|entry| self.command(entry, Move::Back)));
        } else if self.top < self.layout.rows() {
            self.top += 1;
            batch.extend(
                self.layout
                    .row(self.top - 1)
                    .map(|entry| self.command(entry, Move::Push(self.due(entry)))),
            );
        }
        !batch.is_empty()
    }

    fn command(&mut self, entry: usize, step: Move) -> (PartyId, Move) {
        let party = self.layout.entries[entry].party;
        let spoke = &mut self.spokes[party.index()];
        if let Move::Push(bit) = step {
            self.pushed.push(Pushed {
                bit,
                command: spoke.commands as u32,
            });
            spoke.entries.push(entry as u32);
        } else {
            spoke.entries.pop();
        }
        spoke.commands += 1;
        (party, step)
    }

    /// After a reply that left the first `kept` answers of `party` alone, rechecks what follows them.
    fn take_note(&mut self, party: PartyId, kept: usize, reply: Move) {
        let spoke = &self.spokes[party.index()];
        let changed = spoke
            .entries
            .iter()
            .rev()
            .take_while(|&&entry| self.pushed[entry as usize].command as usize >= kept);
        if let Some(&entry) = changed.last() {
            self.checked = self.checked.min(entry as usize);
        }
        if reply == Move::Back || spoke.answers.bits().len() != spoke.commands {
            self.unsettled.push(party);
        }
    }

    /// The answer to a pushed entry. Its link is settled, so it has one.
    fn answer(&self, entry: usize) -> bool {
        self.spokes[self.layout.entries[entry].party.index()]
            .answers
            .bits()[self.pushed[entry].command as usize]
    }

    /// The bit that an entry should carry.
    fn due(&self, entry: usize) -> bool {
        self.layout.entries[entry]
            .source
            .is_some_and(|source| self.answer(source as usize))
    }

    fn transcripts(&self) -> Vec<Transcript> {
        let mut transcripts = vec![Transcript::default(); self.spokes.len()];
        for (at, entry) in self.layout.entries.iter().enumerate() {
            let transcript = &mut transcripts[entry.party.index()];
            if entry.says {
                transcript.said.push(self.answer(at));
            }
            if entry.source.is_some() {
                transcript.heard.push(self.pushed[at].bit);
            }
        }
        transcripts
    }
}
