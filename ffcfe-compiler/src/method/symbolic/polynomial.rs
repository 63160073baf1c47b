//! Polynomials Σ cₖτᵏ over the rationals.

use crate::number::{Integer, Rational};

use super::expression::{Product, Symbol};

/// One denominator serves all coefficients, so that a sum costs one gcd and not one for each.
#[derive(Clone)]
pub(super) struct Polynomial {
    numerators: Vec<Integer>,
    denominator: Integer,
}

impl Polynomial {
    pub(super) fn zero() -> Self {
        Self {
            numerators: Vec::new(),
            denominator: Integer::one(),
        }
    }

    /// `factor` · (τ − ½)^`power`.
    pub(super) fn centered_power(factor: &Rational, power: usize) -> Self {
        let first = if power % 2 == 1 {
            -factor.numerator()
        } else {
            factor.numerator().clone()
        };
        let mut numerators = vec![first];
        for k in 0..power {
            let next = &numerators[k] * Integer::from(-2 * (power - k) as i64);
            numerators.push(next / Integer::from(k as i64 + 1));
        }
        Self {
            numerators,
            denominator: factor.denominator() << power,
        }
    }

    pub(super) fn coefficients(&self) -> impl Iterator<Item = Rational> {
        self.numerators
            .iter()
            .map(|numerator| Rational::new(numerator.clone(), self.denominator.clone()))
    }

    /// self += `factor` · `other`.
    pub(super) fn add_scaled(&mut self, factor: &Rational, other: &Self) {
        if factor.is_zero() {
            return;
        }
        let denominator = factor.denominator() * &other.denominator;
        let common = denominator.gcd(&self.denominator);
        let multiplier = factor.numerator() * (&self.denominator / &common);
        let widening = denominator / common;
        if !widening.is_one() {
            self.numerators
                .iter_mut()
                .chain([&mut self.denominator])
                .for_each(|n| *n *= &widening);
        }
        self.numerators.resize(
            self.numerators.len().max(other.numerators.len()),
            Integer::ZERO,
        );
        for (own, added) in self.numerators.iter_mut().zip(&other.numerators) {
            *own += added * &multiplier;
        }
    }

    /// The same polynomial in lowest terms.
    pub(super) fn reduced(mut self) -> Self {
        let common = self
            .numerators
            .iter()
            .fold(self.denominator.clone(), |common, n| common.gcd(n));
        self.numerators
            .iter_mut()
            .chain([&mut self.denominator])
            .for_each(|n| *n /= &common);
        self
    }

    /// The integral from 0 to τ.
    pub(super) fn integral(&self) -> Self {
        let multiple = (1..=self.numerators.len() as i64)
            .map(Integer::from)
            .fold(Integer::one(), |lcm, k| &k / k.gcd(&lcm) * lcm);
        let raised = self
            .numerators
            .iter()
            .zip(1..)
            .map(|(n, k)| n * &multiple / Integer::from(k));
        Self {
            numerators: [Integer::ZERO].into_iter().chain(raised).collect(),
            denominator: &self.denominator * &multiple,
        }
        .reduced()
    }

    pub(super) fn formula(&self, variable: Symbol) -> Product {
        let term = |(k, n): (usize, &Integer)| {
            Product::number(n.clone().into()) * Product::from(variable).pow(k as i32)
        };
        let numerator = Product::factored_sum(self.numerators.iter().enumerate().rev().map(term));
        numerator * Product::number(Rational::new(Integer::one(), self.denominator.clone()))
    }
}
