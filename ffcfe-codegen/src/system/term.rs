//! One term of a lattice: its energy and derivatives at one site.

use super::forms::Forms;
use super::glossary::{Gloss, Glossary};
use super::grading::Graded;
use super::graph::Graph;
use super::index::{Index, Range};
use super::lowering::{Legend, SiteValue};
use super::node::{Expr, Leaf};
use super::notation::Notation;
use crate::syntax::{Checked, Declaration, Hamiltonian, Place};

const MAX_FORMS: usize = 32;

/// One site's share of H. Its variables count its own forms, and likewise its site values.
pub(crate) struct Term {
    pub(crate) sites: Range,
    pub(crate) forms: Vec<Vec<(Expr, Index)>>,
    pub(crate) site_values: Vec<SiteValue>,
    pub(crate) energy: Expr,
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
        sites: Range,
        energy: Expr,
        mut glossary: Glossary,
        place: Place,
    ) -> Checked<Self> {
        let (mut forms, mut site_values) = (Vec::new(), Vec::new());
        let renumbered = graph.substitute(energy, |graph, leaf| match leaf {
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
        let energy = renumbered[&energy];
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
        } = Graded::of(graph, energy);
        Ok(Self {
            gradient: graph.gradient(energy, forms.len()),
            hessian: graph.hessian(energy, forms.len()),
            stiffness: graph.hessian(quadratic, forms.len()),
            is_quadratic: [constant, linear, rest] == [Expr::ZERO; 3],
            sites,
            forms,
            site_values,
            energy,
            glossary,
        })
    }

    /// Says which entries the term's own variables and site values stand for.
    pub(super) fn gloss_leaves(
        &mut self,
        graph: &Graph,
        legend: &Legend,
        hamiltonian: &Hamiltonian,
    ) {
        let site = legend.site.as_deref().unwrap_or_default();
        let notation = || Notation::new(graph, &self.glossary);
        let entry = |arrays: &[Declaration], index: &Index| {
            let array = &arrays[index.array];
            match array.length {
                Some(_) => notation().entry(&array.name, index, site),
                None => array.name.clone(),
            }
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
            SiteValue::Site => Gloss {
                name: None,
                formula: Some(site.to_owned()),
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
