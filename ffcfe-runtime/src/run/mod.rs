//! What users hold.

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
mod ode;
mod problem;
#[cfg(feature = "nalgebra")]
mod runtime_method;
mod stepper;
#[cfg(feature = "serde")]
mod stored;
mod strides;
#[cfg(feature = "alloc")]
mod tangents;

pub use choice::Choice;
#[cfg(feature = "alloc")]
pub use ensemble::Ensemble;
pub use events::{Crossing, Event};
#[cfg(feature = "alloc")]
pub use frequencies::lattice_frequencies;
pub use frequencies::system_frequencies;
pub use hamiltonian::{Iterated, system_stepper};
#[cfg(feature = "alloc")]
pub use hamiltonian::{LatticeEngine, lattice_stepper};
pub use ode::{Ode, OdeState, ode_stepper, ode_stepper_with_jacobian};
pub use problem::{Hamiltonian, Problem};
#[cfg(feature = "nalgebra")]
pub use runtime_method::{RuntimeMethod, RuntimeOde, Space};
pub use stepper::Stepper;
#[cfg(feature = "serde")]
pub use stored::Checkpoint;
