//! How the gears are numbered.

/// Gear 0 is the opening, or the only gear. Gear 1 sets the bound of the guarantee.
pub(super) const TOP_GEAR: usize = 7;
/// The random noise that each gear from 1 on is for, in flips among 10,000 bits.
pub(super) const RATES: [u64; TOP_GEAR] = [1, 30, 100, 200, 300, 500, 700];
/// A gear has fewer iterations, so a slot's iteration holds the gear's number above them.
pub(super) const GEAR_SPAN: u64 = 1 << 24;

/// The chance of a flip that a gear is for, unless it is the opening.
pub(super) fn rate_of(number: usize) -> Option<f64> {
    Some(*RATES.get(number.checked_sub(1)?)? as f64 / 10_000.0)
}

/// The lowest gear from 2 on that is for more noise than `rate`, or else one past the top.
pub(super) fn gear_above(rate: f64) -> usize {
    let above = (2..=TOP_GEAR).find(|&number| rate_of(number) > Some(rate));
    above.unwrap_or(TOP_GEAR + 1)
}

/// The gear's number, and the iteration within it.
pub(super) fn split(iteration: u64) -> (usize, u64) {
    ((iteration / GEAR_SPAN) as usize, iteration % GEAR_SPAN)
}
