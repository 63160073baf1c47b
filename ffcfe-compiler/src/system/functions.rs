//! Functions in the normal form.

use super::fault::{Fault, MAX_EXPONENT};
use super::graph::Graph;
use super::node::{Expr, Factor, Node};
use crate::number::Rational;
use crate::syntax::{Binary, Function};

impl Graph {
    pub(super) fn power(&mut self, base: Expr, exponent: Expr) -> Expr {
        let halves = self.as_number(exponent).map(|exponent| exponent + exponent);
        match halves
            .filter(Rational::is_integer)
            .map(|halves| halves.to_i64())
        {
            Some(Some(halves)) if halves.unsigned_abs() <= 2 * MAX_EXPONENT as u64 => {
                self.monomial(vec![(base, halves)])
            }
            Some(_) => self.fail(Fault::Exponent),
            None => match *self.node(base) {
                Node::Product(Expr::ONE, ref factors)
                    if factors.len() == 1 && self.has_squares(base) =>
                {
                    let (size, times) = self.without_squares(base).0[0];
                    let times = self.number(times.into());
                    let exponent = self.mul(times, exponent);
                    self.power(size, exponent)
                }
                _ => self.intern(Node::Pair(Binary::Power, base, exponent)),
            },
        }
    }

    pub(crate) fn call(&mut self, function: Function, argument: Expr) -> Expr {
        use Function::{Abs, Acos, Acosh, Cos, Cosh, Exp, Ln, Sqrt};
        match (function, argument) {
            (Sqrt, _) => self.monomial(vec![(argument, 1)]),
            (Exp | Cos | Cosh, Expr::ZERO) => Expr::ONE,
            (Ln, Expr::ONE) => Expr::ZERO,
            (_, Expr::ZERO) if ![Ln, Acos, Acosh].contains(&function) => Expr::ZERO,
            (Abs, _) => match self.split_sign(argument).1 {
                size if matches!(*self.node(size), Node::Number(_) | Node::Call(Abs, _)) => size,
                size => self.intern(Node::Call(Abs, size)),
            },
            _ => self.intern(Node::Call(function, argument)),
        }
    }

    pub(crate) fn pair(&mut self, function: Binary, first: Expr, second: Expr) -> Expr {
        match function {
            Binary::Power => self.power(first, second),
            Binary::Gate if second == Expr::ZERO => Expr::ZERO,
            Binary::Min | Binary::Max if first == second => first,
            _ => self.intern(Node::Pair(function, first, second)),
        }
    }

    fn is_square(&self, (base, halves): Factor) -> bool {
        halves % 4 == 0 && !self.facts(base).is_coefficient()
    }

    /// Whether a root of this product would hide a kink: that of x² is |x|, whose powers have
    /// finite derivatives at zero.
    pub(super) fn has_squares(&self, product: Expr) -> bool {
        (self.factors(product).1.into_iter()).any(|factor| self.is_square(factor))
    }

    /// Each |x| of those with its exponent, and the rest of the product.
    pub(super) fn without_squares(&mut self, product: Expr) -> (Vec<(Expr, i64)>, Expr) {
        let (scale, factors) = self.factors(product);
        let (squares, rest): (Vec<_>, _) = factors
            .into_iter()
            .partition(|&factor| self.is_square(factor));
        let size = |(base, halves): Factor| (self.call(Function::Abs, base), halves / 2);
        (
            squares.into_iter().map(size).collect(),
            self.assemble(scale, rest),
        )
    }
}
