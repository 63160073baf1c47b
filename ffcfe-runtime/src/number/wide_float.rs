//! Numbers with the digits of `f64` and next to no limit on their exponent.
//!
//! Within the range of `f64` they round as that does, so a formula that gives another result in
//! them has overflowed or underflowed.

use core::f64::consts::{LN_2, LOG2_E};
use core::ops::{Add, Div, Mul, Neg, Sub};

use super::{HiLo, Ring, Value};

/// Mantissas are left alone between these, where no product or quotient of two leaves the range.
const LEAST: f64 = 1e-100;
const MOST: f64 = 1e100;
/// Past this exponent a number is infinite, or zero.
const MOST_EXPONENT: f64 = 1e15;
/// Up to here, eˣ is a normal number.
const LARGEST_POWER: f64 = 700.0;
const WIDE_LOG2_E: HiLo = HiLo::new(LOG2_E, 2.035_527_374_093_103_3e-17);

/// `mantissa`·2^`exponent`.
#[derive(Clone, Copy, Debug, Default)]
pub struct WideFloat {
    mantissa: f64,
    exponent: i64,
}

/// `value` as a [`WideFloat`].
#[inline(never)]
pub fn widen(value: f64) -> WideFloat {
    WideFloat::new(value, 0)
}

impl WideFloat {
    /// 0.
    pub const ZERO: Self = Self {
        mantissa: 0.0,
        exponent: 0,
    };

    #[inline(always)]
    fn new(mantissa: f64, exponent: i64) -> Self {
        if (LEAST..MOST).contains(&mantissa.abs()) && exponent.abs() < MOST_EXPONENT as i64 {
            return Self { mantissa, exponent };
        }
        Self { mantissa, exponent }.normalised()
    }

    /// With a mantissa from ½ to 1, unless it is zero or not finite.
    fn normalised(self) -> Self {
        if !self.is_regular() {
            return Self {
                exponent: 0,
                ..self
            };
        }
        let (mantissa, shift) = libm::frexp(self.mantissa);
        let exponent = self.exponent + i64::from(shift);
        if exponent.abs() >= MOST_EXPONENT as i64 {
            return widen(self.to_f64());
        }
        Self { mantissa, exponent }
    }

    fn is_regular(self) -> bool {
        self.mantissa != 0.0 && self.is_finite()
    }

    /// Whether it is a number, however large.
    pub(crate) fn is_finite(self) -> bool {
        self.mantissa.is_finite()
    }

    /// Whether `f64` holds all of its digits.
    pub(crate) fn fits(self) -> bool {
        !self.is_regular() || self.to_f64().is_normal()
    }

    /// Rounded, which may make it zero or infinite.
    #[inline]
    pub(crate) fn to_f64(self) -> f64 {
        self.in_units(0)
    }

    /// In units of 2^`exponent`.
    #[inline]
    fn in_units(self, exponent: i64) -> f64 {
        match (self.exponent - exponent).clamp(-4000, 4000) {
            0 => self.mantissa,
            shift => libm::scalbn(self.mantissa, shift as i32),
        }
    }

    /// Both in the units of the larger, and the exponent of those.
    fn aligned(self, other: Self) -> (f64, f64, i64) {
        let exponent = match (self.mantissa == 0.0, other.mantissa == 0.0) {
            (true, _) => other.exponent,
            (_, true) => self.exponent,
            _ => self.exponent.max(other.exponent),
        };
        (self.in_units(exponent), other.in_units(exponent), exponent)
    }

    /// 2^`power`.
    fn exp2(power: HiLo, rough: f64) -> Self {
        if rough.is_nan() || rough.abs() >= MOST_EXPONENT {
            return widen(libm::exp2(rough));
        }
        let whole = libm::round(power.hi);
        Self::new(libm::exp2(power.hi - whole + power.lo), whole as i64)
    }

    /// A `function` that is x near zero.
    fn like_identity(self, function: fn(f64) -> f64) -> Self {
        let x = self.to_f64();
        if x.abs() < LEAST {
            self
        } else {
            widen(function(x))
        }
    }

    /// e^|x|/2, where sinh and cosh would not fit.
    fn half_exponential(self) -> Option<Self> {
        (self.to_f64().abs() > LARGEST_POWER).then(|| self.abs().exp() * widen(0.5))
    }

    /// ln 2|x|, where x does not fit.
    fn doubled_logarithm(self) -> Option<Self> {
        (self.to_f64().is_infinite()).then(|| (self.abs() * widen(2.0)).ln())
    }
}

impl Add for WideFloat {
    type Output = Self;
    #[inline(never)]
    fn add(self, other: Self) -> Self {
        if self.exponent == other.exponent {
            return Self::new(self.mantissa + other.mantissa, self.exponent);
        }
        let (a, b, exponent) = self.aligned(other);
        Self::new(a + b, exponent)
    }
}

impl Sub for WideFloat {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self.add(other.neg())
    }
}

impl Mul for WideFloat {
    type Output = Self;
    #[inline(never)]
    fn mul(self, other: Self) -> Self {
        Self::new(
            self.mantissa * other.mantissa,
            self.exponent + other.exponent,
        )
    }
}

impl Div for WideFloat {
    type Output = Self;
    #[inline(never)]
    fn div(self, other: Self) -> Self {
        Self::new(
            self.mantissa / other.mantissa,
            self.exponent - other.exponent,
        )
    }
}

impl Neg for WideFloat {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self {
            mantissa: -self.mantissa,
            ..self
        }
    }
}

impl Ring for WideFloat {}

macro_rules! functions {
    ($($name:ident($this:ident) => $body:expr;)*) => {$(
        fn $name($this) -> Self {
            $body
        }
    )*};
}

impl Value for WideFloat {
    functions! {
        abs(self) => Self { mantissa: self.mantissa.abs(), ..self };
        sign(self) => widen(self.mantissa.sign());
        sin(self) => self.like_identity(Value::sin);
        tan(self) => self.like_identity(Value::tan);
        tanh(self) => self.like_identity(Value::tanh);
        asin(self) => self.like_identity(Value::asin);
        atan(self) => self.like_identity(Value::atan);
        atanh(self) => self.like_identity(Value::atanh);
        cos(self) => widen(Value::cos(self.to_f64()));
        acos(self) => widen(Value::acos(self.to_f64()));
    }

    fn sinh(self) -> Self {
        (self.half_exponential()).map_or_else(
            || self.like_identity(Value::sinh),
            |size| size * self.sign(),
        )
    }

    fn cosh(self) -> Self {
        (self.half_exponential()).unwrap_or_else(|| widen(Value::cosh(self.to_f64())))
    }

    fn asinh(self) -> Self {
        (self.doubled_logarithm()).map_or_else(
            || self.like_identity(Value::asinh),
            |size| size * self.sign(),
        )
    }

    fn acosh(self) -> Self {
        let huge = self.doubled_logarithm().filter(|_| self.mantissa > 0.0);
        huge.unwrap_or_else(|| widen(Value::acosh(self.to_f64())))
    }

    fn sqrt(self) -> Self {
        let even = self.exponent & !1;
        Self::new(Value::sqrt(self.in_units(even)), even / 2)
    }

    fn exp(self) -> Self {
        match self.to_f64() {
            x if x.abs() <= LARGEST_POWER => widen(Value::exp(x)),
            x => Self::exp2(WIDE_LOG2_E * x.into(), LOG2_E * x),
        }
    }

    fn expm1(self) -> Self {
        match self.to_f64() > LARGEST_POWER {
            true => self.exp(),
            false => self.like_identity(Value::expm1),
        }
    }

    fn log1p(self) -> Self {
        match self.to_f64().is_infinite() {
            true => self.ln(),
            false => self.like_identity(Value::log1p),
        }
    }

    fn ln(self) -> Self {
        if self.fits() {
            return widen(Value::ln(self.to_f64()));
        }
        widen(Value::ln(self.mantissa) + self.exponent as f64 * LN_2)
    }

    fn powf(self, exponent: Self) -> Self {
        let y = exponent.to_f64();
        let plain = Value::powf(self.to_f64(), y);
        if !self.is_regular() || self.fits() && plain.is_normal() {
            return widen(plain);
        }
        let Self { mantissa, exponent } = self.normalised();
        let logarithm = HiLo::sum(exponent as f64, libm::log2(mantissa.abs()));
        let size = Self::exp2(logarithm * y.into(), logarithm.hi * y);
        size * widen(Value::powf(mantissa.sign(), y))
    }

    fn atan2(self, x: Self) -> Self {
        let ratio = self / x;
        let (y, x, _) = self.aligned(x);
        if x > 0.0 && ratio.to_f64().abs() < LEAST {
            ratio
        } else {
            widen(Value::atan2(y, x))
        }
    }

    fn greater(self, other: Self) -> Self {
        match self.aligned(other) {
            (a, b, _) if a < b || b.is_nan() => other,
            _ => self,
        }
    }

    fn gate(self, value: Self) -> Self {
        Self::new(self.mantissa.gate(value.mantissa), value.exponent)
    }
}
