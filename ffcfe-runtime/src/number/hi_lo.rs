//! Double length: a number as an unevaluated sum `hi + lo`, with about twice the digits.

use core::ops::{Add, Mul, Neg, Sub};

use super::{Exact, Isa, Portable, Real, Ring, Value};

/// The number `hi + lo`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct HiLo<V = f64> {
    /// The rounded value.
    pub hi: V,
    /// What rounding left out.
    pub lo: V,
}

impl<V> HiLo<V> {
    /// The number `hi + lo`.
    #[inline(always)]
    pub const fn new(hi: V, lo: V) -> Self {
        Self { hi, lo }
    }
}

impl<V: Exact> HiLo<V> {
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

impl HiLo {
    pub(crate) const ZERO: Self = Self::new(0.0, 0.0);
    pub(crate) const TWO_PI: Self = Self::new(core::f64::consts::TAU, 2.449_293_598_294_706_4e-16);

    /// Multiplies by a power of two.
    pub(crate) fn scaled(self, factor: f64) -> Self {
        Self::new(self.hi * factor, self.lo * factor)
    }

    /// 1/√self, by one Newton step.
    pub(crate) fn inverse_sqrt(self) -> Self {
        let guess = Self::from(1.0 / Value::sqrt(self.hi));
        guess + guess * (Self::from(1.0) - self * guess * guess).scaled(0.5)
    }

    /// 1/self, by one Newton step.
    pub(crate) fn inverse(self) -> Self {
        let guess = Self::from(1.0 / self.hi);
        guess + guess * (Self::from(1.0) - self * guess)
    }

    /// The cosine and the sine, by their series at a sixteenth of the angle.
    pub(crate) fn turn(self) -> [Self; 2] {
        let turns = libm::round(self.hi / Self::TWO_PI.hi);
        let angle = (self - Self::TWO_PI * turns.into()).scaled(1.0 / 16.0);
        // Times 17!, every coefficient is a whole number.
        let square = angle * angle;
        let mut sin = Self::from(1.0);
        let mut coefficient = 1.0;
        for n in [17.0, 15.0, 13.0, 11.0, 9.0, 7.0, 5.0, 3.0] {
            coefficient *= n * (n - 1.0);
            sin = Self::from(coefficient) - square * sin;
        }
        sin = sin * angle * Self::from(coefficient).inverse();
        let square = Self::from(1.0) - sin * sin;
        let double =
            |[cos, sin]: [Self; 2], _| [(cos - sin) * (cos + sin), (cos * sin).scaled(2.0)];
        (0..4).fold([square * square.inverse_sqrt(), sin], double)
    }

    /// The nearest double-length number in `T`.
    #[inline(always)]
    pub(crate) fn rounded<T: Real>(self) -> HiLo<T> {
        let hi = T::from_f64(self.hi);
        HiLo::new(hi, T::from_f64(self.hi - hi.to_f64() + self.lo))
    }
}

impl From<f64> for HiLo {
    #[inline(always)]
    fn from(hi: f64) -> Self {
        Self::new(hi, 0.0)
    }
}

impl Add for HiLo {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        self.plus(other).normalised()
    }
}

impl Sub for HiLo {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self.plus(-other).normalised()
    }
}

impl Mul for HiLo {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        self.times::<Portable>(other).normalised()
    }
}

impl<V: Ring> Neg for HiLo<V> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self::new(-self.hi, -self.lo)
    }
}

impl Ring for HiLo {}
