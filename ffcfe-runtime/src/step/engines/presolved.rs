//! A Hamiltonian of fixed size whose linear part is solved at set-up.

use crate::Error;
use crate::basics::Settings;
use crate::contract::{MAX_COMPONENTS, Row, Split};
use crate::fields::{Compiled, Field};
use crate::number::{FixedLength, Inline, Len, Packet, Real, dispatch};
use crate::step::attempt::{Tally, take_steps};
use crate::step::engine::{Context, Energy, Engine, PathOf};
use crate::step::path::Last;
use crate::sweeps::general::{Equations, Pointwise};
use crate::sweeps::presolved::{Forces, Nodes, Presolved, Scratch, Solution};
use crate::tables::{Derived, TablesOf, View};

/// The engine.
#[derive(Clone)]
pub struct PresolvedEngine<S: Split> {
    pub(crate) equations: Pointwise<Compiled<S>>,
    pub(crate) solution: Solution<S>,
}

impl<S: Split> PresolvedEngine<S> {
    /// Readies the guess for the next step of `path`.
    #[inline]
    pub(crate) fn prepare(&mut self, tables: View<'_>, path: &mut PathOf<Self>) {
        self.solution.set_order(tables, path.force_order);
        if path.last != Last::Presolved {
            path.forces = Default::default();
        }
    }
}

impl<S: Split> Engine for PresolvedEngine<S> {
    type Scalar = S::Scalar;
    type Storage = FixedLength<S::Dim, S::Stages>;
    type Recipe = Derived<S>;
    type System = S;
    type Field = Compiled<S>;
    type Forces = Forces<S, Packet<S::Scalar>>;
    const PRESOLVES: bool = true;

    #[inline]
    fn new(
        field: Compiled<S>,
        _: usize,
        tables: &TablesOf<Derived<S>>,
        settings: &Settings,
    ) -> Self {
        let tables = tables.view();
        let mut engine = Self {
            equations: Pointwise::new(field, S::Dim::N, MAX_COMPONENTS),
            solution: Solution::new(tables, settings.h),
        };
        engine
            .solution
            .solve(&engine.equations.field, tables, settings);
        engine
    }

    fn equations(&mut self) -> &mut dyn Equations {
        &mut self.equations
    }

    fn fingerprint(&self) -> u64 {
        self.equations.field.fingerprint()
    }

    fn set_system(
        &mut self,
        system: S,
        tables: View<'_>,
        settings: &Settings,
    ) -> Result<(), Error> {
        self.equations.field.set_system(system)?;
        self.solution.solve(&self.equations.field, tables, settings);
        Ok(())
    }

    fn run(&mut self, context: Context<'_, Self>, steps: u64) -> Tally {
        let Context { path, settings, .. } = context;
        self.prepare(context.tables, path);
        let Solution {
            propagator, nodes, ..
        } = &self.solution;
        let tally = dispatch!(settings.cpu, isa => {
            let mut scratch = Scratch::<S, _, Inline>::new(Nodes(isa), &propagator.constants);
            let mut sweep = Presolved::new(Nodes(isa), propagator, nodes, &mut scratch, path.force_order > 0);
            let (mut state, clock) = (path.state, path.clock);
            sweep.last = path.forces;
            let tally = take_steps(&mut sweep, &mut state, true, settings, steps, |k| clock.roughly_after(k));
            (path.state, path.forces) = (state, sweep.last);
            tally
        });
        tally.map(Real::to_f64)
    }

    fn gamma(&self, tables: View<'_>, path: &PathOf<Self>, gamma: &mut [f64]) {
        self.solution
            .gamma(tables, &path.state.start, &path.forces, gamma);
    }

    fn columns(&self, tables: View<'_>, path: &PathOf<Self>, visit: &mut dyn FnMut(f64, Row)) {
        self.solution
            .columns(tables, path.state.now(), &path.forces, visit);
    }

    #[cfg(feature = "serde")]
    fn exchange(forces: &mut Self::Forces, visit: &mut dyn FnMut(f64) -> f64) {
        for value in forces
            .iter_mut()
            .flat_map(|force| force.iter_mut())
            .flat_map(|packet| &mut packet.0)
        {
            *value = Real::from_f64(visit(value.to_f64()));
        }
    }
}

impl<S: Split> Energy for PresolvedEngine<S> {
    fn energy(&self, t: f64, y: &[S::Scalar]) -> f64 {
        self.equations.field.energy(t, y)
    }
}
