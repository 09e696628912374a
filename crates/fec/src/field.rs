//! Arithmetic in the small fields GF(2^m) that the codes stand on.

use core::ops::RangeInclusive;

/// The degrees on offer. A block in the field of degree m has at most 2^m − 1 bits.
pub const DEGREES: RangeInclusive<usize> = 3..=FIELDS.len() + 2;

/// The field with this many elements, modulo this primitive polynomial.
macro_rules! field {
    ($size:literal, $modulus:literal) => {{
        static TABLES: [[u16; $size]; 2] = tables($modulus);
        Field {
            powers: &TABLES[0],
            logs: &TABLES[1],
        }
    }};
}

const FIELDS: &[Field] = &[
    field!(8, 0xb),
    field!(16, 0x13),
    field!(32, 0x25),
    field!(64, 0x43),
    field!(128, 0x89),
    field!(256, 0x11d),
    field!(512, 0x211),
    field!(1024, 0x409),
    #[cfg(feature = "large")]
    field!(2048, 0x805),
    #[cfg(feature = "large")]
    field!(4096, 0x1053),
    #[cfg(feature = "large")]
    field!(8192, 0x201b),
    #[cfg(feature = "large")]
    field!(16384, 0x4443),
];

const fn tables<const SIZE: usize>(modulus: usize) -> [[u16; SIZE]; 2] {
    let ([mut powers, mut logs], mut value, mut exponent) = ([[1; SIZE]; 2], 1, 0);
    while exponent < SIZE - 1 {
        (powers[exponent], logs[value]) = (value as u16, exponent as u16);
        value <<= 1;
        if value >= SIZE {
            value ^= modulus;
        }
        exponent += 1;
    }
    [powers, logs]
}

/// A field with tables of powers and logarithms of its generator α.
#[derive(Clone, Copy)]
pub(crate) struct Field {
    powers: &'static [u16],
    logs: &'static [u16],
}

impl Field {
    pub(crate) fn of(degree: usize) -> Option<Self> {
        FIELDS.get(degree.checked_sub(*DEGREES.start())?).copied()
    }

    /// The number of elements other than zero.
    pub(crate) fn order(self) -> usize {
        self.logs.len() - 1
    }

    pub(crate) fn power(self, exponent: usize) -> u16 {
        self.powers[exponent % self.order()]
    }

    pub(crate) fn multiply(self, a: u16, b: u16) -> u16 {
        if a == 0 || b == 0 {
            0
        } else {
            self.powers[self.reduced(self.log(a) + self.log(b))]
        }
    }

    /// `a / b`, for `b` other than zero.
    pub(crate) fn divide(self, a: u16, b: u16) -> u16 {
        self.multiply(a, self.powers[self.order() - self.log(b)])
    }

    /// Adds `factor` · α^(`step` · i) to the i-th of `sums`, for a step of at most the order.
    /// Gives the term that would come next.
    pub(crate) fn add_powers(self, sums: &mut [u16], factor: u16, step: usize) -> u16 {
        if factor == 0 {
            return 0;
        }
        let mut exponent = self.log(factor);
        for sum in sums {
            *sum ^= self.powers[exponent];
            exponent = self.reduced(exponent + step);
        }
        self.powers[exponent]
    }

    /// An exponent below twice the order, modulo the order.
    fn reduced(self, exponent: usize) -> usize {
        exponent.min(exponent.wrapping_sub(self.order()))
    }

    fn log(self, value: u16) -> usize {
        usize::from(self.logs[usize::from(value)])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_modulus_is_primitive() {
        for degree in DEGREES {
            let field = Field::of(degree).unwrap();
            let distinct: std::collections::BTreeSet<_> =
                (0..field.order()).map(|i| field.power(i)).collect();
            assert_eq!(distinct.len(), (1 << degree) - 1, "degree {degree}");
        }
    }
}
