//! The noiseless run, against which every other run is judged.

use super::{Machine, Message, ProtocolError, Schedule};
use crate::bits::Bits;

/// Runs the protocol on perfect links and returns each party's output.
///
/// `machines` holds every party in id order. `watch` sees each message as it is delivered.
pub fn run_noiseless(
    schedule: &Schedule,
    mut machines: Vec<Machine>,
    mut watch: impl FnMut(Message, &Bits),
) -> Result<Vec<String>, ProtocolError> {
    if machines.len() != schedule.parties() {
        return Err(format!(
            "{} parties need as many inputs, not {}",
            schedule.parties(),
            machines.len()
        )
        .into());
    }
    let mut sent = Vec::new();
    for round in schedule.rounds() {
        for &message in round {
            sent.push(machines[message.from().index()].send(message)?);
        }
        for (&message, bits) in round.iter().zip(sent.drain(..)) {
            watch(message, &bits);
            machines[message.to().index()].receive(message, &bits)?;
        }
    }
    machines.iter().map(Machine::output).collect()
}
