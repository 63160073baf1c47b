//! An expression as e₀ + e₁ + e₂ + rest, where eₖ is homogeneous of degree k in the state and does
//! not depend on time.
//!
//! The rest is built from products of the parts, never as a difference, so it does not cancel
//! against e₂. Leaving everything in the rest is always right, only slower to iterate on.

use std::collections::BTreeMap;

use super::graph::Graph;
use super::node::{Expr, Factor, Leaf, Node};

/// The highest power of a nonlinear sum that is opened for its quadratic term.
const MAX_OPENED: i64 = 4;

#[derive(Clone, Copy)]
pub(super) struct Graded {
    pub(super) constant: Expr,
    pub(super) linear: Expr,
    pub(super) quadratic: Expr,
    pub(super) rest: Expr,
}

impl Graded {
    const ZERO: Self = Self {
        constant: Expr::ZERO,
        linear: Expr::ZERO,
        quadratic: Expr::ZERO,
        rest: Expr::ZERO,
    };

    pub(super) fn of(graph: &mut Graph, expr: Expr) -> Self {
        let mut known = BTreeMap::<Expr, Self>::new();
        for expr in graph.below(&[expr], |facts| !facts.on_state) {
            let whole = Self {
                rest: expr,
                ..Self::ZERO
            };
            let graded = match &*graph.node(expr) {
                _ if graph.facts(expr).is_coefficient() => Self {
                    constant: expr,
                    ..Self::ZERO
                },
                _ if !graph.facts(expr).on_state => Self::of_time(graph, expr),
                Node::Leaf(Leaf::Variable(_)) => Self {
                    linear: expr,
                    ..Self::ZERO
                },
                Node::Sum(terms) => {
                    let mut sum = |part: fn(&Self) -> Expr| {
                        graph.sum(terms.iter().map(|term| part(&known[term])).collect())
                    };
                    Self {
                        constant: sum(|e| e.constant),
                        linear: sum(|e| e.linear),
                        quadratic: sum(|e| e.quadratic),
                        rest: sum(|e| e.rest),
                    }
                }
                Node::Product(..) => Self::of_product(graph, expr, &known).unwrap_or(whole),
                _ => whole,
            };
            known.insert(expr, graded);
        }
        known[&expr]
    }

    /// Finds the 1 in a modulation such as 1 + ε cos t.
    fn of_time(graph: &mut Graph, expr: Expr) -> Self {
        let summands = graph.summands(expr, |facts| facts.is_coefficient());
        let (steady, rest) = summands
            .into_iter()
            .partition(|&term| graph.facts(term).is_coefficient());
        Self {
            constant: graph.sum(steady),
            rest: graph.sum(rest),
            ..Self::ZERO
        }
    }

    fn of_product(graph: &mut Graph, expr: Expr, known: &BTreeMap<Expr, Self>) -> Option<Self> {
        let (coefficient, body) = graph.split_by(expr, |facts| facts.is_coefficient());
        let (_, factors) = graph.factors(body);
        if !can_open(graph, body, &factors, known) {
            return None;
        }
        let mut product = Self {
            constant: coefficient,
            ..Self::ZERO
        };
        for &(base, halves) in &factors {
            for _ in 0..halves / 2 {
                product = product.times(graph, known[&base], base);
            }
        }
        // A product that yields no force of its own for L is cheaper whole. A linear part may
        // yield one later, when a sum that holds it is squared.
        let is_affine = graph.facts(body).degree == Some(1) || matches!(factors[..], [(_, 2)]);
        let has_low_part = product.linear != Expr::ZERO || product.quadratic != Expr::ZERO;
        (has_low_part || is_affine).then_some(product)
    }

    /// `whole` is the sum of the parts of `other`.
    fn times(self, graph: &mut Graph, other: Self, whole: Expr) -> Self {
        let (a, b) = (self, other);
        let a_low = graph.sum(vec![a.constant, a.linear, a.quadratic]);
        let b_moving = graph.add(b.linear, b.quadratic);
        Self {
            constant: graph.mul(a.constant, b.constant),
            linear: graph.dot([(a.constant, b.linear), (a.linear, b.constant)]),
            quadratic: graph.dot([
                (a.constant, b.quadratic),
                (a.linear, b.linear),
                (a.quadratic, b.constant),
            ]),
            rest: graph.dot([
                (a.rest, whole),
                (a_low, b.rest),
                (a.linear, b.quadratic),
                (a.quadratic, b_moving),
            ]),
        }
    }
}

/// Whether the parts of a product would be no larger than the product itself, near its zeros.
///
/// Those of (q − a)⁴ or (q² − 1)² are much larger. One such factor is harmless, as it is only
/// distributed, and so is a quadratic, whose force is only linear.
fn can_open(
    graph: &mut Graph,
    body: Expr,
    factors: &[Factor],
    known: &BTreeMap<Expr, Graded>,
) -> bool {
    if factors
        .iter()
        .any(|&(_, halves)| halves % 2 != 0 || !(1..=MAX_OPENED).contains(&(halves / 2)))
    {
        return false;
    }
    let mut cancelling = 0;
    for &(base, halves) in factors {
        let Graded {
            constant, linear, ..
        } = known[&base];
        if constant != Expr::ZERO && (linear != Expr::ZERO || has_mixed_signs(graph, base)) {
            cancelling += halves / 2;
        }
    }
    cancelling <= 1 || graph.facts(body).degree.is_some_and(|degree| degree <= 2)
}

fn has_mixed_signs(graph: &mut Graph, sum: Expr) -> bool {
    let summands = graph.summands(sum, |facts| facts.is_coefficient());
    let signs: Vec<_> = summands
        .into_iter()
        .map(|term| graph.split_sign(term).0)
        .collect();
    signs.contains(&true) && signs.contains(&false)
}
