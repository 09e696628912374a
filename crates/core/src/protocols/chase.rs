//! One-bit messages round a ring: the paper's hardest case.

use super::hearsay::{Route, Walk};

/// Round `r` is one bit from party `r mod n + 1` to the next party.
pub type Chase = Walk<Ring>;

/// Every party in id order, again and again.
#[derive(Debug, Clone)]
pub struct Ring;

impl Chase {
    /// A chase of `bits` messages.
    pub fn new(bits: usize) -> Self {
        Self { route: Ring, bits }
    }
}

impl Route for Ring {
    fn stops(&self, parties: usize) -> impl Iterator<Item = usize> {
        (0..parties).cycle()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Protocol;

    #[test]
    fn the_bit_goes_round_the_ring() {
        let schedule = Chase::new(4).schedule(3).unwrap();
        let hops = schedule
            .messages()
            .iter()
            .map(|m| (m.round(), m.from().get(), m.to().get(), m.bits()));
        assert!(hops.eq([(0, 1, 2, 1), (1, 2, 3, 1), (2, 3, 1, 1), (3, 1, 2, 1)]));
    }
}
