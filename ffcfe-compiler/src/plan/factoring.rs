//! Rewrites that keep the value and save multiplications.

use std::collections::BTreeMap;

use super::cancellation::avoid_cancellation;
use super::tails::bound_hyperbolics;
use crate::system::{Expr, Factor, Facts, Glossary, Graph, Node};

/// The new form of `roots`. The names in `glossary` move along.
pub(super) fn tidy(graph: &mut Graph, roots: &[Expr], glossary: &mut Glossary) -> Vec<Expr> {
    let mut roots = roots.to_vec();
    for pass in [
        bound_hyperbolics,
        avoid_cancellation,
        factor_sums,
        push_constants,
    ] {
        let new = pass(graph, &roots);
        glossary.follow(graph, |expr| new.get(&expr).copied());
        roots = roots.iter().map(|root| new[root]).collect();
    }
    roots
}

fn factor_sums(graph: &mut Graph, roots: &[Expr]) -> BTreeMap<Expr, Expr> {
    graph.rewrite(roots, |graph, expr, new| {
        let expr = graph.map_operands(expr, |_, operand| new[&operand]);
        pull_common_powers(graph, expr)
    })
}

/// a·x³ + b·x⁵ becomes x³·(a + b·x²).
fn pull_common_powers(graph: &mut Graph, expr: Expr) -> Expr {
    let Node::Sum(terms) = &*graph.node(expr) else {
        return expr;
    };
    let (_, body) = graph.split(terms[0]);
    let mut common = graph.factors(body).1;
    for &term in &terms[1..] {
        let (_, factors) = graph.factors(term);
        common.retain_mut(|(base, halves)| {
            let Some(&(_, other)) = factors
                .iter()
                .find(|&&(other, power)| other == *base && (power > 0) == (*halves > 0))
            else {
                return false;
            };
            *halves = std::cmp::min_by_key(*halves, other, |halves| halves.abs());
            true
        });
    }
    if common.is_empty() {
        return expr;
    }
    let inverse: Vec<Factor> = common
        .iter()
        .map(|&(base, halves)| (base, -halves))
        .collect();
    let quotients = (terms.iter())
        .map(|&term| {
            let (scale, factors) = graph.factors(term);
            let mut powers = BTreeMap::from_iter(factors);
            for (base, halves) in &inverse {
                *powers.entry(*base).or_default() += halves;
            }
            graph.monomial(powers.into_iter().chain([(scale, 2)]).collect())
        })
        .collect();
    common.push((graph.sum(quotients), 2));
    graph.monomial(common)
}

/// c·x·(a + b·y) becomes x·(ca + cb·y), if every use of the sum has the same c.
///
/// A sum with a bare term is left alone: nothing would be saved, and c·(x − y) is exact at x = y.
fn push_constants(graph: &mut Graph, roots: &[Expr]) -> BTreeMap<Expr, Expr> {
    // For each node, the constant that all of its uses agree on; 1 if they do not.
    let mut agreed: BTreeMap<Expr, Expr> = roots.iter().map(|&root| (root, Expr::ONE)).collect();
    let mut receivers = BTreeMap::new();
    for expr in graph.below(roots, Facts::is_constant) {
        if graph.facts(expr).is_constant() {
            continue;
        }
        let (coefficient, body) = graph.split(expr);
        let (_, magnitude) = graph.split_sign(coefficient);
        let receiver = (graph.factors(body).1.into_iter())
            .find(|&(base, halves)| halves == 2 && base != expr && absorbs_constants(graph, base))
            .map(|(base, _)| base);
        receivers.extend(receiver.map(|sum| (expr, sum)));
        for operand in graph.node(expr).operands() {
            let offer = if Some(operand) == receiver {
                magnitude
            } else {
                Expr::ONE
            };
            if *agreed.entry(operand).or_insert(offer) != offer {
                agreed.insert(operand, Expr::ONE);
            }
        }
    }

    graph.rewrite(roots, |graph, expr, new| {
        let Some(&sum) = receivers.get(&expr).filter(|sum| agreed[sum] != Expr::ONE) else {
            return graph.map_operands(expr, |_, operand| new[&operand]);
        };
        let (coefficient, body) = graph.split(expr);
        let sign = if graph.split_sign(coefficient).0 {
            Expr::MINUS_ONE
        } else {
            Expr::ONE
        };
        let scaled = graph.map_operands(sum, |graph, term| graph.mul(agreed[&sum], new[&term]));
        let factors = graph
            .factors(body)
            .1
            .into_iter()
            .map(|(base, halves)| (if base == sum { scaled } else { new[&base] }, halves));
        graph.monomial(factors.chain([(sign, 2)]).collect())
    })
}

fn absorbs_constants(graph: &mut Graph, expr: Expr) -> bool {
    let Node::Sum(terms) = &*graph.node(expr) else {
        return false;
    };
    terms.iter().all(|&term| {
        graph.facts(term).is_constant()
            || ![Expr::ONE, Expr::MINUS_ONE].contains(&graph.split(term).0)
    })
}
