//! Two ends of a line over the wire model, on virtual time.

#![cfg(test)]

mod costs;
mod damage;
mod diagnoses;
mod forger;
mod outages;
mod rig;
mod search;
mod streams;
mod user;
