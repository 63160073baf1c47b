//! What sweeps need of a vector field.

#[cfg(feature = "alloc")]
use super::Derivatives;
use crate::Error;
use crate::basics::convert;
use crate::contract::{Moment, Properties};
use crate::number::{Arr, Isa, LANES, Lanes, Len, Packed, Real};

/// A closure or a compiled Hamiltonian. Outputs arrive filled with zeros.
pub trait Field {
    /// The type of the user's state, and the one that f is worked out in.
    type Scalar: Real;
    type Number: Real;
    /// What the user gives for it.
    type System;
    type Moments: Len;
    #[cfg(feature = "alloc")]
    type Derivatives: Derivatives<Self>;
    /// See [`System::MOMENTS`](crate::contract::System::MOMENTS).
    const MOMENTS: &'static [Moment] = &[];
    const FIXED_MOMENTS: &'static [f64] = &[];
    const HAS_REMAINDER: bool = true;
    /// See [`System::IS_NEWTONIAN`](crate::contract::System::IS_NEWTONIAN).
    const IS_NEWTONIAN: bool = false;
    /// Whether the state is coordinates and then their momenta.
    const IS_CANONICAL: bool = false;
    /// Whether f = S(t, y)∇H + F, with an S that is not constant.
    const STRUCTURE_VARIES: bool = false;
    /// None for a closure.
    const PROPERTIES: Option<Properties> = None;

    fn evaluate(&mut self, t: f64, y: &[Self::Number], dy: &mut [Self::Number]);
    /// Writes ∂f/∂y by rows. False if there is no formula for it. `spare` is twice as long as `y`.
    fn jacobian(&mut self, t: f64, y: &[f64], spare: &mut [Self::Number], out: &mut [f64]) -> bool;
    fn fingerprint(&self) -> u64;
    /// Changes nothing if it fails.
    fn set_system(&mut self, system: Self::System) -> Result<(), Error>;

    /// Each 1/m, if it is Newtonian.
    #[inline(always)]
    fn inverse_masses(&self) -> &[f64] {
        &[]
    }
    /// f in `f64`, on a state of the fixed length `D`.
    #[inline(always)]
    fn at_point<D: Len>(&mut self, t: f64, y: &[f64], dy: &mut [f64]) {
        let [mut state, mut slope] = [Arr::<D, Self::Number>::default(); 2];
        convert(y, &mut state);
        self.evaluate(t, &state, &mut slope);
        convert(&slope, dy);
    }
    /// The same at a point on each lane.
    #[inline(always)]
    fn at_lanes<D: Len, S: Isa>(&mut self, t: Lanes<S>, y: &[Lanes<S>], dy: &mut [Lanes<S>]) {
        let mut slopes = [Arr::<D, f64>::default(); LANES];
        for (lane, slope) in slopes.iter_mut().enumerate() {
            let mut point = Arr::<D, f64>::default();
            for at in 0..D::N {
                point[at] = y[at].lanes()[lane];
            }
            self.at_point::<D>(t.lanes()[lane], &point, slope);
        }
        for at in 0..D::N {
            dy[at] = t.of([slopes[0][at], slopes[1][at], slopes[2][at], slopes[3][at]]);
        }
    }
    /// H, if that is conserved, and then its `gradient`. `slope` is f.
    #[inline(always)]
    fn invariant(&self, _y: &[f64], _slope: &[f64], _gradient: &mut [f64]) -> Option<f64> {
        None
    }
    /// If the structure varies: ∇H.
    fn gradient(&self, _t: f64, _y: &[Self::Number], _gradient: &mut [Self::Number]) {}

    /// And f, with `w` in the place of ∇H.
    fn structure(
        &self,
        _t: f64,
        _y: &[Self::Number],
        _w: &[Self::Number],
        _dy: &mut [Self::Number],
    ) {
    }

    /// The rounding error of that H, in units of rounding.
    fn invariant_error(&self, _y: &[f64]) -> f64 {
        0.0
    }

    /// See [`System::terms`](crate::contract::System::terms).
    fn terms(&self, _y: &[f64]) -> [f64; 2] {
        [0.0; 2]
    }
    /// Whether a formula needs [`WideFloat`](crate::number::Vast) numbers near `y`.
    fn needs_wide_at(&self, _t: f64, _y: &[f64]) -> bool {
        false
    }
    /// Makes it use them everywhere, or only where it would not be finite otherwise.
    fn set_wide(&mut self, _: bool) {}

    /// See [`System::contract`](crate::contract::System::contract).
    #[inline(always)]
    fn contract(
        &self,
        _moments: &[Self::Number],
        _middle: &[Self::Number],
        _slopes: &[Self::Number],
        _out: &mut [Self::Number],
    ) {
    }
    /// See [`System::remainder`](crate::contract::System::remainder).
    #[inline(always)]
    fn remainder(&mut self, t: f64, y: &[Self::Number], dy: &mut [Self::Number]) {
        self.evaluate(t, y, dy);
    }
}
