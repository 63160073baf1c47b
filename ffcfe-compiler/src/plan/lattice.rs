//! The kernels of a lattice: one set for each term, whatever the number of sites.

use super::compiler::{Compiler, Monitors};
use super::kernel::{Kernel, Op};
use crate::syntax::Checked;
use crate::system::{Lattice, Leaf, Properties, Term};

pub(crate) struct LatticePlan<'s> {
    pub(crate) lattice: &'s Lattice,
    pub(crate) terms: Vec<TermPlan<'s>>,
    /// Writes the factor of each quadratic form.
    pub(crate) factors: Kernel,
    pub(crate) properties: Properties,
}

pub(crate) struct TermPlan<'s> {
    pub(crate) term: &'s Term,
    /// How much of `c` is the same at every site.
    pub(crate) slots: usize,
    /// Writes that much of `c`, and then the coefficients of the forms.
    pub(crate) constants: Kernel,
    pub(crate) energy: Kernel,
    /// If H is guarded.
    pub(crate) terms: Option<Kernel>,
    pub(crate) gradient: Kernel,
    pub(crate) hessian: Kernel,
    pub(crate) stiffness: Kernel,
    pub(crate) monitors: Monitors,
}

impl<'s> LatticePlan<'s> {
    pub(super) fn new(
        mut compiler: Compiler<'s>,
        lattice: &'s Lattice,
        properties: Properties,
    ) -> Checked<Self> {
        let terms = lattice
            .terms
            .iter()
            .map(|term| TermPlan::new(&mut compiler, term, properties))
            .collect::<Checked<_>>()?;
        let factors =
            compiler.constants(lattice.quadratics.iter().map(|quadratic| quadratic.factor))?;
        Ok(Self {
            lattice,
            terms,
            factors,
            properties,
        })
    }
}

impl<'s> TermPlan<'s> {
    pub(crate) fn has_tails(&self) -> bool {
        [&self.energy, &self.gradient]
            .into_iter()
            .chain(&self.terms)
            .any(Kernel::has_tails)
    }

    fn new(compiler: &mut Compiler<'s>, term: &'s Term, properties: Properties) -> Checked<Self> {
        compiler.glossary = &term.glossary;
        let mut kernels = [
            compiler.kernel(&term.gradient)?,
            compiler.kernel(&[term.energy])?,
            compiler.cold_kernel(&term.hessian)?,
            compiler.cold_kernel(&term.stiffness)?,
        ];
        let mut terms = properties
            .is_guarded
            .then(|| compiler.terms(term.energy))
            .transpose()?;
        let mut monitors = compiler.monitors(&[term.body], term.energy)?;
        let slots = compiler.slots();
        let others = terms.iter_mut().chain([&mut monitors.kernel]);
        for kernel in kernels.iter_mut().chain(others) {
            kernel.redirect(|leaf| match leaf {
                Leaf::SiteValue(value) => Op::Slot(slots + value),
                _ => Op::Load(leaf),
            });
        }
        let constants = compiler.constants(
            term.forms
                .iter()
                .flatten()
                .map(|&(coefficient, _)| coefficient),
        )?;
        let [gradient, energy, hessian, stiffness] = kernels;
        Ok(Self {
            term,
            slots,
            constants,
            energy,
            terms,
            gradient,
            hessian,
            stiffness,
            monitors,
        })
    }
}
