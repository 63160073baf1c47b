//! Double length: a number as an unevaluated sum `hi + lo`, with about twice the digits.

use core::ops::{Add, Mul, Neg, Sub};

use super::{Isa, Portable, Real, Ring, Value};

/// Numbers whose rounding error in a product can be recovered.
pub trait Exact: Ring {
    /// `self·other − product` exactly, where `product` is the rounded product.
    fn product_error<S: Isa>(self, other: Self, product: Self) -> Self;
}

/// Dekker's exact error of a product, for processors without FMA.
#[inline(always)]
pub(super) fn dekker<V: Ring>(a: V, b: V, product: V, splitter: V) -> V {
    let (wide_a, wide_b) = (a * splitter, b * splitter);
    let (a_hi, b_hi) = (wide_a - (wide_a - a), wide_b - (wide_b - b));
    let (a_lo, b_lo) = (a - a_hi, b - b_hi);
    a_hi * b_hi - product + a_hi * b_lo + a_lo * b_hi + a_lo * b_lo
}

/// The number `hi + lo`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Double<V = f64> {
    /// The rounded value.
    pub hi: V,
    /// What rounding left out.
    pub lo: V,
}

impl<V> Double<V> {
    /// The number `hi + lo`.
    #[inline(always)]
    pub const fn new(hi: V, lo: V) -> Self {
        Self { hi, lo }
    }
}

impl<V: Exact> Double<V> {
    /// The exact sum.
    #[inline(always)]
    pub fn sum(a: V, b: V) -> Self {
        let hi = a + b;
        let from_b = hi - a;
        Self::new(hi, (a - (hi - from_b)) + (b - from_b))
    }

    /// The same number, with `hi` its rounded value again.
    #[inline(always)]
    pub fn normalised(self) -> Self {
        Self::sum(self.hi, self.lo)
    }

    /// The product, not normalised.
    #[inline(always)]
    pub fn times<S: Isa>(self, other: Self) -> Self {
        let hi = self.hi * other.hi;
        let cross = self.hi * other.lo + self.lo * other.hi;
        Self::new(hi, self.hi.product_error::<S>(other.hi, hi) + cross)
    }

    /// As [`Self::times`], in fewer operations whose last bits depend on the instruction set.
    #[inline(always)]
    pub fn times_fast<S: Isa>(self, other: Self) -> Self {
        let hi = self.hi * other.hi;
        let error = self.hi.product_error::<S>(other.hi, hi);
        Self::new(
            hi,
            self.hi.mul_add(other.lo, self.lo.mul_add(other.hi, error)),
        )
    }

    /// The sum, not normalised: a long sum needs that only once, at its end.
    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        let sum = Self::sum(self.hi, other.hi);
        Self::new(sum.hi, self.lo + (sum.lo + other.lo))
    }
}

impl Double {
    pub(crate) const ZERO: Self = Self::new(0.0, 0.0);

    /// Multiplies by a power of two.
    pub(crate) fn scaled(self, factor: f64) -> Self {
        Self::new(self.hi * factor, self.lo * factor)
    }

    /// 1/√self, by one Newton step.
    pub(crate) fn inverse_sqrt(self) -> Self {
        let guess = Self::from(1.0 / Value::sqrt(self.hi));
        guess + guess * (Self::from(1.0) - self * guess * guess).scaled(0.5)
    }

    /// The nearest double-length number in `T`.
    #[inline(always)]
    pub(crate) fn rounded<T: Real>(self) -> Double<T> {
        let hi = T::from_f64(self.hi);
        Double::new(hi, T::from_f64(self.hi - hi.to_f64() + self.lo))
    }
}

impl From<f64> for Double {
    #[inline(always)]
    fn from(hi: f64) -> Self {
        Self::new(hi, 0.0)
    }
}

impl Add for Double {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        self.plus(other).normalised()
    }
}

impl Sub for Double {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self.plus(-other).normalised()
    }
}

impl Mul for Double {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        self.times::<Portable>(other).normalised()
    }
}

impl<V: Ring> Neg for Double<V> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self::new(-self.hi, -self.lo)
    }
}

impl Ring for Double {}
