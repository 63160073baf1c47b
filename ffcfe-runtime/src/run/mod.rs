//! What users hold.

#[cfg(feature = "serde")]
mod checkpoint;
mod choice;
mod dense;
#[cfg(feature = "alloc")]
mod ensemble;
mod events;
mod frequencies;
mod hamiltonian;
mod ode;
mod problem;
mod roots;
#[cfg(feature = "nalgebra")]
mod runtime_method;
mod stepper;

#[cfg(feature = "serde")]
pub use checkpoint::Checkpoint;
pub use choice::Choice;
#[cfg(feature = "alloc")]
pub use ensemble::Ensemble;
pub use events::Event;
#[cfg(feature = "alloc")]
pub use frequencies::lattice_frequencies;
pub use frequencies::system_frequencies;
pub use hamiltonian::{Iterated, system_stepper};
#[cfg(feature = "alloc")]
pub use hamiltonian::{LatticeEngine, lattice_stepper};
pub use ode::{Ode, OdeState, ode_stepper, ode_stepper_with_jacobian};
pub use problem::{Hamiltonian, Problem};
pub use roots::Crossing;
#[cfg(feature = "nalgebra")]
pub use runtime_method::{RuntimeMethod, RuntimeOde, Space};
pub use stepper::Stepper;
