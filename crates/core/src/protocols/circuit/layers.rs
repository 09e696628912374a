//! Sorts gates by AND depth and reuses the place of each bit that is no longer needed.
//!
//! A party's state then holds only the live bits, which keeps its snapshots small.

use super::bristol::{FIRST_INPUT, Gate, Netlist, Value};

/// A place in a party's state. The constants and the inputs start in those of their [`Value`]s.
pub(super) type Register = u32;

#[derive(Debug, Clone, Copy)]
pub(super) struct Operation {
    pub(super) operands: [Register; 2],
    pub(super) result: Register,
}

/// Local work, and then the AND gates that share a round. The last layer has no AND gate.
#[derive(Debug, Default)]
pub(super) struct Layer {
    pub(super) xors: Vec<Operation>,
    pub(super) ands: Vec<Operation>,
}

#[derive(Debug)]
pub(super) struct Layers {
    pub(super) layers: Vec<Layer>,
    pub(super) registers: usize,
    pub(super) outputs: Vec<Register>,
}

impl Layers {
    pub(super) fn new(netlist: &Netlist) -> Self {
        let first = netlist.first_result();
        let values = first + netlist.gates.len();
        let mut depths = vec![0; values];
        let mut reads = vec![0_u32; values];
        for (value, gate) in (first..).zip(&netlist.gates) {
            let [left, right] = gate.operands.map(|operand| operand as usize);
            depths[value] = depths[left].max(depths[right]) + u32::from(gate.is_and);
            reads[left] += 1;
            reads[right] += 1;
        }
        netlist
            .outputs
            .iter()
            .for_each(|&value| reads[value as usize] += 1);

        let gate = |value: Value| -> Gate { netlist.gates[value as usize - first] };
        let layer = |value: Value| -> usize {
            depths[value as usize] as usize - usize::from(gate(value).is_and)
        };
        let mut order: Vec<_> = (first as Value..values as Value).collect();
        order.sort_by_key(|&value| (layer(value), gate(value).is_and));

        let depth = depths.iter().max().map_or(0, |&depth| depth as usize);
        let mut layers: Vec<_> = (0..=depth).map(|_| Layer::default()).collect();
        let mut places: Vec<_> = (0..values as Register).collect();
        let mut free = Vec::new();
        let mut registers = first;
        for value in order {
            let Gate { is_and, operands } = gate(value);
            for operand in operands {
                reads[operand as usize] -= 1;
                if reads[operand as usize] == 0 && operand >= FIRST_INPUT {
                    free.push(places[operand as usize]);
                }
            }
            let result = free.pop().unwrap_or_else(|| {
                registers += 1;
                registers as Register - 1
            });
            places[value as usize] = result;
            if reads[value as usize] == 0 {
                free.push(result);
            }
            let layer = &mut layers[layer(value)];
            let steps = if is_and {
                &mut layer.ands
            } else {
                &mut layer.xors
            };
            steps.push(Operation {
                operands: operands.map(|operand| places[operand as usize]),
                result,
            });
        }
        let outputs: Vec<_> = netlist
            .outputs
            .iter()
            .map(|&value| places[value as usize])
            .collect();
        Self {
            layers,
            registers,
            outputs,
        }
    }
}
