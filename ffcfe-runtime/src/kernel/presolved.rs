//! The kernel of a Hamiltonian of fixed size whose linear part is solved at set-up.

use super::batch::{Batch, take_steps};
use super::interface::{
    FittedSteps, Kernel, StepKernel, SweepKind, SweepProfile, fixed_length_methods,
};
use super::state::StateParts;
use super::vectors::Vectors;
use crate::Error;
use crate::basics::{MethodParameters, Workspace};
use crate::contract::{Row, Split};
use crate::number::{Arr, Cpu, Inline, LANES, Len, Packet, Times, dispatch};
use crate::rows::{Layout, copy_packed};
use crate::sweeps::general::Equations;
use crate::sweeps::presolved::{
    Forces, LinearSolution, NodeLanes, NodeTables, Outputs, PresolvedSweep, Slots,
};
use crate::system::{Compiled, Field, SystemKind};
use crate::tables::{COARSE_PAIRS, Pair, TableView, Tables};

/// The kernel of a Hamiltonian with a presolved sweep.
#[derive(Clone)]
pub struct PresolvedKernel<S: Split> {
    pub(crate) field: Compiled<S>,
    pub(crate) solution: LinearSolution<S>,
}

impl<S: Split> From<Compiled<S>> for PresolvedKernel<S> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn from(field: Compiled<S>) -> Self {
        Self {
            field,
            solution: LinearSolution::new(),
        }
    }
}

impl<S: Split> PresolvedKernel<S> {
    /// The forces that a trajectory has `stored`.
    #[inline(always)]
    pub(crate) fn load(stored: &[f64]) -> Forces<S, Packet> {
        let mut forces = Forces::<S, Packet>::default();
        let stored = &stored.as_chunks().0[..Outputs::<S>::N * S::UnknownPackets::N];
        for (at, four) in stored.iter().enumerate() {
            forces[at / S::UnknownPackets::N][at % S::UnknownPackets::N].0 = *four;
        }
        forces
    }
}

impl<S: Split> Kernel for PresolvedKernel<S> {
    type Given = S;
    type Storage = Inline;
    type Dim = S::Dim;
    type Stages = S::Stages;
    type Forces = Times<Outputs<S>, Slots<S>>;
    type Pairs = S::AllPairs;
    const SYSTEM: SystemKind = Compiled::<S>::KIND;
    const SWEEP: SweepProfile = {
        // Operations at four nodes, with a guess at those of f.
        let products = 8 * S::Blocks::N * S::Outputs::N * (S::Inputs::N + 1);
        let unknowns = if S::IS_NEWTONIAN {
            S::Dim::N / 2
        } else {
            S::Dim::N
        };
        let field = 30 + 5 * unknowns;
        SweepProfile {
            kind: SweepKind::Presolved {
                entries: S::Blocks::N * S::Members::N * S::Members::N,
            },
            uses_nodes: true,
            work: [
                0.45,
                0.09 * (products + field) as f64 / (16 * unknowns + field) as f64,
            ],
        }
    };

    fn set_system(&mut self, system: S) -> Result<(), Error> {
        self.field.set_system(system)
    }
}

impl<S: Split> StepKernel for PresolvedKernel<S> {
    fixed_length_methods!(S::Dim);

    fn adopt(
        &mut self,
        (tables, pairs): (&Tables, &[Pair]),
        step: (MethodParameters, Cpu),
        may_coarsen: bool,
    ) {
        let mut coarse_pairs = [Pair::default(); COARSE_PAIRS];
        let is_wanted = NodeTables::<S>::HAS_COARSE_RULE && may_coarsen;
        let coarse = is_wanted
            .then(|| tables.coarse_rule(&mut coarse_pairs))
            .flatten();
        let coarse = coarse.as_ref().map(|coarse| coarse.view(&coarse_pairs));
        self.solution
            .solve(&self.field, tables.view(pairs), coarse, step);
    }

    fn run(&mut self, vectors: &mut Vectors<'_>, batch: &FittedSteps<'_>) -> Option<Batch> {
        self.solution.set_order(batch.tables, batch.order);
        if !batch.is_warm {
            vectors.forces.fill(0.0);
        }
        let LinearSolution {
            propagator,
            nodes,
            two_scale,
            scratch,
            ..
        } = &mut self.solution;
        let clock = *batch.clock;
        Some(dispatch!(batch.cpu, isa => {
            let is_guessed = batch.order > 0;
            let mut sweep = PresolvedSweep::new(NodeLanes(isa), propagator, (nodes, two_scale), scratch, is_guessed);
            let mut state = StateParts::<Arr<S::Dim, f64>>::load(vectors.state);
            let time = |k| clock.roughly_after(k);
            sweep.last = Self::load(vectors.forces);
            let done = take_steps(&mut sweep, &mut state, true, (batch.limits, batch.nu), batch.steps, time);
            state.store(vectors.state);
            let (forces, stored) = (sweep.last, vectors.forces.as_chunks_mut().0);
            for (at, four) in stored[..Outputs::<S>::N * S::UnknownPackets::N].iter_mut().enumerate() {
                *four = forces[at / S::UnknownPackets::N][at % S::UnknownPackets::N].0;
            }
            done
        }))
    }

    fn coarse_nodes(&self) -> usize {
        self.solution.nodes.coarse_count * LANES
    }

    fn gamma(&self, tables: TableView<'_>, y0: &[f64], forces: &[f64], gamma: &mut [f64]) {
        self.solution
            .gamma(tables, &y0[..S::Dim::N], &Self::load(forces), gamma);
    }

    fn columns(
        &self,
        tables: TableView<'_>,
        vectors: &mut Vectors<'_>,
        visit: &mut dyn FnMut(f64, Row),
    ) {
        let forces = Self::load(vectors.forces);
        let state = StateParts::within(vectors.state, S::Dim::N);
        self.solution.columns(tables, state.now(), &forces, visit);
    }

    fn take_edges(&self, tables: TableView<'_>, vectors: &mut Vectors<'_>, cpu: Cpu) {
        dispatch!(cpu, isa => {
            let forces = Self::load(vectors.forces);
            let parts = vectors.parts_of::<S::Dim>();
            let [mut first, mut last] = [Arr::<S::Dim, f64>::default(); 2];
            let ends = [&*parts.state.hi, &*parts.attempt.hi];
            self.solution.end_slopes(tables, ends, &forces, [&mut first, &mut last]);
            copy_packed(isa, &first, parts.attempt.edges[0]);
            copy_packed(isa, &last, parts.attempt.edges[1]);
        });
    }

    fn error_amplification(&self, vectors: &mut Vectors<'_>) -> f64 {
        let (forces, parts) = (Self::load(vectors.forces), vectors.parts_of::<S::Dim>());
        self.solution
            .error_amplification(parts.state.now(), &forces, parts.history.scales)
    }

    #[cfg(feature = "alloc")]
    fn inverse_blocks(&self, visit: &mut dyn FnMut([usize; 2], &dyn Fn(usize, usize) -> f64)) {
        self.solution.inverse_blocks(visit);
    }

    fn with_copy(&self, user: &mut dyn FnMut(&mut dyn StepKernel)) -> bool {
        // Tables on the heap could not be copied without allocating.
        let is_inline = !core::mem::needs_drop::<Self>();
        if is_inline {
            user(&mut self.clone());
        }
        is_inline
    }
}
