//! The boundary between the integrator, which is compiled once, and the code of one system.

use super::batch::Batch;
use super::estimate::{self, EndPoint, ErrorEstimate};
use super::iteration::Limits;
use super::polynomial::{self, Iterated, PolynomialAttempt};
use super::vectors::Vectors;
use crate::Error;
use crate::basics::{Clock, MethodParameters, Workspace};
use crate::contract::Row;
use crate::number::{Cpu, Len, Storage};
use crate::rows::Layout;
use crate::sweeps::general::Equations;
use crate::system::SystemKind;
use crate::tables::{Pair, TableView, Tables};

/// The arithmetic of one system's steps. The defaults serve a state of run-time length.
pub trait StepKernel {
    fn system(&self) -> &dyn Equations;
    fn system_mut(&mut self) -> &mut dyn Equations;

    /// Solves a polynomial step, and writes its γ, and the end and the edges of the attempt.
    fn collocate(
        &mut self,
        vectors: &mut Vectors<'_>,
        memory: (&Layout, &mut Workspace),
        step: &PolynomialAttempt<'_>,
    ) -> Iterated {
        polynomial::of_any_length(self.system_mut(), vectors, memory, step)
    }

    /// Evaluates f and H at the end of the attempt, and estimates its error.
    fn estimate(
        &mut self,
        vectors: &mut Vectors<'_>,
        memory: (&Layout, &mut Workspace),
        end: &EndPoint<'_>,
    ) -> ErrorEstimate {
        estimate::of_any_length(self.system_mut(), vectors, memory, end)
    }

    /// Makes the end of the attempt the state, less this `multiple` of scale²·∇H. False, and no change, if a
    /// component would exceed `largest`.
    fn commit(&self, vectors: &mut Vectors<'_>, cpu: Cpu, multiple: f64, largest: f64) -> bool {
        estimate::commit_any_length(vectors, cpu, multiple, largest)
    }

    /// Works out what its own sweep needs of the system and of these tables. It may use a coarse rule too.
    fn adopt(&mut self, _: (&Tables, &[Pair]), _: (MethodParameters, Cpu), _may_coarsen: bool) {}

    /// Takes fitted steps by its own sweep; none if it has only the general one.
    fn run(&mut self, _: &mut Vectors<'_>, _: &FittedSteps<'_>) -> Option<Batch> {
        None
    }

    /// The rest is for a presolved sweep, whose unknowns are forces. This is the size of its coarse rule.
    fn coarse_nodes(&self) -> usize {
        0
    }

    /// Writes the γ of the step from `y0` that had these `forces`.
    fn gamma(&self, _: TableView<'_>, _y0: &[f64], _forces: &[f64], _gamma: &mut [f64]) {}

    /// Visits the weight and the coefficients of each force of the last step.
    fn columns(&self, _: TableView<'_>, _: &mut Vectors<'_>, _visit: &mut dyn FnMut(f64, Row)) {}

    /// Writes the edges of the attempt, but for the linear part's own error.
    fn take_edges(&self, _: TableView<'_>, _: &mut Vectors<'_>, _: Cpu) {}

    /// The most that a change of the forces does to a component, relative to the δ of that change. It is large if
    /// the linear part couples components of very unequal sizes.
    fn error_amplification(&self, _: &mut Vectors<'_>) -> f64 {
        1.0
    }

    /// Visits the parts of the inverse by which it presolves: their two components, and their entries.
    #[cfg(feature = "alloc")]
    fn inverse_blocks(&self, _visit: &mut dyn FnMut([usize; 2], &dyn Fn(usize, usize) -> f64)) {}

    /// Lends a copy of itself, if that costs far less than adopting tables. False if it does not.
    fn with_copy(&self, _user: &mut dyn FnMut(&mut dyn StepKernel)) -> bool {
        false
    }
}

/// The first five methods of a [`StepKernel`] whose `field` has a state of the fixed length `$D`.
macro_rules! fixed_length_methods {
    ($D:ty) => {
        fn system(&self) -> &dyn Equations {
            &self.field
        }

        fn system_mut(&mut self) -> &mut dyn Equations {
            &mut self.field
        }

        fn collocate(
            &mut self,
            vectors: &mut Vectors<'_>,
            memory: (&Layout, &mut Workspace),
            step: &super::polynomial::PolynomialAttempt<'_>,
        ) -> super::polynomial::Iterated {
            super::polynomial::of_fixed_length::<_, $D>(&mut self.field, vectors, memory, step)
        }

        fn estimate(
            &mut self,
            vectors: &mut Vectors<'_>,
            (layout, _): (&Layout, &mut Workspace),
            end: &super::estimate::EndPoint<'_>,
        ) -> super::estimate::ErrorEstimate {
            super::estimate::of_fixed_length::<_, $D>(&mut self.field, vectors, layout.cpu, end)
        }

        fn commit(&self, vectors: &mut Vectors<'_>, cpu: Cpu, multiple: f64, largest: f64) -> bool {
            super::estimate::commit::<$D>(vectors, cpu, multiple, largest)
        }
    };
}
pub(super) use fixed_length_methods;

/// The types of a [`StepKernel`]'s run.
pub trait Kernel: StepKernel {
    /// What the user gives as the system.
    type Given;
    /// Where the vectors lie. The next two lengths count only if they lie in their owner.
    type Storage: Storage;
    type Dim: Len;
    type Stages: Len;
    /// The numbers in the forces of a presolved sweep.
    type Forces: Len;
    /// The most pairs of nodes of a rule.
    type Pairs: Len;
    const SYSTEM: SystemKind;
    const SWEEP: SweepProfile;

    /// Changes nothing if it fails.
    fn set_system(&mut self, system: Self::Given) -> Result<(), Error>;
}

/// The sweep of a kernel's fitted steps.
#[derive(Clone, Copy, PartialEq)]
pub enum SweepKind {
    /// On a fixed length, with the linear part solved beforehand. It has so many entries in its blocks.
    Presolved { entries: usize },
    /// On a fixed length, with all of f iterated.
    FixedPoint,
    /// On a run-time length.
    General,
}

#[derive(Clone, Copy)]
pub struct SweepProfile {
    pub kind: SweepKind,
    /// Whether it evaluates f at every node, and not just once.
    pub uses_nodes: bool,
    /// Its work for each sweep and for each node, in sweeps of a polynomial step.
    pub work: [f64; 2],
}

impl SweepProfile {
    pub fn is_presolved(&self) -> bool {
        matches!(self.kind, SweepKind::Presolved { .. })
    }

    /// The work of new tables for a state of length `len`. It hardly grows, whereas the unit does.
    pub fn table_work(&self, len: usize) -> f64 {
        match self.kind {
            SweepKind::Presolved { entries } => (6000 + 800 * entries) as f64 / (8 + len) as f64,
            _ => 20.0 + 2400.0 / len as f64,
        }
    }
}

/// A batch of fitted steps with the tables that the kernel has adopted.
pub struct FittedSteps<'a> {
    pub tables: TableView<'a>,
    pub limits: &'a Limits,
    pub nu: f64,
    pub cpu: Cpu,
    /// The time of the first.
    pub clock: &'a Clock,
    pub steps: u64,
    /// The order of the guess, and whether the trajectory holds unknowns that it can continue.
    pub order: usize,
    pub is_warm: bool,
}
