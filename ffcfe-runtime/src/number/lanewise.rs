//! Decisions for one trajectory, or for one on each lane, in the same code.

use core::ops::{BitAnd, BitOr, Not};

use super::{Exact, Real, Value};

/// A number of each trajectory. Every comparison with NaN is false.
pub trait Lanewise: Exact + Value + Send + Sync {
    /// A truth value of each trajectory.
    type Mask: Copy
        + BitAnd<Output = Self::Mask>
        + BitOr<Output = Self::Mask>
        + Not<Output = Self::Mask>;

    /// `value` for all.
    fn number(self, value: f64) -> Self;
    fn at_most(self, other: Self) -> Self::Mask;
    fn below(self, other: Self) -> Self::Mask;
    /// `self` where `mask` holds, and `other` elsewhere.
    fn or_else(self, mask: Self::Mask, other: Self) -> Self;
    fn any(mask: Self::Mask) -> bool;

    /// See [`larger`].
    #[inline(always)]
    fn larger(self, other: Self) -> Self {
        self.or_else(other.below(self), other)
    }
}

impl<T: Real> Lanewise for T {
    type Mask = bool;

    #[inline(always)]
    fn number(self, value: f64) -> Self {
        T::from_f64(value)
    }
    #[inline(always)]
    fn at_most(self, other: Self) -> bool {
        self <= other
    }
    #[inline(always)]
    fn below(self, other: Self) -> bool {
        self < other
    }
    #[inline(always)]
    fn or_else(self, mask: bool, other: Self) -> Self {
        if mask { self } else { other }
    }
    #[inline(always)]
    fn any(mask: bool) -> bool {
        mask
    }
}

/// If one is NaN: the second for single numbers, and either for vectors.
#[inline(always)]
pub fn larger<V: Lanewise>(a: V, b: V) -> V {
    a.larger(b)
}
