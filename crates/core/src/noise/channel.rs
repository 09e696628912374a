//! The one place where bits are flipped: it holds the adversary to its budget and keeps the ledger.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::settings::{Budget, Noise};
use crate::adversary::attack::Attack;
use crate::adversary::script::Script;
use crate::adversary::{Adversary, Frame};
use crate::bits::Bits;
use crate::links::Slot;
use crate::model::PartyId;
use crate::plan::Plan;
use crate::setting::SettingError;

use crate::links::SlotParts;

/// An even pace has spent the whole budget at this share of the run, so that none is left over.
const PACE: f64 = 0.9;

/// What one direction of a link carried.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct LinkLedger {
    /// The sender.
    pub from: PartyId,
    /// The receiver.
    pub to: PartyId,
    /// Frames, the empty ones too. On a bare stream, the steps that used it.
    pub frames: u64,
    /// Payload bits.
    pub payload_bits: u64,
    /// Flipped bits.
    pub flips: u64,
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
    plan: Arc<Plan>,
    adversary: Box<dyn Adversary>,
    /// Its `links` holds every ordered pair, by sender and then receiver.
    ledger: Ledger,
    script: Option<Script>,
    /// For bare streams, in the same order: no byte that is still to come has an earlier slot.
    cursors: Vec<Slot>,
    /// The flips in the adversary's script, if it has one.
    scripted: u64,
    /// The iterations over which the adversary is paced.
    iterations: u64,
    /// The latest iteration, the payload bits before it, and those of the one before.
    latest: (u64, u64, u64),
}

impl Channel {
    /// A channel with a built-in adversary.
    pub fn new(plan: Arc<Plan>, noise: &Noise) -> Result<Self, SettingError> {
        let adversary = noise.adversary(&plan)?;
        let scripted = match &noise.adversary {
            Attack::Script(script) => script.flips(),
            _ => 0,
        };
        Ok(Self {
            scripted,
            ..Self::with_adversary(plan, adversary, noise.budget)
        })
    }

    /// A channel with any adversary.
    pub fn with_adversary(plan: Arc<Plan>, adversary: Box<dyn Adversary>, budget: Budget) -> Self {
        let ids = PartyId::all(plan.schedule().parties());
        let links = ids.clone().flat_map(|from| {
            ids.clone().map(move |to| LinkLedger {
                from,
                to,
                frames: 0,
                payload_bits: 0,
                flips: 0,
            })
        });
        let ledger = Ledger {
            budget: budget.flips(&plan),
            links: links.collect(),
            ..Ledger::default()
        };
        let most = plan
            .figures()
            .chunking
            .map_or(1, |chunking| chunking.iterations);
        let (quiet, iterations) = plan.compiler().streams().map_or((most, most), |streams| {
            // Faults make this run longer, and blind flips buy one for about four words' strength.
            let bought =
                ledger.budget.unwrap_or(0) / (4 * (u64::from(plan.figures().strength) + 1));
            let quiet = streams.quiet_iterations();
            (quiet, (quiet + bought).min((most as f64 / PACE) as u64))
        });
        let first_guess = plan.figures().quiet_payload_bits / quiet;
        Self {
            cursors: vec![
                Slot(0);
                if plan.is_bare() {
                    ledger.links.len()
                } else {
                    0
                }
            ],
            plan,
            adversary,
            ledger,
            script: None,
            scripted: 0,
            iterations,
            latest: (0, 0, first_guess),
        }
    }

    /// Passes the next bytes of a bare stream to the adversary, step by step, and flips what it
    /// chooses. Call it once for all bytes, in any pieces.
    pub fn carry_bytes(&mut self, from: PartyId, to: PartyId, mut bytes: &mut [u8]) {
        let link = from
            .index()
            .wrapping_mul(self.plan.schedule().parties())
            .wrapping_add(to.index());
        while let (Some(&cursor), Some(streams), false) = (
            self.cursors.get(link),
            self.plan.compiler().streams(),
            bytes.is_empty(),
        ) {
            let (slot, len) = streams
                .stretch(from, to, cursor)
                .unwrap_or((Slot::END, usize::MAX));
            let (piece, rest) = bytes.split_at_mut(len.min(bytes.len()));
            let (mut payload, spent) = (Bits::from_bytes(piece, 8 * piece.len()), self.spent());
            self.carry(from, to, slot, &mut payload);
            if self.spent() > spent {
                piece.copy_from_slice(&payload.to_bytes());
            }
            (self.cursors[link], bytes) = (Slot(slot.0.saturating_add(piece.len() as u64)), rest);
        }
    }

    /// Passes a frame to the adversary and flips what it chooses. Call it once for every frame.
    pub fn carry(&mut self, from: PartyId, to: PartyId, slot: Slot, payload: &mut Bits) {
        let parties = self.plan.schedule().parties();
        if from.index() >= parties || to.index() >= parties {
            return;
        }
        let (iteration, step) = self.plan.compiler().locate(slot).unzip();
        let progress = self.advance(iteration, payload.len() as u64);
        let spent = self.spent();
        let (left, due) = self.ledger.budget.map_or((u64::MAX, u64::MAX), |budget| {
            let paced = ((budget as f64 * progress / PACE).ceil() as u64).min(budget);
            (budget - spent, paced.saturating_sub(spent))
        });

        let mut flips = self.adversary.strike(&Frame {
            from,
            to,
            slot,
            payload,
            left,
            due,
        });
        let link = &mut self.ledger.links[from.index() * parties + to.index()];
        link.frames += u64::from(self.cursors.is_empty() || SlotParts::of(slot).index == 0);
        link.payload_bits += payload.len() as u64;
        flips.retain(|&at| at < payload.len());
        flips.sort_unstable();
        flips.dedup();
        flips.truncate(usize::try_from(left).unwrap_or(usize::MAX));
        if flips.is_empty() {
            return;
        }

        flips.iter().for_each(|&at| payload.flip(at));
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

    /// Counts a frame's bits, and estimates the share of the run that has passed.
    fn advance(&mut self, iteration: Option<u64>, bits: u64) -> f64 {
        let before = self.ledger.payload_bits;
        if let Some(iteration) = iteration.filter(|&iteration| iteration > self.latest.0) {
            self.latest = (iteration, before, before - self.latest.1);
        }
        self.ledger.payload_bits += bits;
        let (iteration, start, length) = self.latest;
        let within = ((before + bits - start) as f64 / length.max(1) as f64).min(1.0);
        (iteration as f64 + within) / self.iterations as f64
    }

    /// The flips so far.
    pub fn spent(&self) -> u64 {
        self.ledger.flips
    }

    /// The flips of the adversary's script that have met no bit so far.
    pub fn missed(&self) -> u64 {
        self.scripted.saturating_sub(self.ledger.flips)
    }

    /// The ledger so far.
    pub fn ledger(&self) -> Ledger {
        let mut ledger = self.ledger.clone();
        ledger.links.retain(|link| link.frames > 0);
        ledger
    }

    /// Keeps a script of every flip from now on.
    pub fn record(&mut self) {
        self.script.get_or_insert_default();
    }

    /// The script, if [`Self::record`] asked for one.
    pub fn script(&self) -> Option<&Script> {
        self.script.as_ref()
    }
}
