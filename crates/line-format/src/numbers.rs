//! Numbers in groups of seven bits, lowest first. The top bit of a byte says that another follows.

/// No number takes more bytes.
const MOST_BYTES: usize = 8;

/// Far beyond what a line can count to, and far enough from overflow.
const LIMIT: u64 = 1 << 62;

/// How many bytes a whole number takes.
pub fn width(value: u64) -> usize {
    let bits = (u64::BITS - value.leading_zeros()) as usize;
    bits.div_ceil(7).clamp(1, MOST_BYTES)
}

/// How many bytes tell a number to a reader who knows another at most `distance` away.
pub fn width_near(distance: u64) -> usize {
    width(2 * distance)
}

/// The bytes of a whole number.
pub fn whole(value: u64) -> impl Iterator<Item = u8> {
    low(value, width(value))
}

/// The bytes of its lowest `width` groups.
pub fn low(value: u64, width: usize) -> impl Iterator<Item = u8> {
    (0..width).map(move |at| (value >> (7 * at)) as u8 & 0x7f | u8::from(at + 1 < width) << 7)
}

/// Takes a whole number from the front of `bytes`.
pub fn take(bytes: &mut &[u8]) -> Option<u64> {
    let width = 1 + bytes.iter().take(MOST_BYTES).position(|&it| it < 0x80)?;
    let groups = bytes.split_off(..width)?.iter().rev();
    Some(groups.fold(0, |sum, &it| sum << 7 | u64::from(it & 0x7f)))
}

/// The number nearest to `known` that has the next groups as its lowest.
pub fn take_near(bytes: &mut &[u8], known: u64) -> Option<u64> {
    let before = bytes.len();
    let low = take(bytes)?;
    let unsent = 64 - 7 * (before - bytes.len());
    let ahead = (low.wrapping_sub(known) << unsent).cast_signed() >> unsent;
    known.checked_add_signed(ahead).filter(|&it| it < LIMIT)
}

/// The least number from `known` on that has the next groups as its lowest.
pub fn take_ahead(bytes: &mut &[u8], known: u64) -> Option<u64> {
    let before = bytes.len();
    let ahead = take(bytes)?.wrapping_sub(known) & u64::MAX >> (64 - 7 * (before - bytes.len()));
    known.checked_add(ahead).filter(|&it| it < LIMIT)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_whole_number_is_written_as_in_protocol_buffers() {
        let bytes: Vec<_> = whole(150).collect();
        assert_eq!(bytes, [0x96, 0x01]);
        assert_eq!(take(&mut &bytes[..]), Some(150));
        assert_eq!(take(&mut &bytes[..1]), None);
        assert_eq!(take(&mut &[0xff; 20][..]), None);
    }

    #[test]
    fn low_groups_tell_a_number_from_either_side() {
        for distance in [0, 1, 63, 64, 8191, 8192, 1 << 20, 1 << 40] {
            for value in [distance, distance + 127, (1 << 50) - 1] {
                let bytes: Vec<_> = low(value, width_near(distance)).collect();
                for known in [value - distance, value, value + distance] {
                    assert_eq!(take_near(&mut &bytes[..], known), Some(value));
                }
            }
        }
        assert_eq!([63, 64].map(width_near), [1, 2]);
    }
}
