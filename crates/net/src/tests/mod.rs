//! Whole parties in one process, most of them on virtual time. One scenario a module.

mod bad_network;
mod bare_losses;
mod blind_noise;
mod comebacks;
mod cut_journals;
mod cut_links;
mod lines;
mod lost_peer;
mod promises;
mod slow_steps;
mod start_up;
mod world;
