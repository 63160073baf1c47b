//! A formula that is linear in its sums, taken apart into what is summed over each nest of ranges.

use std::collections::{BTreeMap, VecDeque};

use super::facts::Facts;
use super::graph::Graph;
use super::groups::connected;
use super::index::Range;
use super::legend::{Legend, Total};
use super::lowering::MAX_WRITTEN;
use super::node::{Expr, Leaf};
use crate::syntax::{Checked, Place};

pub(crate) struct Quadratic {
    pub(crate) operator: usize,
    pub(crate) variable: usize,
    pub(crate) factor: Expr,
}

pub(super) struct Shares {
    /// No nest is empty.
    pub(super) bodies: BTreeMap<Vec<Range>, Expr>,
    pub(super) quadratics: Vec<Quadratic>,
}

impl Shares {
    /// Those of an `expr` within a `nest`. Only the energy may hold a `quad`.
    pub(super) fn of(
        graph: &mut Graph,
        legend: &Legend,
        (expr, nest): (Expr, &[Range]),
        is_energy: bool,
        place: Place,
    ) -> Checked<Self> {
        let mut bodies = BTreeMap::<_, Vec<_>>::new();
        let mut quadratics = Vec::new();
        let mut pending = VecDeque::from([(expr, nest.to_vec())]);
        while let Some((expr, nest)) = pending.pop_front() {
            for (total, factor, place) in totals(graph, legend, expr)? {
                match total {
                    Total::Sum(inner, body) if inner[..inner.len() - 1] == nest => pending.push_back((graph.mul(factor, body), inner)),
                    Total::Quad { operator, variable } if is_energy && nest.is_empty() && graph.facts(factor).is_constant() => {
                        quadratics.push(Quadratic { operator, variable, factor });
                    }
                    Total::Sum(..) => return Err(place.error("this sum is passed into another one; write it inside that")),
                    Total::Quad { .. } => return Err(place.error("write `quad` in `H`, and multiply it only by numbers, sizes and plain params")),
                }
            }
            let own = graph.substitute(&[expr], |_, leaf| {
                matches!(leaf, Leaf::Total(_)).then_some(Expr::ZERO)
            })[&expr];
            bodies
                .entry(if nest.is_empty() {
                    vec![Range::once()]
                } else {
                    nest
                })
                .or_default()
                .push(own);
            graph.spend(1);
            graph.check(place)?;
        }
        let bodies = bodies
            .into_iter()
            .map(|(nest, parts)| (nest, graph.sum(parts)))
            .collect();
        graph.check(place).map(|()| Self { bodies, quadratics })
    }
}

/// Each sum and `quad` in `expr`, with its factor and its place.
fn totals(graph: &mut Graph, legend: &Legend, expr: Expr) -> Checked<Vec<(Total, Expr, Place)>> {
    let has_totals = |graph: &Graph, expr| {
        graph
            .leaves(&[expr])
            .iter()
            .any(|leaf| matches!(leaf, Leaf::Total(_)))
    };
    let mut totals = Vec::new();
    if !has_totals(graph, expr) {
        return Ok(totals);
    }
    for (leaf, factor) in graph.derivatives(expr) {
        let Leaf::Total(number) = leaf else { continue };
        let (total, place) = legend.totals[number].clone();
        if has_totals(graph, factor) {
            return Err(place.error(format!(
                "a formula must be linear in each `quad`, and in each `sum` but those of up to {MAX_WRITTEN} terms with literal bounds; \
                 only add them, or multiply them by other factors"
            )));
        }
        totals.push((total, factor, place));
    }
    Ok(totals)
}

/// Adds up the summands of `body` that share forms, and no others.
pub(super) fn group(graph: &mut Graph, body: Expr, forms: usize) -> Vec<Expr> {
    let summands = graph.summands(body, Facts::is_coefficient);
    let used: Vec<_> = summands
        .iter()
        .map(|&summand| variables(graph, summand))
        .collect();
    let links = used
        .iter()
        .flat_map(|forms| forms.windows(2).map(|pair| (pair[0], pair[1])));
    let group_of = connected(forms, links);
    let mut groups = BTreeMap::<Option<usize>, Vec<Expr>>::new();
    for (summand, forms) in summands.into_iter().zip(&used) {
        groups
            .entry(forms.first().map(|&form| group_of[form]))
            .or_default()
            .push(summand);
    }

    // The 1 of 1 − cos q joins a term that is not quadratic anyway, and costs no loop of its own.
    let offsets = groups.remove(&None).unwrap_or_default();
    let mut groups: Vec<_> = groups.into_values().collect();
    let is_nonlinear =
        |summand: &Expr| graph.facts(*summand).degree.is_none_or(|degree| degree > 2);
    match groups
        .iter_mut()
        .find(|group| group.iter().any(is_nonlinear))
    {
        Some(host) => host.extend(offsets),
        None => groups.push(offsets),
    }
    groups
        .into_iter()
        .map(|group| graph.sum(group))
        .filter(|&energy| energy != Expr::ZERO)
        .collect()
}

fn variables(graph: &Graph, expr: Expr) -> Vec<usize> {
    let leaves = graph.leaves(&[expr]).into_iter();
    leaves
        .filter_map(|leaf| {
            if let Leaf::Variable(number) = leaf {
                Some(number)
            } else {
                None
            }
        })
        .collect()
}
