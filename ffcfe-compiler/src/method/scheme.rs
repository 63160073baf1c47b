//! All that a stepper needs of a method, in rounded numbers: series, rules and fixed tables.

use std::collections::{BTreeMap, BTreeSet};

use crate::number::{Rational, Scale};

use super::error::MethodError;
use super::gauss::GaussRule;
use super::rounded::{NodePair, Tables};
use super::rules::{Quadrature, RulePlan, range};
use super::series::{BasisSeries, basis_series};
use super::space::Space;
use super::waves::{MAX_NU, TwoScaleRule, Waves};

/// Enough for a high and a low part.
const RULE_SCALE: Scale = Scale(144);

/// Below this |ψ(1)| a step all but leaves the state where it is.
const DEGENERATE: f64 = 0.005;

/// A ν that is known at compile time.
#[derive(Clone, Debug)]
pub(crate) struct FixedNu {
    /// ω·h as it was written.
    pub(crate) exact: Rational,
    /// ω·h as `f64` arithmetic gives it.
    pub(crate) product: f64,
}

/// The runtime's `Scheme`.
pub(crate) struct Scheme {
    /// Checkpoints hold it.
    pub(crate) name: String,
    pub(crate) is_fitted: bool,
    /// Whether the rules stand for the true integrals.
    pub(crate) is_exact: bool,
    pub(crate) series: Vec<BasisSeries>,
    pub(crate) rules: RulePlan,
    /// The sizes of the rules for an adaptive run.
    pub(crate) small_rules: Vec<usize>,
    /// Each rule that `rules` names, by its number of nodes.
    pub(crate) gauss: BTreeMap<usize, RoundedRule>,
    /// The tables, if ν is known or does not matter.
    pub(crate) fixed: Option<FixedTables>,
    /// The steps beyond the series, or what the error for such a step should add.
    pub(crate) long: Result<Long, &'static str>,
}

pub(crate) struct Long {
    pub(crate) waves: Waves,
    /// For a fixed step, and for an adaptive run.
    pub(crate) exact: TwoScaleRule,
    pub(crate) small: TwoScaleRule,
}

impl Long {
    /// Every stepper has room for its two-scale rule, hence a limit on the nodes.
    fn new(
        space: &Space,
        integrals: Quadrature,
        reach: f64,
        most_nodes: usize,
    ) -> Result<Self, &'static str> {
        let too_large = ", as the rule for longer steps would be too large at this degree and these multiples of ω";
        let is_trigonometric = space.modes().iter().all(|mode| !mode.wave.is_hyperbolic());
        let degree = match integrals {
            _ if !(is_trigonometric && space.is_fitted()) => return Err(""),
            Quadrature::Gauss(_) => return Err(", as `gauss(s)` cannot follow more oscillations"),
            Quadrature::Exact { degree } => degree,
        };
        // Within a radian, the closed forms would cancel.
        let waves = Waves::new(space)
            .filter(|waves| waves.unit.to_f64() * reach >= 1.0 && degree <= most_nodes / 4)
            .ok_or(too_large)?;
        let (exact, small) = (waves.exact_rule(degree), waves.small_rule(degree));
        (exact.nodes() <= most_nodes)
            .then_some(Self {
                waves,
                exact,
                small,
            })
            .ok_or(too_large)
    }
}

/// The later half of a Gauss rule, in high and low parts.
pub(crate) struct RoundedRule {
    /// The distances of the nodes from τ = ½.
    pub(crate) offsets: Vec<[f64; 2]>,
    pub(crate) weights: Vec<[f64; 2]>,
}

pub(crate) struct FixedTables {
    /// |ω·h| as `f64` arithmetic gives it.
    pub(crate) nu: f64,
    pub(crate) whitening: Vec<Vec<[f64; 2]>>,
    /// ψᵢ(1).
    pub(crate) end: Vec<f64>,
    /// ∫φᵢ.
    pub(crate) mean: Vec<f64>,
    /// ∫φᵢχⱼ.
    pub(crate) skew: Vec<Vec<f64>>,
    pub(crate) pairs: Vec<NodePair>,
    unrounded: Tables,
}

impl Scheme {
    pub(crate) fn new(
        space: &Space,
        integrals: Quadrature,
        nu: Option<FixedNu>,
        most_nodes: usize,
    ) -> Result<Self, MethodError> {
        let is_fitted = space.is_fitted();
        let long_from = |reach| Long::new(space, integrals, reach, most_nodes);
        // The tables of a long step are made at run time, even if it is literal.
        let is_long =
            |nu: &FixedNu| nu.product.abs() > range(space) && long_from(range(space)).is_ok();
        if nu
            .as_ref()
            .is_some_and(|nu| is_long(nu) && nu.product.abs() > MAX_NU as f64)
        {
            return Err(MethodError::limit("|omega*h|", format!("at most {MAX_NU}")));
        }
        let nu = nu.filter(|nu| !is_long(nu));
        let nu = if is_fitted {
            nu
        } else {
            Some(FixedNu {
                exact: Rational::zero(),
                product: 0.0,
            })
        };
        let rules = RulePlan::new(space, integrals, nu.as_ref().map(|nu| nu.product.abs()))?;
        let name = match integrals {
            Quadrature::Exact { degree } => format!("{space}, exact to degree {}", degree.max(2)),
            Quadrature::Gauss(nodes) => format!("{space}, gauss({nodes})"),
        };
        let is_exact = matches!(integrals, Quadrature::Exact { .. });
        let fixed = nu
            .map(|nu| FixedTables::new(space, &nu, rules.most_nodes(), is_exact))
            .transpose()?;
        let fits =
            |nodes: &usize| (space.r()..=rules.most_nodes().min(3 * space.r() + 2)).contains(nodes);
        let small_rules: Vec<_> = [4, 8, 12, 16, 20].into_iter().filter(fits).collect();
        let long = if fixed.is_some() {
            Err("")
        } else {
            long_from(rules.max_nu)
        };
        let sizes: BTreeSet<_> = (rules.step.iter().chain(&rules.inner))
            .map(|rule| rule.nodes)
            .chain(small_rules.iter().copied())
            .chain(
                long.iter()
                    .flat_map(|long| [long.exact.slow, long.small.slow]),
            )
            .collect();
        Ok(Self {
            name,
            is_fitted,
            is_exact,
            series: basis_series(space, rules.max_nu),
            gauss: sizes
                .into_iter()
                .map(|nodes| (nodes, RoundedRule::new(nodes)))
                .collect(),
            rules,
            small_rules,
            fixed,
            long,
        })
    }

    /// One that an adaptive run may choose beside the first, whose Gauss rules it then takes.
    pub(crate) fn other(space: &Space, integrals: Quadrature, most_nodes: usize) -> Self {
        let mut scheme =
            Self::new(space, Quadrature::Gauss(1), None, 0).expect("these spaces are valid");
        scheme.long = Long::new(space, integrals, scheme.rules.max_nu, 4 * most_nodes)
            .map(|long| Long {
                exact: long.small,
                ..long
            })
            .and_then(|long| (long.small.nodes() <= most_nodes).then_some(long).ok_or(""));
        scheme.gauss.extend(
            scheme
                .long
                .iter()
                .map(|long| (long.small.slow, RoundedRule::new(long.small.slow))),
        );
        scheme
    }

    /// The pairs of nodes of its larger two-scale rule.
    pub(crate) fn two_scale_pairs(&self) -> usize {
        self.long
            .as_ref()
            .map_or(0, |long| long.exact.nodes().max(long.small.nodes()) / 2)
    }

    /// Half the most nodes that a step can need, rounded up.
    pub(crate) fn pairs(&self) -> usize {
        self.rules.most_nodes().div_ceil(2)
    }
}

impl RoundedRule {
    fn new(nodes: usize) -> Self {
        let rule = GaussRule::new(nodes, RULE_SCALE);
        let halved = Scale(RULE_SCALE.0 + 1);
        Self {
            offsets: rule.nodes.iter().map(|x| halved.to_double(x)).collect(),
            weights: rule
                .weights
                .iter()
                .map(|w| RULE_SCALE.to_double(w))
                .collect(),
        }
    }
}

impl FixedTables {
    fn new(space: &Space, nu: &FixedNu, nodes: usize, is_exact: bool) -> Result<Self, MethodError> {
        let tables = Tables::at(space, &nu.exact)?;
        let end = tables.end();
        if !space.has_constant() && end.iter().map(|e| e * e).sum::<f64>().sqrt() < DEGENERATE {
            return Err(MethodError::Degenerate(nu.product.abs()));
        }
        let (mean, skew) = tables.linear_moments((!is_exact).then_some(nodes));
        Ok(Self {
            nu: nu.product.abs(),
            whitening: tables.whitening(),
            end,
            mean,
            skew,
            pairs: tables.node_pairs(nodes)?,
            unrounded: tables,
        })
    }

    /// The correctly rounded ∫φᵢ ∏χⱼ, for each i and list of j.
    pub(crate) fn moments(&self, wanted: &[(usize, Vec<usize>)]) -> Vec<f64> {
        self.unrounded.moments(None, wanted)
    }
}

#[cfg(test)]
mod tests {
    use crate::method::space::Family;

    use super::*;

    fn at(family: Family, r: usize, nu: f64) -> Result<Scheme, MethodError> {
        let fixed = FixedNu {
            exact: Rational::from_f64(nu).unwrap(),
            product: nu,
        };
        Scheme::new(
            &Space::new(family, r)?,
            Quadrature::Exact { degree: 4 },
            Some(fixed),
            0,
        )
    }

    #[test]
    fn a_literal_nu_must_be_in_range_and_not_degenerate() {
        let turn = std::f64::consts::TAU;
        assert_eq!(
            at(Family::Tf, 2, -turn).err(),
            Some(MethodError::Degenerate(turn))
        );
        assert!(at(Family::Tf, 3, turn).is_ok() && at(Family::Tf, 2, 6.2).is_ok());
        assert!(
            at(Family::Tf2, 8, 12.5)
                .err()
                .unwrap()
                .to_string()
                .contains("at most 12")
        );
        assert!(at(Family::Tf, 3, 1e-300).is_ok() && at(Family::Tf, 3, 0.0).is_ok());
    }

    #[test]
    fn the_moments_of_cfe_are_those_of_the_legendre_polynomials() {
        // φ₀ = 1, χ₀ = s and χ₁ = √3 (s² − ¼).
        let wanted =
            [vec![], vec![0], vec![0, 0], vec![1, 1], vec![0, 0, 1, 1]].map(|trial| (0, trial));
        let space = Space::new(Family::Cfe, 2).unwrap();
        let scheme = Scheme::new(&space, Quadrature::Exact { degree: 4 }, None, 0).unwrap();
        let values = scheme.fixed.map(|fixed| fixed.moments(&wanted));
        assert_eq!(
            values.unwrap(),
            [1.0, 0.0, 1.0 / 12.0, 1.0 / 10.0, 1.0 / 280.0]
        );
    }
}
