//! Reverse-mode differentiation: x̄ = Σ ȳ ∂y/∂x, over the nodes y that use x.

use std::collections::BTreeMap;

use super::graph::Graph;
use super::node::{Expr, Leaf, Node};
use crate::number::Rational;
use crate::syntax::{Binary, Function};

impl Graph {
    /// The derivatives of `expr` by the first `dimension` variables.
    pub(super) fn gradient(&mut self, expr: Expr, dimension: usize) -> Vec<Expr> {
        let derivatives = self.derivatives(expr);
        (0..dimension)
            .map(|k| {
                derivatives
                    .get(&Leaf::Variable(k))
                    .copied()
                    .unwrap_or(Expr::ZERO)
            })
            .collect()
    }

    /// The second derivatives, row by row. Mirrored entries are one node, so they round alike.
    pub(super) fn hessian(&mut self, expr: Expr, dimension: usize) -> Vec<Expr> {
        let gradient = self.gradient(expr, dimension);
        let rows: Vec<_> = gradient
            .into_iter()
            .map(|slope| self.gradient(slope, dimension))
            .collect();
        (0..dimension * dimension)
            .map(|k| (k / dimension, k % dimension))
            .map(|(i, j)| rows[i.min(j)][i.max(j)])
            .collect()
    }

    /// The derivative of `expr` by each leaf of the state that it depends on.
    pub(super) fn derivatives(&mut self, expr: Expr) -> BTreeMap<Leaf, Expr> {
        let mut derivatives = BTreeMap::new();
        let mut shares = BTreeMap::from([(expr, vec![Expr::ONE])]);
        while let Some((expr, parts)) = shares.pop_last() {
            let adjoint = self.gated_sum(parts);
            if let Node::Leaf(leaf) = *self.node(expr) {
                derivatives.insert(leaf, adjoint);
            }
            for (position, operand) in self.node(expr).operands().into_iter().enumerate() {
                if self.facts(operand).on_state && self.spend(1) {
                    let share = self.share(adjoint, expr, position);
                    shares.entry(operand).or_default().push(share);
                }
            }
        }
        derivatives
    }

    /// The sum, within the gate of its terms if they all have the same.
    fn gated_sum(&mut self, terms: Vec<Expr>) -> Expr {
        let gated = terms.iter().map(|&term| match *self.node(term) {
            Node::Pair(Binary::Gate, condition, value) => Some((condition, value)),
            _ => None,
        });
        match gated.collect::<Option<Vec<_>>>() {
            Some(gated) if gated.len() > 1 && gated.iter().all(|term| term.0 == gated[0].0) => {
                let sum = self.sum(gated.iter().map(|term| term.1).collect());
                self.pair(Binary::Gate, gated[0].0, sum)
            }
            _ => self.sum(terms),
        }
    }

    /// The `adjoint` of `expr`, times its derivative by its operand at `position`.
    ///
    /// A gate stays outermost. So a piece that does not count adds 0, even where it is singular.
    fn share(&mut self, mut adjoint: Expr, expr: Expr, position: usize) -> Expr {
        let mut conditions = Vec::new();
        while let Node::Pair(Binary::Gate, condition, value) = *self.node(adjoint) {
            conditions.push(condition);
            adjoint = value;
        }
        match *self.node(expr) {
            Node::Pair(Binary::Gate, ..) if position == 0 => return Expr::ZERO,
            Node::Pair(Binary::Gate, condition, _) => conditions.push(condition),
            Node::Pair(function @ (Binary::Min | Binary::Max), a, b) => {
                let (more, less) = if (function == Binary::Max) == (position == 0) {
                    (a, b)
                } else {
                    (b, a)
                };
                conditions.push(self.dot([(Expr::ONE, more), (Expr::MINUS_ONE, less)]));
            }
            _ => {
                let partial = self.partial(expr, position);
                adjoint = self.mul(adjoint, partial);
            }
        }
        // The same gate twice would halve a value twice at the kink.
        conditions.dedup();
        self.spend(conditions.len());
        (conditions.into_iter().rev()).fold(adjoint, |value, condition| {
            self.pair(Binary::Gate, condition, value)
        })
    }

    /// The derivative of a smooth `expr` by its operand at `position`.
    fn partial(&mut self, expr: Expr, position: usize) -> Expr {
        match &*self.node(expr) {
            Node::Product(scale, factors) => {
                let exponent = self.number(Rational::ratio(factors[position].1, 2));
                let mut factors = factors.clone();
                factors[position].1 -= 2;
                factors.extend([(*scale, 2), (exponent, 2)]);
                self.monomial(factors)
            }
            &Node::Pair(Binary::Power, base, exponent) if position == 0 => {
                // Not y·xʸ/x, which would be 0/0 at the origin.
                let lowered = self.add(exponent, Expr::MINUS_ONE);
                let power = self.power(base, lowered);
                self.mul(exponent, power)
            }
            &Node::Pair(Binary::Atan2, y, x) => {
                let square = self.dot([(x, x), (y, y)]);
                let other = [x, self.neg(y)][position];
                self.monomial(vec![(other, 2), (square, -2)])
            }
            &Node::Pair(Binary::Power, base, _) => {
                let logarithm = self.call(Function::Ln, base);
                self.mul(expr, logarithm)
            }
            &Node::Call(function, argument) => self.slope(function, argument, expr),
            _ => Expr::ONE,
        }
    }

    /// The derivative of `function` at `x`, where it has the value `y`.
    fn slope(&mut self, function: Function, x: Expr, y: Expr) -> Expr {
        match function {
            Function::Sqrt => unreachable!("a square root is kept as a power"),
            Function::Exp => y,
            Function::Expm1 => self.call(Function::Exp, x),
            Function::Ln => self.monomial(vec![(x, -2)]),
            Function::Log1p => {
                let argument = self.add(Expr::ONE, x);
                self.monomial(vec![(argument, -2)])
            }
            Function::Sin => self.call(Function::Cos, x),
            Function::Cos => {
                let sine = self.call(Function::Sin, x);
                self.neg(sine)
            }
            Function::Tan => self.dot([(Expr::ONE, Expr::ONE), (y, y)]),
            Function::Sinh => self.call(Function::Cosh, x),
            Function::Cosh => self.call(Function::Sinh, x),
            Function::Tanh => {
                // Not 1 − tanh², which cancels in the tails.
                let cosh = self.call(Function::Cosh, x);
                self.monomial(vec![(cosh, -4)])
            }
            Function::Atan => {
                let denominator = self.dot([(Expr::ONE, Expr::ONE), (x, x)]);
                self.monomial(vec![(denominator, -2)])
            }
            Function::Asinh => {
                let square = self.dot([(Expr::ONE, Expr::ONE), (x, x)]);
                self.monomial(vec![(square, -1)])
            }
            Function::Asin | Function::Acos | Function::Acosh | Function::Atanh => {
                // Not 1 − x², which cancels near ±1.
                let below = self.dot([(Expr::ONE, Expr::ONE), (Expr::MINUS_ONE, x)]);
                let above = self.add(Expr::ONE, x);
                let gap = self.mul(below, above);
                match function {
                    Function::Asin => self.monomial(vec![(gap, -1)]),
                    Function::Acos => self.monomial(vec![(gap, -1), (Expr::MINUS_ONE, 2)]),
                    Function::Atanh => self.monomial(vec![(gap, -2)]),
                    _ => {
                        let gap = self.neg(gap);
                        self.monomial(vec![(gap, -1)])
                    }
                }
            }
            Function::Abs => self.call(Function::Sign, x),
            Function::Sign => Expr::ZERO,
        }
    }
}
