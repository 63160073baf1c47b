//! The equations of a vector field that is evaluated one point at a time, with a dense Jacobian.

use core::ops::Range;

use super::{Equations, Frame, Preconditioner};
use crate::basics::{Stats, carve, convert};
use crate::fields::Field;
use crate::newton::Dense;
use crate::number::{Portable, Real, Value};
use crate::rows::with_rows;
use crate::sweeps::nodes::{ScaledPair, Strided};
use crate::tables::Eigenbasis;

/// The vectors at the front of the room: two in the field's type, and four of points and slopes.
const VECTORS: usize = 6;

/// A field in `f64`.
type Slope<'a> = dyn FnMut(f64, &[f64], &mut [f64]) + 'a;

#[derive(Clone)]
pub struct Pointwise<F> {
    pub field: F,
    len: usize,
    has_jacobian: bool,
    /// Found when first needed.
    eigenbasis: Option<Eigenbasis>,
}

impl<F: Field> Pointwise<F> {
    /// A state longer than `longest_dense` gets no Jacobian, and only sweeps.
    #[inline(always)]
    pub fn new(field: F, len: usize, longest_dense: usize) -> Self {
        Self {
            field,
            len,
            has_jacobian: len <= longest_dense,
            eigenbasis: None,
        }
    }

    /// `spare` is twice as long as `y`.
    fn evaluate(&mut self, t: f64, y: &[f64], dy: &mut [f64], spare: &mut [F::Scalar]) {
        if let Some((y, dy)) = F::Scalar::unconverted(y, dy) {
            dy.fill(Default::default());
            return self.field.evaluate(t, y, dy);
        }
        let (state, slope) = spare.split_at_mut(y.len());
        convert(y, state);
        slope.fill(Default::default());
        self.field.evaluate(t, state, slope);
        convert(slope, dy);
    }
}

impl<F: Field> Equations for Pointwise<F> {
    fn room(&self, r: usize) -> usize {
        VECTORS * self.len + Dense::room(r, if self.has_jacobian { self.len } else { 0 })
    }

    fn unknowns(&self) -> Range<usize> {
        0..self.len
    }

    fn residual(
        &mut self,
        frame: &Frame<'_>,
        middle: &[f64],
        gamma: &[f64],
        out: &mut [f64],
        mut room: &mut [f64],
    ) {
        let spare = carve(&mut room, 2 * self.len);
        let mut slope = |t, y: &[f64], dy: &mut [f64]| self.evaluate(t, y, dy, spare);
        residual(&mut slope, frame, middle, gamma, out, room);
    }

    fn linearise(
        &mut self,
        frame: &Frame<'_>,
        t: f64,
        y: &[f64],
        room: &mut [f64],
        stats: &mut Stats,
    ) -> bool {
        if !self.has_jacobian {
            return false;
        }
        let (mut vectors, matrices) = room.split_at_mut(VECTORS * self.len);
        let spare = carve(&mut vectors, 2 * self.len);
        let mut dense = Dense::within(matrices, frame.layout.r, self.len);
        dense.jacobian.fill(0.0);
        if !self.field.jacobian(t, y, spare, dense.jacobian) {
            let mut slope = |y: &[f64], dy: &mut [f64]| self.evaluate(t, y, dy, spare);
            differences(
                &mut slope,
                frame.h,
                F::Scalar::EPSILON,
                y,
                dense.jacobian,
                vectors,
            );
            stats.evaluations += self.len as u64 + 1;
        }
        let eigenbasis =
            (self.eigenbasis).get_or_insert_with(|| Eigenbasis::new(frame.tables.modal));
        dense.factor(eigenbasis, frame.h);
        true
    }

    fn precondition(
        &mut self,
        frame: &Frame<'_>,
        which: Preconditioner,
        residual: &mut [f64],
        room: &mut [f64],
    ) {
        if let (Preconditioner::Newton, Some(eigenbasis)) = (which, &self.eigenbasis) {
            let mut dense =
                Dense::within(&mut room[VECTORS * self.len..], frame.layout.r, self.len);
            dense.solve(eigenbasis, frame.layout, residual);
        }
    }

    fn forget_tables(&mut self) {
        self.eigenbasis = None;
    }

    fn borrowed_scale(&self, component: usize, scales: &[f64], room: &[f64]) -> f64 {
        // The Jacobian leads the matrices.
        let row = &room[(VECTORS + component) * self.len..];
        row.iter()
            .zip(scales)
            .map(|(derivative, scale)| derivative.abs() * scale)
            .sum()
    }
}

fn residual(
    slope: &mut Slope<'_>,
    frame: &Frame<'_>,
    middle: &[f64],
    gamma: &[f64],
    out: &mut [f64],
    mut room: &mut [f64],
) {
    let [a, b, c, d] = [(); 4].map(|()| carve(&mut room, middle.len()));
    out.fill(0.0);
    with_rows!(frame.layout.r, R => for pair in frame.tables.pairs {
        let rows = Strided { rows: gamma, r: R, stride: frame.layout.stride };
        let field = |offset, y: &[f64], dy: &mut [f64]| slope(frame.middle_time() + offset, y, dy);
        ScaledPair::new(pair, frame.h).add_integrals::<Portable>(middle, rows, [a, b, c, d], field, out);
    });
    out.iter_mut()
        .zip(gamma)
        .for_each(|(out, gamma)| *out -= gamma);
}

/// Forward differences, each over a share of the component's size or of its motion in a step.
fn differences(
    slope: &mut dyn FnMut(&[f64], &mut [f64]),
    h: f64,
    epsilon: f64,
    y: &[f64],
    jacobian: &mut [f64],
    mut room: &mut [f64],
) {
    let d = y.len();
    let [moved, base, changed] = [(); 3].map(|()| carve::<f64>(&mut room, d));
    slope(y, base);
    moved.copy_from_slice(y);
    let largest = y.iter().fold(0.0, |size: f64, y| size.max(y.abs()));
    for column in 0..d {
        let sizes = [y[column].abs().max((h * base[column]).abs()), largest];
        let size = sizes
            .into_iter()
            .find(|size| size.is_normal())
            .unwrap_or(1.0);
        moved[column] = y[column] + size * Value::sqrt(epsilon);
        slope(moved, changed);
        for row in 0..d {
            jacobian[row * d + column] = (changed[row] - base[row]) / (moved[column] - y[column]);
        }
        moved[column] = y[column];
    }
}
