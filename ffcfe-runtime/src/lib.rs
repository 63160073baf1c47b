//! The steppers behind the `ffcfe` crate, which re-exports all that is public here. Depend on that
//! crate: it also has the macro that makes a stepper.
#![no_std]
// Tables are indexed as in the formulas, several at a time.
#![allow(clippy::needless_range_loop)]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

mod contract;
mod engine;
#[cfg(feature = "alloc")]
mod ensemble;
mod error;
mod fingerprint;
mod frequencies;
#[cfg(feature = "alloc")]
mod large;
#[cfg(feature = "alloc")]
mod lattice;
mod linalg;
mod number;
mod ode;
#[cfg(feature = "nalgebra")]
mod runtime_method;
mod small;
mod solve;
mod state;
mod step;
mod stepper;
mod tables;

pub use engine::{Hamiltonian, Problem};
#[cfg(feature = "alloc")]
pub use ensemble::Ensemble;
pub use error::Error;
#[cfg(feature = "alloc")]
pub use lattice::Operator;
pub use number::Real;
pub use ode::{Jacobian, NoJacobian, Ode, OdeState};
#[cfg(feature = "nalgebra")]
pub use runtime_method::{RuntimeMethod, RuntimeOde, Space};
pub use state::{InitialState, State};
pub use step::{Stats, Step};
#[cfg(feature = "serde")]
pub use stepper::Checkpoint;
pub use stepper::{Crossing, Event, Stepper};

/// What emitted code uses. It changes with the compiler, and is no part of the interface.
#[doc(hidden)]
pub mod __private {
    pub use crate::contract::*;
    pub use crate::frequencies::system_frequencies;
    pub use crate::number::{Double, Len, N, Ring, Value};
    pub use crate::ode::{ode_stepper, ode_stepper_with_jacobian};
    pub use crate::small::{Compact, Unrolled, system_stepper};
    pub use crate::state::Components;
    pub use crate::tables::{Modal, Pair, Shape, compiled_tables};
    #[cfg(feature = "alloc")]
    pub use {
        crate::frequencies::lattice_frequencies,
        crate::large::Large,
        crate::lattice::{Model, lattice_stepper},
        alloc::vec::Vec,
    };
}
