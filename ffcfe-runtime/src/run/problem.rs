//! The traits that name a stepper's system.

use crate::step::Engine;
use crate::sweeps::general::{Energy, OdeSystem};
use crate::{Real, State};

/// A system together with a method: the `P` of a [`Stepper<P>`](crate::Stepper).
///
/// `ffcfe_method!` implements it. Name it to write code for any stepper.
pub trait Problem {
    /// `f64` or `f32`.
    type Scalar: Real;
    /// `[Scalar; D]`, or `[Scalar]` if the length is set at run time.
    type State: State<Self::Scalar> + ?Sized;
    /// What [`Stepper::set_system`](crate::Stepper::set_system) takes: the Hamiltonian's own type,
    /// the closure, or the closure and its Jacobian as a pair.
    type System;
    #[doc(hidden)]
    type Engine: Engine<Equations: OdeSystem<Scalar = Self::Scalar, System = Self::System>>;
}

/// A [`Problem`] that was given by its Hamiltonian, and so has an energy.
pub trait Hamiltonian: Problem<Engine: Engine<Equations: Energy>> {}

impl<P: Problem<Engine: Engine<Equations: Energy>>> Hamiltonian for P {}
