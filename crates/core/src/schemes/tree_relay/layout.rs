//! The list of rows that the leader walks, from a noiseless dry run of the schedule.
//!
//! An entry is one exchange with one party: a bit down, and the party's answer up. Either may be
//! a dummy. A row holds entries for different parties that depend on earlier rows alone, so they
//! share a round trip. Rows are grouped into windows of about one entry for each party, and
//! whoever a window leaves out is polled with a dummy entry. A ring needs no polls. A tail of
//! dummy windows puts every real bit so deep that no decoder can still be wrong about it.

use std::ops::Range;

use crate::codes::tree::{Damage, SYMBOL_BITS};
use crate::links::frame_bytes;
use crate::model::pieces::{Piece, rounds};
use crate::model::{Counts, PartyId};
use crate::schemes::seat::{Cost, without_leader};

/// The room that a layout leaves for noise.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Margins {
    pub(crate) damage: Damage,
    /// Dummy windows at the end; at least `damage.bad`.
    pub(crate) tail: usize,
    /// Exchanges that the leader may add beyond those that the proof needs.
    pub(crate) spare: usize,
}

impl Margins {
    /// Just what `strength` flips can use up.
    pub(crate) fn proven(strength: usize) -> Self {
        let damage = Damage::of(strength);
        Self {
            damage,
            tail: damage.bad,
            spare: 0,
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Entry {
    pub(super) party: PartyId,
    /// The entry whose answer goes down as this one's bit, unless that bit is a dummy.
    pub(super) source: Option<u32>,
    /// Whether the answer is a bit of the protocol.
    pub(super) says: bool,
}

/// An entry as its party sees it.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Turn {
    pub(crate) hears: bool,
    pub(crate) says: bool,
}

/// What a leader may spend on a walk before it gives up. The limits on Holds and rewinds keep a
/// walk that is beyond repair from spending all its exchanges on one party.
#[derive(Debug, Clone, Copy)]
pub(super) struct Allowance {
    pub(super) exchanges: usize,
    pub(super) holds: usize,
    pub(super) rewinds: usize,
}

pub(crate) struct TreeLayout {
    pub(super) entries: Vec<Entry>,
    /// Row `r` is the entries from `bounds[r]` to `bounds[r + 1]`.
    bounds: Vec<u32>,
    turns: Vec<Vec<Turn>>,
    pub(super) margins: Margins,
    /// The most entries that a walk in one direction passes until it has met any given party.
    reach: usize,
}

/// A party says, or hears, the protocol's bit number `bit` in a row.
#[derive(Clone, Copy)]
struct Event {
    row: u32,
    party: PartyId,
    says: bool,
    bit: u32,
}

/// Puts every bit's way up and way down into the earliest rows that its causes allow.
fn dry_run(pieces: &[Piece], parties: usize) -> Vec<Event> {
    let mut events = Vec::with_capacity(2 * pieces.iter().map(|piece| piece.bits()).sum::<usize>());
    let (mut next_up, mut next_down) = (vec![0_u32; parties], vec![0_u32; parties]);
    for round in rounds(pieces) {
        for piece in round {
            let from = piece.from.index();
            next_up[from] = next_up[from].max(next_down[from].saturating_sub(1));
        }
        for piece in round {
            let (from, to) = (piece.from.index(), piece.to.index());
            for _ in 0..piece.bits() {
                let (up, bit) = (next_up[from], (events.len() / 2) as u32);
                let down = next_down[to].max(up + 1);
                events.push(Event {
                    row: up,
                    party: piece.from,
                    says: true,
                    bit,
                });
                events.push(Event {
                    row: down,
                    party: piece.to,
                    says: false,
                    bit,
                });
                (next_up[from], next_down[to]) = (up + 1, down + 1);
            }
        }
    }
    events.sort_by_key(|event| (event.row, event.party));
    events
}

impl TreeLayout {
    pub(crate) fn new(pieces: &[Piece], parties: usize, margins: Margins) -> Self {
        let mut layout = Self {
            entries: Vec::new(),
            bounds: vec![0],
            turns: vec![Vec::new(); parties],
            margins,
            reach: 0,
        };
        let events = dry_run(pieces, parties);
        let mut said_in = vec![0; events.len() / 2];
        // For each party, the entries up to and with its last one.
        let mut met = vec![0; parties];
        let mut window = 0;
        for row in events.chunk_by(|a, b| a.row == b.row) {
            for own in row.chunk_by(|a, b| a.party == b.party) {
                let mut entry = Entry {
                    party: own[0].party,
                    source: None,
                    says: false,
                };
                for event in own {
                    if event.says {
                        (entry.says, said_in[event.bit as usize]) =
                            (true, layout.entries.len() as u32);
                    } else {
                        entry.source = Some(said_in[event.bit as usize]);
                    }
                }
                layout.add(entry);
                met[entry.party.index()] = layout.entries.len();
            }
            if layout.entries.len() - window >= parties {
                for party in PartyId::all(parties) {
                    if met[party.index()] <= window {
                        layout.add_dummy(party);
                        met[party.index()] = layout.entries.len();
                    }
                }
                window = layout.entries.len();
            }
            layout.end_row();
        }
        layout.add_tail(&met);
        layout.reach = layout.measure_reach();
        layout
    }

    /// The first window goes in two rows, those who waited longest first, to keep the reach short.
    fn add_tail(&mut self, met: &[usize]) {
        let mut order: Vec<_> = PartyId::all(met.len()).collect();
        order.sort_by_key(|party| met[party.index()]);
        for window in 0..self.margins.tail {
            for row in order.chunks(if window == 0 {
                met.len().div_ceil(2)
            } else {
                met.len()
            }) {
                row.iter().for_each(|&party| self.add_dummy(party));
                self.end_row();
            }
        }
    }

    fn add(&mut self, entry: Entry) {
        self.turns[entry.party.index()].push(Turn {
            hears: entry.source.is_some(),
            says: entry.says,
        });
        self.entries.push(entry);
    }

    fn add_dummy(&mut self, party: PartyId) {
        self.add(Entry {
            party,
            source: None,
            says: false,
        });
    }

    fn end_row(&mut self) {
        self.bounds.push(self.entries.len() as u32);
    }

    fn measure_reach(&self) -> usize {
        let mut last = vec![0..0; self.turns.len()];
        let mut reach = 0;
        for row in (0..self.rows()).map(|index| self.row(index)) {
            for entry in &self.entries[row.clone()] {
                let before = std::mem::replace(&mut last[entry.party.index()], row.clone());
                reach = reach
                    .max(row.end - before.end)
                    .max(row.start - before.start);
            }
        }
        last.iter().fold(reach, |reach, row| {
            reach.max(self.entries.len() - row.start)
        })
    }

    pub(super) fn rows(&self) -> usize {
        self.bounds.len() - 1
    }

    pub(super) fn row(&self, index: usize) -> Range<usize> {
        self.bounds[index] as usize..self.bounds[index + 1] as usize
    }

    pub(crate) fn parties(&self) -> usize {
        self.turns.len()
    }

    pub(crate) fn turns(&self, party: PartyId) -> &[Turn] {
        &self.turns[party.index()]
    }

    pub(crate) fn counts(&self, party: PartyId) -> Counts {
        let turns = self.turns(party);
        Counts {
            said: turns.iter().filter(|turn| turn.says).count(),
            heard: turns.iter().filter(|turn| turn.hears).count(),
        }
    }

    fn holds(&self) -> usize {
        2 * self.margins.damage.bad + self.margins.damage.disturbed
    }

    /// The exchanges that noise may add: pops and pushes again, and Holds.
    fn slack(&self) -> usize {
        2 * self.reach * self.margins.damage.disturbed + self.holds() + self.margins.spare
    }

    pub(super) fn allowance(&self, leader: PartyId) -> Allowance {
        Allowance {
            exchanges: self.entries.len() - self.turns(leader).len() + self.slack(),
            holds: self.holds() + self.margins.spare,
            rewinds: self.margins.damage.disturbed + self.margins.spare,
        }
    }

    /// The one-way delays of a quiet walk: there and back for each row that is not the leader's alone.
    pub(crate) fn hops(&self, leader: PartyId) -> u64 {
        let is_remote = |row: &usize| {
            self.entries[self.row(*row)]
                .iter()
                .any(|entry| entry.party != leader)
        };
        2 * (0..self.rows()).filter(is_remote).count() as u64
    }

    pub(crate) fn cost(&self) -> Cost {
        let exchange_bits = 2 * SYMBOL_BITS as u64;
        let quiet: Vec<_> = self
            .turns
            .iter()
            .map(|own| own.len() as u64 * exchange_bits)
            .collect();
        Cost {
            led: without_leader(quiet.iter().copied()) + self.slack() as u64 * exchange_bits,
            unprompted: vec![0; quiet.len()],
            wire: self
                .turns
                .iter()
                .map(|own| own.len() as u64 * 2 * frame_bytes(SYMBOL_BITS))
                .collect(),
            quiet,
            frame_bits: SYMBOL_BITS,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Program;
    use crate::model::pieces::Pieces;
    use crate::testing::Mixer;

    fn layout(protocol: Mixer, parties: usize) -> TreeLayout {
        let pieces = Pieces::new(&Program::new(protocol).schedule(parties).unwrap());
        TreeLayout::new(pieces.all(), parties, Margins::proven(16))
    }

    #[test]
    fn a_ring_takes_one_entry_a_bit_and_no_polls() {
        let ring = layout(Mixer::ring(5, 240), 5);
        assert_eq!(ring.entries.len(), 240 + 1 + 13 * 5);
        assert_eq!(ring.reach, 7);
    }

    #[test]
    fn independent_bits_share_a_row() {
        let wide = layout(Mixer::all_to_all(5, 1, 10), 5);
        assert!(wide.rows() <= 4 * 10 + 2 + 14, "{} rows", wide.rows());
    }

    #[test]
    fn any_order_meets_every_party_within_a_few_windows() {
        for seed in 0..50 {
            let irregular = layout(Mixer::irregular(9, 300, seed), 9);
            assert!(
                irregular.reach < 4 * 9,
                "seed {seed}: reach {}",
                irregular.reach
            );
        }
    }
}
