//! Reads both Bristol formats into a list of XOR and AND gates.

use std::iter::Peekable;

use super::super::number::quote;

/// The most gates in a circuit.
const MAX_GATES: usize = 1 << 24;
/// The most wires in a circuit.
const MAX_WIRES: usize = 1 << 25;

/// A bit that is computed once: the two constants, then the input bits, then each gate's result.
pub(super) type Value = u32;
/// The constant 1; the constant 0 comes before it.
pub(super) const ONE: Value = 1;
/// The first input bit.
pub(super) const FIRST_INPUT: Value = 2;

/// Why a text is not a circuit.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {reason}")]
pub struct CircuitError {
    /// The line at fault, from 1.
    pub line: usize,
    /// The cause and the fix.
    pub reason: String,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Gate {
    pub(super) is_and: bool,
    pub(super) operands: [Value; 2],
}

/// A circuit without its wire numbers. Negations, constants and copies have become XORs or gone.
pub(super) struct Netlist {
    pub(super) input_widths: Vec<usize>,
    pub(super) output_widths: Vec<usize>,
    pub(super) gates: Vec<Gate>,
    pub(super) outputs: Vec<Value>,
    pub(super) is_older: bool,
}

impl Netlist {
    /// The result of the first gate.
    pub(super) fn first_result(&self) -> usize {
        FIRST_INPUT as usize + self.input_widths.iter().sum::<usize>()
    }
}

/// A line's number and its text.
type Line<'a> = (usize, &'a str);

struct Header {
    line: usize,
    gates: usize,
    wires: usize,
    input_widths: Vec<usize>,
    output_widths: Vec<usize>,
    is_older: bool,
}

fn at(line: usize) -> impl Fn(String) -> CircuitError {
    move |reason| CircuitError { line, reason }
}

pub(super) fn parse(text: &str) -> Result<Netlist, CircuitError> {
    let mut lines = (1..)
        .zip(text.lines())
        .map(|(line, text)| (line, text.split('#').next().unwrap_or(text).trim()))
        .filter(|(_, text)| !text.is_empty())
        .peekable();
    let header = header(&mut lines)?;
    let input_bits: usize = header.input_widths.iter().sum();
    let mut builder = Builder {
        wires: vec![0; header.wires],
        first_result: FIRST_INPUT as usize + input_bits,
        gates: Vec::new(),
    };
    for (wire, value) in (0..input_bits).zip(FIRST_INPUT..) {
        builder.wires[wire] = value + 1;
    }
    let mut count = 0;
    for (line, text) in lines {
        count += 1;
        if count > header.gates {
            return Err(at(line)(format!(
                "the header counts {} gates, but here is one more; correct the count on line {}",
                header.gates, header.line
            )));
        }
        builder.add(text).map_err(at(line))?;
    }
    if count < header.gates {
        return Err(at(header.line)(format!(
            "the header counts {} gates, but the file has {count}; correct the count, or copy the file again if it was cut short",
            header.gates
        )));
    }
    let output_bits: usize = header.output_widths.iter().sum();
    let outputs = (header.wires - output_bits..header.wires)
        .map(|wire| {
            builder.read(wire).map_err(|_| {
                at(header.line)(format!(
                    "the outputs are the last wires, but no gate sets wire {wire}; correct the count of wires, or add the gate"
                ))
            })
        })
        .collect::<Result<_, _>>()?;
    Ok(Netlist {
        input_widths: header.input_widths,
        output_widths: header.output_widths,
        gates: builder.gates,
        outputs,
        is_older: header.is_older,
    })
}

fn numbers(text: &str) -> Result<Vec<usize>, String> {
    let number = |word: &str| -> Result<usize, String> {
        word.parse().map_err(|_| {
            format!("{} is not a count or a wire; write whole numbers from 0 to {MAX_WIRES}, separated by spaces", quote(word))
        })
    };
    text.split_whitespace().map(number).collect()
}

fn header<'a>(
    lines: &mut Peekable<impl Iterator<Item = Line<'a>>>,
) -> Result<Header, CircuitError> {
    let (line, sizes) = lines.next().unwrap_or((1, ""));
    let Ok(&[gates, wires]) = numbers(sizes).as_deref() else {
        return Err(at(line)(format!(
            "a Bristol circuit starts with its counts of gates and wires, such as \"376 504\", not {}",
            quote(sizes)
        )));
    };
    if gates > MAX_GATES || wires > MAX_WIRES {
        return Err(at(line)(format!(
            "the header claims {gates} gates and {wires} wires, but the limits are {MAX_GATES} and {MAX_WIRES}; correct it, or split the circuit"
        )));
    }
    let inputs = lines.next().unwrap_or((line + 1, ""));
    // Only Bristol Fashion has a third line of numbers alone: a gate ends in its operation.
    let outputs = lines.next_if(|(_, text)| !text.contains(char::is_alphabetic));
    let (mut input_widths, output_widths) = match outputs {
        Some(outputs) => (widths(inputs, "inputs")?, widths(outputs, "outputs")?),
        None => match numbers(inputs.1).map_err(at(inputs.0))?[..] {
            [first, second, output] => (vec![first, second], vec![output]),
            [input, output] => (vec![input], vec![output]),
            _ => {
                return Err(at(inputs.0)(
                    "the header is incomplete; give a line for the inputs, such as \"2 64 64\", and one for the outputs, such as \"1 64\"".into(),
                ));
            }
        },
    };
    let (is_older, outputs) = (outputs.is_none(), outputs.unwrap_or(inputs));
    for (line, widths) in [(inputs.0, &input_widths), (outputs.0, &output_widths)] {
        if widths
            .iter()
            .fold(0, |sum: usize, &width| sum.saturating_add(width))
            > wires
        {
            return Err(at(line)(format!(
                "these widths add up to more than the circuit's {wires} wires; correct one or the other"
            )));
        }
    }
    if output_widths.is_empty() || output_widths.contains(&0) {
        return Err(at(outputs.0)(
            "a circuit needs an output, and every output a width of 1 or more".into(),
        ));
    }
    while input_widths.pop_if(|width| *width == 0).is_some() {}
    Ok(Header {
        line,
        gates,
        wires,
        input_widths,
        output_widths,
        is_older,
    })
}

fn widths((line, text): Line, what: &str) -> Result<Vec<usize>, CircuitError> {
    match numbers(text).map_err(at(line))?.split_first() {
        Some((&count, widths)) if count == widths.len() => Ok(widths.to_vec()),
        _ => Err(at(line)(format!(
            "write the number of {what} and then the width of each, such as \"2 64 64\", not {}",
            quote(text)
        ))),
    }
}

struct Builder {
    /// Each wire's value plus one, or 0 while it has none: untouched zeros take no memory.
    wires: Vec<Value>,
    first_result: usize,
    gates: Vec<Gate>,
}

impl Builder {
    fn add(&mut self, text: &str) -> Result<(), String> {
        let (front, name) = text.rsplit_once(char::is_whitespace).unwrap_or(("", text));
        let operation = name.to_ascii_uppercase();
        let example = match operation.as_str() {
            "XOR" | "AND" | "OR" => "2 1 0 1 2",
            "INV" | "NOT" | "EQ" | "EQW" => "1 1 0 2",
            "MAND" => "4 2 0 2 1 3 4 5",
            _ => {
                return Err(format!(
                    "{} is not an operation; end each gate with XOR, AND, OR, INV, NOT, EQ, EQW or MAND",
                    quote(name)
                ));
            }
        };
        match (operation.as_str(), &numbers(front)?[..]) {
            ("XOR" | "AND", &[2, 1, left, right, out]) => {
                let value = self.gate(operation == "AND", [self.read(left)?, self.read(right)?])?;
                self.write(out, value)
            }
            ("OR", &[2, 1, left, right, out]) => {
                let operands = [self.read(left)?, self.read(right)?];
                let parts = [self.gate(false, operands)?, self.gate(true, operands)?];
                let value = self.gate(false, parts)?;
                self.write(out, value)
            }
            ("INV" | "NOT", &[1, 1, wire, out]) => {
                let value = self.gate(false, [self.read(wire)?, ONE])?;
                self.write(out, value)
            }
            ("EQ", &[1, 1, constant @ (0 | 1), out]) => self.write(out, constant as Value),
            ("EQW", &[1, 1, wire, out]) => self.write(out, self.read(wire)?),
            ("MAND", &[ins, outs, ref wires @ ..])
                if outs.checked_mul(3) == Some(wires.len()) && ins == 2 * outs =>
            {
                let values = (0..outs)
                    .map(|k| self.gate(true, [self.read(wires[k])?, self.read(wires[outs + k])?]))
                    .collect::<Result<Vec<_>, _>>()?;
                let mut results = wires[ins..].iter().zip(values);
                results.try_for_each(|(&out, value)| self.write(out, value))
            }
            _ => Err(format!(
                "{} has the wrong shape; write the counts of inputs and outputs and then those wires, such as \"{example} {operation}\"",
                quote(text)
            )),
        }
    }

    fn gate(&mut self, is_and: bool, operands: [Value; 2]) -> Result<Value, String> {
        if self.gates.len() == MAX_GATES {
            return Err(format!(
                "a circuit has at most {MAX_GATES} gates, counting each AND of a MAND, and an OR as three; split it"
            ));
        }
        self.gates.push(Gate { is_and, operands });
        Ok((self.first_result + self.gates.len() - 1) as Value)
    }

    fn check(&self, wire: usize) -> Result<usize, String> {
        let count = self.wires.len();
        (wire < count).then_some(wire).ok_or_else(|| {
            format!("there is no wire {wire}: the header counts {count} wires, numbered from 0; correct one or the other")
        })
    }

    fn read(&self, wire: usize) -> Result<Value, String> {
        self.wires[self.check(wire)?].checked_sub(1).ok_or_else(|| {
            format!("wire {wire} is read before it is set; put each gate after those that feed it")
        })
    }

    fn write(&mut self, wire: usize, value: Value) -> Result<(), String> {
        let wire = self.check(wire)?;
        self.wires[wire] = value + 1;
        Ok(())
    }
}
