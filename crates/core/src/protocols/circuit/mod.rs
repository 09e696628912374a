//! Bristol circuits, evaluated on XOR shares with Beaver triples.

mod bristol;
mod layers;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use sha2::{Digest, Sha256};

use self::bristol::{CircuitError, FIRST_INPUT, Netlist, ONE};
use self::layers::{Layers, Register};
use super::mixer::draw;
use super::{all_pairs, number};
use crate::bits::Bits;
use crate::model::{Message, PartyId, Protocol, ProtocolError, Schedule};
use crate::setting::{SettingError, named};

/// Which bit of a value a circuit has on that value's first wire. No header shows it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum BitOrder {
    /// The least significant.
    #[default]
    Lsb,
    /// The most significant.
    Msb,
}

impl BitOrder {
    fn name(self) -> &'static str {
        match self {
            Self::Lsb => "lsb",
            Self::Msb => "msb",
        }
    }

    /// Turns a number's bits into those of its wires, and back.
    fn arrange(self, bits: Bits) -> Bits {
        match self {
            Self::Lsb => bits,
            Self::Msb => (0..bits.len()).rev().map(|at| bits.get(at)).collect(),
        }
    }
}

named!(BitOrder, "bit order", &[BitOrder::Lsb, BitOrder::Msb]);

/// A Boolean circuit whose input `k` belongs to party `k`.
///
/// Each AND layer takes one all-to-all round of two bits a gate, and a last round opens the
/// outputs. The triples come from a seed that every party knows, so nothing stays secret.
#[derive(Debug, Clone)]
pub struct Circuit {
    input_widths: Vec<usize>,
    output_widths: Vec<usize>,
    compiled: Arc<Layers>,
    fingerprint: [u8; 32],
    seed: u64,
    bit_order: BitOrder,
    is_older: bool,
}

/// One party's share of every live wire.
#[derive(Clone)]
pub struct Shares {
    id: PartyId,
    parties: usize,
    registers: Bits,
    round: usize,
    /// What this party sends to everyone in this round.
    said: Bits,
    /// The XOR of `said` and of the `heard` messages of this round.
    opened: Bits,
    heard: usize,
}

impl Shares {
    fn get(&self, register: Register) -> bool {
        self.registers.get(register as usize)
    }

    fn set(&mut self, register: Register, bit: bool) {
        if self.get(register) != bit {
            self.registers.flip(register as usize);
        }
    }

    /// The first party holds the public constants, and the part that makes each triple add up.
    fn is_first(&self) -> bool {
        self.id.index() == 0
    }
}

impl Circuit {
    /// Reads a circuit in Bristol Fashion or the older Bristol format. `seed` gives the triples.
    pub fn parse(text: &str, seed: u64) -> Result<Self, CircuitError> {
        let netlist = bristol::parse(text)?;
        Ok(Self {
            compiled: Arc::new(Layers::new(&netlist)),
            fingerprint: fingerprint(&netlist),
            input_widths: netlist.input_widths,
            output_widths: netlist.output_widths,
            seed,
            bit_order: BitOrder::default(),
            is_older: netlist.is_older,
        })
    }

    /// The same gates, with every input and output in this order.
    pub fn with_bit_order(self, bit_order: BitOrder) -> Self {
        Self { bit_order, ..self }
    }

    /// Whether its file has the older format, in which both bit orders are common.
    pub fn is_older(&self) -> bool {
        self.is_older
    }

    /// A SHA-256 of the gates, which the file's spacing and encoding do not change.
    pub fn fingerprint(&self) -> [u8; 32] {
        self.fingerprint
    }

    /// An input for party `id`, made from `seed`; empty if the circuit takes none from it.
    pub fn sample_input(&self, seed: u64, id: PartyId) -> String {
        let width = self.input_width(id);
        let bits: Bits = (0..width)
            .map(|place| draw(seed, [id.get(), place]) & 1 == 1)
            .collect();
        if width == 0 {
            String::new()
        } else {
            number::hex(&bits)
        }
    }

    fn input_width(&self, id: PartyId) -> usize {
        self.input_widths.get(id.index()).copied().unwrap_or(0)
    }

    fn read_input(&self, id: PartyId, input: &str) -> Result<Bits, String> {
        match (self.input_width(id), input.trim()) {
            (0, "") => Ok(Bits::new()),
            (0, _) => Err("the circuit takes no input from this party; leave it out".into()),
            (width, "") => Err(format!(
                "the circuit needs this party's {width}-bit input; give it with --input, in decimal or 0x hex"
            )),
            (width, text) => number::parse(text, width),
        }
    }

    /// A party's shares of a, b and c = a·b for the 64 gates of `group`, before the correction.
    fn triples(&self, id: PartyId, round: usize, group: usize) -> [u64; 3] {
        [0, 1, 2].map(|part| draw(self.seed, [round, group, id.get(), part]))
    }

    /// What the first party adds to its share of c, so that the shares of c add up to a·b.
    fn correction(&self, parties: usize, round: usize, group: usize) -> u64 {
        let [a, b, c] = PartyId::all(parties)
            .map(|id| self.triples(id, round, group))
            .fold([0; 3], |sum, share| {
                [0, 1, 2].map(|part| sum[part] ^ share[part])
            });
        (a & b) ^ c
    }

    /// Does the round's local work, and works out the message.
    fn open_round(&self, state: &mut Shares) {
        let layer = &self.compiled.layers[state.round];
        for step in &layer.xors {
            state.set(
                step.result,
                state.get(step.operands[0]) ^ state.get(step.operands[1]),
            );
        }
        let mut said = Bits::new();
        for (group, steps) in layer.ands.chunks(64).enumerate() {
            let masks = self.triples(state.id, state.round, group);
            for side in [0, 1] {
                let shares = steps
                    .iter()
                    .rev()
                    .map(|step| state.get(step.operands[side]));
                let word = shares.fold(0, |word, bit| word << 1 | u64::from(bit));
                said.push_u64(word ^ masks[side], steps.len());
            }
        }
        if layer.ands.is_empty() {
            said = self
                .compiled
                .outputs
                .iter()
                .map(|&register| state.get(register))
                .collect();
        }
        state.opened = said.clone();
        state.said = said;
        state.heard = 0;
    }

    /// With d = x + a and e = y + b in the open, x·y = c + d·b + e·a + d·e.
    fn close_round(&self, state: &mut Shares) {
        for (group, steps) in self.compiled.layers[state.round]
            .ands
            .chunks(64)
            .enumerate()
        {
            let [a, b, c] = self.triples(state.id, state.round, group);
            let d = state.opened.read_u64(128 * group, steps.len());
            let e = state
                .opened
                .read_u64(128 * group + steps.len(), steps.len());
            let mut products = c ^ (d & b) ^ (e & a);
            if state.is_first() {
                products ^= (d & e) ^ self.correction(state.parties, state.round, group);
            }
            for (place, step) in steps.iter().enumerate() {
                state.set(step.result, products >> place & 1 == 1);
            }
        }
        state.round += 1;
    }
}

fn fingerprint(netlist: &Netlist) -> [u8; 32] {
    let widths = format!("{:?}{:?}", netlist.input_widths, netlist.output_widths);
    let gates = netlist.gates.iter().flat_map(|gate| {
        [
            gate.operands[0] << 1 | u32::from(gate.is_and),
            gate.operands[1],
        ]
    });
    let bytes: Vec<_> = gates
        .chain(netlist.outputs.iter().copied())
        .flat_map(u32::to_le_bytes)
        .collect();
    Sha256::new_with_prefix(widths)
        .chain_update(bytes)
        .finalize()
        .into()
}

impl Protocol for Circuit {
    type State = Shares;

    fn schedule(&self, parties: usize) -> Result<Schedule, ProtocolError> {
        let inputs = self.input_widths.len();
        if inputs > parties {
            return Err(format!(
                "the circuit has {inputs} inputs, each from a party of its own, but the run has {parties} parties; use at least {inputs}"
            )
            .into());
        }
        let rounds = self.compiled.layers.iter().map(|layer| {
            let bits = match layer.ands.len() {
                0 => self.compiled.outputs.len(),
                gates => 2 * gates,
            };
            all_pairs(parties).map(move |(from, to)| Message::new(from, to, bits))
        });
        Schedule::new(parties, rounds)
    }

    fn start(&self, parties: usize, id: PartyId, input: &str) -> Result<Shares, ProtocolError> {
        let input = self.bit_order.arrange(self.read_input(id, input)?);
        let mut state = Shares {
            id,
            parties,
            registers: Bits::zeros(self.compiled.registers),
            round: 0,
            said: Bits::new(),
            opened: Bits::new(),
            heard: 0,
        };
        state.set(ONE, state.is_first());
        // The owner's share of an input is the input, and everyone else's is zero.
        let before: usize = self.input_widths.iter().take(id.index()).sum();
        for (register, bit) in (FIRST_INPUT + before as Register..).zip(input.iter()) {
            state.set(register, bit);
        }
        self.open_round(&mut state);
        Ok(state)
    }

    fn send(&self, state: &Shares, _: usize, _: PartyId) -> Result<Bits, ProtocolError> {
        Ok(state.said.clone())
    }

    fn receive(
        &self,
        state: &mut Shares,
        _: usize,
        _: PartyId,
        bits: &Bits,
    ) -> Result<(), ProtocolError> {
        let mut opened = Bits::new();
        for (own, other) in state.opened.words().iter().zip(bits.words()) {
            opened.push_u64(own ^ other, (bits.len() - opened.len()).min(64));
        }
        state.opened = opened;
        state.heard += 1;
        if state.heard + 1 == state.parties && state.round + 1 < self.compiled.layers.len() {
            self.close_round(state);
            self.open_round(state);
        }
        Ok(())
    }

    fn output(&self, state: &Shares) -> Result<String, ProtocolError> {
        let mut end = 0;
        let values = self.output_widths.iter().map(|width| {
            end += width;
            number::hex(&self.bit_order.arrange(state.opened.slice(end - width..end)))
        });
        Ok(values.collect::<Vec<String>>().join(" "))
    }
}
