//! Formulas in the shape in which they are printed: products of powers, some of them of sums.

use std::collections::BTreeMap;
use std::ops::Mul;

use crate::method::mode::Wave;
use crate::number::{Integer, Rational};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Symbol {
    Nu,
    Tau,
    Sigma,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Factor {
    Symbol(Symbol),
    Call(Wave, Product),
    Sum(Vec<Product>),
}

/// Equal factors merge, so that they cancel between a numerator and a denominator.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Product {
    pub(crate) coefficient: Rational,
    /// Each factor with its exponent, which is not 0.
    pub(crate) factors: BTreeMap<Factor, i32>,
}

impl Product {
    pub(super) fn number(coefficient: Rational) -> Self {
        Self {
            coefficient,
            factors: BTreeMap::new(),
        }
    }

    pub(super) fn pow(self, exponent: i32) -> Self {
        let factors = self
            .factors
            .into_iter()
            .map(|(factor, power)| (factor, power * exponent));
        Self {
            coefficient: self.coefficient.pow(exponent),
            factors: factors.filter(|(_, power)| *power != 0).collect(),
        }
    }

    /// The terms side by side.
    pub(super) fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        let mut terms: Vec<_> = terms
            .into_iter()
            .filter(|term| !term.coefficient.is_zero())
            .collect();
        match terms.len() {
            0 => Self::number(Rational::zero()),
            1 => terms.remove(0),
            _ => Factor::Sum(terms).into(),
        }
    }

    /// The sum with its common factor and common denominator in front, and a positive first term.
    pub(super) fn factored_sum(terms: impl IntoIterator<Item = Self>) -> Self {
        let terms: Vec<_> = terms
            .into_iter()
            .filter(|term| !term.coefficient.is_zero())
            .collect();
        let [first, _, ..] = &terms[..] else {
            return Self::sum(terms);
        };
        let mut top = Integer::ZERO;
        let mut bottom = Integer::one();
        for Self { coefficient, .. } in &terms {
            top = top.gcd(coefficient.numerator());
            bottom *= coefficient.denominator() / bottom.gcd(coefficient.denominator());
        }
        let mut common = Self::number(Rational::new(
            if first.coefficient.is_negative() {
                -top
            } else {
                top
            },
            bottom,
        ));
        let denominators = terms
            .iter()
            .flat_map(|term| &term.factors)
            .filter(|(_, power)| **power < 0);
        for (factor, _) in first.factors.iter().chain(denominators) {
            let least = terms
                .iter()
                .map(|term| term.factors.get(factor).copied().unwrap_or(0))
                .min();
            if let Some(least) = least.filter(|&least| least != 0) {
                common.factors.insert(factor.clone(), least);
            }
        }
        let inverse = common.clone().pow(-1);
        common * Self::sum(terms.into_iter().map(|term| term * inverse.clone()))
    }
}

impl From<Factor> for Product {
    fn from(factor: Factor) -> Self {
        Self {
            coefficient: Rational::one(),
            factors: BTreeMap::from([(factor, 1)]),
        }
    }
}

impl From<Symbol> for Product {
    fn from(symbol: Symbol) -> Self {
        Factor::Symbol(symbol).into()
    }
}

impl Mul for Product {
    type Output = Self;

    fn mul(mut self, other: Self) -> Self {
        if !other.coefficient.is_one() {
            self.coefficient *= other.coefficient;
        }
        for (factor, power) in other.factors {
            *self.factors.entry(factor).or_insert(0) += power;
        }
        self.factors.retain(|_, power| *power != 0);
        self
    }
}
