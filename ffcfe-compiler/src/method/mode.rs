//! The elementary functions tʲ, tʲ cos kωt, tʲ sin kωt, tʲ cosh kωt and tʲ sinh kωt.

use std::fmt;

use super::error::MethodError;
use crate::number::Rational;

/// Past this multiple of ω the coefficients of the series in ν leave the range of `f64`.
const MAX_MULTIPLE: i64 = 1000;

/// The factor of a [`Mode`] that is not a power of t.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Wave {
    One,
    Cos,
    Sin,
    Cosh,
    Sinh,
}

impl Wave {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::One => "1",
            Self::Cos => "cos",
            Self::Sin => "sin",
            Self::Cosh => "cosh",
            Self::Sinh => "sinh",
        }
    }

    pub(crate) fn is_odd(self) -> bool {
        matches!(self, Self::Sin | Self::Sinh)
    }

    pub(crate) fn is_hyperbolic(self) -> bool {
        matches!(self, Self::Cosh | Self::Sinh)
    }

    /// The wave of the derivative.
    pub(super) fn partner(self) -> Self {
        match self {
            Self::One => Self::One,
            Self::Cos => Self::Sin,
            Self::Sin => Self::Cos,
            Self::Cosh => Self::Sinh,
            Self::Sinh => Self::Cosh,
        }
    }
}

/// The function t^`power` · `wave`(`multiple` · ωt). [`Wave::One`] ignores the multiple.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Mode {
    pub(crate) power: usize,
    pub(crate) wave: Wave,
    pub(crate) multiple: Rational,
}

impl Mode {
    /// The one spelling of this function, up to its sign.
    pub(super) fn normalized(&self) -> Result<Self, MethodError> {
        let power = self.power;
        if self.multiple.is_zero() && self.wave.is_odd() {
            Err(MethodError::Vanishing(self.to_string()))
        } else if self.multiple.is_zero() || self.wave == Wave::One {
            Ok(Self {
                power,
                wave: Wave::One,
                multiple: Rational::zero(),
            })
        } else if self.multiple.abs() > Rational::from(MAX_MULTIPLE) || self.multiple.bits() > 64 {
            let allowed = format!("at most {MAX_MULTIPLE}, and a fraction of at most 19 digits");
            Err(MethodError::limit("a multiple of w", allowed))
        } else {
            Ok(Self {
                power,
                wave: self.wave,
                multiple: self.multiple.abs(),
            })
        }
    }
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let power = match self.power {
            0 => None,
            1 => Some("t".to_owned()),
            j => Some(format!("t^{j}")),
        };
        let name = self.wave.name();
        if self.wave == Wave::One {
            return f.write_str(power.as_deref().unwrap_or(name));
        }
        if let Some(power) = power {
            write!(f, "{power}*")?;
        }
        if self.multiple.is_one() {
            write!(f, "{name}(w*t)")
        } else {
            write!(f, "{name}({}*w*t)", self.multiple)
        }
    }
}
