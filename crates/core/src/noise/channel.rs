//! The one place where bits are flipped: it holds the adversary to its budget and keeps the ledger.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::pace::Pace;
use super::settings::{Budget, Noise};
use crate::adversary::attack::Attack;
use crate::adversary::script::{Script, Unmade};
use crate::adversary::{Adversary, Frame};
use crate::bits::Bits;
use crate::links::{Slot, SlotParts};
use crate::model::PartyId;
use crate::plan::Plan;
use crate::schemes::compiler::Course;
use crate::setting::SettingError;

/// Without a plan or a rate, an even pace flips this share of all bits.
const UNPLANNED_RATE: f64 = 0.001;
/// Without a plan, the adversary sees a stream in frames of at most this many bytes.
const UNPLANNED_FRAME_BYTES: usize = 128;

/// What one direction of a link carried.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct LinkLedger {
    /// The sender.
    pub from: PartyId,
    /// The receiver.
    pub to: PartyId,
    /// Frames, the empty ones too. On a bare stream, the steps that used it. Without a plan, the
    /// connections that did.
    pub frames: u64,
    /// Payload bits.
    pub payload_bits: u64,
    /// Flipped bits.
    pub flips: u64,
}

impl LinkLedger {
    fn new(from: PartyId, to: PartyId) -> Self {
        Self {
            from,
            to,
            frames: 0,
            payload_bits: 0,
            flips: 0,
        }
    }
}

/// What the channel carried and what the adversary spent.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ledger {
    /// The budget in flips; `None` if it is unlimited.
    pub budget: Option<u64>,
    /// Flipped bits.
    pub flips: u64,
    /// Payload bits.
    pub payload_bits: u64,
    /// Each link that carried a frame.
    pub links: Vec<LinkLedger>,
    /// Flips in each step of an iteration; a scheme without any has the one step `message`.
    pub flips_by_step: BTreeMap<String, u64>,
    /// Flips in each iteration that had any.
    pub flips_by_iteration: BTreeMap<u64, u64>,
}

/// All links of a run, under one adversary and one budget.
pub struct Channel {
    plan: Option<Arc<Plan>>,
    adversary: Box<dyn Adversary>,
    /// Its `links` holds every ordered pair, by sender and then receiver. Without a plan, each
    /// sender has one receiver.
    ledger: Ledger,
    script: Option<Script>,
    /// For bare streams, in the same order: no byte that is still to come has an earlier slot.
    cursors: Vec<Slot>,
    course: Course,
    /// What is left of the adversary's script, if it has one.
    unmade: Unmade,
    pace: Pace,
    /// The adversary is [`Attack::Control`].
    hits_control: bool,
}

impl Channel {
    /// A channel with a built-in adversary.
    pub fn new(plan: Arc<Plan>, noise: &Noise) -> Result<Self, SettingError> {
        let adversary = noise.adversary(&plan)?;
        let unmade = match &noise.adversary {
            Attack::Script(script) => Unmade::new(script, plan.is_bare()),
            _ => Unmade::default(),
        };
        Ok(Self {
            unmade,
            hits_control: noise.adversary == Attack::Control,
            ..Self::with_adversary(plan, adversary, noise.budget)
        })
    }

    /// A channel with any adversary.
    pub fn with_adversary(plan: Arc<Plan>, adversary: Box<dyn Adversary>, budget: Budget) -> Self {
        let ids = PartyId::all(plan.schedule().parties());
        let links = ids
            .clone()
            .flat_map(|from| ids.clone().map(move |to| LinkLedger::new(from, to)));
        let ledger = Ledger {
            budget: budget.flips(&plan),
            links: links.collect(),
            ..Ledger::default()
        };
        Self {
            cursors: vec![
                Slot(0);
                if plan.is_bare() {
                    ledger.links.len()
                } else {
                    0
                }
            ],
            course: Course::default(),
            pace: Pace::over(&plan, ledger.budget),
            plan: Some(plan),
            adversary,
            ledger,
            script: None,
            unmade: Unmade::default(),
            hits_control: false,
        }
    }

    /// A channel for any streams, which go through [`Self::carry_stream`]. Its first link joins
    /// the ends 1 and 2, its second 3 and 4, and so on.
    pub fn unplanned(links: u16, noise: &Noise) -> Result<Self, SettingError> {
        let ends = 2 * usize::from(links);
        let adversary = noise.unplanned_adversary(ends)?;
        let link = |from: PartyId| LinkLedger::new(from, PartyId::from_index(from.index() ^ 1));
        Ok(Self {
            plan: None,
            adversary,
            ledger: Ledger {
                budget: noise.budget.unplanned_flips()?,
                links: PartyId::all(ends).map(link).collect(),
                ..Ledger::default()
            },
            script: None,
            cursors: Vec::new(),
            course: Course::default(),
            unmade: Unmade::default(),
            hits_control: false,
            pace: Pace::Rate(noise.rate.unwrap_or(UNPLANNED_RATE)),
        })
    }

    /// Without a plan: passes bytes that the end `from` has sent to the adversary, and flips what
    /// it chooses. Their connection has carried `offset` bytes in that direction before them.
    pub fn carry_stream(&mut self, from: PartyId, offset: u64, bytes: &mut [u8]) {
        let to = PartyId::from_index(from.index() ^ 1);
        let slots = (offset..).step_by(UNPLANNED_FRAME_BYTES).map(Slot);
        for (piece, slot) in bytes.chunks_mut(UNPLANNED_FRAME_BYTES).zip(slots) {
            self.carry_piece(from, to, slot, piece);
        }
    }

    /// Without a plan: marks which of the next `bits` from the end `from` flip, after `offset` bytes.
    pub(super) fn blind_flips(&mut self, from: PartyId, offset: u64, bits: usize) -> Bits {
        let (to, mut marks) = (PartyId::from_index(from.index() ^ 1), Bits::zeros(bits));
        self.carry(from, to, Slot(offset), &mut marks);
        marks
    }

    /// Passes the next bytes of a bare stream to the adversary, step by step, and flips what it
    /// chooses. Call it once for all bytes, in any pieces.
    pub fn carry_bytes(&mut self, from: PartyId, to: PartyId, mut bytes: &mut [u8]) {
        while !bytes.is_empty()
            && let Some((slot, len)) = self.advance(from, to, bytes.len())
        {
            let (piece, rest) = bytes.split_at_mut(len);
            let streams = self.plan.as_ref().and_then(|it| it.compiler().streams());
            if let Some(next) = streams.and_then(|it| it.turn(from, slot, piece[0])) {
                self.course.note(SlotParts::of(slot).iteration, next);
            }
            self.carry_piece(from, to, slot, piece);
            bytes = rest;
        }
    }

    /// Whether the link's next bytes come after a gate's verdict that has not passed yet. Its root
    /// sends that first, but on other links, so whoever reads those may have to wait a moment.
    pub fn awaits_verdict(&self, from: PartyId, to: PartyId) -> bool {
        let awaits = || {
            let streams = self.plan.as_ref()?.compiler().streams()?;
            let (fork, root) = streams.next_fork(self.course.known_until)?;
            (root == from).then_some(())?;
            let cursor = *self.cursors.get(self.place(from, to)?)?;
            let next = streams.stretch(&self.course, (from, to), cursor);
            Some(next.is_none_or(|(slot, _)| SlotParts::of(slot).iteration > fork))
        };
        awaits().unwrap_or(false)
    }

    /// Offers the adversary bytes of a bare link that are no part of its stream.
    pub fn carry_control(&mut self, from: PartyId, to: PartyId, bytes: &mut [u8]) {
        let left = self.ledger.budget.map_or(u64::MAX, |it| it - self.spent());
        let count = left.min(8 * bytes.len() as u64);
        if let Some(place) = self
            .place(from, to)
            .filter(|_| self.hits_control && count > 0)
        {
            (0..count as usize).for_each(|bit| bytes[bit / 8] ^= 1 << (bit % 8));
            self.ledger.flips += count;
            self.ledger.links[place].flips += count;
            *self
                .ledger
                .flips_by_step
                .entry("control".into())
                .or_default() += count;
        }
    }

    /// Moves a bare stream's cursor over at most `most` bytes of one step, and returns their first
    /// slot and their number. Bytes beyond the plan's last have [`Slot::END`].
    fn advance(&mut self, from: PartyId, to: PartyId, most: usize) -> Option<(Slot, usize)> {
        let link = self.place(from, to)?;
        let cursor = self.cursors.get_mut(link)?;
        let streams = self.plan.as_ref()?.compiler().streams()?;
        let (slot, len) = streams
            .stretch(&self.course, (from, to), *cursor)
            .unwrap_or((Slot::END, most));
        let len = len.min(most);
        *cursor = Slot(slot.0.saturating_add(len as u64));
        Some((slot, len))
    }

    fn carry_piece(&mut self, from: PartyId, to: PartyId, slot: Slot, piece: &mut [u8]) {
        let (mut payload, spent) = (Bits::from_bytes(piece, 8 * piece.len()), self.spent());
        self.carry(from, to, slot, &mut payload);
        if self.spent() > spent {
            piece.copy_from_slice(&payload.to_bytes());
        }
    }

    /// Where the ledger has this direction of a link, if there is one.
    fn place(&self, from: PartyId, to: PartyId) -> Option<usize> {
        let Some(plan) = &self.plan else {
            let link = self.ledger.links.get(from.index())?;
            return (link.to == to).then_some(from.index());
        };
        let parties = plan.schedule().parties();
        (from.index() < parties && to.index() < parties)
            .then(|| from.index() * parties + to.index())
    }

    /// Moves on in a bare stream by so many bytes, which have reached their receiver another way.
    pub fn pass_over(&mut self, from: PartyId, to: PartyId, mut bytes: u64) {
        while bytes > 0
            && let Some((_, len)) = self.advance(from, to, bytes.try_into().unwrap_or(usize::MAX))
        {
            bytes -= len as u64;
            // Verdicts may have been among them.
            self.course.known_until = u64::MAX;
        }
    }

    /// Passes a frame to the adversary and flips what it chooses. Call it once for every frame.
    pub fn carry(&mut self, from: PartyId, to: PartyId, slot: Slot, payload: &mut Bits) {
        let Some(place) = self.place(from, to) else {
            return;
        };
        let plan = self.plan.as_ref();
        let (iteration, step) = plan.and_then(|plan| plan.compiler().locate(slot)).unzip();
        let iteration = iteration.map(|iteration| self.course.count(iteration));
        let (budget, spent) = (self.ledger.budget, self.spent());
        let before = self.ledger.payload_bits;
        self.ledger.payload_bits += payload.len() as u64;
        let paced = self
            .pace
            .advance(iteration, before..self.ledger.payload_bits, budget);
        let left = budget.map_or(u64::MAX, |budget| budget - spent);
        let due = paced.map_or(left, |paced| paced.saturating_sub(spent).min(left));

        let mut flips = self.adversary.strike(&Frame {
            from,
            to,
            slot,
            payload,
            left,
            due,
        });
        let link = &mut self.ledger.links[place];
        link.frames += u64::from(match plan {
            Some(_) => self.cursors.is_empty() || SlotParts::of(slot).index == 0,
            None => slot == Slot(0),
        });
        link.payload_bits += payload.len() as u64;
        flips.retain(|&at| at < payload.len());
        flips.sort_unstable();
        flips.dedup();
        flips.truncate(usize::try_from(left).unwrap_or(usize::MAX));
        if flips.is_empty() {
            return;
        }

        for &at in &flips {
            payload.flip(at);
            self.unmade.strike_off(from, to, slot, at);
        }
        let count = flips.len() as u64;
        link.flips += count;
        self.ledger.flips += count;
        let step = step.unwrap_or("message").into();
        *self.ledger.flips_by_step.entry(step).or_default() += count;
        if let Some(iteration) = iteration {
            *self.ledger.flips_by_iteration.entry(iteration).or_default() += count;
        }
        if let Some(script) = &mut self.script {
            script.add(from, to, slot, flips);
        }
    }

    /// The flips so far.
    pub fn spent(&self) -> u64 {
        self.ledger.flips
    }

    /// A warning, if flips of the adversary's script have met no bit so far.
    pub fn missed(&self) -> Option<String> {
        self.unmade.warning()
    }

    /// The ledger so far.
    pub fn ledger(&self) -> Ledger {
        let mut ledger = self.ledger.clone();
        ledger.links.retain(|link| link.frames + link.flips > 0);
        ledger
    }

    /// Keeps a script of every flip from now on.
    pub fn record(&mut self) {
        let plan = self.plan.as_ref().filter(|it| it.is_bare());
        self.script.get_or_insert_default().planner = plan.map(|it| it.planner);
    }

    /// The script, if [`Self::record`] asked for one.
    pub fn script(&self) -> Option<&Script> {
        self.script.as_ref()
    }
}
