//! The equations of a vector field that is evaluated one point at a time, with a dense Jacobian.

use core::ops::Range;

use super::{Equations, NodeRows, Preconditioner, StepData};
use crate::basics::{carve, convert};
use crate::contract::MAX_COMPONENTS;
use crate::newton::Dense;
use crate::number::{Arr, N, Portable, Real, Value, largest};
use crate::rows::{Layout, with_rows};
use crate::sweeps::nodes::ScaledPair;
use crate::sweeps::poisson;
use crate::system::{Field, OdeSystem};

/// The vectors of scratch memory: two for the system, and four of points and slopes.
const SCRATCH_VECTORS: usize = 6;

// These are compiled for each system, so they only hand the work to the functions below.
impl<F: Field> Equations for F {
    fn memory(&self, layout: Layout) -> [usize; 2] {
        let dense = usize::from(self.allows_newton()) * self.len();
        [SCRATCH_VECTORS * self.len(), Dense::memory(layout.r, dense)]
    }

    fn unknowns(&self) -> Range<usize> {
        0..self.len()
    }

    fn add_integrals(&mut self, data: &mut StepData<'_>) {
        if const { F::STRUCTURE_VARIES } && !data.tables.modal.is_small {
            return add_poisson_integrals(self, data);
        }
        add_integrals(self, data);
    }

    fn factorise(&mut self, data: &mut StepData<'_>, t: f64, y: &[f64]) -> bool {
        if self.allows_newton() {
            factorise(self, data, (t, y), F::Number::EPSILON);
        }
        self.allows_newton()
    }

    fn precondition(&mut self, data: &mut StepData<'_>, which: Preconditioner) {
        if which == Preconditioner::Newton {
            let mut dense = Dense::within(data.factors, data.layout.r, self.len());
            dense.solve(data.tables.modal.eigenbasis(), data.layout, data.residual);
        }
    }

    fn add_slopes(&mut self, rows: NodeRows<'_>, scratch: &mut [f64]) {
        let len = self.len();
        add_slopes(self, rows, len, scratch);
    }

    /// A closure's f is taken to cost as much as its length. A formula is too short for this to matter.
    fn newton_work(&self) -> f64 {
        f64::from(self.allows_newton() && !F::KIND.is_formula) * self.len() as f64 / 6.0
    }

    fn faint_share(&self) -> f64 {
        F::KIND.faint_share
    }
}

fn add_poisson_integrals<F: Field>(field: &F, data: &mut StepData<'_>) {
    type Longest = N<MAX_COMPONENTS>;
    let (Layout { r, stride, .. }, len) = (data.layout, field.len());
    let mut middle = Arr::<Longest, _>::default();
    convert(data.middle, &mut middle[..len]);
    let sums = poisson::integrals::<F, Longest, Portable>(
        field,
        (data.tables.pairs.iter()).map(|pair| ScaledPair::new(pair, data.h)),
        (r, data.middle_time(), &middle[..len]),
        |i, at| Real::from_f64(data.gamma[i * stride + at]),
    );
    for (row, sums) in (data.residual.chunks_mut(stride)).zip(sums.chunks(MAX_COMPONENTS)) {
        (0..len).for_each(|at| row[at] += sums[at].to_f64());
    }
}

/// The slopes are zero so far.
fn add_slopes(system: &mut dyn OdeSystem, rows: NodeRows<'_>, len: usize, scratch: &mut [f64]) {
    let stride = rows.layout.stride;
    let pairs = rows
        .points
        .chunks(stride)
        .zip(rows.slopes.chunks_mut(stride));
    for ((point, slope), &t) in pairs.zip(rows.times) {
        system.slope(rows.layout, t, &point[..len], &mut slope[..len], scratch);
    }
}

/// `epsilon` is the rounding level of f.
fn factorise(
    system: &mut dyn OdeSystem,
    data: &mut StepData<'_>,
    (t, y): (f64, &[f64]),
    epsilon: f64,
) {
    let (spare, vectors) = data.scratch.split_at_mut(2 * y.len());
    let mut dense = Dense::within(data.factors, data.layout.r, y.len());
    dense.jacobian.fill(0.0);
    if !system.jacobian(t, y, dense.jacobian, spare) {
        let mut slope = |y: &[f64], dy: &mut [f64]| system.slope(data.layout, t, y, dy, spare);
        differences(
            &mut slope,
            (data.h, Value::sqrt(epsilon)),
            y,
            dense.jacobian,
            vectors,
        );
        data.work.evaluations += y.len() as u64 + 1;
    }
    dense.factor(data.tables.modal.eigenbasis(), data.h);
}

fn add_integrals(system: &mut dyn OdeSystem, data: &mut StepData<'_>) {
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
            let field = |offset, y: &[f64], dy: &mut [f64]| system.slope(data.layout, t + offset, y, dy, spare);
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
