//! Makes every try at sending the same bytes look different, since some lines eat certain values.

/// XORs `bytes` with the output of SplitMix64 from `seed`, each word least significant byte first.
pub(crate) fn scramble(bytes: &mut [u8], seed: u64) {
    let mut state = seed;
    for group in bytes.chunks_mut(8) {
        state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let word = (state ^ state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        for (byte, mask) in group.iter_mut().zip((word ^ word >> 31).to_le_bytes()) {
            *byte ^= mask;
        }
    }
}
