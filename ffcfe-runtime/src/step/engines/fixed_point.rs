//! A field on a state of fixed length that is iterated as a whole.

use core::marker::PhantomData;

use crate::Error;
use crate::basics::{Settings, convert};
use crate::contract::{MAX_COMPONENTS, Method, System};
use crate::fields::{Compiled, Field};
use crate::number::{FixedLength, Len, Real, dispatch};
use crate::step::attempt::{Tally, take_steps};
use crate::step::engine::{Context, Energy, Engine};
use crate::step::path::Last;
use crate::sweeps::fixed_point::{FixedPoint, Rounded};
use crate::sweeps::general::{Equations, Pointwise};
use crate::tables::{Derived, TablesOf, View};

pub struct FixedPointEngine<M: Method, D, F: Field> {
    equations: Pointwise<F>,
    rounded: Rounded<M, F::Moments>,
    length: PhantomData<D>,
}

impl<M: Method, D, F: Field + Clone> Clone for FixedPointEngine<M, D, F> {
    fn clone(&self) -> Self {
        Self {
            equations: self.equations.clone(),
            rounded: self.rounded.clone(),
            length: PhantomData,
        }
    }
}

impl<M: Method, D: Len, F: Field<Scalar = M::Scalar>> Engine for FixedPointEngine<M, D, F> {
    type Scalar = M::Scalar;
    type Storage = FixedLength<D, M::Stages>;
    type Recipe = Derived<M>;
    type System = F::System;
    type Field = F;
    type Forces = ();
    const USES_NODES: bool = F::HAS_REMAINDER;

    #[inline]
    fn new(field: F, _: usize, tables: &TablesOf<Derived<M>>, settings: &Settings) -> Self {
        Self {
            equations: Pointwise::new(field, D::N, MAX_COMPONENTS),
            rounded: Rounded::new::<F>(tables, settings.h),
            length: PhantomData,
        }
    }

    fn equations(&mut self) -> &mut dyn Equations {
        &mut self.equations
    }

    fn fingerprint(&self) -> u64 {
        self.equations.field.fingerprint()
    }

    fn set_system(&mut self, system: F::System, _: View<'_>, _: &Settings) -> Result<(), Error> {
        self.equations.field.set_system(system)
    }

    fn run(&mut self, context: Context<'_, Self>, steps: u64) -> Tally {
        let Context { path, settings, .. } = context;
        self.rounded
            .set_order(context.tables.modal, path.gamma_order);
        let tally = dispatch!(settings.cpu, isa => {
            let mut sweep = FixedPoint::<M, D, F, _>::new(isa, &mut self.equations.field, &self.rounded);
            let (mut state, clock) = (path.state, path.clock);
            if path.last == Last::Whole {
                convert(&path.gamma, &mut sweep.last);
            }
            let tally = take_steps(&mut sweep, &mut state, true, settings, steps, |k| clock.roughly_after(k));
            if tally.attempts > tally.failures.to_f64() as u64 {
                path.state = state;
                convert(&sweep.last, &mut path.gamma);
            }
            tally
        });
        tally.map(Real::to_f64)
    }
}

impl<S: System> Energy for FixedPointEngine<S, S::Dim, Compiled<S>> {
    fn energy(&self, t: f64, y: &[S::Scalar]) -> f64 {
        self.equations.field.energy(t, y)
    }
}
