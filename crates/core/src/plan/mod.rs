//! The planner: a pure function from a schedule and options to sizes, cost and guarantee.

mod options;
mod rotation;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{
    Schedule,
    codes::{
        WordCode,
        tree::{self, SYMBOL_BITS, WINDOW},
    },
    model::pieces::Pieces,
    relay::{Cost, TreeLayout, tree::Margins},
    schemes::schulman::ProtocolTree,
};
pub(crate) use options::by_name;
pub use options::{Options, Relay, Scheme, SettingError};
pub(crate) use rotation::Rotation;

/// `jkl` and `schulman` lay out the whole protocol bit by bit, so they take no more than this.
const MAX_UNCHUNKED_BITS: u64 = 1 << 24;
const MAX_SECURITY: u32 = 256;

/// What a plan costs and what it promises.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Figures {
    /// The compiler.
    pub scheme: Scheme,
    /// The relay that `rotating` uses; never `Auto`.
    pub relay: Option<Relay>,
    /// The bits of the noiseless protocol.
    pub protocol_bits: u64,
    /// The payload bits of a run on quiet links.
    pub quiet_payload_bits: u64,
    /// The most payload bits that a run can send, whatever is flipped.
    pub max_payload_bits: u64,
    /// Any adversary with this budget loses.
    pub guaranteed_flips: u64,
    /// Parties × guaranteed flips / most payload bits.
    pub epsilon: f64,
    /// The flips that each word, and each chunk, corrects.
    pub strength: u32,
    /// For `rotating`: the length of the run.
    pub iterations: Option<u64>,
    /// For `rotating`: the chunks that the protocol is cut into.
    pub chunks: Option<u64>,
    /// For `rotating`: the protocol's bits in a chunk.
    pub chunk_bits: Option<u64>,
    /// For `rotating`: how many iterations the adversary may overwhelm.
    pub faults: Option<u64>,
    /// For `rotating`: the chance of a hash collision in the run is below 2 to the minus this.
    pub security_bits: Option<u32>,
}

/// All that the parties and the proxy must agree on. Each of them works it out alone.
pub struct Plan {
    schedule: Arc<Schedule>,
    code: WordCode,
    detail: Detail,
    figures: Figures,
    max_frame_bits: usize,
}

pub(crate) enum Detail {
    Rotating(Rotation),
    Jkl(TreeLayout),
    Schulman(ProtocolTree),
    Direct { coded: bool },
}

/// What each scheme works out about itself.
#[derive(Debug, Clone, Copy)]
struct Totals {
    quiet_bits: u64,
    max_bits: u64,
    guaranteed_flips: u64,
    frame_bits: usize,
}

impl Plan {
    /// Plans `schedule` under `options`, or says why they do not fit.
    pub fn new(schedule: Arc<Schedule>, options: &Options) -> Result<Self, SettingError> {
        check(&schedule, options)?;
        let strength: usize = options.strength as usize;
        let code: WordCode = WordCode::new(strength);
        let (detail, totals): (Detail, Totals) = match options.scheme {
            Scheme::Rotating => Rotation::cheapest(&schedule, options, &code)
                .map(|(plan, totals)| (Detail::Rotating(plan), totals))?,
            Scheme::Jkl => jkl(&schedule, strength),
            Scheme::Schulman => schulman(&schedule, strength),
            Scheme::Ecc => (
                Detail::Direct { coded: true },
                direct(&schedule, strength, |bits| code.word_bits(bits)),
            ),
            Scheme::Plain => (
                Detail::Direct { coded: false },
                direct(&schedule, 0, |bits| bits),
            ),
        };
        if let Some(wanted) = options
            .tolerate
            .filter(|&wanted| wanted > totals.guaranteed_flips)
        {
            return Err(SettingError::new(format!(
                "scheme {} guarantees {} flips here, not the {wanted} that --tolerate asks for; use --scheme rotating, or leave --tolerate out",
                options.scheme, totals.guaranteed_flips
            )));
        }
        let mut figures: Figures = Figures {
            scheme: options.scheme,
            protocol_bits: schedule.bits(),
            quiet_payload_bits: totals.quiet_bits,
            max_payload_bits: totals.max_bits,
            guaranteed_flips: totals.guaranteed_flips,
            epsilon: schedule.parties() as f64 * totals.guaranteed_flips as f64
                / totals.max_bits as f64,
            strength: options.strength,
            ..Figures::default()
        };
        if let Detail::Rotating(rotation) = &detail {
            rotation.describe(&mut figures);
        }
        Ok(Self {
            schedule,
            code,
            detail,
            figures,
            max_frame_bits: totals.frame_bits,
        })
    }

    /// The protocol's speaking order.
    pub fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    /// Cost and guarantee.
    pub fn figures(&self) -> &Figures {
        &self.figures
    }

    /// No frame of this plan has a longer payload.
    pub fn max_frame_bits(&self) -> usize {
        self.max_frame_bits
    }

    pub(crate) fn code(&self) -> &WordCode {
        &self.code
    }

    pub(crate) fn detail(&self) -> &Detail {
        &self.detail
    }

    pub(crate) fn rotation(&self) -> Option<&Rotation> {
        if let Detail::Rotating(rotation) = &self.detail {
            Some(rotation)
        } else {
            None
        }
    }

    #[cfg(test)]
    pub(crate) fn without(
        mut self,
        repair: Option<crate::schemes::rotation::repairs::Repair>,
    ) -> Self {
        if let Detail::Rotating(rotation) = &mut self.detail {
            rotation.format.repairs.without = repair;
        }
        self
    }
}

fn check(schedule: &Schedule, options: &Options) -> Result<(), SettingError> {
    let (scheme, strength): (Scheme, usize) = (options.scheme, options.strength as usize);
    let unchunked: bool = matches!(scheme, Scheme::Jkl | Scheme::Schulman);
    let on_trees: bool = unchunked || (scheme == Scheme::Rotating && options.relay == Relay::Tree);
    let problem: String = if !(1..=WordCode::MAX_STRENGTH).contains(&strength) {
        format!(
            "--strength is {strength}; choose 1 to {}",
            WordCode::MAX_STRENGTH
        )
    } else if on_trees && strength > tree::MAX_STRENGTH {
        format!(
            "--strength {strength} needs tree-code paths {} bits apart, and the verified distances end at {}; choose at most {}, or --scheme rotating with --relay block",
            2 * strength + 1,
            2 * tree::MAX_STRENGTH + 1,
            tree::MAX_STRENGTH
        )
    } else if !(1..=MAX_SECURITY).contains(&options.security) {
        format!(
            "--security is {}; choose 1 to {MAX_SECURITY} bits",
            options.security
        )
    } else if options.chunk_bits == Some(0) {
        "--chunk-bits is 0; choose at least 1, or leave it to the planner".into()
    } else if scheme == Scheme::Schulman && schedule.parties() != 2 {
        format!(
            "scheme schulman is for 2 parties, not {}; use --scheme jkl or rotating",
            schedule.parties()
        )
    } else if unchunked && schedule.bits() > MAX_UNCHUNKED_BITS {
        format!(
            "scheme {scheme} takes protocols of up to {MAX_UNCHUNKED_BITS} bits, and this has {}; use --scheme rotating",
            schedule.bits()
        )
    } else {
        return Ok(());
    };
    Err(SettingError::new(problem))
}

/// Beyond what the proof needs, the tail spans the decoder's window and the walk may double.
fn jkl(schedule: &Schedule, strength: usize) -> (Detail, Totals) {
    let margins: Margins = Margins {
        tail: WINDOW,
        spare: schedule.bits() as usize,
        ..Margins::proven(strength)
    };
    let layout: TreeLayout =
        TreeLayout::new(Pieces::new(schedule).all(), schedule.parties(), margins);
    let cost: Cost = layout.cost();
    let totals: Totals = Totals {
        quiet_bits: cost.quiet[1..].iter().sum(),
        max_bits: cost.led,
        guaranteed_flips: strength as u64,
        frame_bits: SYMBOL_BITS,
    };
    (Detail::Jkl(layout), totals)
}

fn schulman(schedule: &Schedule, strength: usize) -> (Detail, Totals) {
    let tree: ProtocolTree = ProtocolTree::new(Pieces::new(schedule).all(), strength);
    let bits: u64 = 2 * tree.rounds * SYMBOL_BITS as u64;
    (
        Detail::Schulman(tree),
        Totals {
            quiet_bits: bits,
            max_bits: bits,
            guaranteed_flips: strength as u64,
            frame_bits: SYMBOL_BITS,
        },
    )
}

fn direct(schedule: &Schedule, corrected: usize, word_bits: impl Fn(usize) -> usize) -> Totals {
    let words = schedule
        .messages()
        .iter()
        .map(|message| word_bits(message.bits()));
    let bits: u64 = words.clone().map(|bits| bits as u64).sum();
    Totals {
        quiet_bits: bits,
        max_bits: bits,
        guaranteed_flips: corrected as u64,
        frame_bits: words.max().unwrap_or(0),
    }
}
