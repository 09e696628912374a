//! The mesh driver and the command line of Baton.

pub mod mesh;
