//! Fractions in lowest terms.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Sub};

use super::integer::Integer;
use super::operators::forward_operator;

/// Bounds the length and the exponent of a decimal, so that `1e999999999` costs nothing.
const MAX_DECIMAL: usize = 4000;

/// An exact fraction. As with integers, dividing by zero is the caller's bug, and panics.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Rational {
    numerator: Integer,
    denominator: Integer,
}

impl Rational {
    pub(crate) fn new(numerator: Integer, denominator: Integer) -> Self {
        assert!(!denominator.is_zero(), "division by zero");
        let common = numerator.gcd(&denominator);
        let common = if denominator.is_negative() {
            -common
        } else {
            common
        };
        Self {
            numerator: numerator / &common,
            denominator: denominator / &common,
        }
    }

    pub(crate) fn ratio(numerator: i64, denominator: i64) -> Self {
        Self::new(numerator.into(), denominator.into())
    }

    pub(crate) fn zero() -> Self {
        Self::from(0)
    }

    pub(crate) fn one() -> Self {
        Self::from(1)
    }

    /// Reads `12`, `-0.5`, `2.`, `.5`, `1_000` or `1e-3` exactly. Gives `None` for anything else,
    /// and for a length or an exponent past 4000.
    pub(crate) fn from_decimal(text: &str) -> Option<Self> {
        let text = text.replace('_', "");
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(&text);
        let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let exponent: i32 = exponent.parse().ok()?;
        if mantissa.len() > MAX_DECIMAL || exponent.unsigned_abs() as usize > MAX_DECIMAL {
            return None;
        }
        let digits = Self::from(Integer::from_digits(&format!("{whole}{fraction}"))?);
        let value = digits * Self::from(10).pow(exponent - fraction.len() as i32);
        Some(if text.starts_with('-') { -value } else { value })
    }

    /// The exact value of a finite float.
    pub(crate) fn from_f64(value: f64) -> Option<Self> {
        let biased = (value.to_bits() >> 52 & 0x7ff) as i32;
        let fraction = (value.to_bits() & ((1 << 52) - 1)) as i64;
        let mantissa = if biased == 0 {
            fraction << 1
        } else {
            fraction | 1 << 52
        };
        let signed = Self::from(if value < 0.0 { -mantissa } else { mantissa });
        value
            .is_finite()
            .then(|| signed * Self::from(2).pow(biased - 1075))
    }

    /// π with an error below 2^−bits, from π = 16 atan(1/5) − 4 atan(1/239).
    pub(crate) fn pi(bits: usize) -> Self {
        let one = Integer::one() << (bits + 32);
        let atan_of_inverse = |x: i64| {
            let mut sum = Integer::ZERO;
            let mut power = &one / Integer::from(x);
            let mut n = 1;
            while !power.is_zero() {
                sum += &power / Integer::from(n);
                power /= Integer::from(-x * x);
                n += 2;
            }
            sum
        };
        Self::new((atan_of_inverse(5) << 4) - (atan_of_inverse(239) << 2), one)
    }

    pub(crate) fn numerator(&self) -> &Integer {
        &self.numerator
    }

    /// Always positive.
    pub(crate) fn denominator(&self) -> &Integer {
        &self.denominator
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.numerator.is_zero()
    }

    pub(crate) fn is_one(&self) -> bool {
        self.numerator == self.denominator
    }

    pub(crate) fn is_negative(&self) -> bool {
        self.numerator.is_negative()
    }

    pub(crate) fn is_integer(&self) -> bool {
        self.denominator.is_one()
    }

    /// The value, if it is an integer that fits.
    pub(crate) fn to_i64(&self) -> Option<i64> {
        self.numerator.to_i64().filter(|_| self.is_integer())
    }

    /// The length in binary of the longer of numerator and denominator.
    pub(crate) fn bits(&self) -> usize {
        self.numerator.bits().max(self.denominator.bits())
    }

    pub(crate) fn abs(&self) -> Self {
        if self.is_negative() {
            -self
        } else {
            self.clone()
        }
    }

    pub(crate) fn recip(&self) -> Self {
        Self::new(self.denominator.clone(), self.numerator.clone())
    }

    pub(crate) fn pow(&self, exponent: i32) -> Self {
        let base = if exponent < 0 { &self.recip() } else { self };
        let n = exponent.unsigned_abs();
        Self {
            numerator: base.numerator.pow(n),
            denominator: base.denominator.pow(n),
        }
    }
}

impl Default for Rational {
    fn default() -> Self {
        Self::zero()
    }
}

impl From<Integer> for Rational {
    fn from(numerator: Integer) -> Self {
        Self {
            numerator,
            denominator: Integer::one(),
        }
    }
}

impl From<i64> for Rational {
    fn from(value: i64) -> Self {
        Integer::from(value).into()
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $assign_trait:ident, $assign:ident, |$a:ident, $b:ident| $top:expr, $bottom:expr) => {
        impl $trait for &Rational {
            type Output = Rational;
            fn $method(self, other: &Rational) -> Rational {
                let ($a, $b) = (self, other);
                Rational::new($top, $bottom)
            }
        }
        forward_operator!(Rational, $trait, $method, $assign_trait, $assign);
    };
}
operator!(
    Add,
    add,
    AddAssign,
    add_assign,
    |a, b| &a.numerator * &b.denominator + &b.numerator * &a.denominator,
    &a.denominator * &b.denominator
);
operator!(
    Sub,
    sub,
    SubAssign,
    sub_assign,
    |a, b| &a.numerator * &b.denominator - &b.numerator * &a.denominator,
    &a.denominator * &b.denominator
);
operator!(
    Mul,
    mul,
    MulAssign,
    mul_assign,
    |a, b| &a.numerator * &b.numerator,
    &a.denominator * &b.denominator
);
operator!(
    Div,
    div,
    DivAssign,
    div_assign,
    |a, b| &a.numerator * &b.denominator,
    &a.denominator * &b.numerator
);

impl Neg for Rational {
    type Output = Rational;
    fn neg(self) -> Rational {
        Rational {
            numerator: -self.numerator,
            denominator: self.denominator,
        }
    }
}

impl Neg for &Rational {
    type Output = Rational;
    fn neg(self) -> Rational {
        -self.clone()
    }
}

impl std::iter::Sum for Rational {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::zero(), |sum, term| sum + term)
    }
}

impl Ord for Rational {
    fn cmp(&self, other: &Self) -> Ordering {
        (&self.numerator * &other.denominator).cmp(&(&other.numerator * &self.denominator))
    }
}

impl PartialOrd for Rational {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Rational {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_integer() {
            write!(f, "{}", self.numerator)
        } else {
            write!(f, "{}/{}", self.numerator, self.denominator)
        }
    }
}

impl fmt::Debug for Rational {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
