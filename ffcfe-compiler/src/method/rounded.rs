//! Tables at an exact ν, rounded to `f64`.
//!
//! On a step, u(τ) = (y₀ + y₁)/2 + h Σ χᵢ(τ) γᵢ with γᵢ = ∫₀¹ φᵢ f(u), and y₁ = y₀ + h Σ ψᵢ(1) γᵢ.

use std::fmt;

use crate::number::{Integer, Rational, Scale};

use super::basis::{Basis, MAX_PHASE, closed_forms};
use super::error::MethodError;
use super::gauss::GaussRule;
use super::space::Space;
use super::waves::MAX_NU;

/// Absolute accuracy in bits, at ν of order 1.
const ACCURACY: usize = 192;

/// Below 2^−1074 every number rounds to 0.
const UNDERFLOW: usize = 1074;

/// Refuses a ν whose series would be too long to sum at once, unless closed forms take over.
pub(super) fn check_phase(space: &Space, nu: &Rational) -> Result<(), MethodError> {
    let multiple = space.top_multiple();
    if &multiple * nu.abs() <= Rational::from(MAX_PHASE) {
        return Ok(());
    }
    let limit = closed_forms(space).map_or(Rational::from(MAX_PHASE) / multiple, |_| {
        Rational::from(MAX_NU)
    });
    if nu.abs() <= limit {
        return Ok(());
    }
    Err(MethodError::limit(
        "|nu|",
        format!("at most {limit} in this space"),
    ))
}

/// Entries that vanish at ν = 0 fall at most like ν²ʳ⁺², which costs this many bits.
pub(super) fn smallness(space: &Space, nu: &Rational) -> usize {
    let least = (0..space.r())
        .map(|i| space.squared_root(i).abs())
        .filter(|a| !a.is_zero())
        .min();
    let square = least.unwrap_or_default() * nu.pow(2);
    (space.r() + 1)
        * square
            .denominator()
            .bits()
            .saturating_sub(square.numerator().bits())
}

/// Two nodes τ = ½ ± `offset` of a Gauss rule, with the basis at the later one.
///
/// At the earlier one φᵢ has the factor (−1)ⁱ, and χᵢ the factor (−1)ⁱ⁺¹.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NodePair {
    /// The distance from ½.
    pub offset: f64,
    /// The weight of each node. The middle node of an odd rule stands for two of half its weight.
    pub weight: f64,
    /// The weight times φᵢ.
    pub test: Vec<f64>,
    /// χᵢ.
    pub trial: Vec<f64>,
}

/// A method's coefficients at one ν = ωh, each the `f64` nearest to its true value.
///
/// φ₀, …, φᵣ₋₁ are orthonormal on τ ∈ [0, 1] and tend to the Legendre polynomials as ν → 0;
/// ψᵢ(τ) = ∫₀^τ φᵢ, and χᵢ = ψᵢ − ψᵢ(1)/2. The paper's A(τ, σ) is Σ ψᵢ(τ) φᵢ(σ). Values are computed
/// to 2⁻¹⁹² or better before they are rounded.
///
/// ```
/// use ffcfe_codegen::{Family, Space, Tables};
///
/// let tables = Tables::new(&Space::new(Family::Tf, 3)?, 0.5)?;
/// assert_eq!(tables.end(), [1.0, 0.0, 0.0]);
/// assert_eq!(tables.node_pairs(8)?.len(), 4);
/// # Ok::<(), ffcfe_codegen::MethodError>(())
/// ```
pub struct Tables {
    basis: Basis,
    accuracy: Scale,
}

impl Tables {
    /// The tables at exactly the value of the float `nu`.
    ///
    /// # Errors
    /// If `nu` is not finite, or is out of range: 10⁶ for most trigonometric spaces, and else 100
    /// divided by the largest multiple of ω.
    pub fn new(space: &Space, nu: f64) -> Result<Self, MethodError> {
        let nu = Rational::from_f64(nu).ok_or_else(|| MethodError::limit("nu", "finite"))?;
        Self::at(space, &nu)
    }

    pub(crate) fn at(space: &Space, nu: &Rational) -> Result<Self, MethodError> {
        check_phase(space, nu)?;
        let accuracy = Scale(ACCURACY + smallness(space, nu).min(UNDERFLOW));
        Ok(Self {
            basis: Basis::new(space, nu, accuracy),
            accuracy,
        })
    }

    /// ψᵢ(1).
    pub fn end(&self) -> Vec<f64> {
        self.basis
            .end()
            .iter()
            .map(|value| self.round(value))
            .collect()
    }

    /// The skew-symmetric matrix ∫φᵢχⱼ, with a row for each i.
    pub fn skew(&self) -> Vec<Vec<f64>> {
        self.linear_moments(None).1
    }

    /// The pairs of the Gauss rule with `nodes` nodes, from the middle outward.
    ///
    /// # Errors
    /// Unless `nodes` is from 1 to 128.
    pub fn node_pairs(&self, nodes: usize) -> Result<Vec<NodePair>, MethodError> {
        GaussRule::check_size(nodes)?;
        let rule = GaussRule::new(nodes, self.basis.scale);
        let samples = self.basis.sample(&rule);
        let pair = |k: usize| NodePair {
            offset: self.round(&rule.nodes[k]) / 2.0,
            weight: self.round(&rule.weights[k]),
            test: self.column(&samples.test, k),
            trial: self.column(&samples.trial, k),
        };
        Ok((0..rule.nodes.len()).map(pair).collect())
    }

    /// φᵢ(τ).
    ///
    /// # Errors
    /// Unless 0 ≤ τ ≤ 1.
    pub fn phi(&self, tau: f64) -> Result<Vec<f64>, MethodError> {
        Ok(self.column(&self.basis.phi(&[self.point(tau)?]), 0))
    }

    /// χᵢ(τ).
    ///
    /// # Errors
    /// Unless 0 ≤ τ ≤ 1.
    pub fn chi(&self, tau: f64) -> Result<Vec<f64>, MethodError> {
        Ok(self.column(&self.basis.chi(&[self.point(tau)?]), 0))
    }

    /// ∫φᵢ ∏χⱼ for each i and list of j: the true integrals, or a Gauss rule's with `nodes` nodes.
    pub(crate) fn moments(&self, nodes: Option<usize>, wanted: &[(usize, Vec<usize>)]) -> Vec<f64> {
        let factors = wanted
            .iter()
            .map(|(_, trial)| 1 + trial.len())
            .max()
            .unwrap_or(1);
        let mut samples = match nodes {
            Some(nodes) => self.basis.sample(&GaussRule::new(nodes, self.basis.scale)),
            None => self.basis.sample_exactly(factors),
        };
        wanted
            .iter()
            .map(|(test, trial)| self.round(&samples.moment(*test, trial)))
            .collect()
    }

    /// ∫φᵢ and ∫φᵢχⱼ, in the sense of [`Self::moments`].
    pub(crate) fn linear_moments(&self, nodes: Option<usize>) -> (Vec<f64>, Vec<Vec<f64>>) {
        let r = self.basis.whitening.len();
        let means = (0..r).map(|i| (i, Vec::new()));
        let wanted: Vec<_> = means
            .chain((0..r * r).map(|n| (n / r, vec![n % r])))
            .collect();
        let values = self.moments(nodes, &wanted);
        (
            values[..r].to_vec(),
            values[r..].chunks(r).map(<[f64]>::to_vec).collect(),
        )
    }

    /// The triangle that turns the bⱼ into the φᵢ, in high and low parts.
    pub(crate) fn whitening(&self) -> Vec<Vec<[f64; 2]>> {
        let split = |value| {
            self.accuracy
                .to_double(&self.basis.scale.convert(value, self.accuracy))
        };
        self.basis
            .whitening
            .iter()
            .map(|row| row.iter().map(split).collect())
            .collect()
    }

    fn point(&self, tau: f64) -> Result<Integer, MethodError> {
        let tau = Rational::from_f64(tau).filter(|_| (0.0..=1.0).contains(&tau));
        let tau = tau.ok_or_else(|| MethodError::limit("tau", "from 0 to 1"))?;
        Ok((self.basis.scale.of(&tau) << 1) - self.basis.scale.one())
    }

    fn column(&self, values: &[Vec<Integer>], k: usize) -> Vec<f64> {
        values.iter().map(|row| self.round(&row[k])).collect()
    }

    fn round(&self, value: &Integer) -> f64 {
        self.accuracy
            .to_f64(&self.basis.scale.convert(value, self.accuracy))
    }
}

impl fmt::Debug for Tables {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tables")
            .field("end", &self.end())
            .finish_non_exhaustive()
    }
}
