//! The engines. Each joins a sweep to the driver.

use core::marker::PhantomData;

use super::attempt::{Batch, take_steps};
use super::engine::{Context, Engine, PathOf};
use super::path::Last;
use super::progress::Stopping;
use crate::basics::{Settings, convert};
use crate::contract::{Method, Row, Split};
use crate::fields::{Compiled, Field};
use crate::number::{Inline, LANES, Len, Packet, Real, dispatch};
use crate::sweeps::fixed_point::{FixedPointSweep, Rounded};
use crate::sweeps::general::Pointwise;
use crate::sweeps::presolved::{Forces, LinearSolution, NodeLanes, NodeTables, PresolvedSweep};
use crate::tables::{Snug, TableView, Tables, TablesOf, coarse};
#[cfg(feature = "alloc")]
use crate::{
    number::{AnyLength, N},
    sweeps::general::OdeSystem,
    tables::Recipe,
};

/// A Hamiltonian of fixed size whose linear part is solved at set-up.
#[derive(Clone)]
pub struct PresolvedEngine<S: Split>(pub(super) LinearSolution<S>);

impl<S: Split> PresolvedEngine<S> {
    /// Readies the guess for the next step of `path`.
    #[inline]
    pub(super) fn prepare(&mut self, tables: TableView<'_>, path: &mut PathOf<Self>) {
        self.0.set_order(tables, path.force_order);
        if path.last != Last::Presolved {
            path.forces = Default::default();
        }
    }
}

impl<S: Split> Engine for PresolvedEngine<S> {
    type Equations = Pointwise<Compiled<S>>;
    type Recipe = Snug<S>;
    type Number = f64;
    type Storage = Inline;
    type Dim = S::Dim;
    type Stages = S::Stages;
    type Forces = Forces<S, Packet>;
    const PRESOLVES: bool = true;
    const COST: [f64; 2] = {
        // Operations at four nodes, with a guess at those of f.
        let products = 8 * S::Blocks::N * S::Outputs::N * (S::Inputs::N + 1);
        let unknowns = if S::IS_NEWTONIAN {
            S::Dim::N / 2
        } else {
            S::Dim::N
        };
        let field = 30 + 5 * unknowns;
        [
            0.45,
            0.09 * (products + field) as f64 / (16 * unknowns + field) as f64,
        ]
    };

    fn tuning_work(len: usize) -> f64 {
        let blocks = S::Blocks::N * S::Members::N * S::Members::N;
        (6000 + 800 * blocks) as f64 / (8 + len) as f64
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn new() -> Self {
        Self(LinearSolution::new())
    }

    fn adopt(
        &mut self,
        equations: &Self::Equations,
        tables: &TablesOf<Snug<S>>,
        settings: &Settings,
    ) {
        // An adaptive run's rules are small already.
        let is_wanted = NodeTables::<S>::HAS_COARSE_RULE
            && settings.accuracy.is_none()
            && Stopping::allows_coarse_rule(settings);
        let coarse = is_wanted.then(|| coarse(tables)).flatten();
        self.0.solve(
            &equations.field,
            tables.view(),
            coarse.as_ref().map(Tables::view),
            settings,
        );
    }

    fn coarse_nodes(&self) -> usize {
        self.0.nodes.coarse_count * LANES
    }

    fn run(&mut self, context: Context<'_, Self>, steps: u64) -> Batch {
        let Context { path, settings, .. } = context;
        self.prepare(context.tables, path);
        let LinearSolution {
            propagator: tables,
            nodes,
            two_scale,
            scratch,
            ..
        } = &mut self.0;
        let clock = path.clock;
        dispatch!(settings.cpu, isa => {
            let is_guessed = path.force_order > 0;
            let mut sweep = PresolvedSweep::new(NodeLanes(isa), tables, (nodes, two_scale), scratch, is_guessed);
            let mut state = path.state;
            let time = |k| clock.roughly_after(k);
            sweep.last = path.forces;
            let batch = take_steps(&mut sweep, &mut state, true, settings, steps, time);
            (path.state, path.forces) = (state, sweep.last);
            batch
        })
    }

    fn gamma(&self, tables: TableView<'_>, path: &PathOf<Self>, gamma: &mut [f64]) {
        self.0.gamma(tables, &path.state.start, &path.forces, gamma);
    }

    fn columns(&self, tables: TableView<'_>, path: &PathOf<Self>, visit: &mut dyn FnMut(f64, Row)) {
        (self.0).columns(tables, path.state.now(), &path.forces, visit);
    }

    fn leak(&self, path: &PathOf<Self>) -> f64 {
        (self.0).leak(path.state.now(), &path.forces, &path.course.scales)
    }

    #[inline(always)]
    fn end_slopes(
        &self,
        tables: TableView<'_>,
        z: &Self::Forces,
        ends: [&[f64]; 2],
        out: [&mut [f64]; 2],
    ) {
        self.0.end_slopes(tables, ends, z, out);
    }

    #[cfg(feature = "alloc")]
    fn inverse_blocks(&self, visit: &mut dyn FnMut([usize; 2], &dyn Fn(usize, usize) -> f64)) {
        self.0.inverse_blocks(visit);
    }

    #[cfg(feature = "serde")]
    fn exchange(forces: &mut Self::Forces, visit: &mut dyn FnMut(f64) -> f64) {
        for packet in forces.iter_mut().flat_map(|force| force.iter_mut()) {
            packet.0 = packet.0.map(&mut *visit);
        }
    }
}

/// A field on a state of the fixed length `D` that is iterated as a whole.
pub struct FixedPointEngine<M: Method, D, F: Field>(Rounded<M, F>, PhantomData<D>);

impl<M: Method, D, F: Field> Clone for FixedPointEngine<M, D, F> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), PhantomData)
    }
}

impl<M: Method, D: Len, F: Field<Scalar = M::Scalar>> Engine for FixedPointEngine<M, D, F> {
    type Equations = Pointwise<F>;
    type Recipe = Snug<M>;
    type Number = F::Number;
    type Storage = Inline;
    type Dim = D;
    type Stages = M::Stages;
    type Forces = ();
    const USES_NODES: bool = F::HAS_REMAINDER;
    const COST: [f64; 2] = [0.3, 0.15];

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn new() -> Self {
        Self(Rounded::new(), PhantomData)
    }

    fn adopt(&mut self, _: &Pointwise<F>, tables: &TablesOf<Snug<M>>, settings: &Settings) {
        if !tables.modal.is_two_scale() {
            self.0.round(tables, settings.tuning);
        }
    }

    fn run(&mut self, context: Context<'_, Self>, steps: u64) -> Batch {
        let Context { path, settings, .. } = context;
        self.0.set_order(context.tables.modal, path.gamma_order);
        let field = &mut context.equations.field;
        let clock = path.clock;
        dispatch!(settings.cpu, isa => {
            let mut sweep = FixedPointSweep::<M, D, F, _>::new(isa, field, &self.0);
            let mut state = path.state;
            let time = |k| clock.roughly_after(k);
            if path.last == Last::Whole {
                convert(&path.gamma, &mut sweep.last);
            }
            let batch = take_steps(&mut sweep, &mut state, true, settings, steps, time);
            if batch.attempts > batch.failures.to_f64() as u64 {
                path.state = state;
                convert(&sweep.last, &mut path.gamma);
            }
            batch.map(Real::to_f64)
        })
    }
}

/// Equations `Q` on a state whose length is set at run time, with tables from `R`. It takes the
/// general sweep, with their own preconditioner.
#[cfg(feature = "alloc")]
pub struct GeneralEngine<R, Q>(PhantomData<fn() -> (R, Q)>);

#[cfg(feature = "alloc")]
impl<R, Q> Clone for GeneralEngine<R, Q> {
    fn clone(&self) -> Self {
        Self(PhantomData)
    }
}

#[cfg(feature = "alloc")]
impl<R: Recipe, Q: OdeSystem> Engine for GeneralEngine<R, Q> {
    type Equations = Q;
    type Recipe = R;
    type Number = f64;
    type Storage = AnyLength;
    type Dim = N<0>;
    type Stages = N<0>;
    type Forces = ();

    const COST: [f64; 2] = [0.6, 0.12];

    fn new() -> Self {
        Self(PhantomData)
    }

    fn run(&mut self, context: Context<'_, Self>, steps: u64) -> Batch {
        let clock = context.path.clock;
        let settings = context.settings;
        let time = |k| clock.roughly_after(k);
        context.with_general(|sweep, state, _| {
            dispatch!(settings.cpu, _isa => take_steps(sweep, state, true, settings, steps, time))
        })
    }
}
