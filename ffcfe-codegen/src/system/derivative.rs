//! Reverse-mode differentiation: x̄ = Σ ȳ ∂y/∂x, over the nodes y that use x.

use std::collections::BTreeMap;

use super::graph::Graph;
use super::node::{Expr, Leaf, Node};
use crate::number::Rational;
use crate::syntax::Function;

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
            let adjoint = self.sum(parts);
            if let Node::Leaf(leaf) = *self.node(expr) {
                derivatives.insert(leaf, adjoint);
            }
            for (position, operand) in self.node(expr).operands().into_iter().enumerate() {
                if self.facts(operand).on_state && self.spend(1) {
                    let partial = self.partial(expr, position);
                    let share = self.mul(adjoint, partial);
                    shares.entry(operand).or_default().push(share);
                }
            }
        }
        derivatives
    }

    /// The derivative of `expr` by its operand at `position`.
    fn partial(&mut self, expr: Expr, position: usize) -> Expr {
        match &*self.node(expr) {
            Node::Product(scale, factors) => {
                let exponent = self.number(Rational::ratio(factors[position].1, 2));
                let mut factors = factors.clone();
                factors[position].1 -= 2;
                factors.extend([(*scale, 2), (exponent, 2)]);
                self.monomial(factors)
            }
            &Node::Power(base, exponent) if position == 0 => {
                // Not y·xʸ/x, which would be 0/0 at the origin.
                let lowered = self.add(exponent, Expr::MINUS_ONE);
                let power = self.power(base, lowered);
                self.mul(exponent, power)
            }
            &Node::Power(base, _) => {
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
            Function::Ln => self.monomial(vec![(x, -2)]),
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
        }
    }
}
