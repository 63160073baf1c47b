//! Fixed-point arithmetic: the integer n stands for n · 2^−bits.
//!
//! Sums are exact and a product is one multiplication and one shift. In an unoptimised proc macro
//! that is several times as fast as a big float.

use super::float::{nearest_double, nearest_f64};
use super::integer::Integer;
use super::rational::Rational;

/// The number of bits after the binary point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Scale(pub(crate) usize);

impl Scale {
    pub(crate) fn one(self) -> Integer {
        Integer::one() << self.0
    }

    pub(crate) fn of(self, value: &Rational) -> Integer {
        (value.numerator() << self.0) / value.denominator()
    }

    pub(crate) fn mul(self, a: &Integer, b: &Integer) -> Integer {
        (a * b) >> self.0
    }

    pub(crate) fn div(self, a: &Integer, b: &Integer) -> Integer {
        (a << self.0) / b
    }

    pub(crate) fn sqrt(self, a: &Integer) -> Integer {
        (a << self.0).sqrt()
    }

    /// Σ aₙbₙ over the shorter of the two.
    pub(crate) fn dot(self, a: &[Integer], b: &[Integer]) -> Integer {
        a.iter().zip(b).map(|(a, b)| a * b).sum::<Integer>() >> self.0
    }

    /// aₙbₙ for each n.
    pub(crate) fn products(self, a: &[Integer], b: &[Integer]) -> Vec<Integer> {
        a.iter().zip(b).map(|(a, b)| self.mul(a, b)).collect()
    }

    /// `target` −= `factor` · `source`, where `target` grows to the length of `source`.
    pub(crate) fn subtract(self, target: &mut Vec<Integer>, factor: &Integer, source: &[Integer]) {
        target.resize(target.len().max(source.len()), Integer::ZERO);
        for (target, source) in target.iter_mut().zip(source) {
            *target -= self.mul(factor, source);
        }
    }

    /// The nearest number of another scale. Dropping guard bits so turns noise into exactly 0.
    pub(crate) fn convert(self, a: &Integer, to: Self) -> Integer {
        match self.0.checked_sub(to.0 + 1) {
            Some(excess) => ((a >> excess) + Integer::one()) >> 1,
            None => a << (to.0 - self.0),
        }
    }

    pub(crate) fn to_f64(self, a: &Integer) -> f64 {
        nearest_f64(a, &self.one())
    }

    /// A high and a low part.
    pub(crate) fn to_double(self, a: &Integer) -> [f64; 2] {
        nearest_double(a, &self.one())
    }
}
