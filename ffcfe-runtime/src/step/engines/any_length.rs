//! States whose length is set at run time. They allocate once, and take the general sweep.

use core::marker::PhantomData;

use crate::Error;
use crate::basics::Settings;
use crate::contract::Lattice;
use crate::fields::Field;
use crate::number::AnyLength;
use crate::step::attempt::Tally;
use crate::step::engine::{Context, Energy, Engine};
use crate::sweeps::general::{Equations, Pointwise};
use crate::sweeps::lattice::Sites;
use crate::tables::{Derived, Recipe, TablesOf, View};

/// The longest state for which a dense Jacobian is kept.
const LONGEST_DENSE: usize = 512;

/// A closure, with tables from `R`.
#[derive(Clone)]
pub struct SliceEngine<R, F>(Pointwise<F>, PhantomData<R>);

impl<R: Recipe, F: Field> Engine for SliceEngine<R, F> {
    type Scalar = F::Scalar;
    type Storage = AnyLength;
    type Recipe = R;
    type System = F::System;
    type Field = F;
    type Forces = ();

    fn new(field: F, len: usize, _: &TablesOf<R>, _: &Settings) -> Self {
        Self(Pointwise::new(field, len, LONGEST_DENSE), PhantomData)
    }

    fn equations(&mut self) -> &mut dyn Equations {
        &mut self.0
    }

    fn fingerprint(&self) -> u64 {
        self.0.field.fingerprint()
    }

    fn set_system(&mut self, system: F::System, _: View<'_>, _: &Settings) -> Result<(), Error> {
        self.0.field.set_system(system)
    }

    fn run(&mut self, context: Context<'_, Self>, steps: u64) -> Tally {
        context.run_general(&mut self.0, steps)
    }
}

/// A lattice.
#[derive(Clone)]
pub struct LatticeEngine<L>(Sites, PhantomData<fn() -> L>);

impl<L: Lattice> Engine for LatticeEngine<L> {
    type Scalar = L::Scalar;
    type Storage = AnyLength;
    type Recipe = Derived<L>;
    type System = L;
    type Field = Sites;
    type Forces = ();

    fn new(sites: Sites, _: usize, _: &TablesOf<Derived<L>>, _: &Settings) -> Self {
        Self(sites, PhantomData)
    }

    fn equations(&mut self) -> &mut dyn Equations {
        &mut self.0
    }

    fn fingerprint(&self) -> u64 {
        self.0.model.hash.0
    }

    fn set_system(&mut self, system: L, _: View<'_>, _: &Settings) -> Result<(), Error> {
        self.0.set_system(&system)
    }

    fn run(&mut self, context: Context<'_, Self>, steps: u64) -> Tally {
        context.run_general(&mut self.0, steps)
    }
}

impl<L: Lattice> Energy for LatticeEngine<L> {
    fn energy(&self, t: f64, y: &[f64]) -> f64 {
        self.0.model.energy(t, y)
    }
}
