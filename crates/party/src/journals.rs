//! Where the containers of a cluster keep their journals: each in a folder of its own.

/// The journal's name in a party's folder.
pub(crate) const FILE: &str = "party.journal";
