//! The orthonormal basis at a large ν, to any precision, from the closed forms.

use crate::number::{Integer, Rational, Scale};

use super::gauss::GaussRule;
use super::waves::{Term, Waves};

/// `values[i][k]` is function i at point k.
pub(super) type Values = Vec<Vec<Integer>>;

/// The real and the imaginary part.
type Complex = [Integer; 2];

/// x = 2s, and e^iθ. On a two-scale rule, θ is no function of x.
pub(super) type Point = (Integer, Complex);

pub(super) struct LongBasis {
    waves: Waves,
    nu: Rational,
    scale: Scale,
    two_pi: Integer,
    /// φᵢ = Σⱼ `whitening[i][j]` bⱼ.
    pub(super) whitening: Values,
}

impl LongBasis {
    pub(super) fn new(waves: Waves, nu: &Rational, scale: Scale) -> Self {
        let r = waves.basis.len();
        let two_pi = scale.of(&Rational::pi(scale.0)) << 1;
        let mut basis = Self {
            waves,
            nu: nu.abs(),
            scale,
            two_pi,
            whitening: Values::new(),
        };
        let (points, weights) = basis.two_scale(2);
        let mut values: Values = basis
            .waves
            .basis
            .iter()
            .map(|term| basis.sums(std::slice::from_ref(term), &points))
            .collect();
        let product =
            |a: &[Integer], b: &[Integer]| scale.dot(&scale.products(a, &weights), b) << 1;
        for i in 0..r {
            let mut row = vec![Integer::ZERO; i];
            let mut own = std::mem::take(&mut values[i]);
            row.push(scale.one());
            for j in (i % 2..i).step_by(2) {
                let overlap = product(&own, &values[j]);
                scale.subtract(&mut own, &overlap, &values[j]);
                scale.subtract(&mut row, &overlap, &basis.whitening[j]);
            }
            let norm = scale.sqrt(&product(&own, &own));
            let normalized =
                |list: Vec<Integer>| list.iter().map(|entry| scale.div(entry, &norm)).collect();
            values[i] = normalized(own);
            basis.whitening.push(normalized(row));
        }
        basis
    }

    /// The points of the step itself at these x.
    pub(super) fn on_line(&self, points: &[Integer]) -> Vec<Point> {
        let point = |x: &Integer| (x.clone(), self.turn(&self.scale.mul(x, &self.half_phase())));
        points.iter().map(point).collect()
    }

    pub(super) fn phi(&self, points: &[Point]) -> Values {
        self.whitened(
            self.waves
                .basis
                .iter()
                .map(|term| self.sums(std::slice::from_ref(term), points))
                .collect(),
        )
    }

    pub(super) fn chi(&self, points: &[Point]) -> Values {
        let centered = |(i, terms): (usize, &Vec<Term>)| {
            let ends = &self.sums(terms, &self.on_line(&[self.scale.one()]))[0]
                * Integer::from(i as i64 % 2);
            self.sums(terms, points)
                .iter()
                .map(|value| value - &ends)
                .collect()
        };
        self.whitened(
            self.waves
                .integrals
                .iter()
                .enumerate()
                .map(centered)
                .collect(),
        )
    }

    /// The points with x > 0 of the two-scale rule for products of so many `factors`, and their weights.
    ///
    /// The interpolant of the node xⱼ times e^ikθ has the integral wⱼ Σₙ (2n + 1) Pₙ(xⱼ) iⁿ jₙ(kθ(1)).
    pub(super) fn two_scale(&self, factors: usize) -> (Vec<Point>, Vec<Integer>) {
        let scale = self.scale;
        let two_scale = self.waves.exact_rule(factors);
        let whole = |n: usize| Integer::from(n as i64);
        let bessel = |k: usize| {
            let z = self.half_phase() * whole(k);
            let [cos, sin] = self.turn(&z);
            let mut j = vec![scale.div(&cos, &z), scale.div(&sin, &z)];
            (0..two_scale.slow)
                .for_each(|n| j.push(scale.div(&(&j[n + 1] * whole(2 * n + 1)), &z) - &j[n]));
            j.split_off(1)
        };
        let bessels: Values = (1..=two_scale.phases / 2).map(bessel).collect();
        let turns: Vec<_> = (0..two_scale.phases)
            .map(|l| self.turn(&(&self.two_pi * whole(l) / whole(two_scale.phases))))
            .collect();
        let rule = GaussRule::new(two_scale.slow, scale);
        let mut points = Vec::new();
        let mut weights = Vec::new();
        for (x, weight) in rule.nodes.iter().zip(&rule.weights) {
            let mut legendre = vec![scale.one(), x.clone()];
            (1..two_scale.slow).for_each(|n| {
                legendre.push(
                    (scale.mul(x, &legendre[n]) * whole(2 * n + 1) - &legendre[n - 1] * whole(n))
                        / whole(n + 1),
                )
            });
            let cardinal = |bessel: &Vec<Integer>| {
                let term = |n: usize| {
                    scale.mul(&legendre[n], &bessel[n])
                        * whole(2 * n + 1)
                        * Integer::from(if n % 4 < 2 { 2 } else { -2 })
                };
                [0, 1].map(|parity| (parity..two_scale.slow).step_by(2).map(term).sum())
            };
            let cardinals: Vec<Complex> = bessels.iter().map(cardinal).collect();
            for (l, turn) in turns.iter().enumerate() {
                let harmonics = cardinals
                    .iter()
                    .zip(1..)
                    .map(|(cardinal, k)| scale.dot(cardinal, &turns[k * l % two_scale.phases]));
                weights.push(
                    scale.mul(weight, &(scale.one() + harmonics.sum::<Integer>()))
                        / whole(two_scale.phases),
                );
                points.push((x.clone(), turn.clone()));
            }
        }
        (points, weights)
    }

    /// θ at the end of the step.
    fn half_phase(&self) -> Integer {
        self.scale.of(&(&self.nu * &self.waves.unit)) >> 1
    }

    fn turn(&self, angle: &Integer) -> Complex {
        let angle = angle - angle / &self.two_pi * &self.two_pi;
        let mut parts = [Integer::ZERO, Integer::ZERO];
        let mut term = self.scale.one();
        for n in (0_i64..).take_while(|&n| n < self.scale.0 as i64) {
            parts[n as usize % 2] += &term * Integer::from(if n % 4 < 2 { 1 } else { -1 });
            term = self.scale.mul(&term, &angle) / Integer::from(n + 1);
            if term.bits() <= 1 {
                break;
            }
        }
        parts
    }

    fn sums(&self, terms: &[Term], points: &[Point]) -> Vec<Integer> {
        let scale = self.scale;
        let factors: Vec<_> = terms
            .iter()
            .map(|term| {
                scale.of(&(&term.factor / self.nu.pow(term.divisions as i32))) >> term.power
            })
            .collect();
        let at = |(x, [cos, sin]): &Point| {
            let turned = |[re, im]: Complex, _| {
                [
                    scale.mul(&re, cos) - scale.mul(&im, sin),
                    scale.mul(&re, sin) + scale.mul(&im, cos),
                ]
            };
            let wave = (0..terms[0].harmonic).fold([scale.one(), Integer::ZERO], turned);
            let value = |term: &Term| {
                let part = &wave[term.quarters % 2]
                    * Integer::from(if term.quarters < 2 { 1 } else { -1 });
                (0..term.power).fold(part, |value, _| scale.mul(&value, x))
            };
            scale.dot(&factors, &terms.iter().map(value).collect::<Vec<_>>())
        };
        points.iter().map(at).collect()
    }

    fn whitened(&self, raw: Values) -> Values {
        let column = |k: usize| raw.iter().map(|row| row[k].clone()).collect::<Vec<_>>();
        let columns: Values = (0..raw[0].len()).map(column).collect();
        self.whitening
            .iter()
            .map(|row| {
                columns
                    .iter()
                    .map(|column| self.scale.dot(row, column))
                    .collect()
            })
            .collect()
    }
}
