//! How smooth a formula is at the kinks that the state can cross.
//!
//! Near a zero of a switching function x, each node is a smooth function plus a part that goes as a power of |x|.
//! The least such power is the formula's *smoothness*: 0 for sign(x), 1 for |x|, and 5/2 for max(x, 0)^(5/2).

use std::collections::{BTreeMap, BTreeSet};

use super::facts::Facts;
use super::graph::Graph;
use super::monitors::{negated_sum, switch};
use super::node::{Expr, Node};
use crate::syntax::{Binary, Function};

/// What a param in an exponent is taken to be. The runtime checks that it is above 1.
const ASSUMED_POWER: f64 = 1.001;

pub(crate) struct Continuity {
    pub(super) smoothness: f64,
    /// The same at the zeros of the arguments of `sign` alone.
    pub(super) at_signs: f64,
    /// The constants that it has assumed to be above 1.
    pub(crate) powers: BTreeSet<Expr>,
}

/// The powers of |x| that a node's size and its kink go as, at the least.
#[derive(Clone, Copy)]
struct Orders {
    size: f64,
    kink: f64,
}

impl Orders {
    const REGULAR: Self = Self::new(0.0, f64::INFINITY);

    const fn new(size: f64, kink: f64) -> Self {
        Self { size, kink }
    }

    fn plus(self, other: Self) -> Self {
        Self::new(self.size.min(other.size), self.kink.min(other.kink))
    }

    fn times(self, other: Self) -> Self {
        let kink = (self.kink + other.size).min(other.kink + self.size);
        Self::new(self.size + other.size, kink)
    }

    fn power(self, n: f64) -> Self {
        Self::new(n * self.size, self.kink + (n - 1.0) * self.size)
    }
}

/// Whether the formulas `roots` raise something with a kink to a power that may be fractional.
pub(super) fn has_contacts(graph: &Graph, roots: &[Expr]) -> bool {
    let is_contact = |expr: Expr| match *graph.node(expr) {
        Node::Pair(Binary::Power, base, _) => graph.facts(base).has_kinks,
        Node::Product(_, ref factors) => {
            (factors.iter()).any(|&(base, halves)| halves % 2 != 0 && graph.facts(base).has_kinks)
        }
        _ => false,
    };
    graph
        .below(roots, Facts::is_coefficient)
        .into_iter()
        .any(is_contact)
}

impl Continuity {
    pub(crate) fn of(graph: &mut Graph, root: Expr) -> Self {
        Self::at(graph, root, |graph, x| graph.facts(x).on_state)
    }

    /// Whether `root` jumps at a time that a param sets.
    pub(super) fn jumps_with_param(graph: &mut Graph, root: Expr) -> bool {
        let is_set_by_param = |graph: &Graph, x: Expr| {
            let nodes = graph.below(&[x], Facts::is_coefficient).into_iter();
            let mut operands = nodes
                .flat_map(|expr| graph.node(expr).operands())
                .map(|operand| graph.facts(operand));
            !graph.facts(x).on_state
                && operands.any(|facts| facts.is_coefficient() && facts.value.is_none())
        };
        Self::at(graph, root, is_set_by_param).smoothness <= 0.0
    }

    /// At the zeros of the switching functions that `count`.
    fn at(graph: &mut Graph, root: Expr, count: fn(&Graph, Expr) -> bool) -> Self {
        let mut users = BTreeMap::<Expr, Vec<Expr>>::new();
        let mut kinks = BTreeMap::<Expr, Vec<Expr>>::new();
        for expr in graph.below(&[root], Facts::is_coefficient) {
            for operand in graph.node(expr).operands() {
                users.entry(operand).or_default().push(expr);
            }
            if let Some(x) = switch(graph, expr).filter(|&x| count(graph, x)) {
                kinks.entry(x).or_default().push(expr);
            }
        }
        let mut all = Self {
            smoothness: f64::INFINITY,
            at_signs: f64::INFINITY,
            powers: BTreeSet::new(),
        };
        for (x, kinks) in kinks {
            let mut known =
                BTreeMap::from([(Expr::ZERO, Orders::new(f64::INFINITY, f64::INFINITY))]);
            let zeros = &[x, negated_sum(graph, x)];
            // Oldest first, and only the nodes that x reaches.
            let mut pending = BTreeSet::from_iter(kinks.iter().chain(zeros).copied());
            while let Some(expr) = pending.pop_first() {
                let orders = match zeros.contains(&expr) {
                    true => Orders::new(1.0, f64::INFINITY),
                    false => all.orders(graph, expr, kinks.contains(&expr), &known),
                };
                known.insert(expr, orders);
                pending.extend(users.get(&expr).into_iter().flatten());
            }
            let smoothness = known[&root].kink;
            all.smoothness = all.smoothness.min(smoothness);
            if (kinks.iter())
                .any(|&kink| matches!(*graph.node(kink), Node::Call(Function::Sign, _)))
            {
                all.at_signs = all.at_signs.min(smoothness);
            }
        }
        all
    }

    /// Those of `expr`, which `switches` at x or not, from the `known` ones of its operands.
    fn orders(
        &mut self,
        graph: &Graph,
        expr: Expr,
        switches: bool,
        known: &BTreeMap<Expr, Orders>,
    ) -> Orders {
        let of = |operand: Expr| known.get(&operand).copied().unwrap_or(Orders::REGULAR);
        let node = graph.node(expr);
        let any = (node.operands().into_iter().map(of)).reduce(Orders::plus);
        let any = any.unwrap_or(Orders::REGULAR);
        match *node {
            Node::Call(Function::Sign, _) if switches => Orders::new(0.0, 0.0),
            Node::Call(Function::Abs, _) if switches => Orders::new(1.0, any.kink.min(1.0)),
            _ if switches => Orders::new(any.size, any.kink.min(1.0)),
            Node::Sum(_)
            | Node::Call(Function::Abs, _)
            | Node::Pair(Binary::Min | Binary::Max, ..) => any,
            Node::Product(_, ref factors) => (factors.iter())
                .map(|&(base, halves)| of(base).power(halves as f64 / 2.0))
                .fold(Orders::REGULAR, Orders::times),
            Node::Pair(Binary::Power, base, exponent) if graph.facts(exponent).is_constant() => {
                let value = graph.facts(exponent).value;
                if value.is_none() && of(base).size > 0.0 && of(base).kink <= 1.0 {
                    self.powers.insert(exponent);
                }
                of(base).power(value.unwrap_or(ASSUMED_POWER))
            }
            _ => Orders::new(0.0, any.kink),
        }
    }
}
