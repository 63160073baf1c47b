//! A lattice's Hamiltonian as Σ terms Σᵢ V(t, z) + Σ factor · xᵀAx.

use std::collections::BTreeMap;

use super::facts::Facts;
use super::forms::Forms;
use super::graph::Graph;
use super::groups::connected;
use super::index::{Count, Range};
use super::lowering::{Legend, Lowering, Total};
use super::node::{Expr, Leaf};
use super::term::Term;
use crate::syntax::{Checked, Hamiltonian, Place};

const MAX_TERMS: usize = 256;

pub(crate) struct Lattice {
    pub(crate) variable_lengths: Vec<Count>,
    pub(crate) param_lengths: Vec<Count>,
    pub(crate) terms: Vec<Term>,
    pub(crate) quadratics: Vec<Quadratic>,
}

pub(crate) struct Quadratic {
    pub(crate) operator: usize,
    pub(crate) variable: usize,
    pub(crate) factor: Expr,
}

impl Lattice {
    pub(super) fn new(
        lowering: &mut Lowering<'_>,
        hamiltonian: &Hamiltonian,
        energy: Expr,
    ) -> Checked<Self> {
        let variable_lengths = hamiltonian
            .variables
            .iter()
            .map(|array| lowering.length(array))
            .collect::<Checked<Vec<_>>>()?;
        let param_lengths = hamiltonian
            .params
            .iter()
            .map(|array| lowering.length(array))
            .collect::<Checked<_>>()?;
        let half = variable_lengths.len() / 2;
        if let Some(q) = (0..half).find(|&q| variable_lengths[q] != variable_lengths[half + q]) {
            let (coordinate, momentum) =
                (&hamiltonian.variables[q], &hamiltonian.variables[half + q]);
            return Err(momentum.place.error(format!(
                "`{}` is the momentum of `{}`; give both the same length",
                momentum.name, coordinate.name
            )));
        }

        let glossary = lowering.glossary();
        let Lowering { graph, legend, .. } = lowering;
        let (bodies, quadratics) = take_apart(graph, legend, energy, hamiltonian.place)?;
        let mut terms = Vec::new();
        for (sites, body) in bodies {
            let mut forms = Forms::default();
            let body = forms.replace(graph, body);
            let mut glossary = glossary.clone();
            glossary.follow(graph, |expr| forms.replacement(graph, expr));
            for energy in group(graph, body, forms.list.len()) {
                if terms.len() == MAX_TERMS {
                    return Err(hamiltonian.place.error(format!(
                        "this passes the limit of {MAX_TERMS} terms; gather those of single sites in a `sum`"
                    )));
                }
                let mut term = Term::new(
                    graph,
                    legend,
                    &forms,
                    sites.clone(),
                    energy,
                    glossary.clone(),
                    hamiltonian.place,
                )?;
                term.gloss_leaves(graph, legend, hamiltonian);
                terms.push(term);
            }
        }
        Ok(Self {
            variable_lengths,
            param_lengths,
            terms,
            quadratics,
        })
    }
}

/// What is summed over each range, and the quadratic forms.
fn take_apart(
    graph: &mut Graph,
    legend: &Legend,
    energy: Expr,
    place: Place,
) -> Checked<(BTreeMap<Range, Expr>, Vec<Quadratic>)> {
    let mut bodies = BTreeMap::<Range, Vec<Expr>>::new();
    let mut quadratics = Vec::new();
    // H must be linear in its sums, and then its derivative by each is that sum's factor.
    for (leaf, factor) in graph.derivatives(energy) {
        let Leaf::Total(number) = leaf else { continue };
        match legend.totals[number].clone() {
            (_, place)
                if graph
                    .leaves(&[factor])
                    .iter()
                    .any(|leaf| matches!(leaf, Leaf::Total(_))) =>
            {
                return Err(place.error("`H` must be linear in each `sum` and `quad`; only add them, or multiply them by other factors"));
            }
            (Total::Sum(sites, body), _) => bodies
                .entry(sites)
                .or_default()
                .push(graph.mul(factor, body)),
            (Total::Quad { operator, variable }, _) if graph.facts(factor).is_constant() => {
                quadratics.push(Quadratic {
                    operator,
                    variable,
                    factor,
                });
            }
            (Total::Quad { .. }, place) => {
                return Err(place.error("multiply `quad` only by numbers, sizes and plain params"));
            }
        }
    }
    let boundary = graph.substitute(energy, |_, leaf| {
        matches!(leaf, Leaf::Total(_)).then_some(Expr::ZERO)
    })[&energy];
    bodies.entry(Range::once()).or_default().push(boundary);
    let bodies = bodies
        .into_iter()
        .map(|(sites, parts)| (sites, graph.sum(parts)))
        .collect();
    graph.check(place).map(|()| (bodies, quadratics))
}

/// Adds up the summands of `body` that share forms, and no others.
fn group(graph: &mut Graph, body: Expr, forms: usize) -> Vec<Expr> {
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
