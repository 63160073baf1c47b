//! Makes the steppers of Hamiltonians.

use super::{Problem, Stepper};
use crate::basics::check_state;
use crate::contract::{Method, System};
use crate::fields::Compiled;
use crate::step::{Engine, FixedPointEngine};
use crate::tables::Derived;
use crate::{Error, InitialState, Step};
#[cfg(feature = "alloc")]
use {
    crate::basics::Components,
    crate::contract::Lattice,
    crate::step::LatticeEngine,
    crate::sweeps::lattice::{Model, Sites},
};

type Scalar<M> = <M as Method>::Scalar;

/// The engine of a Hamiltonian that is iterated as a whole.
pub type Iterated<S> = FixedPointEngine<S, <S as System>::Dim, Compiled<S>>;

/// Makes the stepper of a Hamiltonian of fixed size.
#[inline]
pub fn system_stepper<S, const D: usize>(
    system: &S,
    y0: impl InitialState<Scalar<S>, D>,
    step: Step,
) -> Result<Stepper<S>, Error>
where
    S: System
        + Problem<Scalar = Scalar<S>, Engine: Engine<Field = Compiled<S>, Recipe = Derived<S>>>,
{
    let settings = step.settings::<Scalar<S>>(S::SCHEME.fitted)?;
    let field = Compiled::new(system)?;
    check_state(y0.components(), D)?;
    Stepper::new(Derived::default(), y0.components(), field, settings)
}

/// Makes the stepper of a lattice.
#[cfg(feature = "alloc")]
pub fn lattice_stepper<L: Lattice + Problem<Scalar = Scalar<L>, Engine = LatticeEngine<L>>>(
    system: &L,
    y0: impl Components<Scalar<L>>,
    step: Step,
) -> Result<Stepper<L>, Error> {
    let (settings, y0) = (
        step.settings::<Scalar<L>>(L::SCHEME.fitted)?,
        y0.components(),
    );
    let model = Model::of(system, y0.len())?;
    check_state(y0, y0.len())?;
    let sites = Sites::new(model, L::SCHEME.basis.len())?;
    Stepper::new(Derived::default(), y0, sites, settings)
}
