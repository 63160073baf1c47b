//! From derivatives to straight-line kernels.

mod blocks;
mod cancellation;
mod compiler;
mod factoring;
mod fixed;
mod kernel;
mod lattice;
mod ordering;
mod peephole;
mod schedule;
mod tails;

pub(crate) use blocks::{Blocks, Padded};
pub(crate) use compiler::Monitors;
pub(crate) use fixed::{FixedPlan, LaneLayout, SweepPlan};
pub(crate) use kernel::{Instruction, Kernel, Name, Op, Operand};
pub(crate) use lattice::{LatticePlan, TermPlan};

use crate::derivation::Method;
use crate::syntax::Checked;
use crate::system::{Kind, System};
use compiler::Compiler;

pub(crate) enum Plan<'s> {
    Fixed(Box<FixedPlan>),
    Lattice(LatticePlan<'s>),
}

pub(crate) fn plan<'s>(system: &'s mut System<'_>, method: &Method) -> Checked<Plan<'s>> {
    let compiler = Compiler::new(
        &mut system.graph,
        &system.glossary,
        system.hamiltonian.place,
    );
    Ok(match &system.kind {
        Kind::Fixed(fixed) => Plan::Fixed(Box::new(FixedPlan::new(
            compiler,
            fixed,
            method,
            system.properties,
        )?)),
        Kind::Lattice(lattice) => {
            Plan::Lattice(LatticePlan::new(compiler, lattice, system.properties)?)
        }
    })
}
