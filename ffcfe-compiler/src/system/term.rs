//! One term of a lattice: its energy and derivatives at one site.

use super::forms::Forms;
use super::glossary::{Gloss, Glossary};
use super::grading::Graded;
use super::graph::Graph;
use super::index::{Index, Range};
use super::legend::{Legend, SiteValue};
use super::node::{Expr, Leaf};
use super::notation::Notation;
use crate::syntax::{Checked, Declaration, Hamiltonian, Place};

const MAX_FORMS: usize = 32;

/// What is summed over a nest of ranges: an energy, or a force on the coordinate `target`.
pub(super) struct Summand {
    pub(super) nest: Vec<Range>,
    pub(super) body: Expr,
    pub(super) target: Option<Expr>,
}

/// One site's share of H or of a force. Its variables count its own forms, and likewise its site values.
pub(crate) struct Term {
    /// The outermost first.
    pub(crate) nest: Vec<Range>,
    pub(crate) forms: Vec<Vec<(Expr, Index)>>,
    pub(crate) site_values: Vec<SiteValue>,
    pub(crate) energy: Expr,
    /// For a force, its product with a displacement.
    pub(super) work: Option<Expr>,
    /// The energy or the force, as it was written.
    pub(crate) body: Expr,
    pub(crate) gradient: Vec<Expr>,
    pub(crate) hessian: Vec<Expr>,
    pub(crate) stiffness: Vec<Expr>,
    /// Whether the stiffness is all there is to it.
    pub(crate) is_quadratic: bool,
    pub(crate) glossary: Glossary,
}

impl Term {
    pub(super) fn new(
        graph: &mut Graph,
        legend: &Legend,
        all_forms: &Forms,
        Summand { nest, body, target }: Summand,
        mut glossary: Glossary,
        place: Place,
    ) -> Checked<Self> {
        let (mut forms, mut site_values) = (Vec::new(), Vec::new());
        let roots: Vec<_> = [body].into_iter().chain(target).collect();
        let renumbered = graph.substitute(&roots, |graph, leaf| match leaf {
            Leaf::Variable(form) => {
                let entries = all_forms.list[form].iter();
                forms.push(
                    entries
                        .map(|&(entry, coefficient)| (coefficient, legend.entries[entry].clone()))
                        .collect(),
                );
                Some(graph.leaf(Leaf::Variable(forms.len() - 1)))
            }
            Leaf::SiteValue(value) => {
                site_values.push(legend.site_values[value].clone());
                Some(graph.leaf(Leaf::SiteValue(site_values.len() - 1)))
            }
            _ => None,
        });
        let body = renumbered[&body];
        let target = target.map(|target| renumbered[&target]);
        glossary.follow(graph, |expr| renumbered.get(&expr).copied());
        if forms.len() > MAX_FORMS {
            return Err(place.error(format!(
                "one term couples {} linear forms, past the limit of {MAX_FORMS}; split it over several sums", forms.len()
            )));
        }
        let Graded {
            constant,
            linear,
            quadratic,
            rest,
        } = Graded::of(graph, body);
        let count = forms.len();
        let (gradient, hessian, stiffness, others) = match target {
            None => (
                graph.gradient(body, count),
                graph.hessian(body, count),
                graph.hessian(quadratic, count),
                linear,
            ),
            Some(target) => {
                let mut gradient = Vec::new();
                let unit = graph.gradient(target, count);
                let (mut hessian, mut stiffness) = (Vec::new(), Vec::new());
                for share in unit {
                    let share = graph.neg(share);
                    let (force, linear) = (graph.mul(share, body), graph.mul(share, linear));
                    gradient.push(force);
                    hessian.extend(graph.gradient(force, count));
                    stiffness.extend(graph.gradient(linear, count));
                }
                (gradient, hessian, stiffness, quadratic)
            }
        };
        Ok(Self {
            energy: if target.is_some() { Expr::ZERO } else { body },
            work: target.map(|_| {
                // No formula has this variable, so nothing cancels.
                let displacement = graph.leaf(Leaf::Variable(count));
                graph.mul(displacement, body)
            }),
            body,
            is_quadratic: [constant, others, rest] == [Expr::ZERO; 3],
            gradient,
            hessian,
            stiffness,
            nest,
            forms,
            site_values,
            glossary,
        })
    }

    /// Says which entries the term's own variables and site values stand for.
    pub(super) fn gloss_leaves(&mut self, graph: &Graph, hamiltonian: &Hamiltonian) {
        let notation = || Notation::new(graph, &self.glossary);
        let entry = |arrays: &[Declaration], index: &Index| {
            notation().entry(&arrays[index.array].name, index)
        };
        let forms = self.forms.iter().map(|form| {
            let terms: Vec<_> = (form.iter())
                .map(|(coefficient, index)| (*coefficient, entry(&hamiltonian.variables, index)))
                .collect();
            Gloss {
                name: match &form[..] {
                    [(Expr::ONE, index)] => Some(hamiltonian.variables[index.array].name.clone()),
                    _ => None,
                },
                formula: Some(notation().form(&terms)),
            }
        });
        let site_values = self.site_values.iter().map(|value| match value {
            SiteValue::Whole(atom) => Gloss {
                name: None,
                formula: Some(notation().whole(atom)),
            },
            SiteValue::Param(index) => Gloss {
                name: Some(hamiltonian.params[index.array].name.clone()),
                formula: Some(entry(&hamiltonian.params, index)),
            },
        });
        let glosses: Vec<_> = ((0..).map(Leaf::Variable).zip(forms))
            .chain((0..).map(Leaf::SiteValue).zip(site_values))
            .collect();
        self.glossary.leaves.extend(glosses);
    }
}
