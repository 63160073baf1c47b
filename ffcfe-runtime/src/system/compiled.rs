//! A Hamiltonian of fixed size as a vector field.

use super::has_jump;
use super::range::{
    Kernel, SharedConstants, evaluate_wide, leaves_range, mapped, may_be_wrong, recompute_wide,
};
use super::{Field, Findings, OdeSystem, Samples, SystemKind};
use crate::Error;
use crate::basics::Fingerprint;
use crate::contract::{Moment, Monitor, System, Values, canonical_gradient};
use crate::number::{
    Arr, ErrorBounded, Lanes, Lanewise, Len, N, Narrow, Packed, Times, Value, WideFloat, widen,
};
use crate::rows::Layout;

/// A compiled Hamiltonian, with its params worked into its constants. It computes in `f64` for either
/// scalar, since its powers would leave the range of `f32` in ordinary units.
#[derive(Clone)]
pub struct Compiled<S: System> {
    pub(crate) constants: Arr<S::Constants, f64>,
    /// Whether `f64` holds them all. Otherwise they are worked out again each time.
    constants_fit: bool,
    is_wide: bool,
    /// f where the state is all ones.
    at_ones: Arr<S::Dim, f64>,
    fingerprint: u64,
    pub(crate) system: S,
}

/// H as a kernel with one output.
#[inline(always)]
fn energy<S: System, V: Value>(c: &[V], t: V, y: &[V], out: &mut [V]) {
    out[0] = S::energy(c, t, y);
}

impl<S: System> Compiled<S> {
    pub(crate) fn new(system: &S) -> Result<Self, Error> {
        let mut hash = Fingerprint::new(S::FINGERPRINT);
        system.params(&mut |name, value| {
            hash.numbers(&[value]);
            Error::unless_finite(name, value)
        })?;
        let mut compiled = Self {
            constants: Arr::default(),
            constants_fit: true,
            is_wide: false,
            at_ones: Arr::default(),
            fingerprint: hash.0,
            system: system.clone(),
        };
        compiled.round_constants()?;
        if S::IS_NEWTONIAN {
            let ones = Arr::<S::Dim, _>::filled(1.0);
            let mut at_ones = compiled.at_ones;
            compiled.evaluate_wide::<S::Dim>(S::field, 0.0, &ones, &mut at_ones);
            compiled.at_ones = at_ones;
        }
        Ok(compiled)
    }

    #[inline(never)]
    fn round_constants(&mut self) -> Result<(), Error> {
        let mut exact = Arr::<S::Constants, WideFloat>::default();
        self.system.constants(Values, &mut exact);
        for (constant, exact) in self.constants.iter_mut().zip(exact.iter()) {
            *constant = Error::unless_coefficient(*exact, false)?;
            self.constants_fit &= exact.fits();
        }
        Ok(())
    }

    fn evaluate_wide<O: Len>(&self, kernel: Kernel<WideFloat>, t: f64, y: &[f64], out: &mut [f64]) {
        evaluate_wide::<S::Constants, S::Dim, O>(kernel, self, &[], t, y, out);
    }

    #[inline(always)]
    fn may_be_wrong(&self, outputs: &[impl Packed]) -> bool {
        may_be_wrong(self.is_wide, S::PROPERTIES.has_tails, outputs)
    }

    /// Recomputes what a `kernel` has written to `out`, if that may be wrong.
    #[inline(always)]
    fn recompute_if_wrong<O: Len, V: Packed>(
        &self,
        kernel: Kernel<WideFloat>,
        t: V,
        y: &[V],
        out: &mut [V],
    ) {
        if self.may_be_wrong(&out[..O::N]) {
            recompute_wide::<S::Constants, N<0>, S::Dim, O, V>(kernel, self, (&[], t, y), out);
        }
    }

    /// Whether its params are those of `other`.
    #[cfg(feature = "alloc")]
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        *self.constants == *other.constants && self.fingerprint == other.fingerprint
    }

    /// Writes ∂f/∂y by rows.
    pub(crate) fn derivatives(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.evaluate_wide::<Times<S::Dim, S::Dim>>(S::jacobian, t, y, out);
    }
}

impl<S: System> SharedConstants for Compiled<S> {
    fn count(&self) -> usize {
        S::Constants::N
    }

    fn write(&self, constants: &mut [WideFloat]) {
        if !self.constants_fit {
            return self.system.constants(Values, constants);
        }
        for (wide, &constant) in constants.iter_mut().zip(self.constants.iter()) {
            *wide = widen(constant);
        }
    }

    fn fit(&self) -> bool {
        self.constants_fit
    }
}

impl<S: System> OdeSystem for Compiled<S> {
    fn slope(&mut self, _: Layout, t: f64, y: &[f64], dy: &mut [f64], _: &mut [f64]) {
        self.at_point::<S::Dim>(t, y, dy);
    }

    fn jacobian(&mut self, t: f64, y: &[f64], out: &mut [f64], _: &mut [f64]) -> bool {
        self.derivatives(t, y, out);
        // At a kink a second derivative may be infinite, and Newton's iteration needs only a guide.
        for entry in out
            .iter_mut()
            .filter(|entry| S::PROPERTIES.has_kinks && !entry.is_finite())
        {
            *entry = 0.0;
        }
        true
    }

    fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    #[inline(always)]
    fn inverse_masses(&self) -> &[f64] {
        &self.at_ones[..usize::from(S::IS_NEWTONIAN) * S::Dim::N / 2]
    }

    fn energy(&self, t: f64, y: &[f64]) -> f64 {
        let mut value = [0.0];
        self.evaluate_wide::<N<1>>(energy::<S, _>, t, y, &mut value);
        value[0]
    }

    fn energy_error(&self, _: Layout, y: &[f64]) -> f64 {
        ErrorBounded::errors_of::<S::Constants, S::Dim, N<1>>(
            energy::<S, _>,
            (&self.constants, 0.0),
            [y, &mapped::<S::Dim, _, _>(y, f64::abs)],
        )[0]
    }

    fn rounding(
        &mut self,
        _: Layout,
        (t, y): (f64, &[f64]),
        errors: &[f64],
        out: &mut [f64],
        _: &mut [f64],
    ) -> u64 {
        out.copy_from_slice(&ErrorBounded::errors_of::<S::Constants, S::Dim, S::Dim>(
            S::field,
            (&self.constants, t),
            [y, errors],
        ));
        1
    }

    fn last_monitor(&self) -> Option<Monitor> {
        S::MONITORS.last().copied()
    }

    fn monitor(&self, samples: &Samples<'_>, findings: &mut Findings) {
        if const { S::Monitors::N > 0 } {
            let zero = Lanes::default();
            let c = mapped::<S::Constants, _, _>(&self.constants, |c| zero.number(c));
            let [early, late] = samples
                .points
                .map(|y| mapped::<S::Dim, _, _>(y, |y| zero.of(y)));
            let errors = || {
                let mut errors = Arr::default();
                (errors.iter_mut().enumerate())
                    .for_each(|(at, error)| *error = (samples.error)(at));
                errors
            };
            findings.add::<S, S::Constants, S::Dim, _>(
                (&c, samples.times.map(|t| zero.of(t))),
                [&early, &late],
                errors,
            );
        }
    }

    fn has_jumps(&self) -> bool {
        has_jump(S::RAMP_POWERS, &self.constants)
    }

    fn energy_terms(&mut self, _: Layout, y: &[f64], _: &mut [f64]) -> [f64; 2] {
        self.terms(y)
    }

    fn needs_wide_at(&self, t: f64, y: &[f64]) -> bool {
        let (c, has_tails) = ((&*self.constants, self as _), S::PROPERTIES.has_tails);
        let energies = (energy::<S, _> as _, energy::<S, _> as _);
        leaves_range::<S::Constants, S::Dim, S::Dim>((S::field, S::field), c, t, y, has_tails)
            || leaves_range::<S::Constants, S::Dim, N<1>>(energies, c, t, y, has_tails)
    }

    fn set_wide(&mut self, is_wide: bool) {
        self.is_wide = is_wide;
    }
}

impl<S: System> Field for Compiled<S> {
    type Number = f64;
    type Given = S;
    type Moments = S::Moments;
    const KIND: SystemKind = SystemKind::formula(S::PROPERTIES, S::IS_CANONICAL);
    const MOMENTS: &'static [Moment] = S::MOMENTS;
    const FIXED_MOMENTS: &'static [f64] = S::FIXED_MOMENTS;
    const HAS_REMAINDER: bool = S::HAS_REMAINDER;
    const IS_NEWTONIAN: bool = S::IS_NEWTONIAN;
    const STRUCTURE_VARIES: bool = S::STRUCTURE_VARIES;

    fn len(&self) -> usize {
        S::Dim::N
    }

    fn set_system(&mut self, system: S) -> Result<(), Error> {
        *self = Self::new(&system)?;
        Ok(())
    }

    #[inline(always)]
    fn evaluate(&mut self, t: f64, y: &[f64], dy: &mut [f64]) {
        S::field(&self.constants, t, y, dy);
        self.recompute_if_wrong::<S::Dim, _>(S::field, t, y, dy);
    }

    #[inline(always)]
    fn at_point<D: Len>(&mut self, t: f64, y: &[f64], dy: &mut [f64]) {
        dy[..D::N].fill(0.0);
        self.evaluate(t, &y[..D::N], &mut dy[..D::N]);
    }

    // Unoptimised, each copy of a long formula would add to the stack frame.
    #[cfg_attr(debug_assertions, inline)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn at_lanes<D: Len, V: Packed>(&mut self, t: V, y: &[V], dy: &mut [V]) {
        let mut constants = Arr::<S::Constants, _>::filled(t);
        for at in 0..S::Constants::N {
            constants[at] = t.number(self.constants[at]);
        }
        S::field(&constants, t, y, dy);
        self.recompute_if_wrong::<S::Dim, _>(S::field, t, y, dy);
    }

    #[inline(always)]
    fn invariant(&self, y: &[f64], slope: &[f64], gradient: &mut [f64]) -> Option<f64> {
        let y = &y[..S::Dim::N];
        let gradient = &mut gradient[..S::Dim::N];
        if !S::PROPERTIES.is_conserved {
            return None;
        }
        if S::IS_CANONICAL {
            canonical_gradient(&slope[..S::Dim::N], gradient);
        } else {
            self.gradient(0.0, y, gradient);
        }
        let mut value = [S::energy(&self.constants, 0.0, y)];
        self.recompute_if_wrong::<N<1>, _>(energy::<S, _>, 0.0, y, &mut value);
        Some(value[0])
    }

    #[inline(always)]
    fn gradient(&self, t: f64, y: &[f64], gradient: &mut [f64]) {
        S::gradient(&self.constants, t, y, gradient);
        self.recompute_if_wrong::<S::Dim, _>(S::gradient, t, y, gradient);
    }

    #[inline(always)]
    fn structure(&self, t: f64, y: &[f64], w: &[f64], dy: &mut [f64]) {
        type Both<S> = Times<<S as System>::Dim, N<2>>;
        let mut x = Arr::<Both<S>, f64>::default();
        for at in 0..S::Dim::N {
            (x[at], x[S::Dim::N + at]) = (y[at], w[at]);
        }
        S::structure(&self.constants, t, &x, dy);
        if self.may_be_wrong(&dy[..S::Dim::N]) {
            recompute_wide::<S::Constants, N<0>, Both<S>, S::Dim, _>(
                S::structure,
                self,
                (&[], t, &x),
                dy,
            );
        }
    }

    #[inline]
    fn terms(&self, y: &[f64]) -> [f64; 2] {
        let mut terms = [0.0; 2];
        S::terms(&self.constants, 0.0, y, &mut terms);
        self.recompute_if_wrong::<N<2>, _>(S::terms, 0.0, y, &mut terms);
        terms
    }

    #[inline(always)]
    fn contract(&self, moments: &[f64], middle: &[f64], slopes: &[f64], out: &mut [f64]) {
        S::contract(&self.constants, moments, middle, slopes, out);
    }

    #[inline(always)]
    fn remainder(&mut self, t: f64, y: &[f64], dy: &mut [f64]) {
        S::remainder(&self.constants, t, y, dy);
    }
}
