//! The equations of a vector field that is evaluated one point at a time, with a dense Jacobian.

use core::ops::Range;

use super::{Energy, Equations, OdeSystem, Preconditioner, StepData};
use crate::Error;
use crate::basics::{carve, convert};
use crate::contract::{MAX_COMPONENTS, Properties, System};
use crate::fields::{Compiled, Field};
#[cfg(feature = "alloc")]
use crate::fields::{Derivatives, Point};
use crate::newton::Dense;
use crate::number::{Arr, Cpu, Four, Isa, Lanes, Len, N, Portable, Real, Value, largest};
use crate::rows::{Layout, by_rows, with_rows};
use crate::sweeps::nodes::ScaledPair;
use crate::sweeps::poisson;
use crate::tables::Eigenbasis;

/// The vectors at the front of the scratch memory: two in the field's type, and four of points and slopes.
const VECTORS: usize = 6;

/// The longest array, and the longest state of run-time length, that get a Jacobian. Longer ones
/// only sweep.
const LONGEST_DENSE: [usize; 2] = [MAX_COMPONENTS, 512];

#[derive(Clone)]
pub struct Pointwise<F> {
    pub field: F,
    len: usize,
    has_jacobian: bool,
    /// Found when first needed.
    eigenbasis: Option<Eigenbasis>,
}

impl<F: Field> Pointwise<F> {
    #[inline(always)]
    pub fn new(field: F, len: usize, is_array: bool) -> Self {
        Self {
            field,
            len,
            has_jacobian: len <= LONGEST_DENSE[usize::from(!is_array)],
            eigenbasis: None,
        }
    }

    fn add_poisson_integrals(&self, data: &mut StepData<'_>) {
        type Longest = N<MAX_COMPONENTS>;
        let Layout { r, stride, .. } = data.layout;
        let mut middle = Arr::<Longest, _>::default();
        convert(data.middle, &mut middle[..self.len]);
        let sums = poisson::integrals::<F, Longest, Portable>(
            &self.field,
            data.tables
                .pairs
                .iter()
                .map(|pair| ScaledPair::new(pair, data.h)),
            (r, data.middle_time(), &middle[..self.len]),
            |i, at| Real::from_f64(data.gamma[i * stride + at]),
        );
        for (row, sums) in data
            .residual
            .chunks_mut(stride)
            .zip(sums.chunks(MAX_COMPONENTS))
        {
            (0..self.len).for_each(|at| row[at] += sums[at].to_f64());
        }
    }

    /// `spare` is twice as long as `y`.
    fn evaluate(&mut self, t: f64, y: &[f64], dy: &mut [f64], mut spare: &mut [f64]) {
        if let Some((y, dy)) = F::Number::unconverted(y, dy) {
            dy.fill(Default::default());
            return self.field.evaluate(t, y, dy);
        }
        let [state, slope] = [(); 2].map(|()| carve(&mut spare, y.len()));
        convert(y, state);
        slope.fill(Default::default());
        self.field.evaluate(t, state, slope);
        convert(slope, dy);
    }
}

impl<F: Field> Equations for Pointwise<F> {
    fn scratch(&self, layout: Layout) -> usize {
        VECTORS * self.len + Dense::scratch(layout.r, if self.has_jacobian { self.len } else { 0 })
    }

    fn unknowns(&self) -> Range<usize> {
        0..self.len
    }

    fn add_integrals(&mut self, data: &mut StepData<'_>) {
        if F::STRUCTURE_VARIES && !data.tables.modal.is_small {
            return self.add_poisson_integrals(data);
        }
        add_integrals(data, &mut |t, y, dy, spare| self.evaluate(t, y, dy, spare));
    }

    fn linearise(&mut self, data: &mut StepData<'_>, t: f64, y: &[f64]) -> bool {
        if !self.has_jacobian {
            return false;
        }
        let (mut vectors, matrices) = data.scratch.split_at_mut(VECTORS * self.len);
        let spare = carve(&mut vectors, 2 * self.len);
        let mut dense = Dense::within(matrices, data.layout.r, self.len);
        dense.jacobian.fill(0.0);
        if !(self.field).jacobian(t, y, carve(&mut &mut *spare, 2 * self.len), dense.jacobian) {
            let mut slope = |y: &[f64], dy: &mut [f64]| self.evaluate(t, y, dy, spare);
            let share = Value::sqrt(F::Number::EPSILON);
            differences(&mut slope, (data.h, share), y, dense.jacobian, vectors);
            data.work.evaluations += self.len as u64 + 1;
        }
        let new = || Eigenbasis::new(data.tables.modal);
        dense.factor(self.eigenbasis.get_or_insert_with(new), data.h);
        true
    }

    fn precondition(&mut self, data: &mut StepData<'_>, which: Preconditioner) {
        if let (Preconditioner::Newton, Some(eigenbasis)) = (which, &self.eigenbasis) {
            let matrices = &mut data.scratch[VECTORS * self.len..];
            let mut dense = Dense::within(matrices, data.layout.r, self.len);
            dense.solve(eigenbasis, data.layout, data.residual);
        }
    }

    #[inline(always)]
    fn inverse_masses(&self) -> &[f64] {
        self.field.inverse_masses()
    }

    fn add_slopes(&mut self, cpu: Cpu, times: Four, nodes: [&mut [Four]; 2], scratch: &mut [f64]) {
        by_rows(
            cpu,
            nodes,
            scratch,
            &mut |layout, [points, slopes], scratch| {
                let rows = points
                    .chunks(layout.stride)
                    .zip(slopes.chunks_mut(layout.stride));
                for ((point, slope), t) in rows.zip(times) {
                    self.evaluate(t, point, slope, scratch);
                }
            },
        );
    }

    fn terms(&mut self, _: Layout, y: &[f64], _: &mut [f64]) -> [f64; 2] {
        self.field.terms(y)
    }

    fn invariant_error(&self, y: &[f64]) -> f64 {
        self.field.invariant_error(y)
    }

    fn forget_tables(&mut self) {
        self.eigenbasis = None;
    }

    /// A closure's f is taken to cost as much as its length. A formula is too short for this to matter.
    fn newton_work(&self) -> f64 {
        f64::from(self.has_jacobian && F::PROPERTIES.is_none()) * self.len as f64 / 6.0
    }

    fn faint_share(&self) -> f64 {
        Self::FAINT
    }

    fn borrowed_scale(&self, data: &StepData<'_>, component: usize, scales: &[f64]) -> f64 {
        // The Jacobian leads the matrices.
        let row = data.scratch[(VECTORS + component) * self.len..].iter();
        row.zip(scales)
            .map(|(slope, size)| slope.abs() * size)
            .sum()
    }
}

impl<F: Field> OdeSystem for Pointwise<F> {
    type Scalar = F::Scalar;
    type System = F::System;
    #[cfg(feature = "alloc")]
    type Derivatives = OfField<F>;
    const FAINT: f64 = F::Number::FAINT;
    const IS_NEWTONIAN: bool = F::IS_NEWTONIAN;
    const IS_CANONICAL: bool = F::IS_CANONICAL;
    const PROPERTIES: Option<Properties> = F::PROPERTIES;

    fn fingerprint(&self) -> u64 {
        self.field.fingerprint()
    }

    fn set_system(&mut self, system: F::System) -> Result<(), Error> {
        self.field.set_system(system)
    }

    fn slope<D: Len>(&mut self, _: Layout, t: f64, y: &[f64], dy: &mut [f64], scratch: &mut [f64]) {
        if const { D::N > 0 } {
            self.field.at_point::<D>(t, y, dy);
        } else {
            self.evaluate(t, y, dy, scratch);
        }
    }

    #[inline(always)]
    fn survey<D: Len>(
        &mut self,
        layout: Layout,
        t: f64,
        y: &[f64],
        [slope, gradient]: [&mut [f64]; 2],
        scratch: &mut [f64],
    ) -> Option<f64> {
        // Inlined side by side, f and H share their work.
        if const { D::N > 0 } {
            self.field.at_point::<D>(t, y, slope);
        } else {
            self.slope::<D>(layout, t, y, slope, scratch);
        }
        self.field.invariant(y, slope, gradient)
    }

    fn needs_wide_at(&self, t: f64, y: &[f64]) -> bool {
        self.field.needs_wide_at(t, y)
    }

    #[inline(always)]
    fn set_wide(&mut self, is_wide: bool) {
        self.field.set_wide(is_wide);
    }

    #[inline(always)]
    fn at_lanes<D: Len, S: Isa>(&mut self, t: Lanes<S>, y: &[Lanes<S>], dy: &mut [Lanes<S>]) {
        self.field.at_lanes::<D, S>(t, y, dy);
    }
}

#[cfg(feature = "alloc")]
pub struct OfField<F: Field>(F::Derivatives);

#[cfg(feature = "alloc")]
impl<F: Field> Derivatives<Pointwise<F>> for OfField<F> {
    fn new(equations: &Pointwise<F>, by_params: bool) -> Self {
        Self(Derivatives::new(&equations.field, by_params))
    }

    fn params(&self) -> usize {
        self.0.params()
    }

    fn epsilon(&self) -> f64 {
        self.0.epsilon()
    }

    #[inline(always)]
    fn product<S: Isa>(
        &mut self,
        isa: S,
        equations: &mut Pointwise<F>,
        at: Point<'_>,
        tangent: &[Four],
        out: &mut [Four],
    ) {
        self.0.product(isa, &mut equations.field, at, tangent, out);
    }

    #[inline(always)]
    fn by_param(&mut self, equations: &Pointwise<F>, at: Point<'_>, param: usize, out: &mut [f64]) {
        self.0.by_param(&equations.field, at, param, out);
    }
}

impl<S: System> From<Compiled<S>> for Pointwise<Compiled<S>> {
    #[inline(always)]
    fn from(field: Compiled<S>) -> Self {
        Self::new(field, S::Dim::N, true)
    }
}

impl<S: System> Energy for Pointwise<Compiled<S>> {
    fn energy<T: Real>(&self, t: f64, y: &[T]) -> f64 {
        self.field.energy(t, bytemuck::cast_slice(y))
    }
}

/// `slope` takes a time, a point, its slope, and two spare vectors.
fn add_integrals(
    data: &mut StepData<'_>,
    slope: &mut dyn FnMut(f64, &[f64], &mut [f64], &mut [f64]),
) {
    let t = data.middle_time();
    let len = data.middle.len();
    let mut scratch = &mut *data.scratch;
    let spare = carve(&mut scratch, 2 * len);
    let mut vector = || &mut carve::<f64>(&mut scratch, len)[..len];
    let (ahead, behind, right, left) = (vector(), vector(), vector(), vector());
    with_rows!(data.layout.r, R => {
        let gamma = data.layout.rows::<R>(data.gamma, R).map(|row| &row[..len]);
        let sums = data.layout.rows::<R>(data.residual, R).map(|row| &mut row[..len]);
        for pair in data.tables.pairs {
            let pair = ScaledPair::new(pair, data.h);
            pair.points::<Portable>(R, data.middle, |i, at| gamma[i][at], [ahead, behind]);
            let field = |offset, y: &[f64], dy: &mut [f64]| slope(t + offset, y, dy, spare);
            pair.slopes(field, [ahead, behind], [right, left]);
            for at in 0..len {
                (0..R).for_each(|i| pair.add::<Portable>(i, right[at], left[at], &mut sums[i][at]));
            }
        }
    });
}

/// Forward differences, each over a `share` of the component's size or of its motion in a step `h`.
fn differences(
    slope: &mut dyn FnMut(&[f64], &mut [f64]),
    (h, share): (f64, f64),
    y: &[f64],
    jacobian: &mut [f64],
    mut scratch: &mut [f64],
) {
    let d = y.len();
    let [moved, base, changed] = [(); 3].map(|()| carve::<f64>(&mut scratch, d));
    slope(y, base);
    moved.copy_from_slice(y);
    let largest = largest(y);
    for column in 0..d {
        let sizes = [y[column].abs().max((h * base[column]).abs()), largest];
        let size = sizes.into_iter().find(|size| size.is_normal());
        moved[column] = y[column] + share * size.unwrap_or(1.0);
        slope(moved, changed);
        for row in 0..d {
            jacobian[row * d + column] = (changed[row] - base[row]) / (moved[column] - y[column]);
        }
        moved[column] = y[column];
    }
}
