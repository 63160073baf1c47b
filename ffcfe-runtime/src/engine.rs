//! What a [`Stepper`](crate::Stepper) needs from the code that takes its steps.

use crate::contract::Row;
use crate::number::Real;
use crate::solve::rows::Layout;
use crate::step::{Settings, Stats};
use crate::stepper::Clock;
use crate::tables::Shape;
use crate::{Error, State};

/// A system together with a method: the `P` of a [`Stepper<P>`](crate::Stepper).
///
/// `ffcfe_method!` implements it. Name it to write code for any stepper.
pub trait Problem {
    /// `f64` or `f32`.
    type Scalar: Real;
    /// `[Scalar; D]`, or `[Scalar]` if the length is set at run time.
    type State: State<Self::Scalar> + ?Sized;
    #[doc(hidden)]
    type Engine: Engine<Scalar = Self::Scalar>;
}

/// A [`Problem`] that was given by its Hamiltonian, and so has an energy.
pub trait Hamiltonian: Problem<Engine: Energy> {}

impl<P: Problem<Engine: Energy>> Hamiltonian for P {}

/// Takes steps, and holds the state.
pub trait Engine {
    type Scalar: Real;

    fn settings(&self) -> &Settings;
    fn state(&self) -> &[Self::Scalar];
    /// Takes `steps` steps from the clock's time, counting in `stats` those that succeed.
    fn advance(&mut self, clock: &Clock, steps: u64, stats: &mut Stats) -> Result<(), Error>;
    /// Takes one step shorter than the others.
    fn short_step(&mut self, t: f64, h: f64, stats: &mut Stats) -> Result<(), Error>;
    /// Lends the last step's solution to `read`.
    fn last_step<R>(&self, read: impl FnOnce(&Segment<'_>) -> R) -> R;

    /// The method's name, and a hash of the system.
    #[cfg(feature = "serde")]
    fn identity(&self) -> (&str, u64);
    #[cfg(feature = "serde")]
    fn save(&self) -> Memory;
    /// `memory` has the lengths that [`Self::save`] gives, except in [`Memory::warm`]. `short` is
    /// the last step's size, if it was a short one.
    #[cfg(feature = "serde")]
    fn restore(&mut self, memory: &Memory, t: f64, short: Option<f64>) -> Result<(), Error>;
}

/// An [`Engine`] that knows H.
pub trait Energy {
    fn energy(&self, t: f64) -> f64;
}

/// The solution over one step: u(τ) = `start` + h Σ ψᵢ(τ) γᵢ.
pub struct Segment<'a> {
    pub start: &'a [f64],
    pub gamma: &'a [f64],
    pub layout: Layout,
    pub shape: &'a dyn Shape,
}

impl Segment<'_> {
    /// Writes u at the point where the ψᵢ have the values `psi`.
    #[inline]
    pub fn evaluate<T: Real>(&self, h: f64, psi: &Row, out: &mut [T]) {
        for (at, (out, start)) in out.iter_mut().zip(self.start).enumerate() {
            let rise: f64 = (0..self.layout.r)
                .map(|i| psi[i] * self.gamma[i * self.layout.stride + at])
                .sum();
            *out = T::from_f64(start + h * rise);
        }
    }
}

/// All that an engine remembers.
#[cfg(feature = "serde")]
#[derive(Clone, Debug, Default)]
pub struct Memory {
    pub hi: alloc::vec::Vec<f64>,
    pub lo: alloc::vec::Vec<f64>,
    /// The last step's first state.
    pub start: alloc::vec::Vec<f64>,
    /// The last step's γ, in r rows.
    pub gamma: alloc::vec::Vec<f64>,
    /// What only speeds up the next steps, led by a number that names its layout. An engine that
    /// does not know the layout starts cold.
    pub warm: alloc::vec::Vec<f64>,
}
