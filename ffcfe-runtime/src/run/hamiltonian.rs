//! Makes the steppers of Hamiltonians.

use super::frequencies::largest_frequency;
use super::{Problem, Stepper};
use crate::basics::Settings;
use crate::contract::{Method, System};
use crate::fields::Compiled;
use crate::step::{Engine, FixedPointEngine};
use crate::sweeps::general::Pointwise;
use crate::tables::{Derived, Snug, settings_for};
use crate::{Error, InitialState, Step};
#[cfg(feature = "alloc")]
use {
    crate::basics::Components,
    crate::contract::Lattice,
    crate::step::GeneralEngine,
    crate::sweeps::lattice::{LatticeSystem, Model},
};

type Scalar<M> = <M as Method>::Scalar;

/// The engine of a Hamiltonian that is iterated as a whole.
pub type Iterated<S> = FixedPointEngine<S, <S as System>::Dim, Compiled<S>>;

/// The engine of a lattice.
#[cfg(feature = "alloc")]
pub type LatticeEngine<L> = GeneralEngine<Snug<L>, LatticeSystem<L>>;

/// Checks `step`. A fixed one that lacks its ω gets the largest frequency of the `members`.
pub(super) fn settings_of<'a, S: System>(
    step: Step,
    members: impl IntoIterator<Item = (&'a S, &'a [Scalar<S>])>,
) -> Result<Settings, Error> {
    let mut settings = settings_for::<S>(step)?;
    if !S::OTHER_SPACES.is_empty() && settings.seeks_omega && settings.accuracy.is_none() {
        let fastest = members
            .into_iter()
            .flat_map(|(system, y0)| largest_frequency(system, y0));
        settings.tuning.omega = fastest.fold(0.0, f64::max);
    }
    Ok(settings)
}

/// Makes the stepper of a Hamiltonian of fixed size.
#[inline]
pub fn system_stepper<S, const D: usize>(
    system: &S,
    y0: impl InitialState<Scalar<S>, D>,
    step: Step,
) -> Result<Stepper<S>, Error>
where
    S: System
        + Problem<
            Scalar = Scalar<S>,
            Engine: Engine<Equations = Pointwise<Compiled<S>>, Recipe = Snug<S>>,
        >,
{
    let settings = settings_of(step, [(system, y0.components())])?;
    let equations = Pointwise::from(Compiled::new(system)?);
    Error::unless_length("y0", D, y0.components().len())?;
    Stepper::new(Derived::of::<S>(), y0.components(), equations, settings)
}

/// Makes the stepper of a lattice.
#[cfg(feature = "alloc")]
pub fn lattice_stepper<L: Lattice + Problem<Scalar = Scalar<L>, Engine = LatticeEngine<L>>>(
    system: &L,
    y0: impl Components<Scalar<L>>,
    step: Step,
) -> Result<Stepper<L>, Error> {
    let settings = settings_for::<L>(step)?;
    let sites = LatticeSystem::new(system.clone(), Model::of(system, y0.components().len())?)?;
    Stepper::new(Derived::of::<L>(), y0.components(), sites, settings)
}
