//! From derivatives to straight-line kernels.

mod blocks;
mod compiler;
mod engine;
mod factoring;
mod kernel;
mod lattice;
mod peephole;
mod schedule;

pub(crate) use blocks::{Blocks, Padded};
pub(crate) use engine::{Engine, FixedPlan, LaneLayout};
pub(crate) use kernel::{Instruction, Kernel, Op, Operand};
pub(crate) use lattice::{LatticePlan, TermPlan};

use crate::syntax::{Checked, Request};
use crate::system::{Kind, System};
use compiler::Compiler;

pub(crate) enum Plan<'s> {
    Fixed(Box<FixedPlan>),
    Lattice(LatticePlan<'s>),
}

/// `pairs` is half the most nodes that a step can need, which decides the size of the tables.
pub(crate) fn plan<'s>(
    system: &'s mut System<'_>,
    request: &Request,
    pairs: usize,
) -> Checked<Plan<'s>> {
    let compiler = Compiler::new(&mut system.graph, system.hamiltonian.place);
    Ok(match &system.kind {
        Kind::Fixed(fixed) => {
            Plan::Fixed(Box::new(FixedPlan::new(compiler, fixed, request, pairs)?))
        }
        Kind::Lattice(lattice) => Plan::Lattice(LatticePlan::new(compiler, lattice)?),
    })
}
