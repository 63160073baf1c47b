//! The linear forms of the state that a lattice's formula is built on.
//!
//! The runtime's cost grows with their number, so each is as large as the formula allows, and
//! `q[i+1] - q[i]` and `q[i] - q[i+1]` are one form.

use std::collections::BTreeMap;

use super::graph::Graph;
use super::node::{Expr, Leaf, Node};
use super::numbering::Numbering;

/// Constant coefficients, by the numbers of their array entries.
pub(super) type Form = Vec<(usize, Expr)>;

#[derive(Default)]
pub(super) struct Forms {
    pub(super) list: Numbering<Form>,
    is_form: BTreeMap<Expr, bool>,
    replaced: BTreeMap<Expr, Expr>,
}

impl Forms {
    /// `expr` with variables that count forms, in place of those that count entries.
    pub(super) fn replace(&mut self, graph: &mut Graph, expr: Expr) -> Expr {
        if let Some(replaced) = self.replacement(graph, expr) {
            return replaced;
        }
        let replaced = match &*graph.node(expr) {
            Node::Leaf(_) => self.variable(graph, expr),
            Node::Sum(terms) => {
                let (linear, others): (Vec<_>, Vec<_>) =
                    terms.iter().partition(|&&term| self.is_form(graph, term));
                let mut terms: Vec<_> = others
                    .into_iter()
                    .map(|term| self.replace(graph, term))
                    .collect();
                terms.push(match linear[..] {
                    [] => Expr::ZERO,
                    [term] => self.replace(graph, term),
                    _ => {
                        let form = graph.sum(linear);
                        self.variable(graph, form)
                    }
                });
                graph.sum(terms)
            }
            _ => graph.map_operands(expr, |graph, operand| self.replace(graph, operand)),
        };
        self.replaced.insert(expr, replaced);
        replaced
    }

    /// What [`Self::replace`] gives for `expr`, if that is known already.
    pub(super) fn replacement(&self, graph: &Graph, expr: Expr) -> Option<Expr> {
        if graph.facts(expr).on_state {
            self.replaced.get(&expr).copied()
        } else {
            Some(expr)
        }
    }

    /// Whether `expr` is linear and homogeneous in the entries, and alike at every site and time.
    fn is_form(&mut self, graph: &mut Graph, expr: Expr) -> bool {
        if let Some(&known) = self.is_form.get(&expr) {
            return known;
        }
        let (_, body) = graph.split(expr);
        let verdict = match &*graph.node(body) {
            Node::Leaf(Leaf::Variable(_)) => true,
            Node::Sum(terms) => terms.iter().all(|&term| self.is_form(graph, term)),
            _ => false,
        };
        self.is_form.insert(expr, verdict);
        verdict
    }

    fn variable(&mut self, graph: &mut Graph, expr: Expr) -> Expr {
        let mut form: Form = (graph.derivatives(expr).into_iter())
            .filter_map(|(leaf, coefficient)| match leaf {
                Leaf::Variable(entry) if coefficient != Expr::ZERO => Some((entry, coefficient)),
                _ => None,
            })
            .collect();
        let Some(&(_, leading)) = form.first() else {
            return Expr::ZERO;
        };
        let sign = if graph.split_sign(leading).0 {
            Expr::MINUS_ONE
        } else {
            Expr::ONE
        };
        for (_, coefficient) in &mut form {
            *coefficient = graph.mul(sign, *coefficient);
        }
        let variable = graph.leaf(Leaf::Variable(self.list.number(form)));
        graph.mul(sign, variable)
    }
}
