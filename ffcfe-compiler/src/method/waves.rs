//! A trigonometric space in closed form, for steps over many oscillations.
//!
//! Every multiple of ω is a whole `harmonic` K times one `unit`. With s = τ − ½ and the phase
//! θ = unit·νs, a function is a sum of terms sᵖ cos(Kθ − qπ/2), and so is a product of functions. A
//! two-scale rule of J Gauss nodes in s by M equal phases interpolates such a sum, whatever ν is.

use std::collections::BTreeMap;

use crate::number::{Integer, Rational};

use super::space::Space;

/// The largest |ν|. A step's rounding errors grow as ν.
pub(crate) const MAX_NU: i64 = 1_000_000;

/// No two-scale rule with more nodes than the limits allow has a higher harmonic than this.
const MAX_HARMONIC: i64 = 128;

/// `factor`·s^`power`·cos(`harmonic`·θ − `quarters`·π/2)/ν^`divisions`.
#[derive(Clone, Debug)]
pub(crate) struct Term {
    pub(crate) factor: Rational,
    pub(crate) power: usize,
    pub(crate) harmonic: usize,
    pub(crate) quarters: usize,
    pub(crate) divisions: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Waves {
    pub(crate) unit: Rational,
    /// Gram–Schmidt makes the same φᵢ of these as of the series, signs included.
    pub(crate) basis: Vec<Term>,
    /// An antiderivative in s of each, which is odd or even.
    pub(crate) integrals: Vec<Vec<Term>>,
}

/// An even number of Gauss nodes, and an odd number of phases.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TwoScaleRule {
    pub(crate) slow: usize,
    pub(crate) phases: usize,
}

impl TwoScaleRule {
    pub(crate) fn nodes(self) -> usize {
        self.slow * self.phases
    }
}

/// The highest power of s beside each harmonic.
type Degrees = BTreeMap<usize, usize>;

impl Waves {
    /// None unless the space is trigonometric, with multiples in ratios of small numbers.
    pub(crate) fn new(space: &Space) -> Option<Self> {
        let modes = space.modes();
        if !space.is_fitted() || modes.iter().any(|mode| mode.wave.is_hyperbolic()) {
            return None;
        }
        let unit = modes.iter().fold(Rational::zero(), |unit, mode| {
            let (a, b) = (&unit, &mode.multiple);
            let common = (a.numerator() * b.denominator()).gcd(&(b.numerator() * a.denominator()));
            Rational::new(common, a.denominator() * b.denominator())
        });
        let mut basis = Vec::new();
        for (i, mode) in modes.iter().enumerate() {
            let harmonic = (&mode.multiple / &unit)
                .to_i64()
                .filter(|&harmonic| harmonic <= MAX_HARMONIC)? as usize;
            // The divided difference has one negative divisor for each other root before it.
            let quarters = mode.power + i % 2 + 2 * (i / 2 - mode.power.min(i / 2));
            let quarters = if harmonic == 0 { 0 } else { quarters % 4 };
            basis.push(Term {
                factor: Rational::one(),
                power: mode.power,
                harmonic,
                quarters,
                divisions: 0,
            });
        }
        let integrals = basis.iter().map(|term| term.integral(&unit)).collect();
        Some(Self {
            unit,
            basis,
            integrals,
        })
    }

    /// The two-scale rule that is exact for one function of Y times `degree` − 1 of X.
    pub(crate) fn exact_rule(&self, degree: usize) -> TwoScaleRule {
        let degrees = self.product(degree);
        let top = degrees.keys().copied().max().unwrap_or(0);
        // Only the harmonic 0 gets the doubled degree of a Gauss rule.
        let slow = degrees.iter().map(|(&harmonic, &power)| {
            if harmonic == 0 {
                power / 2 + 1
            } else {
                power + 1
            }
        });
        TwoScaleRule {
            slow: slow.max().unwrap_or(1).next_multiple_of(2),
            phases: 2 * top + 1,
        }
    }

    /// A smaller one that is exact for a linear force, and for the harmonic 0 of the whole. The
    /// other harmonics add only about 1/ν of their size to an integral.
    pub(crate) fn small_rule(&self, degree: usize) -> TwoScaleRule {
        let (linear, degrees) = (self.exact_rule(2), self.product(degree));
        let top = degrees.keys().copied().max().unwrap_or(0);
        // A function of Y times the second harmonic, which is the largest that is left out.
        let second = (linear.phases - 1) / 2 + 5;
        let slow = degrees.get(&0).map_or(0, |power| power / 2 + 1);
        TwoScaleRule {
            slow: linear.slow.max(slow.next_multiple_of(2)),
            phases: linear
                .phases
                .max((top + 1) | 1)
                .max(second.min(2 * top + 1)),
        }
    }

    fn product(&self, degree: usize) -> Degrees {
        let mut trial: Vec<_> = self
            .integrals
            .iter()
            .flatten()
            .map(|term| (term.harmonic, term.power))
            .collect();
        trial.push((0, 0));
        let raise = |degrees: &mut Degrees, harmonic, power| {
            let highest = degrees.entry(harmonic).or_default();
            *highest = usize::max(*highest, power);
        };
        let mut degrees = Degrees::new();
        self.basis
            .iter()
            .for_each(|term| raise(&mut degrees, term.harmonic, term.power));
        for _ in 1..degree.max(2) {
            for (harmonic, power) in std::mem::take(&mut degrees) {
                for &(other, more) in &trial {
                    raise(&mut degrees, harmonic + other, power + more);
                    raise(&mut degrees, harmonic.abs_diff(other), power + more);
                }
            }
        }
        degrees
    }
}

impl Term {
    /// By parts.
    fn integral(&self, unit: &Rational) -> Vec<Self> {
        if self.harmonic == 0 {
            return vec![Self {
                factor: Rational::ratio(1, self.power as i64 + 1),
                power: self.power + 1,
                ..*self
            }];
        }
        let rate = unit * Rational::from(Integer::from(self.harmonic as i64));
        let divided = |term: &Self, factor: Rational, power| Self {
            factor: &term.factor * factor / &rate,
            power,
            harmonic: self.harmonic,
            quarters: (term.quarters + 1) % 4,
            divisions: term.divisions + 1,
        };
        let next = |term: &Self| {
            Some(divided(
                term,
                Rational::from(-(term.power as i64)),
                term.power.checked_sub(1)?,
            ))
        };
        std::iter::successors(Some(divided(self, Rational::one(), self.power)), next).collect()
    }
}
