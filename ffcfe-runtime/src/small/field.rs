//! Vector fields on states of fixed size.

use core::marker::PhantomData;

use crate::Error;
use crate::contract::{Method, Moment, System};
use crate::fingerprint::Fingerprint;
use crate::number::{Arr, Len, Real};
use crate::state::convert;

use super::Scalar;

/// A closure or a compiled Hamiltonian. Outputs arrive filled with zeros.
pub trait Field {
    type Method: Method;
    type Dim: Len;
    type Moments: Len;
    /// See [`System::MOMENTS`].
    const MOMENTS: &'static [Moment] = &[];
    const FIXED_MOMENTS: &'static [f64] = &[];
    const HAS_REMAINDER: bool = true;

    fn evaluate(&mut self, t: f64, y: &[Scalar<Self>], dy: &mut [Scalar<Self>]);
    /// False if there is no formula for it.
    fn jacobian(&mut self, t: f64, y: &[f64], jacobian: &mut [f64]) -> bool;
    fn fingerprint(&self) -> u64;

    /// See [`System::contract`].
    #[inline(always)]
    fn contract(
        &self,
        _moments: &[Scalar<Self>],
        _middle: &[Scalar<Self>],
        _slopes: &[Scalar<Self>],
        _out: &mut [Scalar<Self>],
    ) {
    }
    /// See [`System::remainder`].
    #[inline(always)]
    fn remainder(&mut self, t: f64, y: &[Scalar<Self>], dy: &mut [Scalar<Self>]) {
        self.evaluate(t, y, dy);
    }
}

/// A compiled Hamiltonian, with its params worked into its constants.
#[derive(Clone)]
pub struct Compiled<S: System> {
    pub(crate) constants: Arr<S::Constants, f64>,
    /// The same in the state's type.
    pub(crate) rounded: Arr<S::Constants, S::Scalar>,
    fingerprint: u64,
    system: PhantomData<fn() -> S>,
}

impl<S: System> Compiled<S> {
    pub(crate) fn new(system: &S) -> Result<Self, Error> {
        let mut hash = Fingerprint::new(S::FINGERPRINT);
        system.params(&mut |name, value| {
            hash.numbers(&[value]);
            Error::unless_finite(name, value)
        })?;
        let (mut constants, mut rounded) = (Arr::default(), Arr::<_, S::Scalar>::default());
        system.constants(&mut constants);
        convert(&constants, &mut rounded);
        for constant in rounded.iter() {
            Error::unless(
                constant.to_f64().is_finite(),
                "H",
                constant.to_f64(),
                "finite in every coefficient at these params",
            )?;
        }
        Ok(Self {
            constants,
            rounded,
            fingerprint: hash.0,
            system: PhantomData,
        })
    }

    pub(crate) fn energy(&self, t: f64, state: &[S::Scalar]) -> f64 {
        let mut y = Arr::<S::Dim, f64>::default();
        convert(state, &mut y);
        S::energy(&self.constants, t, &y)
    }
}

impl<S: System> Field for Compiled<S> {
    type Method = S;
    type Dim = S::Dim;
    type Moments = S::Moments;
    const MOMENTS: &'static [Moment] = S::MOMENTS;
    const FIXED_MOMENTS: &'static [f64] = S::FIXED_MOMENTS;
    const HAS_REMAINDER: bool = S::HAS_REMAINDER;

    #[inline(always)]
    fn evaluate(&mut self, t: f64, y: &[S::Scalar], dy: &mut [S::Scalar]) {
        S::field(&self.rounded, Real::from_f64(t), y, dy);
    }

    fn jacobian(&mut self, t: f64, y: &[f64], jacobian: &mut [f64]) -> bool {
        S::jacobian(&self.constants, t, y, jacobian);
        true
    }

    fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    #[inline(always)]
    fn contract(
        &self,
        moments: &[S::Scalar],
        middle: &[S::Scalar],
        slopes: &[S::Scalar],
        out: &mut [S::Scalar],
    ) {
        S::contract(&self.rounded, moments, middle, slopes, out);
    }

    #[inline(always)]
    fn remainder(&mut self, t: f64, y: &[S::Scalar], dy: &mut [S::Scalar]) {
        S::remainder(&self.rounded, Real::from_f64(t), y, dy);
    }
}
