//! Numbers that look random and are the same on every host. They keep no secrets.

/// A one-to-one scramble in which every bit of `value` affects every bit of the result.
///
/// This is the output function of SplitMix64.
pub(super) fn mix(value: u64) -> u64 {
    let mut value = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    value = (value ^ value >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    value = (value ^ value >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ value >> 31
}

/// The number that `seed` gives at `place`.
pub(super) fn draw<const N: usize>(seed: u64, place: [usize; N]) -> u64 {
    place
        .into_iter()
        .fold(mix(seed), |sum, part| mix(sum ^ part as u64))
}
