//! What sweeps need of a vector field.

use crate::Error;
use crate::contract::Moment;
use crate::number::{Len, Real};

/// A closure or a compiled Hamiltonian. Outputs arrive filled with zeros.
pub trait Field {
    type Scalar: Real;
    /// What the user gives for it.
    type System;
    type Moments: Len;
    /// See [`System::MOMENTS`](crate::contract::System::MOMENTS).
    const MOMENTS: &'static [Moment] = &[];
    const FIXED_MOMENTS: &'static [f64] = &[];
    const HAS_REMAINDER: bool = true;

    fn evaluate(&mut self, t: f64, y: &[Self::Scalar], dy: &mut [Self::Scalar]);
    /// Writes ∂f/∂y by rows. False if there is no formula for it. `spare` is twice as long as `y`.
    fn jacobian(&mut self, t: f64, y: &[f64], spare: &mut [Self::Scalar], out: &mut [f64]) -> bool;
    fn fingerprint(&self) -> u64;
    /// Changes nothing if it fails.
    fn set_system(&mut self, system: Self::System) -> Result<(), Error>;

    /// See [`System::contract`](crate::contract::System::contract).
    #[inline(always)]
    fn contract(
        &self,
        _moments: &[Self::Scalar],
        _middle: &[Self::Scalar],
        _slopes: &[Self::Scalar],
        _out: &mut [Self::Scalar],
    ) {
    }
    /// See [`System::remainder`](crate::contract::System::remainder).
    #[inline(always)]
    fn remainder(&mut self, t: f64, y: &[Self::Scalar], dy: &mut [Self::Scalar]) {
        self.evaluate(t, y, dy);
    }
}
