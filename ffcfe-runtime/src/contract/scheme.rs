//! What the compiler derives about a method, as constant data.
//!
//! Functions of τ ∈ [0, 1] are written in s = τ − ½, where each is even or odd. The space is
//! Y = ker Dᵐ ∏ⱼ (D² − aⱼν²). Its even functions have the squared roots (0, …, 0, a₁, a₂, …) with
//! ⌈m/2⌉ zeros, and its odd ones the same list with ⌊m/2⌋ zeros. For i = 2k or 2k + 1,
//!
//! bᵢ(s) = Σₙ hₙ ν²ⁿ sⁱ⁺²ⁿ / (i + 2n)!,
//!
//! where hₙ is the complete homogeneous polynomial in the first k + 1 entries of the list of that
//! parity. These divided differences stay independent as ν → 0, and their series converge for
//! every ν. Gram–Schmidt in the order of i turns them into the orthonormal φᵢ, with ψᵢ = ∫₀ᵗ φᵢ
//! and χᵢ = ψᵢ − ψᵢ(1)/2. On a step, u = (y₀ + y₁)/2 + h Σ χᵢ γᵢ.

use crate::number::{HiLo, Len, Real};

/// The largest dimension r of a space.
pub const MAX_STAGES: usize = 8;

/// The most nodes of a rule.
pub const MAX_NODES: usize = 128;

/// The most nodes of a closure's two-scale rule.
pub const MAX_CLOSURE_NODES: usize = 256;

/// The most nodes of any two-scale rule.
pub const MAX_TWO_SCALE_NODES: usize = 512;

/// The largest |ν| of a long step.
pub const MAX_NU: f64 = 1e6;

/// One number for each basis function, padded with zeros.
pub type Row = [f64; MAX_STAGES];

/// A method that the macro has compiled.
pub trait Method: 'static {
    /// The type of the state's components.
    type Scalar: Real;
    /// The dimension r of the space.
    type Stages: Len;
    /// Half the most nodes of a Gauss rule, rounded up.
    type Pairs: Len;
    /// The same of any rule, two-scale rules included.
    type AllPairs: Len;
    /// The compiler's data.
    const SCHEME: &'static Scheme;
    /// If the user named no space, the others of the same r that an adaptive run may choose.
    const OTHER_SPACES: &'static [&'static Scheme] = &[];
}

/// The series and rules from which the tables for any accepted ν follow.
#[derive(Debug)]
pub struct Scheme {
    /// Names the space and the way that integrals are taken; equal for equal methods.
    pub name: &'static str,
    /// Whether the space depends on ω.
    pub fitted: bool,
    /// The largest |ν| of the series.
    pub max_nu: f64,
    /// `basis[i][n]` is hₙ / (i + 2n)!. Trailing zeros are left out.
    pub basis: &'static [&'static [HiLo]],
    /// `integral[i][n]` is hₙ / (i + 2n + 1)!, the series of ∫₀ˢ bᵢ.
    pub integral: &'static [&'static [HiLo]],
    /// Rules that are exact to rounding for products φφ and φχ, smallest first.
    pub inner_rules: &'static [Rule],
    /// The rules that steps use, smallest first.
    pub rules: &'static [Rule],
    /// The rules that an adaptive run may choose, smallest first; they serve any ν.
    pub small_rules: &'static [Rule],
    /// Whether the step's rule stands for the true integrals, and so is not `gauss(s)`.
    pub exact: bool,
    /// Correctly rounded tables for one ν: the literal one, or 0 for a space without ω.
    pub fixed: Option<Fixed>,
    /// The steps beyond `max_nu`, or what the error for such a step should add.
    pub long: Result<Long, &'static str>,
}

/// The space in closed form, in s and the phase θ = `unit`·νs.
#[derive(Debug)]
pub struct Long {
    /// Every multiple of ω is a whole multiple of this one.
    pub unit: HiLo,
    /// Functions that Gram–Schmidt turns into the same φᵢ as the bᵢ, by rising harmonic.
    pub basis: &'static [Wave],
    /// An antiderivative of each, even or odd, as a sum.
    pub integral: &'static [&'static [Wave]],
    /// For a fixed step.
    pub exact: TwoScaleRule,
    /// For an adaptive run; still exact for a linear force.
    pub small: TwoScaleRule,
}

/// `factor`·s^`power`·cos(`harmonic`·θ − `quarters`·π/2)/ν^`divisions`.
#[derive(Debug)]
pub struct Wave {
    pub(crate) factor: HiLo,
    pub(crate) power: usize,
    pub(crate) harmonic: usize,
    pub(crate) quarters: usize,
    pub(crate) divisions: usize,
}

impl Wave {
    /// From its parts, in the order of the formula.
    pub const fn new(
        factor: HiLo,
        power: usize,
        harmonic: usize,
        quarters: usize,
        divisions: usize,
    ) -> Self {
        Self {
            factor,
            power,
            harmonic,
            quarters,
            divisions,
        }
    }
}

/// Each node of a Gauss rule in s, with each of an odd number of equally spaced phases.
#[derive(Debug)]
pub struct TwoScaleRule {
    /// The nodes s > 0.
    pub offsets: &'static [HiLo],
    /// Their weights in the Gauss rule.
    pub weights: &'static [HiLo],
    /// The number of phases.
    pub phases: usize,
}

/// A Gauss–Legendre rule on s ∈ [−½, ½], by its symmetric pairs of nodes.
#[derive(Debug)]
pub struct Rule {
    /// The largest |ν| that the rule serves.
    pub reach: f64,
    /// The nodes s ≥ 0, ascending. An odd rule starts with 0.
    pub offsets: &'static [HiLo],
    /// The weight of each of ±s. The node 0 stands for both, with half its weight.
    pub weights: &'static [HiLo],
}

impl Rule {
    /// Its size.
    pub fn nodes(&self) -> usize {
        2 * self.offsets.len() - usize::from(self.offsets[0].hi == 0.0)
    }
}

/// A pair of nodes ±s with the basis at +s.
#[derive(Clone, Copy, Debug, Default)]
pub struct NodePair {
    /// s ≥ 0.
    pub offset: f64,
    /// The weight times φᵢ(s).
    pub test: Row,
    /// χᵢ(s).
    pub trial: Row,
}

/// Tables whose every entry is correctly rounded.
#[derive(Debug)]
pub struct Fixed {
    /// |ω·h| as `f64` arithmetic gives it: a step with this product uses these tables.
    pub nu: f64,
    /// φᵢ = Σⱼ `whitening[i][j]` bⱼ, for j ≤ i.
    pub whitening: &'static [&'static [HiLo]],
    /// ψᵢ(1).
    pub end: Row,
    /// The step rule's ∫φᵢ; the same as `end` if the scheme is exact.
    pub mean: Row,
    /// The step rule's ∫φᵢχⱼ, r rows; skew if the scheme is exact.
    pub skew: &'static [Row],
    /// The step rule's nodes, ascending.
    pub pairs: &'static [NodePair],
}
