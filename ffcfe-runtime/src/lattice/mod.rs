//! Hamiltonians that are sums over sites, with quadratic forms of run-time operators.

#[cfg(feature = "fft")]
mod circulant;
mod diagonal;
mod forces;
mod model;
mod operator;
mod ordering;
mod pack;
mod placed;
mod separable;
mod sites;
mod skyline;
mod transfer;

pub use model::Model;
pub use operator::Operator;
pub use sites::Sites;

use crate::contract::{Lattice, Method};
use crate::engine::Energy;
use crate::large::Large;
use crate::state::Components;
use crate::{Error, Problem, Step, Stepper};

/// Makes the stepper of a lattice.
pub fn lattice_stepper<L>(
    system: &L,
    y0: impl Components<<L as Method>::Scalar>,
    step: Step,
) -> Result<Stepper<L>, Error>
where
    L: Lattice + Problem<Engine = Large<<L as Method>::Scalar>>,
{
    let settings = step.settings::<<L as Method>::Scalar>(L::SCHEME.fitted)?;
    let sites = Sites::new(
        Model::of(system, y0.components())?,
        L::SCHEME.basis.len(),
        settings.cpu,
    )?;
    Large::new(sites, L::SCHEME, y0.components(), settings).map(Stepper::new)
}

impl<T> Energy for Large<T> {
    fn energy(&self, t: f64) -> f64 {
        self.host.model.energy(t, &self.hi)
    }
}
