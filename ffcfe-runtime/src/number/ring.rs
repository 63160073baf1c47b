//! The arithmetic that emitted kernels are written in.

use core::ops::{Add, Div, Mul, Neg, Sub};

use super::Isa;

/// Numbers that add and multiply.
pub trait Ring:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Neg<Output = Self>
{
    /// `self·a + b`, fused where that is the faster way.
    #[inline(always)]
    fn mul_add(self, a: Self, b: Self) -> Self {
        self * a + b
    }
}

/// Calls `$define` with each function's name.
macro_rules! with_elementary_functions {
    ($define:ident) => {
        $define! {
            exp, expm1, ln, log1p, sin, cos, tan, sinh, cosh, tanh, atan, asin, acos, asinh, acosh, atanh
        }
    };
}
pub(super) use with_elementary_functions;

macro_rules! declare {
    ($($name:ident),*) => {$(
        /// The elementary function of this name.
        fn $name(self) -> Self;
    )*};
}

/// Numbers on which a formula can be evaluated. Every function passes a NaN on.
pub trait Value: Ring + Div<Output = Self> {
    /// The square root.
    fn sqrt(self) -> Self;
    /// `self` to the power `exponent`.
    fn powf(self, exponent: Self) -> Self;
    /// The angle of the point (`x`, `self`).
    fn atan2(self, x: Self) -> Self;
    with_elementary_functions!(declare);
    /// The size.
    fn abs(self) -> Self;
    /// −1, 0 or 1.
    fn sign(self) -> Self;
    /// The maximum.
    fn greater(self, other: Self) -> Self;
    /// The minimum.
    #[inline(always)]
    fn lesser(self, other: Self) -> Self {
        -(-self).greater(-other)
    }
    /// `value` if `self` is positive, half of it at zero, and else 0, even if it is not finite.
    fn gate(self, value: Self) -> Self;
    /// NaN if its size is over `limit`, in a type whose range could then spoil a result.
    #[inline(always)]
    fn capped(self, _limit: f64) -> Self {
        self
    }
    /// The same if its size is under `limit`.
    #[inline(always)]
    fn floored(self, _limit: f64) -> Self {
        self
    }
}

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
