//! Constructors that keep expressions in a normal form.
//!
//! Numbers fold, equal bases merge and like terms are collected. Nothing is ever multiplied out,
//! and a sum inside a sum stays one node, so that it is computed once for all of its uses.

use std::collections::BTreeMap;

use super::facts::Facts;
use super::fault::{Fault, MAX_BITS, MAX_EXPONENT};
use super::graph::Graph;
use super::node::{Expr, Factor, Node};
use crate::number::Rational;
use crate::syntax::Function;

/// The highest power that is taken factor by factor. (x/a)⁶⁰ can be in range where a⁻⁶⁰ is not.
const MAX_DISTRIBUTED: i64 = 12;

impl Graph {
    pub(crate) fn add(&mut self, a: Expr, b: Expr) -> Expr {
        self.sum(vec![a, b])
    }

    pub(crate) fn mul(&mut self, a: Expr, b: Expr) -> Expr {
        match (a, b) {
            (Expr::ZERO, _) | (_, Expr::ZERO) => Expr::ZERO,
            (Expr::ONE, other) | (other, Expr::ONE) => other,
            _ => self.monomial(vec![(a, 2), (b, 2)]),
        }
    }

    pub(crate) fn neg(&mut self, expr: Expr) -> Expr {
        self.mul(Expr::MINUS_ONE, expr)
    }

    /// Σ aₖ bₖ.
    pub(super) fn dot(&mut self, pairs: impl IntoIterator<Item = (Expr, Expr)>) -> Expr {
        let terms = pairs.into_iter().map(|(a, b)| self.mul(a, b)).collect();
        self.sum(terms)
    }

    pub(crate) fn sum(&mut self, mut terms: Vec<Expr>) -> Expr {
        terms.retain(|&term| term != Expr::ZERO);
        if terms.len() < 2 || !self.spend(terms.len()) {
            return terms.first().copied().unwrap_or(Expr::ZERO);
        }
        if terms.iter().all(|&term| self.as_number(term).is_some()) {
            let total = terms
                .iter()
                .filter_map(|&term| self.as_number(term))
                .try_fold(Rational::zero(), |total, term| {
                    (total.bits() <= MAX_BITS).then(|| total + term)
                });
            return match total {
                Some(total) => self.number(total),
                None => self.fail(Fault::TooManyDigits),
            };
        }

        // Among constants, terms are alike up to a number; otherwise up to any constant.
        let constant = terms.iter().all(|&term| self.facts(term).is_constant());
        let mut alike = BTreeMap::<Expr, Vec<(Expr, Expr)>>::new();
        for term in terms {
            let (coefficient, body) = if constant {
                self.split_number(term)
            } else {
                self.split(term)
            };
            alike.entry(body).or_default().push((coefficient, term));
        }
        let mut terms = Vec::new();
        for (body, group) in alike {
            terms.push(match group[..] {
                [(_, term)] => term,
                _ => {
                    let coefficient =
                        self.sum(group.iter().map(|&(coefficient, _)| coefficient).collect());
                    self.mul(coefficient, body)
                }
            });
        }
        terms.retain(|&term| term != Expr::ZERO);
        terms.sort_unstable();
        match terms[..] {
            [] => Expr::ZERO,
            [term] => term,
            _ => self.intern(Node::Sum(terms)),
        }
    }

    /// The product of the factors.
    pub(crate) fn monomial(&mut self, mut pending: Vec<Factor>) -> Expr {
        let mut scale = Expr::ONE;
        let mut merged = BTreeMap::<Expr, i64>::new();
        while let Some((base, halves)) = pending.pop() {
            if !self.spend(1) {
                return Expr::ONE;
            }
            // Merging can make a power whole, as in √x·√x, so the merged one is looked at anew.
            let halves = halves + merged.remove(&base).unwrap_or(0);
            if halves.abs() > 2 * MAX_EXPONENT {
                return self.fail(Fault::Exponent);
            }
            let whole = (halves % 2 == 0).then_some(halves / 2);
            match (&*self.node(base), whole) {
                _ if halves == 0 || base == Expr::ONE => {}
                _ if base == Expr::ZERO && halves < 0 => return self.fail(Fault::DivisionByZero),
                _ if base == Expr::ZERO => scale = Expr::ZERO,
                (Node::Number(_), Some(1)) => scale = self.multiply_numbers(scale, base),
                (Node::Number(number), Some(n))
                    if (number.bits() - 1) * n.unsigned_abs() as usize <= MAX_BITS / 2 =>
                {
                    let power = self.number(number.pow(n as i32));
                    scale = self.multiply_numbers(scale, power);
                }
                (Node::Product(inner, factors), Some(n))
                    if n.abs() <= MAX_DISTRIBUTED
                        || factors.len() == 1 && [Expr::ONE, Expr::MINUS_ONE].contains(inner) =>
                {
                    pending.push((*inner, halves));
                    pending.extend(factors.iter().map(|&(base, halves)| (base, halves * n)));
                }
                (&Node::Call(Function::Abs, inner), Some(n)) if n % 2 == 0 => {
                    pending.push((inner, halves))
                }
                // Also at zero, where the second derivative of |x|ᵏ must not vanish with the sign.
                (Node::Call(Function::Sign, _), Some(n)) if n % 2 == 0 => {}
                (Node::Product(..), None) if self.has_squares(base) => {
                    let (size, rest) = self.without_squares(base);
                    pending.push((rest, halves));
                    pending.extend(
                        size.into_iter()
                            .map(|(size, exponent)| (size, exponent * halves)),
                    );
                }
                _ => {
                    merged.insert(base, halves);
                }
            }
        }
        self.assemble(scale, merged.into_iter().collect())
    }

    fn multiply_numbers(&mut self, a: Expr, b: Expr) -> Expr {
        match (a, b, self.as_number(a), self.as_number(b)) {
            (Expr::ONE, other, ..) | (other, Expr::ONE, ..) => other,
            (.., Some(a), Some(b)) => self.number(a * b),
            _ => unreachable!("a product's scale is a number"),
        }
    }

    /// A product of parts that are already in normal form.
    pub(super) fn assemble(&mut self, scale: Expr, factors: Vec<Factor>) -> Expr {
        match (scale, &factors[..]) {
            (Expr::ZERO, _) | (_, []) => scale,
            (Expr::ONE, &[(base, 2)]) => base,
            _ => self.intern(Node::Product(scale, factors)),
        }
    }

    /// Any expression as a number times factors.
    pub(crate) fn factors(&self, expr: Expr) -> (Expr, Vec<Factor>) {
        match &*self.node(expr) {
            Node::Number(_) => (expr, Vec::new()),
            Node::Product(scale, factors) => (*scale, factors.clone()),
            _ => (Expr::ONE, vec![(expr, 2)]),
        }
    }

    /// `expr` as the product of its factors that `is_outer` accepts, with its number, and the rest.
    pub(crate) fn split_by(
        &mut self,
        expr: Expr,
        is_outer: impl Fn(Facts) -> bool,
    ) -> (Expr, Expr) {
        let (scale, factors) = self.factors(expr);
        let (outer, inner) = factors
            .into_iter()
            .partition(|&(base, _)| is_outer(self.facts(base)));
        (self.assemble(scale, outer), self.assemble(Expr::ONE, inner))
    }

    /// `expr` as a constant times the rest.
    pub(crate) fn split(&mut self, expr: Expr) -> (Expr, Expr) {
        if let Some(&split) = self.splits.get(&expr) {
            return split;
        }
        let split = self.split_by(expr, Facts::is_constant);
        self.splits.insert(expr, split);
        split
    }

    fn split_number(&mut self, expr: Expr) -> (Expr, Expr) {
        self.split_by(expr, |_| false)
    }

    /// Whether `expr` is written with a minus sign, and the expression without it.
    pub(crate) fn split_sign(&mut self, expr: Expr) -> (bool, Expr) {
        let (scale, factors) = self.factors(expr);
        if self.as_number(scale).is_some_and(Rational::is_negative) {
            let scale = self.multiply_numbers(Expr::MINUS_ONE, scale);
            (true, self.assemble(scale, factors))
        } else {
            (false, expr)
        }
    }

    /// The terms of `expr`, once the factors that `is_outer` accepts are multiplied into its sums.
    pub(super) fn summands(
        &mut self,
        expr: Expr,
        is_outer: impl Fn(Facts) -> bool + Copy,
    ) -> Vec<Expr> {
        let mut summands = Vec::new();
        // Youngest first: a sum that is shared is opened once, with all of its coefficients known.
        let mut pending = BTreeMap::from([(expr, vec![Expr::ONE])]);
        while let Some((expr, coefficients)) = pending.pop_last() {
            let coefficient = self.sum(coefficients);
            let (outer, inner) = self.split_by(expr, is_outer);
            match &*self.node(inner) {
                Node::Sum(terms) if inner == expr => {
                    for &term in terms {
                        pending.entry(term).or_default().push(coefficient);
                    }
                }
                Node::Sum(_) => pending
                    .entry(inner)
                    .or_default()
                    .push(self.mul(coefficient, outer)),
                _ => summands.push(self.mul(coefficient, expr)),
            }
        }
        summands.retain(|&summand| summand != Expr::ZERO);
        summands.reverse();
        summands
    }
}
