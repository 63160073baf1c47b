//! The orthonormal basis at one ν, to any precision.
//!
//! In x = 2τ − 1 the functions Bᵢ = 2ⁱ i! bᵢ = xⁱ + … are summed from their series, and Gram–Schmidt
//! turns them into φᵢ. Then χᵢ = ∫₀^τ φᵢ − ½∫₀¹ φᵢ. φᵢ has the parity of i, and χᵢ the other.

use std::collections::BTreeMap;

use crate::number::{Integer, Rational, Scale, factorial};

use super::gauss::GaussRule;
use super::long_basis::{LongBasis, Values};
use super::space::Space;
use super::waves::Waves;

/// The largest multiple of ν for which the series are summed.
pub(super) const MAX_PHASE: i64 = 100;

/// The most nodes of a two-scale rule for products of four functions.
const MAX_TWO_SCALE_NODES: usize = 1024;

/// What the recurrence for a two-scale rule's weights may lose.
const TWO_SCALE_GUARD: usize = 256;

/// The closed forms that take over from the series, if the space has some.
pub(super) fn closed_forms(space: &Space) -> Option<Waves> {
    Waves::new(space).filter(|waves| waves.exact_rule(4).nodes() <= MAX_TWO_SCALE_NODES)
}

/// An even or odd polynomial in x.
struct Symmetric {
    odd: bool,
    /// Of x⁰, x², … or of x¹, x³, ….
    coefficients: Vec<Integer>,
}

impl Symmetric {
    fn powers(&self) -> impl Iterator<Item = (usize, &Integer)> {
        (usize::from(self.odd)..).step_by(2).zip(&self.coefficients)
    }

    /// The antiderivative in τ whose values at both ends add up to 0.
    fn centered_integral(&self) -> Self {
        let mut coefficients: Vec<_> = self
            .powers()
            .map(|(power, c)| c / Integer::from(2 * (power as i64 + 1)))
            .collect();
        if self.odd {
            coefficients.insert(0, -coefficients.iter().cloned().sum::<Integer>());
        }
        Self {
            odd: !self.odd,
            coefficients,
        }
    }
}

fn evaluate(functions: &[Symmetric], points: &[Integer], scale: Scale) -> Values {
    let terms = functions
        .iter()
        .map(|f| f.coefficients.len())
        .max()
        .unwrap_or(0);
    let even_parts = |x: &Integer| {
        let square = scale.mul(x, x);
        let next = |power: &Integer| Some(scale.mul(power, &square));
        let powers: Vec<_> = std::iter::successors(Some(scale.one()), next)
            .take(terms)
            .collect();
        functions
            .iter()
            .map(|f| scale.dot(&f.coefficients, &powers))
            .collect::<Vec<_>>()
    };
    // The points ±x share the work.
    let mut known = BTreeMap::new();
    let mut values = vec![Vec::new(); functions.len()];
    for x in points {
        let parts = known.entry(x.abs()).or_insert_with(|| even_parts(x));
        for ((row, function), even) in values.iter_mut().zip(functions).zip(parts) {
            row.push(if function.odd {
                scale.mul(even, x)
            } else {
                even.clone()
            });
        }
    }
    values
}

/// A rule that is exact to the scale for products of `factors` of these functions.
///
/// If |f| ≤ M for |x| ≤ R, then n nodes err by less than 8Mρ⁻²ⁿ, with ρ = R + √(R² − 1).
fn sufficient_rule(functions: &[&Symmetric], factors: usize, scale: Scale) -> GaussRule {
    let terms: Vec<_> = (functions.iter().flat_map(|f| f.powers()))
        .filter(|(_, c)| !c.is_zero())
        .map(|(power, c)| (power, c.bits()))
        .collect();
    let degree = terms.iter().map(|term| term.0).max().unwrap_or(0);
    let nodes_for_radius = |log_radius: usize| {
        let largest = terms
            .iter()
            .map(|(power, bits)| bits + power * log_radius)
            .max()
            .unwrap_or(0);
        let log_bound = largest.saturating_sub(scale.0) + (degree + 1).ilog2() as usize + 1;
        // For R ≥ 2, log₂ ρ > log₂ R + 7/8.
        (4 * (factors * log_bound + scale.0 + 3)).div_ceil(8 * log_radius + 7)
    };
    let log_radii = (1..8).chain((3..12).map(|k| 1 << k));
    GaussRule::new(
        log_radii
            .map(nodes_for_radius)
            .fold(factors * degree / 2 + 1, usize::min),
        scale,
    )
}

/// The Bᵢ, from Bᵢ″ = aᵢ(ν/2)²Bᵢ + i(i − 1)Bᵢ₋₂.
fn divided_differences(space: &Space, nu: &Rational, scale: Scale) -> Vec<Symmetric> {
    let half_squared = nu.pow(2) / Rational::from(4);
    let mut functions: Vec<Symmetric> = Vec::new();
    for i in 0..space.r() {
        let root = scale.of(&(space.squared_root(i) * &half_squared));
        let lower = i
            .checked_sub(2)
            .map_or(&[][..], |j| &functions[j].coefficients);
        let mut coefficients = vec![Integer::ZERO; i / 2];
        let mut term = scale.one();
        while !term.is_zero() || coefficients.len() < lower.len() {
            let n = coefficients.len();
            let power = (2 * n + i % 2) as i64;
            let mut second_derivative = scale.mul(&root, &term);
            if let Some(lower) = lower.get(n) {
                second_derivative += lower * Integer::from((i * (i - 1)) as i64);
            }
            coefficients.push(term);
            term = second_derivative / Integer::from((power + 1) * (power + 2));
        }
        functions.push(Symmetric {
            odd: i % 2 == 1,
            coefficients,
        });
    }
    functions
}

/// The means over [−1, 1] of f·xᵖ, f·xᵖ⁺², …, where f = Σₙ `series[n]` xᵖ⁺²ⁿ and p is the parity.
fn power_moments(series: &[Integer], parity: usize, count: usize) -> Vec<Integer> {
    let divisors: Vec<_> = (parity..parity + 2 * count)
        .map(|k| Integer::from(2 * k as i64 + 1))
        .collect();
    (0..count)
        .map(|k| {
            series
                .iter()
                .zip(&divisors[k..])
                .map(|(c, divisor)| c / divisor)
                .sum()
        })
        .collect()
}

/// φ and χ at one ν.
pub(super) struct Basis {
    /// The scale of every number here: the accuracy asked for, and guard bits.
    pub(super) scale: Scale,
    /// φᵢ = Σⱼ `whitening[i][j]` bⱼ, for j ≤ i.
    pub(super) whitening: Values,
    functions: Functions,
}

enum Functions {
    Series {
        phi: Vec<Symmetric>,
        chi: Vec<Symmetric>,
    },
    Closed(Box<LongBasis>),
}

impl Basis {
    pub(super) fn new(space: &Space, nu: &Rational, accuracy: Scale) -> Self {
        let is_long = space.top_multiple() * nu.abs() > Rational::from(MAX_PHASE);
        match is_long.then(|| closed_forms(space)).flatten() {
            Some(waves) => Self::closed(waves, nu, accuracy),
            None => Self::summed(space, nu, accuracy),
        }
    }

    fn closed(waves: Waves, nu: &Rational, accuracy: Scale) -> Self {
        let scale = Scale(accuracy.0 + TWO_SCALE_GUARD);
        let basis = LongBasis::new(waves, nu, scale);
        Self {
            scale,
            whitening: basis.whitening.clone(),
            functions: Functions::Closed(basis.into()),
        }
    }

    fn summed(space: &Space, nu: &Rational, accuracy: Scale) -> Self {
        // Terms of size exp(kν/2) cancel in the series, and as much again in Gram–Schmidt.
        let cancellation = (space.top_multiple() * nu.abs()).to_f64().ceil() as usize;
        let scale = Scale(accuracy.0 + 32 + 2 * cancellation + 12 * space.r());

        let mut phi = divided_differences(space, nu, scale);
        let terms = phi.iter().map(|f| f.coefficients.len()).max().unwrap_or(0);
        let (mut moments, mut whitening) = (Values::new(), Values::new());
        for i in 0..space.r() {
            let mut row = vec![Integer::ZERO; i];
            row.push(factorial(i) << (i + scale.0));
            let mut series = std::mem::take(&mut phi[i].coefficients);
            for j in (i % 2..i).step_by(2) {
                let overlap = scale.dot(&series, &moments[j]);
                scale.subtract(&mut series, &overlap, &phi[j].coefficients);
                scale.subtract(&mut row, &overlap, &whitening[j]);
            }
            let own = power_moments(&series, i % 2, terms);
            let norm = scale.sqrt(&scale.dot(&series, &own));
            let normalized =
                |list: Vec<Integer>| list.iter().map(|c| scale.div(c, &norm)).collect();
            phi[i].coefficients = normalized(series);
            moments.push(normalized(own));
            whitening.push(normalized(row));
        }
        let chi = phi.iter().map(Symmetric::centered_integral).collect();
        Self {
            scale,
            whitening,
            functions: Functions::Series { phi, chi },
        }
    }

    pub(super) fn phi(&self, points: &[Integer]) -> Values {
        match &self.functions {
            Functions::Series { phi, .. } => evaluate(phi, points, self.scale),
            Functions::Closed(basis) => basis.phi(&basis.on_line(points)),
        }
    }

    pub(super) fn chi(&self, points: &[Integer]) -> Values {
        match &self.functions {
            Functions::Series { chi, .. } => evaluate(chi, points, self.scale),
            Functions::Closed(basis) => basis.chi(&basis.on_line(points)),
        }
    }

    /// ψᵢ(1) = 2χᵢ(1).
    pub(super) fn end(&self) -> Vec<Integer> {
        self.chi(&[self.scale.one()])
            .iter()
            .map(|values| &values[0] << 1)
            .collect()
    }

    /// At a rule that gives the true integral of one φᵢ times `factors` − 1 functions χⱼ.
    pub(super) fn sample_exactly(&self, factors: usize) -> Samples {
        match &self.functions {
            Functions::Series { phi, chi } => {
                let functions: Vec<_> = phi.iter().chain(chi).collect();
                self.sample(&sufficient_rule(&functions, factors, self.scale))
            }
            Functions::Closed(basis) => {
                let (points, weights) = basis.two_scale(factors);
                self.samples(&basis.phi(&points), basis.chi(&points), &weights)
            }
        }
    }

    pub(super) fn sample(&self, rule: &GaussRule) -> Samples {
        self.samples(&self.phi(&rule.nodes), self.chi(&rule.nodes), &rule.weights)
    }

    fn samples(&self, phi: &Values, trial: Values, weights: &[Integer]) -> Samples {
        Samples {
            scale: self.scale,
            test: phi
                .iter()
                .map(|phi| self.scale.products(phi, weights))
                .collect(),
            trial,
            products: BTreeMap::from([(Vec::new(), vec![self.scale.one(); weights.len()])]),
        }
    }
}

/// The basis at the nodes x ≥ 0 of a rule.
pub(super) struct Samples {
    scale: Scale,
    /// The weight times φᵢ.
    pub(super) test: Values,
    /// χᵢ.
    pub(super) trial: Values,
    /// ∏χⱼ for the lists of j met so far, and their prefixes.
    products: BTreeMap<Vec<usize>, Vec<Integer>>,
}

impl Samples {
    /// The rule's ∫φᵢ ∏χⱼ.
    pub(super) fn moment(&mut self, test: usize, trial: &[usize]) -> Integer {
        if (test + trial.iter().map(|j| j + 1).sum::<usize>()) % 2 == 1 {
            return Integer::ZERO;
        }
        for (last, &j) in trial.iter().enumerate() {
            if !self.products.contains_key(&trial[..=last]) {
                let product = self
                    .scale
                    .products(&self.products[&trial[..last]], &self.trial[j]);
                self.products.insert(trial[..=last].to_vec(), product);
            }
        }
        self.scale.dot(&self.test[test], &self.products[trial]) << 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_closed_forms_agree_with_the_series() {
        let spans = [
            "cos(w*t), sin(w*t), cos(2*w*t), sin(2*w*t)",
            "1, cos(w*t/2), sin(w*t/2), t*cos(w*t/2), t*sin(w*t/2), cos(3*w*t/4), sin(3*w*t/4)",
        ];
        let families = (0..4)
            .flat_map(|k| [7, 8].map(|r| Space::new(crate::Family::Tf3 { k }, r)))
            .flatten();
        let spans = spans.map(|span| crate::parse_span(&format!("span[{span}]")).unwrap());
        for space in families.chain(spans).chain(Space::automatic()) {
            let nu = Rational::ratio(301, 10);
            let accuracy = Scale(200);
            let bases = [
                Basis::summed(&space, &nu, accuracy),
                Basis::closed(closed_forms(&space).unwrap(), &nu, accuracy),
            ];
            let [series, closed] = bases.map(|basis| {
                let points = [basis.scale.of(&Rational::ratio(-3, 7))];
                let mut samples = basis.sample_exactly(4);
                let moments = (0..space.r()).flat_map(|i| {
                    [[0, 1, 3], [i, i, 2], [i, 3, 3]].map(|trial| samples.moment(i, &trial))
                });
                let values = [
                    basis.phi(&points).concat(),
                    basis.chi(&points).concat(),
                    basis.end(),
                    moments.collect(),
                ]
                .concat();
                values
                    .iter()
                    .map(|value| basis.scale.convert(value, accuracy))
                    .collect::<Vec<_>>()
            });
            assert!(
                series.iter().zip(&closed).all(|(a, b)| (a - b).bits() < 8),
                "{space}"
            );
        }
    }
}
