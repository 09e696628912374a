//! A code's generator, whose roots are α¹ to α^(2 · strength) and their conjugates.

use crate::field::{DEGREES, Field};

/// How many parity bits a code has, which is how many roots.
pub const fn parity_bits(degree: usize, strength: usize) -> usize {
    let order = (1 << degree) - 1;
    if 2 * strength >= order {
        return order;
    }
    let (mut root, mut bits) = (1, 0);
    while root < 2 * strength {
        bits += conjugates(degree, root);
        root += 2;
    }
    bits
}

/// The size of the class of α^`root` if `root` is its least exponent, and otherwise 0.
const fn conjugates(degree: usize, root: usize) -> usize {
    let mut turn = 1;
    loop {
        let other = (root << turn | root >> (degree - turn)) & ((1 << degree) - 1);
        if other <= root {
            return if other == root { turn } else { 0 };
        }
        turn += 1;
    }
}

/// Multiplies `product` by the generator, highest coefficient first. Each class of conjugates gives
/// a short factor with binary coefficients, so the long product needs no arithmetic in the field.
pub(crate) fn multiply_by_generator(product: &mut [u64], field: Field, strength: usize) {
    let degree = field.order().count_ones() as usize;
    for root in (1..2 * strength).step_by(2) {
        let (mut factor, size) = ([0; *DEGREES.end() + 1], conjugates(degree, root));
        factor[0] = 1;
        for turn in 0..size {
            for at in (1..=turn + 1).rev() {
                factor[at] ^= field.multiply(factor[at - 1], field.power(root << turn));
            }
        }
        for at in (0..product.len()).rev() {
            let (word, below) = (product[at], at.checked_sub(1).map_or(0, |it| product[it]));
            for shift in (1..=size).filter(|&it| factor[it] == 1) {
                product[at] ^= word << shift | below >> (64 - shift);
            }
        }
    }
}

#[cfg(all(test, feature = "large"))]
mod tests {
    use super::*;

    fn roots(degree: usize, strength: usize) -> usize {
        let mut is_root = vec![false; (1 << degree) - 1];
        for (root, turn) in
            (1..=2 * strength).flat_map(|it| (0..degree).map(move |turn| (it, turn)))
        {
            is_root[(root << turn) % ((1 << degree) - 1)] = true;
        }
        is_root.into_iter().filter(|&it| it).count()
    }

    #[test]
    fn has_the_dimensions_in_the_published_tables() {
        for (degree, strength, data) in [(7, 10, 64), (8, 18, 131), (9, 16, 367), (10, 16, 863)] {
            assert_eq!((1 << degree) - 1 - roots(degree, strength), data);
        }
        for (degree, strength) in
            (3..=14).flat_map(|degree| (0..=256).step_by(3).map(move |t| (degree, t)))
        {
            assert_eq!(parity_bits(degree, strength), roots(degree, strength));
        }
    }
}
