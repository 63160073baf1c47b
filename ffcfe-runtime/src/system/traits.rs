//! What a step needs of a system.

use super::{Findings, Samples};
use crate::Error;
use crate::basics::convert;
use crate::contract::{Moment, Monitor, Properties};
use crate::number::{Arr, Len, MOST_LANES, Packed, Real};
use crate::rows::Layout;

/// What a system is, as data.
#[derive(Clone, Copy)]
pub struct SystemKind {
    /// False for a closure.
    pub is_formula: bool,
    /// Whether the state is coordinates and then their momenta.
    pub is_canonical: bool,
    /// Whether it is made of arrays.
    pub has_arrays: bool,
    pub properties: Properties,
    /// [`Real::EPSILON`] and [`Real::FAINT`] of the numbers in which f is computed.
    pub epsilon: f64,
    pub faint_share: f64,
}

impl SystemKind {
    pub const fn formula(properties: Properties, is_canonical: bool) -> Self {
        Self {
            is_formula: true,
            is_canonical,
            has_arrays: false,
            properties,
            epsilon: f64::EPSILON,
            faint_share: f64::FAINT,
        }
    }

    /// Nothing is known of a closure on `T`.
    pub const fn closure<T: Real>() -> Self {
        let properties = Properties {
            is_autonomous: false,
            is_conserved: false,
            is_guarded: false,
            has_kinks: false,
            has_contacts: false,
            has_jumps: false,
            jumps_with_param: false,
            has_tails: false,
        };
        Self {
            is_formula: false,
            is_canonical: false,
            has_arrays: false,
            properties,
            epsilon: T::EPSILON,
            faint_share: T::FAINT,
        }
    }
}

/// Any system, as the integrator sees it. The defaults are those of a closure. `scratch` is at least
/// twice as long as the state, and as long as the system has asked for.
pub trait OdeSystem {
    /// Writes f at one point.
    fn slope(&mut self, layout: Layout, t: f64, y: &[f64], dy: &mut [f64], scratch: &mut [f64]);
    /// Writes ∂f/∂y by rows, into zeros. False if there is no formula for it.
    fn jacobian(&mut self, _t: f64, _y: &[f64], _out: &mut [f64], _scratch: &mut [f64]) -> bool {
        false
    }
    /// Writes the rounding error of f, if the state has these `errors`. Both are in units of rounding. Returns
    /// the number of evaluations. `scratch` is five times as long as a closure's state.
    fn rounding(
        &mut self,
        layout: Layout,
        at: (f64, &[f64]),
        errors: &[f64],
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> u64;
    /// Raises each of the `sizes` to the largest in its array.
    fn spread_sizes(&self, _sizes: &mut [f64]) {}
    /// The last kind of [`Monitor`] that it has.
    fn last_monitor(&self) -> Option<Monitor> {
        None
    }
    /// Adds what its monitors show at the `samples`.
    fn monitor(&self, _samples: &Samples<'_>, _findings: &mut Findings) {}
    /// Whether a param makes the force jump.
    fn has_jumps(&self) -> bool {
        false
    }
    /// A hash of the formula and its params.
    fn fingerprint(&self) -> u64 {
        0
    }
    /// Each 1/m if H = Σ p²/2m + V(q), and else none.
    fn inverse_masses(&self) -> &[f64] {
        &[]
    }
    /// H.
    fn energy(&self, _t: f64, _y: &[f64]) -> f64 {
        f64::NAN
    }
    /// The rounding error of a conserved H, in units of rounding.
    fn energy_error(&self, _: Layout, _y: &[f64]) -> f64 {
        0.0
    }
    /// Of a guarded H: the sum of its terms, and that of their sizes.
    fn energy_terms(&mut self, _: Layout, _y: &[f64], _scratch: &mut [f64]) -> [f64; 2] {
        [0.0; 2]
    }
    /// Whether a formula needs [`WideFloat`](crate::number::WideFloat) numbers near `y`.
    fn needs_wide_at(&self, _t: f64, _y: &[f64]) -> bool {
        false
    }
    /// Makes it use them everywhere, or only where it would not be finite otherwise.
    fn set_wide(&mut self, _is_wide: bool) {}
}

/// A closure or a Hamiltonian of fixed size, as the kernels inline it. Outputs arrive filled with zeros.
pub trait Field: OdeSystem {
    /// The type that f is worked out in.
    type Number: Real;
    /// What the user gives for it.
    type Given;
    type Moments: Len;
    const KIND: SystemKind;
    /// See [`System::MOMENTS`](crate::contract::System::MOMENTS).
    const MOMENTS: &'static [Moment] = &[];
    const FIXED_MOMENTS: &'static [f64] = &[];
    const HAS_REMAINDER: bool = true;
    /// See [`System::IS_NEWTONIAN`](crate::contract::System::IS_NEWTONIAN).
    const IS_NEWTONIAN: bool = false;
    /// Whether f = S(t, y)∇H + F, with an S that is not constant.
    const STRUCTURE_VARIES: bool = false;

    /// The length of the state.
    fn len(&self) -> usize;
    /// Whether it is short enough for a dense Jacobian.
    fn allows_newton(&self) -> bool {
        true
    }
    /// Changes nothing if it fails.
    fn set_system(&mut self, system: Self::Given) -> Result<(), Error>;
    fn evaluate(&mut self, t: f64, y: &[Self::Number], dy: &mut [Self::Number]);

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
    fn at_lanes<D: Len, V: Packed>(&mut self, t: V, y: &[V], dy: &mut [V]) {
        let mut slopes = [Arr::<D, f64>::default(); MOST_LANES];
        for (lane, slope) in slopes[..V::WIDTH].iter_mut().enumerate() {
            let mut point = Arr::<D, f64>::default();
            for at in 0..D::N {
                point[at] = y[at].lane(lane);
            }
            self.at_point::<D>(t.lane(lane), &point, slope);
        }
        for at in 0..D::N {
            dy[at] = t.with_lanes(
                #[inline(always)]
                |lane| slopes[lane][at],
            );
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

    /// See [`System::terms`](crate::contract::System::terms).
    fn terms(&self, _y: &[f64]) -> [f64; 2] {
        [0.0; 2]
    }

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
