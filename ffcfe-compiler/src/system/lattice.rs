//! A lattice's Hamiltonian as Σ terms Σᵢ V(t, z) + Σ factor · xᵀAx, and its forces as more terms.

use super::forms::Forms;
use super::index::Count;
use super::lowering::{Lowering, Push};
use super::node::Expr;
use super::shares::{Quadratic, Shares, group};
use super::term::{Summand, Term};
use crate::syntax::{Checked, Declaration, Hamiltonian};

const MAX_TERMS: usize = 256;

/// The length of each axis, for each declaration.
type Shapes = Vec<Vec<Count>>;

pub(crate) struct Lattice {
    pub(crate) variable_shapes: Shapes,
    pub(crate) param_shapes: Shapes,
    pub(crate) list_shapes: Shapes,
    pub(crate) terms: Vec<Term>,
    pub(crate) quadratics: Vec<Quadratic>,
}

impl Lattice {
    pub(super) fn new(
        lowering: &mut Lowering<'_>,
        hamiltonian: &Hamiltonian,
        energy: Expr,
    ) -> Checked<Self> {
        let mut shapes = |arrays: &[Declaration]| -> Checked<Shapes> {
            arrays.iter().map(|array| lowering.shape(array)).collect()
        };
        let variable_shapes = shapes(&hamiltonian.variables)?;
        let param_shapes = shapes(&hamiltonian.params)?;
        let list_shapes = shapes(&hamiltonian.lists)?;
        check_momenta(&hamiltonian.variables, &variable_shapes)?;
        let pushes: Vec<_> = hamiltonian
            .forces
            .iter()
            .map(|force| lowering.push(force))
            .collect::<Checked<_>>()?;

        let glossary = lowering.glossary();
        let place = hamiltonian.place;
        let Lowering { graph, legend, .. } = lowering;
        let Shares { bodies, quadratics } = Shares::of(graph, legend, (energy, &[]), true, place)?;
        let mut sums: Vec<_> = bodies.into_iter().map(|sum| (sum, None)).collect();
        for Push {
            nest,
            target,
            force,
        } in pushes
        {
            let shares = Shares::of(graph, legend, (force, &nest), false, place)?;
            sums.extend(shares.bodies.into_iter().map(|sum| (sum, Some(target))));
        }

        let mut terms = Vec::new();
        for ((nest, body), target) in sums {
            let mut forms = Forms::default();
            let body = forms.replace(graph, body);
            let target = target.map(|target| forms.replace(graph, target));
            let mut glossary = glossary.clone();
            glossary.follow(graph, |expr| forms.replacement(graph, expr));
            for body in group(graph, body, forms.list.len()) {
                if terms.len() == MAX_TERMS {
                    return Err(place.error(format!(
                        "this passes the limit of {MAX_TERMS} terms; gather those of single sites in a `sum`"
                    )));
                }
                let summand = Summand {
                    nest: nest.clone(),
                    body,
                    target,
                };
                let mut term = Term::new(graph, legend, &forms, summand, glossary.clone(), place)?;
                term.gloss_leaves(graph, hamiltonian);
                terms.push(term);
            }
        }
        Ok(Self {
            variable_shapes,
            param_shapes,
            list_shapes,
            terms,
            quadratics,
        })
    }
}

fn check_momenta(variables: &[Declaration], shapes: &Shapes) -> Checked<()> {
    // A plain variable may go with an array of one entry.
    let lengths = |at: usize| {
        if shapes[at].is_empty() {
            vec![Count::literal(1)]
        } else {
            shapes[at].clone()
        }
    };
    let half = shapes.len() / 2;
    match (0..half).find(|&q| lengths(q) != lengths(half + q)) {
        Some(q) => Err(variables[half + q].place.error(format!(
            "`{}` is the momentum of `{}`; give both the same length on each axis",
            variables[half + q].name,
            variables[q].name
        ))),
        None => Ok(()),
    }
}
