//! The kernels whose sweeps iterate all of γ.

use core::marker::PhantomData;

use super::batch::{Batch, take_steps};
use super::interface::{
    FittedSteps, Kernel, StepKernel, SweepKind, SweepProfile, fixed_length_methods,
};
#[cfg(feature = "alloc")]
use super::polynomial::{self, Iterated, PolynomialAttempt};
use super::state::StateParts;
use super::vectors::Vectors;
use crate::Error;
use crate::basics::{MethodParameters, Workspace, convert};
use crate::contract::Method;
use crate::number::{Arr, Cpu, Inline, Len, N, Real, dispatch};
use crate::rows::Layout;
use crate::sweeps::fixed_point::{FixedPointSweep, Rounded};
use crate::sweeps::general::Equations;
use crate::system::{Field, SystemKind};
use crate::tables::{Pair, Tables};
#[cfg(feature = "alloc")]
use crate::{
    contract::{Lattice, MAX_CLOSURE_NODES},
    lattice::LatticeSystem,
    number::AnyLength,
};

/// The kernel of a field on a state of the fixed length `D`.
pub struct FixedPointKernel<M: Method, D, F: Field> {
    pub(crate) field: F,
    tables: Rounded<M, F>,
    len: PhantomData<D>,
}

impl<M: Method, D, F: Field> From<F> for FixedPointKernel<M, D, F> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn from(field: F) -> Self {
        Self {
            field,
            tables: Rounded::new(),
            len: PhantomData,
        }
    }
}

impl<M: Method, D, F: Field + Clone> Clone for FixedPointKernel<M, D, F> {
    fn clone(&self) -> Self {
        Self {
            field: self.field.clone(),
            tables: self.tables.clone(),
            len: PhantomData,
        }
    }
}

impl<M: Method, D: Len, F: Field> Kernel for FixedPointKernel<M, D, F> {
    type Given = F::Given;
    type Storage = Inline;
    type Dim = D;
    type Stages = M::Stages;
    type Forces = N<0>;
    type Pairs = M::AllPairs;
    const SYSTEM: SystemKind = F::KIND;
    const SWEEP: SweepProfile = SweepProfile {
        kind: SweepKind::FixedPoint,
        uses_nodes: F::HAS_REMAINDER,
        work: [0.3, 0.15],
    };

    fn set_system(&mut self, system: F::Given) -> Result<(), Error> {
        self.field.set_system(system)
    }
}

impl<M: Method, D: Len, F: Field> StepKernel for FixedPointKernel<M, D, F> {
    fixed_length_methods!(D);

    fn adopt(
        &mut self,
        (tables, pairs): (&Tables, &[Pair]),
        (parameters, _): (MethodParameters, Cpu),
        _: bool,
    ) {
        if !tables.modal.is_two_scale() {
            self.tables
                .round(tables.view(pairs), &tables.shape, parameters);
        }
    }

    fn run(&mut self, vectors: &mut Vectors<'_>, batch: &FittedSteps<'_>) -> Option<Batch> {
        self.tables.set_order(batch.tables.modal, batch.order);
        let clock = *batch.clock;
        Some(dispatch!(batch.cpu, isa => {
            let mut sweep = FixedPointSweep::<M, D, F, _>::new(isa, &mut self.field, &self.tables);
            let mut state = StateParts::<Arr<D, F::Number>>::load(vectors.state);
            let (time, gamma) = (|k| clock.roughly_after(k), &mut vectors.gamma[..sweep.last.len()]);
            if batch.is_warm {
                convert(gamma, &mut sweep.last);
            }
            let done = take_steps(&mut sweep, &mut state, true, (batch.limits, batch.nu), batch.steps, time);
            if done.attempts > done.failures.to_f64() as u64 {
                state.store(vectors.state);
                convert(&sweep.last, gamma);
            }
            done.map(Real::to_f64)
        }))
    }
}

/// The items that the kernels of a run-time length share. They have no code of their own.
#[cfg(feature = "alloc")]
macro_rules! any_length_items {
    (Kernel) => {
        type Storage = AnyLength;
        type Dim = N<0>;
        type Stages = N<0>;
        type Forces = N<0>;
        const SWEEP: SweepProfile = SweepProfile {
            kind: SweepKind::General,
            uses_nodes: true,
            work: [0.6, 0.12],
        };
    };
    (StepKernel) => {
        fn system(&self) -> &dyn Equations {
            &self.0
        }

        fn system_mut(&mut self) -> &mut dyn Equations {
            &mut self.0
        }
    };
}

/// The kernel of a closure on a state of run-time length, with any method.
#[cfg(feature = "alloc")]
#[derive(Clone)]
pub struct ClosureKernel<F>(F);

#[cfg(feature = "alloc")]
impl<F> From<F> for ClosureKernel<F> {
    fn from(field: F) -> Self {
        Self(field)
    }
}

#[cfg(feature = "alloc")]
impl<F: Field> Kernel for ClosureKernel<F> {
    any_length_items!(Kernel);
    type Given = F::Given;
    type Pairs = N<{ MAX_CLOSURE_NODES / 2 }>;
    const SYSTEM: SystemKind = F::KIND;

    fn set_system(&mut self, system: F::Given) -> Result<(), Error> {
        self.0.set_system(system)
    }
}

#[cfg(feature = "alloc")]
impl<F: Field> StepKernel for ClosureKernel<F> {
    any_length_items!(StepKernel);
}

/// The kernel of a lattice. It keeps the user's `L` for its derivatives.
#[cfg(feature = "alloc")]
#[derive(Clone)]
pub struct LatticeKernel<L>(pub(crate) LatticeSystem, pub(crate) L);

#[cfg(feature = "alloc")]
impl<L: Lattice> Kernel for LatticeKernel<L> {
    any_length_items!(Kernel);
    type Given = L;
    type Pairs = L::AllPairs;
    const SYSTEM: SystemKind = SystemKind {
        has_arrays: true,
        ..SystemKind::formula(L::PROPERTIES, true)
    };

    fn set_system(&mut self, system: L) -> Result<(), Error> {
        self.0.set_system(&system).map(|()| self.1 = system)
    }
}

#[cfg(feature = "alloc")]
impl<L> StepKernel for LatticeKernel<L> {
    any_length_items!(StepKernel);

    fn collocate(
        &mut self,
        vectors: &mut Vectors<'_>,
        memory: (&Layout, &mut Workspace),
        step: &PolynomialAttempt<'_>,
    ) -> Iterated {
        polynomial::of_lattice(&mut self.0, vectors, memory, step)
    }
}
