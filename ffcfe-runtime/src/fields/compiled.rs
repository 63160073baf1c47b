//! A Hamiltonian of fixed size as a vector field.

use core::marker::PhantomData;

use super::Field;
use crate::Error;
use crate::basics::{Fingerprint, convert};
use crate::contract::{Moment, System};
use crate::number::{Arr, Isa, Lanes, Lanewise, Len, Real, Rough};

/// A compiled Hamiltonian, with its params worked into its constants.
#[derive(Clone)]
pub struct Compiled<S: System> {
    pub(crate) constants: Arr<S::Constants, f64>,
    /// The same in the state's type.
    pub(crate) rounded: Arr<S::Constants, S::Scalar>,
    /// f where the state is all ones.
    at_ones: Arr<S::Dim, f64>,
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
        let mut at_ones = Arr::default();
        if S::IS_NEWTONIAN {
            S::field(
                &constants,
                0.0,
                &Arr::<S::Dim, _>::filled(1.0),
                &mut at_ones,
            );
        }
        Ok(Self {
            at_ones,
            constants,
            rounded,
            fingerprint: hash.0,
            system: PhantomData,
        })
    }

    pub(crate) fn energy(&self, t: f64, state: &[impl Real]) -> f64 {
        let mut y = Arr::<S::Dim, f64>::default();
        convert(state, &mut y);
        S::energy(&self.constants, t, &y)
    }
}

impl<S: System> Field for Compiled<S> {
    type Scalar = S::Scalar;
    type System = S;
    type Moments = S::Moments;
    const MOMENTS: &'static [Moment] = S::MOMENTS;
    const FIXED_MOMENTS: &'static [f64] = S::FIXED_MOMENTS;
    const HAS_REMAINDER: bool = S::HAS_REMAINDER;
    const IS_NEWTONIAN: bool = S::IS_NEWTONIAN;

    #[inline(always)]
    fn evaluate(&mut self, t: f64, y: &[S::Scalar], dy: &mut [S::Scalar]) {
        S::field(&self.rounded, Real::from_f64(t), y, dy);
    }

    fn jacobian(&mut self, t: f64, y: &[f64], _: &mut [S::Scalar], out: &mut [f64]) -> bool {
        S::jacobian(&self.constants, t, y, out);
        true
    }

    fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    fn set_system(&mut self, system: S) -> Result<(), Error> {
        *self = Self::new(&system)?;
        Ok(())
    }

    #[inline(always)]
    fn inverse_masses(&self) -> &[f64] {
        &self.at_ones[..usize::from(S::IS_NEWTONIAN) * S::Dim::N / 2]
    }

    #[inline(always)]
    fn at_point<D: Len>(&mut self, t: f64, y: &[f64], dy: &mut [f64]) {
        dy[..D::N].fill(0.0);
        S::field(&self.constants, t, &y[..D::N], &mut dy[..D::N]);
    }

    // Unoptimised, each copy of a long formula would add to the stack frame.
    #[cfg_attr(debug_assertions, inline)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn at_lanes<D: Len, I: Isa>(
        &mut self,
        t: Lanes<f64, I>,
        y: &[Lanes<f64, I>],
        dy: &mut [Lanes<f64, I>],
    ) {
        let mut constants = Arr::<S::Constants, _>::filled(t);
        for at in 0..S::Constants::N {
            constants[at] = t.number(self.constants[at]);
        }
        S::field(&constants, t, y, dy);
    }

    #[inline(always)]
    fn invariant(&self, y: &[f64], slope: &[f64], gradient: &mut [f64]) -> Option<f64> {
        let len = S::Dim::N;
        if !S::IS_AUTONOMOUS {
            return None;
        }
        S::gradient(
            &self.constants,
            &y[..len],
            &slope[..len],
            &mut gradient[..len],
        );
        Some(S::energy(&self.constants, 0.0, &y[..len]))
    }

    fn invariant_error(&self, y: &[f64]) -> f64 {
        let mut constants = Arr::<S::Constants, Rough>::default();
        let mut point = Arr::<S::Dim, Rough>::default();
        let all = constants.iter_mut().chain(point.iter_mut());
        for (rough, &value) in all.zip(self.constants.iter().chain(y)) {
            *rough = Rough::new(value, 0.0);
        }
        S::energy(&constants, Rough::default(), &point).error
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
