//! Gauss–Legendre rules: ½∫₋₁¹ f ≈ Σ w f(x), where Pₙ(x) = 0 and w = 1/((1 − x²) Pₙ′(x)²).

use crate::number::{Integer, Rational, Scale};

use super::error::MethodError;

/// The most nodes that a step's rule may have.
pub(crate) const MAX_NODES: usize = 128;

/// Covers the factor n⁴ between the error of a node and that of its weight.
const GUARD_BITS: usize = 40;

/// A rule by its symmetric pairs of nodes, in x = 2τ − 1.
pub(crate) struct GaussRule {
    /// The nodes x ≥ 0, ascending.
    pub(crate) nodes: Vec<Integer>,
    /// The weight of each of ±x. The node 0 stands for both, with half its weight.
    pub(crate) weights: Vec<Integer>,
}

impl GaussRule {
    /// Refuses a size that a user may not ask for.
    pub(crate) fn check_size(n: usize) -> Result<(), MethodError> {
        if (1..=MAX_NODES).contains(&n) {
            return Ok(());
        }
        Err(MethodError::limit(
            "the number of nodes",
            format!("from 1 to {MAX_NODES}"),
        ))
    }

    pub(crate) fn new(n: usize, scale: Scale) -> Self {
        let work = Scale(scale.0 + GUARD_BITS);
        let legendre = Legendre::new(n);
        let (nodes, weights) = (0..n.div_ceil(2))
            .map(|index| {
                let (x, slope) = legendre.root(rough_root(n, index), work);
                let inverse = work.mul(&(work.one() - work.mul(&x, &x)), &work.mul(&slope, &slope));
                let weight = work.div(&(work.one() << (2 * n)), &inverse);
                let shared = usize::from(x.is_zero());
                (
                    work.convert(&x, scale),
                    work.convert(&(weight >> shared), scale),
                )
            })
            .unzip();
        Self { nodes, weights }
    }
}

/// 2ⁿPₙ, whose coefficients are integers.
struct Legendre {
    odd: bool,
    /// Of the powers of x², descending.
    coefficients: Vec<Integer>,
}

impl Legendre {
    fn new(degree: usize) -> Self {
        let n = degree as i64;
        let mut term = (1..=n).fold(Integer::one(), |c, k| {
            c * Integer::from(n + k) / Integer::from(k)
        });
        let mut coefficients = vec![term.clone()];
        for k in 0..n / 2 {
            term *= Integer::from(-(n - 2 * k) * (n - 2 * k - 1));
            term /= Integer::from(2 * (k + 1) * (2 * n - 2 * k - 1));
            coefficients.push(term.clone());
        }
        Self {
            odd: degree % 2 == 1,
            coefficients,
        }
    }

    fn value_and_slope(&self, x: &Integer, scale: Scale) -> (Integer, Integer) {
        let square = scale.mul(x, x);
        let (mut value, mut slope) = (Integer::ZERO, Integer::ZERO);
        for coefficient in &self.coefficients {
            slope = scale.mul(&slope, &square) + &value;
            value = scale.mul(&value, &square) + (coefficient << scale.0);
        }
        if self.odd {
            (
                scale.mul(&value, x),
                value + (scale.mul(&slope, &square) << 1),
            )
        } else {
            (value, scale.mul(&slope, x) << 1)
        }
    }

    /// The root near `guess` and the slope there, by Newton's method at doubling precision.
    fn root(&self, guess: f64, scale: Scale) -> (Integer, Integer) {
        let mut x = if scale.0 > 256 {
            let coarse = Scale(scale.0 / 2 + GUARD_BITS);
            coarse.convert(&self.root(guess, coarse).0, scale)
        } else {
            scale.of(&Rational::from_f64(guess).unwrap_or_default())
        };
        loop {
            let (value, slope) = self.value_and_slope(&x, scale);
            let step = scale.div(&value, &slope);
            x -= &step;
            if 2 * step.bits() <= scale.0 {
                // At a root Legendre's equation gives P″/P′ = 2x/(1 − x²), which saves a pass.
                let change = scale.div(
                    &(scale.mul(&x, &step) << 1),
                    &(scale.one() - scale.mul(&x, &x)),
                );
                return (x, &slope - scale.mul(&slope, &change));
            }
        }
    }
}

/// Root number `index` ≥ 0 of Pₙ in `f64`. It calls no `sin`, whose last bit depends on the platform.
fn rough_root(n: usize, index: usize) -> f64 {
    let angle = std::f64::consts::PI * (2 * index + 1 - n % 2) as f64 / (2 * n + 1) as f64;
    let sine_over_angle =
        |rest: f64, k: i32| 1.0 - rest * angle * angle / f64::from(2 * k * (2 * k + 1));
    let mut x = angle * (1..10).rev().fold(1.0, sine_over_angle);
    for _ in 0..5 {
        let (mut lower, mut value) = (1.0, x);
        for k in 1..n {
            let k = k as f64;
            (lower, value) = (value, ((2.0 * k + 1.0) * x * value - k * lower) / (k + 1.0));
        }
        x -= value * (1.0 - x * x) / (n as f64 * (lower - x * value));
    }
    x
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_rule_integrates_the_powers_below_twice_its_size() {
        for (n, bits) in (1..=MAX_NODES)
            .map(|n| (n, 200))
            .chain([(7, 3000), (301, 900)])
        {
            let scale = Scale(bits);
            let rule = GaussRule::new(n, scale);
            assert!(rule.nodes.is_sorted_by(|a, b| a < b));
            let squares = scale.products(&rule.nodes, &rule.nodes);
            let mut powers = vec![scale.one(); squares.len()];
            for k in 0..n as i64 {
                let exact = scale.of(&Rational::ratio(1, 2 * (2 * k + 1)));
                assert!(
                    (scale.dot(&rule.weights, &powers) - exact).bits() < 9,
                    "n = {n}, k = {k}"
                );
                powers = scale.products(&powers, &squares);
            }
        }
    }
}
