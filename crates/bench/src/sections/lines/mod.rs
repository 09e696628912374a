//! `party bridge` over the ptys of `noisy-proxy --wire`.

pub(super) mod costs;
pub(super) mod damage;
pub(super) mod load;
mod rig;
pub(super) mod rivals;

const FILE_BYTES: usize = 300_000;
