//! Function spaces Y = ker Dᵐ ∏ⱼ (D² − aⱼω²).
//!
//! These are the spaces that shifts and reversal of time map to themselves. aⱼ = −k² contributes
//! cos kωt and sin kωt, aⱼ = k² contributes cosh kωt and sinh kωt, and each repeat a factor t.

use std::fmt;
use std::str::FromStr;

use super::dimension::MAX_DIMENSION;
use super::error::MethodError;
use super::mode::{Mode, Wave};
use crate::number::Rational;

/// The named sequences of spaces. Parses from `CFE`, `TF`, `TF2`, `TF3` (k = 1) or `EF`, in any case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Family {
    /// 1, t, …, tʳ⁻¹.
    Cfe,
    /// 1, t, …, tʳ⁻³, cos ωt, sin ωt.
    Tf,
    /// cos jωt and sin jωt for j = 1, …, r/2.
    Tf2,
    /// tʲ cos ωt and tʲ sin ωt for j = 0, …, k, filled up with 1, t, ….
    Tf3 {
        /// The highest power of t beside cos and sin.
        k: usize,
    },
    /// 1, t, …, tʳ⁻³, cosh ωt, sinh ωt.
    Ef,
}

impl Family {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Cfe => "CFE",
            Self::Tf => "TF",
            Self::Tf2 => "TF2",
            Self::Tf3 { .. } => "TF3",
            Self::Ef => "EF",
        }
    }
}

impl FromStr for Family {
    type Err = MethodError;

    fn from_str(name: &str) -> Result<Self, MethodError> {
        [Self::Cfe, Self::Tf, Self::Tf2, Self::Tf3 { k: 1 }, Self::Ef]
            .into_iter()
            .find(|family| family.name().eq_ignore_ascii_case(name))
            .ok_or_else(|| MethodError::UnknownFamily(name.to_owned()))
    }
}

/// The roots ±i·`multiple`·ω, or ±`multiple`·ω if hyperbolic.
///
/// The order puts the fastest-growing functions last, where they cannot swamp the others.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct RootPair {
    hyperbolic: bool,
    multiple: Rational,
}

/// The space Y in which a method seeks the derivative of the solution.
///
/// It prints as a `span[…]`, and two spaces are equal if they hold the same functions.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Space {
    zeros: usize,
    pairs: Vec<RootPair>,
}

impl Space {
    /// The family's space of dimension `r`.
    ///
    /// # Errors
    /// If there is none, or `r` is more than 8.
    pub fn new(family: Family, r: usize) -> Result<Self, MethodError> {
        let (least, rule) = match family {
            Family::Cfe => (1, String::new()),
            Family::Tf | Family::Ef => (2, String::new()),
            Family::Tf2 => (2, ", and even".to_owned()),
            Family::Tf3 { k: k @ 0..=3 } => (2 * k + 2, format!(" when k = {k}")),
            Family::Tf3 { .. } => return Err(MethodError::limit("k", "from 0 to 3")),
        };
        if !(least..=MAX_DIMENSION).contains(&r) || (family == Family::Tf2 && r % 2 == 1) {
            let allowed = format!("r must be from {least} to {MAX_DIMENSION}{rule}");
            return Err(MethodError::Dimension {
                family: family.name(),
                allowed,
                r,
            });
        }
        let pair = |k: usize| RootPair {
            hyperbolic: family == Family::Ef,
            multiple: Rational::from(k as i64),
        };
        let pairs = match family {
            Family::Cfe => Vec::new(),
            Family::Tf | Family::Ef => vec![pair(1)],
            Family::Tf2 => (1..=r / 2).map(pair).collect(),
            Family::Tf3 { k } => vec![pair(1); k + 1],
        };
        Ok(Self {
            zeros: r - 2 * pairs.len(),
            pairs,
        })
    }

    /// The spaces among which an adaptive run chooses if none is named. The first is TF. Others
    /// allow for an ω that is a little off, and for the harmonics of a cubic or a quadratic force.
    pub(crate) fn automatic() -> Vec<Self> {
        let of = |multiples: &[i64]| Self {
            zeros: MAX_DIMENSION - 2 * multiples.len(),
            pairs: (multiples.iter())
                .map(|&k| RootPair {
                    hyperbolic: false,
                    multiple: k.into(),
                })
                .collect(),
        };
        [&[1][..], &[1, 1, 3], &[1, 1], &[1, 1, 1], &[1, 2, 3]]
            .map(of)
            .into()
    }

    /// The span of these functions, in any order.
    pub(crate) fn span(modes: &[Mode]) -> Result<Self, MethodError> {
        if !(1..=MAX_DIMENSION).contains(&modes.len()) {
            return Err(MethodError::SpanSize(modes.len()));
        }
        let modes = modes
            .iter()
            .map(Mode::normalized)
            .collect::<Result<Vec<_>, _>>()?;
        for (index, mode) in modes.iter().enumerate() {
            if modes[..index].contains(mode) {
                return Err(MethodError::Repeated(mode.to_string()));
            }
        }
        for mode in &modes {
            let partner = Mode {
                wave: mode.wave.partner(),
                ..mode.clone()
            };
            let lower = Mode {
                power: mode.power.saturating_sub(1),
                ..mode.clone()
            };
            if let Some(missing) = [partner, lower].iter().find(|m| !modes.contains(m)) {
                let (function, needed_by) = (missing.to_string(), mode.to_string());
                return Err(MethodError::Missing {
                    function,
                    needed_by,
                });
            }
        }
        let mut pairs: Vec<_> = (modes.iter().filter(|mode| mode.wave.is_odd()))
            .map(|mode| RootPair {
                hyperbolic: mode.wave.is_hyperbolic(),
                multiple: mode.multiple.clone(),
            })
            .collect();
        pairs.sort();
        Ok(Self {
            zeros: modes.len() - 2 * pairs.len(),
            pairs,
        })
    }

    /// The dimension. The method has order 2r.
    pub fn r(&self) -> usize {
        self.zeros + 2 * self.pairs.len()
    }

    /// Whether the space depends on ω.
    pub fn is_fitted(&self) -> bool {
        !self.pairs.is_empty()
    }

    /// Whether 1 ∈ Y, and so t ∈ X.
    pub(crate) fn has_constant(&self) -> bool {
        self.zeros > 0
    }

    /// The largest multiple of ω; 0 if the space is not fitted.
    pub(crate) fn top_multiple(&self) -> Rational {
        self.pairs
            .iter()
            .map(|pair| &pair.multiple)
            .max()
            .cloned()
            .unwrap_or_default()
    }

    /// The squared root, in units of ω², that basis function `i` adds to those of its parity.
    pub(crate) fn squared_root(&self, i: usize) -> Rational {
        let Some(past_zeros) = i.checked_sub(self.zeros) else {
            return Rational::zero();
        };
        let pair = &self.pairs[past_zeros / 2];
        let square = pair.multiple.pow(2);
        if pair.hyperbolic { square } else { -square }
    }

    /// A basis of elementary functions, with the powers of t first.
    pub(crate) fn modes(&self) -> Vec<Mode> {
        let monomial = |power| Mode {
            power,
            wave: Wave::One,
            multiple: Rational::zero(),
        };
        let mut modes: Vec<_> = (0..self.zeros).map(monomial).collect();
        for (index, pair) in self.pairs.iter().enumerate() {
            let power = self.pairs[..index]
                .iter()
                .filter(|earlier| *earlier == pair)
                .count();
            let even = if pair.hyperbolic {
                Wave::Cosh
            } else {
                Wave::Cos
            };
            let mode = |wave| Mode {
                power,
                wave,
                multiple: pair.multiple.clone(),
            };
            modes.extend([mode(even), mode(even.partner())]);
        }
        modes
    }
}

impl fmt::Display for Space {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let modes: Vec<_> = self.modes().iter().map(Mode::to_string).collect();
        write!(f, "span[{}]", modes.join(", "))
    }
}
