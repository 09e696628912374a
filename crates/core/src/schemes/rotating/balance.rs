//! An estimate of how uneven noise can make the load, by having one party's chunks run again.
//!
//! The cheapest fault sends all back, so the chunk that it hits and the one before it are repeated.

/// What the chunks cost on each party's link to the leader.
pub(super) struct Loads(Vec<Load>);

#[derive(Clone, Copy, Default)]
struct Load {
    total: u64,
    /// Its bits in the latest chunk, and all parties' bits there.
    latest: (u64, u64),
    /// The same for its dearest two chunks in a row.
    dearest: (u64, u64),
}

impl Loads {
    pub(super) fn new(parties: usize) -> Self {
        Self(vec![Load::default(); parties])
    }

    pub(super) fn add(&mut self, chunk: &[u64]) {
        let all = chunk.iter().sum();
        for (load, &bits) in self.0.iter_mut().zip(chunk) {
            load.total += bits;
            load.dearest = (load.dearest).max((load.latest.0 + bits, load.latest.1 + all));
            load.latest = (bits, all);
        }
    }

    /// The busiest party's load over the mean, if all `faults` go to repeating its dearest chunks.
    ///
    /// Each of the run's bits loads two parties. All but the followers' ends of the chunks is taken
    /// to be spread evenly, since the lead rotates.
    pub(super) fn imbalance(&self, quiet_bits: u64, faults: u64) -> f64 {
        let (parties, repeats) = (self.0.len() as f64, faults as f64);
        let following = (parties - 1.0) / parties;
        let chunks = self.0.iter().map(|load| load.total).sum::<u64>() as f64;
        let aimed_at = |load: &Load| {
            let own = load.total as f64 + repeats * load.dearest.0 as f64;
            let again = repeats * load.dearest.1 as f64;
            let excess = own - (chunks + again) / parties;
            let mean = 2.0 * (quiet_bits as f64 + following * again) / parties;
            1.0 + following * excess / mean
        };
        self.0.iter().map(aimed_at).fold(1.0, f64::max)
    }
}
