//! Expressions rebuilt from other operands.

use std::collections::BTreeMap;

use super::facts::Facts;
use super::graph::Graph;
use super::node::{Expr, Leaf, Node};

impl Graph {
    /// Rebuilds what is not constant in `roots`, from the leaves up. `rule` sees each old node, and
    /// the new form of everything below it. Returns the new form of every node.
    pub(crate) fn rewrite(
        &mut self,
        roots: &[Expr],
        mut rule: impl FnMut(&mut Self, Expr, &BTreeMap<Expr, Expr>) -> Expr,
    ) -> BTreeMap<Expr, Expr> {
        let mut new = BTreeMap::new();
        for expr in self.below(roots, Facts::is_constant) {
            let rewritten = if self.facts(expr).is_constant() {
                expr
            } else {
                rule(self, expr, &new)
            };
            new.insert(expr, rewritten);
        }
        new
    }

    /// Rewrites `roots` with each leaf replaced by what `replace` gives for it, if anything.
    pub(super) fn substitute(
        &mut self,
        roots: &[Expr],
        mut replace: impl FnMut(&mut Self, Leaf) -> Option<Expr>,
    ) -> BTreeMap<Expr, Expr> {
        self.rewrite(roots, |graph, expr, new| match *graph.node(expr) {
            Node::Leaf(leaf) => replace(graph, leaf).unwrap_or(expr),
            _ => graph.map_operands(expr, |_, operand| new[&operand]),
        })
    }

    /// The same operation on other operands.
    pub(crate) fn map_operands(
        &mut self,
        expr: Expr,
        mut map: impl FnMut(&mut Self, Expr) -> Expr,
    ) -> Expr {
        let node = self.node(expr);
        let old = node.operands();
        let new: Vec<_> = old.iter().map(|&operand| map(self, operand)).collect();
        match &*node {
            Node::Sum(_) if new != old => self.sum(new),
            Node::Product(_, factors) if new != old => {
                let exponents = factors.iter().map(|&(_, halves)| halves).chain([2]);
                self.monomial(new.into_iter().zip(exponents).collect())
            }
            Node::Pair(function, ..) if new != old => self.pair(*function, new[0], new[1]),
            Node::Call(function, _) if new != old => self.call(*function, new[0]),
            _ => expr,
        }
    }
}
