//! Numbers as people type them.

use std::fmt;
use std::str::FromStr;

use crate::number::{Integer, Rational, Scale};

use super::error::MethodError;

/// Room for 1e-100, and no more, since long inputs raise the working precision.
const MAX_BITS: usize = 336;

/// A fraction, or a fraction of π, held without rounding.
///
/// It parses from forms like `0.5`, `1/3`, `1e-9`, `pi/4`, `3*pi` and `-3π/2`. Numerator and
/// denominator may have 100 digits each.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Exact {
    factor: Rational,
    times_pi: bool,
}

impl Exact {
    /// The value, with a relative error below 2^−bits.
    pub(super) fn approximate(&self, bits: usize) -> Rational {
        if self.times_pi {
            &self.factor * Rational::pi(bits)
        } else {
            self.factor.clone()
        }
    }

    /// The length in binary of the fraction.
    pub(super) fn height(&self) -> usize {
        self.factor.bits()
    }

    /// x = 2·self − 1.
    pub(super) fn centered(&self, scale: Scale) -> Integer {
        (scale.of(&self.approximate(scale.0)) << 1) - scale.one()
    }

    pub(super) fn check_unit_interval(&self, name: &'static str) -> Result<(), MethodError> {
        let inside = (Rational::zero()..=Rational::one()).contains(&self.approximate(MAX_BITS));
        if inside {
            Ok(())
        } else {
            Err(MethodError::limit(name, "from 0 to 1"))
        }
    }
}

impl FromStr for Exact {
    type Err = MethodError;

    fn from_str(text: &str) -> Result<Self, MethodError> {
        let unreadable = || MethodError::Number(text.to_owned());
        let too_long = || {
            MethodError::limit(
                "a number",
                "a fraction whose two parts have at most 100 digits",
            )
        };
        let decimal = |part: &str| {
            let part = part.trim();
            let is_float =
                part.ends_with(|c: char| c.is_ascii_digit()) && part.parse::<f64>().is_ok();
            Rational::from_decimal(part)
                .ok_or_else(|| if is_float { too_long() } else { unreadable() })
        };
        let plain = text.to_lowercase().replace('π', "pi").replace('−', "-");
        let (top, bottom) = plain.split_once('/').unwrap_or((&plain, "1"));
        let numerator = match top
            .split_once("pi")
            .map(|(before, after)| (before.trim(), after.trim()))
        {
            None => decimal(top)?,
            Some(("" | "+", "")) => Rational::one(),
            Some(("-", "")) => -Rational::one(),
            Some((before, "")) => decimal(before.strip_suffix('*').unwrap_or(before))?,
            Some(("", after)) => decimal(after.strip_prefix('*').ok_or_else(unreadable)?)?,
            Some(_) => return Err(unreadable()),
        };
        let denominator = decimal(bottom)?;
        if denominator.is_zero() {
            return Err(MethodError::limit("a denominator", "other than 0"));
        }
        let factor = numerator / denominator;
        if factor.bits() > MAX_BITS {
            return Err(too_long());
        }
        Ok(Self {
            times_pi: top.contains("pi") && !factor.is_zero(),
            factor,
        })
    }
}

impl fmt::Display for Exact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let numerator = self.factor.numerator();
        match (self.times_pi, numerator.to_i64()) {
            (false, _) => write!(f, "{numerator}")?,
            (true, Some(1)) => f.write_str("pi")?,
            (true, Some(-1)) => f.write_str("-pi")?,
            (true, _) => write!(f, "{numerator}*pi")?,
        }
        if self.factor.is_integer() {
            Ok(())
        } else {
            write!(f, "/{}", self.factor.denominator())
        }
    }
}
