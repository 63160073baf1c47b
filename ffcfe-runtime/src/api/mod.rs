//! What users hold.

#[cfg(feature = "alloc")]
mod adaptive_lanes;
#[cfg(feature = "serde")]
mod checkpoint;
mod choice;
mod dense;
#[cfg(feature = "alloc")]
mod ensemble;
#[cfg(feature = "alloc")]
mod ensemble_output;
mod events;
mod frequencies;
mod hamiltonian;
#[cfg(feature = "alloc")]
mod lockstep;
mod ode;
mod problem;
#[cfg(feature = "nalgebra")]
mod runtime_method;
mod stepper;
mod storage;
#[cfg(feature = "serde")]
mod stored;
#[cfg(feature = "alloc")]
mod tangents;
#[cfg(feature = "serde")]
mod warm;
#[cfg(feature = "alloc")]
mod workers;

pub use choice::Choice;
#[cfg(feature = "alloc")]
pub use ensemble::Ensemble;
pub use events::Event;
#[cfg(feature = "alloc")]
pub use frequencies::lattice_frequencies;
pub use frequencies::system_frequencies;
#[cfg(feature = "alloc")]
pub use hamiltonian::lattice_stepper;
pub use hamiltonian::{IteratedKernel, system_stepper};
pub use ode::{Ode, OdeState, ode_stepper, ode_stepper_with_jacobian};
pub use problem::{Hamiltonian, Problem};
#[cfg(feature = "nalgebra")]
pub use runtime_method::{RuntimeMethod, RuntimeOde, Space};
pub use stepper::Stepper;
#[cfg(feature = "serde")]
pub use stored::Checkpoint;
