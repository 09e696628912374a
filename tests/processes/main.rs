//! Real processes on loopback, one scenario a module.

#![cfg(test)]

mod advice;
mod aimed_flips;
mod bad_relay;
mod bare_links;
mod bare_losses;
mod blind_noise;
mod bridge;
mod bristol_circuits;
mod certificates;
mod circuit_formats;
mod comebacks;
mod command_line;
mod cut_links;
mod direct_commands;
mod disagreement;
mod examples;
mod gears;
mod init;
mod journal_files;
mod kills;
mod lines;
mod link_proxy;
mod local_children;
mod local_schemes;
mod lost_peer;
mod noisy_proxy;
mod number_lists;
mod own_protocols;
mod plan;
mod progress;
mod python;
#[path = "../released/mod.rs"]
mod released;
mod report;
mod rust_api;
mod saved_files;
mod scripts;
mod seeded_keys;
mod start_up;
mod stopping;
mod strangers;
mod support;
mod sweep;
mod tables;
mod venv;
mod warnings;
mod whole_files;
mod wires;
mod wrong_address;
