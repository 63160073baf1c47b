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

mod basics;
mod contract;
mod fields;
mod linalg;
mod newton;
mod number;
#[cfg(feature = "alloc")]
mod operator;
mod rows;
mod run;
mod step;
mod sweeps;
mod tables;

pub use basics::{Error, InitialState, State, Stats, Step};
pub use fields::{Jacobian, NoJacobian};
pub use number::Real;
#[cfg(feature = "alloc")]
pub use operator::Operator;
#[cfg(feature = "serde")]
pub use run::Checkpoint;
#[cfg(feature = "alloc")]
pub use run::Ensemble;
pub use run::{Choice, Crossing, Event, Hamiltonian, Ode, OdeState, Problem, Stepper};
#[cfg(feature = "nalgebra")]
pub use run::{RuntimeMethod, RuntimeOde, Space};

/// What emitted code uses. It changes with the compiler, and is no part of the interface.
#[doc(hidden)]
pub mod __private {
    pub use crate::basics::Components;
    pub use crate::contract::*;
    pub use crate::number::{Heap, HiLo, Inline, Len, N, Ring, Value, WideFloat};
    pub use crate::run::{
        Iterated, ode_stepper, ode_stepper_with_jacobian, system_frequencies, system_stepper,
    };
    pub use crate::step::PresolvedEngine;
    pub use crate::tables::{Modal, Pair, ShapeFunctions, compiled_tables};
    #[cfg(feature = "alloc")]
    pub use {
        crate::run::{LatticeEngine, lattice_frequencies, lattice_stepper},
        alloc::vec::Vec,
    };
}
