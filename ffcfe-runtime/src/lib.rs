//! The steppers behind the `ffcfe` crate, which re-exports all that is public here. Depend on that
//! crate: it also has the macro that makes a stepper.
#![no_std]
// Tables are indexed as in the formulas, several at a time.
#![allow(clippy::needless_range_loop)]
// A table's type spells out its indices.
#![allow(clippy::type_complexity)]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

mod api;
mod basics;
mod contract;
mod control;
mod events;
mod kernel;
#[cfg(feature = "alloc")]
mod lattice;
mod linalg;
mod newton;
mod number;
#[cfg(feature = "alloc")]
mod operator;
mod rows;
mod step;
mod sweeps;
mod system;
mod tables;
#[cfg(feature = "alloc")]
mod variational;

#[cfg(feature = "serde")]
pub use api::Checkpoint;
#[cfg(feature = "alloc")]
pub use api::Ensemble;
pub use api::{Choice, Event, Hamiltonian, Ode, OdeState, Problem, Stepper};
#[cfg(feature = "nalgebra")]
pub use api::{RuntimeMethod, RuntimeOde, Space};
pub use basics::{Error, InitialState, State, Stats, Step};
pub use events::Crossing;
pub use number::Real;
#[cfg(feature = "alloc")]
pub use operator::Operator;
pub use system::{Jacobian, NoJacobian};

/// What emitted code uses. It changes with the compiler, and is no part of the interface.
#[doc(hidden)]
pub mod __private {
    pub use crate::api::{
        IteratedKernel, ode_stepper, ode_stepper_with_jacobian, system_frequencies, system_stepper,
    };
    pub use crate::basics::Components;
    pub use crate::contract::*;
    pub use crate::kernel::PresolvedKernel;
    pub use crate::number::{Heap, HiLo, Inline, Len, N, Ring, Value, WideFloat};
    pub use crate::tables::{Modal, Pair, ShapeFunctions, compiled_tables};
    #[cfg(feature = "alloc")]
    pub use {
        crate::api::{lattice_frequencies, lattice_stepper},
        crate::kernel::LatticeKernel,
        alloc::vec::Vec,
    };
}
