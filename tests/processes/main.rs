//! Real processes on loopback, one scenario a module.

#![cfg(test)]

mod bad_relay;
mod certificates;
mod disagreement;
mod lost_peer;
mod noisy_proxy;
mod start_up;
mod strangers;
mod support;
mod wrong_address;
