//! Which Gauss rules a method carries, and up to which ν each stands for the true integrals.
//!
//! For H of degree d a step needs ∫φᵢ u₁ ⋯ u_(d−1) with every uⱼ in X. A rule's *reach* is the
//! largest ν at which the bound on its error, relative to the factors' maxima, is below rounding.

use crate::number::Rational;

use super::error::MethodError;
use super::gauss::{GaussRule, MAX_NODES};
use super::majorant::{Expansion, Majorant};
use super::space::Space;

/// Multiples of 4 fill the vector lanes.
const SIZES: [usize; 16] = [
    4, 8, 12, 16, 20, 24, 28, 32, 40, 48, 56, 64, 80, 96, 112, MAX_NODES,
];

const STEP_TOLERANCE: f64 = f64::EPSILON / 2.0;

/// Gram–Schmidt at run time must leave the tables right to the last bit.
const INNER_TOLERANCE: f64 = 1e-19;

/// With fewer nodes than half the degree, a rule does not even reach ν = 0.
const MAX_DEGREE: usize = 2 * MAX_NODES;

/// A method whose rules end before this fraction of the space's range is refused.
const USEFUL_FRACTION: f64 = 1.0 / 64.0;

/// Reaches are floats whose lowest bits, this many, are zero: 64 to an octave.
const GRID_SHIFT: u32 = 46;

/// How a step takes its integrals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quadrature {
    /// To rounding, for a polynomial H of this degree.
    Exact { degree: usize },
    /// By the Gauss rule with this many nodes.
    Gauss(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SizedRule {
    pub(crate) nodes: usize,
    /// The largest |ν| that it serves.
    pub(crate) reach: f64,
}

/// The rules of a method, smallest first. Each list ends with the reach `max_nu`.
#[derive(Debug)]
pub(crate) struct RulePlan {
    pub(crate) max_nu: f64,
    pub(crate) step: Vec<SizedRule>,
    /// For products of two functions.
    pub(crate) inner: Vec<SizedRule>,
}

impl RulePlan {
    /// The size of the largest rule for a step.
    pub(crate) fn most_nodes(&self) -> usize {
        self.step.last().map_or(0, |rule| rule.nodes)
    }

    /// With `fixed_nu`, the plan ends at the first rule that serves it.
    pub(crate) fn new(
        space: &Space,
        integrals: Quadrature,
        fixed_nu: Option<f64>,
    ) -> Result<Self, MethodError> {
        let range = range(space);
        let needed = fixed_nu.unwrap_or(range);
        let out_of_range = |limit: f64, cause: &str| {
            MethodError::limit(
                "|omega*h|",
                format!("at most {limit} {cause}, and here it is {needed}"),
            )
        };
        if needed.is_nan() || needed > range {
            return Err(out_of_range(range, "in this space"));
        }
        let (step, max_nu) = match integrals {
            Quadrature::Gauss(nodes) => {
                GaussRule::check_size(nodes)?;
                (
                    vec![SizedRule {
                        nodes,
                        reach: range,
                    }],
                    range,
                )
            }
            Quadrature::Exact { degree } if degree > MAX_DEGREE => {
                return Err(MethodError::Degree(degree));
            }
            Quadrature::Exact { degree } => {
                let integrand = |basis: &Expansion| {
                    basis
                        .test_functions()
                        .times(&basis.trial_functions().pow(degree.max(2) - 1))
                };
                let step = ladder(space, &SIZES, integrand, STEP_TOLERANCE, needed, range);
                let reach = step.last().ok_or(MethodError::Degree(degree))?.reach;
                if reach < needed.min(range * USEFUL_FRACTION) {
                    return Err(MethodError::Degree(degree));
                }
                if fixed_nu.is_some() && reach < needed {
                    return Err(out_of_range(
                        reach,
                        &format!("for exact integrals of degree {degree}"),
                    ));
                }
                (step, reach)
            }
        };
        let integrand = |basis: &Expansion| {
            let test = basis.test_functions();
            test.times(&basis.trial_functions().max(test.clone()))
        };
        let sizes: Vec<_> = SIZES.into_iter().filter(|size| size % 8 == 0).collect();
        let inner = ladder(space, &sizes, integrand, INNER_TOLERANCE, max_nu, max_nu);
        Ok(Self {
            max_nu,
            step,
            inner,
        })
    }
}

/// The |ν| up to which series that are summed in double length keep the accuracy of an `f64`.
pub(super) fn range(space: &Space) -> f64 {
    if !space.is_fitted() {
        return f64::INFINITY;
    }
    (Rational::from(48) / space.top_multiple())
        .to_f64()
        .min(16.0)
}

/// The rules that each reach further than the last, up to the first that serves `needed`.
fn ladder(
    space: &Space,
    sizes: &[usize],
    integrand: impl Fn(&Expansion) -> Majorant,
    tolerance: f64,
    needed: f64,
    limit: f64,
) -> Vec<SizedRule> {
    // Every bisection starts from the same interval, so that they share their first points.
    let mut known = std::collections::BTreeMap::new();
    let mut serves = |nodes: usize, nu: f64| {
        let nu = if space.is_fitted() { nu } else { 0.0 };
        let bound = known
            .entry(nu.to_bits())
            .or_insert_with(|| integrand(&Expansion::new(space, nu)));
        bound.gauss_error(nodes) <= tolerance
    };
    let on_grid = |index: u64| f64::from_bits(index << GRID_SHIFT);
    let least = (range(space).min(limit) / f64::from(1 << 16)).to_bits() >> GRID_SHIFT;
    let mut rules: Vec<SizedRule> = Vec::new();
    for &nodes in sizes {
        if serves(nodes, limit) {
            rules.push(SizedRule {
                nodes,
                reach: limit,
            });
            break;
        }
        if !serves(nodes, on_grid(least)) {
            continue;
        }
        let mut good = least;
        let mut bad = (limit.to_bits() >> GRID_SHIFT) + 1;
        while bad - good > 1 {
            let middle = good.midpoint(bad);
            *(if serves(nodes, on_grid(middle)) {
                &mut good
            } else {
                &mut bad
            }) = middle;
        }
        rules.push(SizedRule {
            nodes,
            reach: on_grid(good),
        });
        if on_grid(good) >= needed {
            break;
        }
    }
    rules
}

#[cfg(test)]
mod tests;
