//! The traits that name a stepper's system.

use crate::contract::Method;
use crate::kernel::Kernel;
#[cfg(feature = "alloc")]
pub use crate::variational::Differentiable;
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
    type Kernel: Kernel<Given = Self::System> + Differentiable;
}

/// A [`Problem`] that was given by its Hamiltonian, and so has an energy.
pub trait Hamiltonian: Problem {}

// A closure's problem has a method, but is none.
impl<P: Problem + Method> Hamiltonian for P {}

/// Tangents need an allocator.
#[cfg(not(feature = "alloc"))]
pub trait Differentiable {}

#[cfg(not(feature = "alloc"))]
impl<K> Differentiable for K {}
