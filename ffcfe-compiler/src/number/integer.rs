//! Big integers, from `dashu` or, with the feature `rug`, from GMP.

use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Rem, Shl, Shr, Sub};

use super::operators::forward_operator;

#[cfg(not(feature = "rug"))]
mod backend {
    use dashu_int::ops::{BitTest, Gcd, SquareRoot, UnsignedAbs};

    pub(super) type Big = dashu_int::IBig;

    pub(super) fn bits(a: &Big) -> usize {
        a.unsigned_abs().bit_len()
    }
    pub(super) fn gcd(a: &Big, b: &Big) -> Big {
        if a.is_zero() {
            b.unsigned_abs()
        } else {
            a.gcd(b)
        }
        .into()
    }
    pub(super) fn pow(a: &Big, exponent: u32) -> Big {
        a.pow(exponent as usize)
    }
    pub(super) fn sqrt(a: &Big) -> Big {
        a.sqrt().into()
    }
}

#[cfg(feature = "rug")]
mod backend {
    use rug::ops::Pow;

    pub(super) type Big = rug::Integer;

    pub(super) fn bits(a: &Big) -> usize {
        a.significant_bits() as usize
    }
    pub(super) fn gcd(a: &Big, b: &Big) -> Big {
        a.gcd_ref(b).into()
    }
    pub(super) fn pow(a: &Big, exponent: u32) -> Big {
        a.pow(exponent).into()
    }
    pub(super) fn sqrt(a: &Big) -> Big {
        a.sqrt_ref().into()
    }
}

use backend::Big;

/// An integer of any size. `/` rounds toward zero, and `>>` toward −∞.
///
/// Its `Hash` depends on the backend: hash the printed digits where the value must be stable.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Integer(Big);

impl Integer {
    pub(crate) const ZERO: Self = Self(Big::ZERO);

    pub(crate) fn one() -> Self {
        Self::from(1)
    }

    /// Reads a non-empty string of ASCII digits.
    pub(crate) fn from_digits(digits: &str) -> Option<Self> {
        let plain = digits.bytes().all(|byte| byte.is_ascii_digit());
        plain.then(|| digits.parse().ok().map(Self))?
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.0.is_zero()
    }

    pub(crate) fn is_one(&self) -> bool {
        *self == Self::one()
    }

    pub(crate) fn is_negative(&self) -> bool {
        *self < Self::ZERO
    }

    pub(crate) fn is_odd(&self) -> bool {
        !(self % &Self::from(2)).is_zero()
    }

    pub(crate) fn abs(&self) -> Self {
        if self.is_negative() {
            -self
        } else {
            self.clone()
        }
    }

    /// The length of the absolute value in binary; 0 for 0.
    pub(crate) fn bits(&self) -> usize {
        backend::bits(&self.0)
    }

    /// The greatest common divisor, which is never negative.
    pub(crate) fn gcd(&self, other: &Self) -> Self {
        Self(backend::gcd(&self.0, &other.0))
    }

    pub(crate) fn pow(&self, exponent: u32) -> Self {
        Self(backend::pow(&self.0, exponent))
    }

    /// ⌊√self⌋, for self ≥ 0.
    pub(crate) fn sqrt(&self) -> Self {
        Self(backend::sqrt(&self.0))
    }

    pub(crate) fn to_i64(&self) -> Option<i64> {
        i64::try_from(&self.0).ok()
    }
}

impl From<i64> for Integer {
    fn from(value: i64) -> Self {
        Self(value.into())
    }
}

// GMP's operators return lazy values, which `into` completes; dashu's are complete already.
macro_rules! operator {
    ($trait:ident, $method:ident, $assign_trait:ident, $assign:ident) => {
        impl $trait for &Integer {
            type Output = Integer;
            #[allow(clippy::useless_conversion)]
            fn $method(self, other: &Integer) -> Integer {
                Integer((&self.0).$method(&other.0).into())
            }
        }
        forward_operator!(Integer, $trait, $method, $assign_trait, $assign);
    };
}
operator!(Add, add, AddAssign, add_assign);
operator!(Sub, sub, SubAssign, sub_assign);
operator!(Mul, mul, MulAssign, mul_assign);
operator!(Div, div, DivAssign, div_assign);
operator!(Rem, rem, RemAssign, rem_assign);

macro_rules! shift {
    ($trait:ident, $method:ident) => {
        impl $trait<usize> for Integer {
            type Output = Integer;
            fn $method(self, bits: usize) -> Integer {
                Integer(self.0.$method(bits))
            }
        }
        impl $trait<usize> for &Integer {
            type Output = Integer;
            fn $method(self, bits: usize) -> Integer {
                self.clone().$method(bits)
            }
        }
    };
}
shift!(Shl, shl);
shift!(Shr, shr);

impl Neg for Integer {
    type Output = Integer;
    fn neg(self) -> Integer {
        Integer(-self.0)
    }
}

impl Neg for &Integer {
    type Output = Integer;
    fn neg(self) -> Integer {
        -self.clone()
    }
}

impl std::iter::Sum for Integer {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        Self(terms.fold(Big::ZERO, |sum, term| sum + term.0))
    }
}

impl fmt::Display for Integer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.0, f)
    }
}

impl fmt::Debug for Integer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

pub(crate) fn factorial(n: usize) -> Integer {
    (1..=n as i64).fold(Integer::one(), |product, k| product * Integer::from(k))
}
