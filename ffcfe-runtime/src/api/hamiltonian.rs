//! Makes the steppers of Hamiltonians.

use super::frequencies::largest_frequency;
use super::{Problem, Stepper};
use crate::basics::Settings;
use crate::contract::{Method, System};
use crate::kernel::FixedPointKernel;
use crate::system::Compiled;
use crate::tables::{MethodFamily, settings_for};
use crate::{Error, InitialState, Step};
#[cfg(feature = "alloc")]
use crate::{
    basics::Components,
    contract::Lattice,
    kernel::LatticeKernel,
    lattice::{LatticeSystem, Model},
};

type Scalar<M> = <M as Method>::Scalar;

/// The kernel of a Hamiltonian that is iterated as a whole.
pub type IteratedKernel<S> = FixedPointKernel<S, <S as System>::Dim, Compiled<S>>;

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
        settings.parameters.omega = fastest.fold(0.0, f64::max);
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
    S: System + Problem<Scalar = Scalar<S>, Kernel: From<Compiled<S>>>,
{
    let settings = settings_of(step, [(system, y0.components())])?;
    let field = Compiled::new(system)?;
    Error::unless_length("y0", D, y0.components().len())?;
    Stepper::new(MethodFamily::of::<S>(), y0.components(), field, settings)
}

/// Makes the stepper of a lattice.
#[cfg(feature = "alloc")]
pub fn lattice_stepper<L: Lattice + Problem<Scalar = Scalar<L>, Kernel = LatticeKernel<L>>>(
    system: &L,
    y0: impl Components<Scalar<L>>,
    step: Step,
) -> Result<Stepper<L>, Error> {
    let settings = settings_for::<L>(step)?;
    let (model, family) = (
        Model::of(system, y0.components().len())?,
        MethodFamily::of::<L>(),
    );
    let kernel = LatticeKernel(
        LatticeSystem::new(model, L::PROPERTIES, family.r())?,
        system.clone(),
    );
    Stepper::new(family, y0.components(), kernel, settings)
}
