//! The equations of a vector field that is evaluated one point at a time, with a dense Jacobian.

use super::rows::with_rows;
use super::{Equations, Frame, Preconditioner};
use crate::linalg::{Complex, lu};
use crate::number::Value;
use crate::step::Stats;
use crate::tables::Modes;

/// A vector field in `f64`.
pub trait Slope {
    fn evaluate(&mut self, t: f64, y: &[f64], dy: &mut [f64]);
    /// Writes ∂f/∂y by rows into zeros. False if only differences can give it.
    fn jacobian(&mut self, t: f64, y: &[f64], jacobian: &mut [f64]) -> bool;
}

/// The memory of [`Pointwise`], for a state of length d.
pub struct Scratch<'a> {
    /// 4d.
    pub points: &'a mut [f64],
    /// d², or none if Newton's iteration is not to be used.
    pub jacobian: &'a mut [f64],
    /// r·d².
    pub factors: &'a mut [Complex],
    /// d.
    pub column: &'a mut [Complex],
    /// r·d.
    pub pivots: &'a mut [usize],
}

pub struct Pointwise<'a> {
    pub field: &'a mut dyn Slope,
    /// The rounding level of `field`.
    pub epsilon: f64,
    /// Found when first needed.
    pub modes: &'a mut Option<Modes>,
    pub scratch: Scratch<'a>,
}

impl Pointwise<'_> {
    fn residual_of<const R: usize>(
        &mut self,
        frame: &Frame<'_>,
        middle: &[f64],
        gamma: &[f64],
        out: &mut [f64],
    ) {
        let d = middle.len();
        let [right, left, right_slope, left_slope] = quarters(self.scratch.points, d);
        let gamma = frame.layout.rows::<R>(gamma).map(|row| &row[..d]);
        let out = frame.layout.rows_mut::<R>(out).map(|row| &mut row[..d]);
        for at in 0..d {
            (0..R).for_each(|i| out[i][at] = 0.0);
        }
        for pair in frame.tables.pairs {
            for at in 0..d {
                // χⱼ is odd for even j.
                let mut parts = [0.0; 2];
                (0..R).for_each(|j| parts[j % 2] += pair.trial[j] * gamma[j][at]);
                right[at] = middle[at] + frame.h * (parts[1] + parts[0]);
                left[at] = middle[at] + frame.h * (parts[1] - parts[0]);
            }
            self.field.evaluate(
                frame.middle_time() + frame.h * pair.offset,
                right,
                right_slope,
            );
            if pair.offset == 0.0 {
                left_slope.copy_from_slice(right_slope);
            } else {
                self.field.evaluate(
                    frame.middle_time() - frame.h * pair.offset,
                    left,
                    left_slope,
                );
            }
            for at in 0..d {
                let parts = [
                    right_slope[at] + left_slope[at],
                    right_slope[at] - left_slope[at],
                ];
                (0..R).for_each(|i| out[i][at] += pair.test[i] * parts[i % 2]);
            }
        }
        for at in 0..d {
            (0..R).for_each(|i| out[i][at] -= gamma[i][at]);
        }
    }

    /// Forward differences, each over a share of the component's size or of its motion in a step.
    fn differences(&mut self, t: f64, h: f64, y: &[f64]) {
        let d = y.len();
        let [moved, base, slope, _] = quarters(self.scratch.points, d);
        self.field.evaluate(t, y, base);
        moved.copy_from_slice(y);
        let largest = y.iter().fold(0.0, |size: f64, y| size.max(y.abs()));
        for column in 0..d {
            let sizes = [y[column].abs().max((h * base[column]).abs()), largest, 1.0];
            let size = sizes
                .into_iter()
                .find(|size| size.is_normal())
                .unwrap_or(1.0);
            moved[column] = y[column] + size * Value::sqrt(self.epsilon);
            self.field.evaluate(t, moved, slope);
            for row in 0..d {
                self.scratch.jacobian[row * d + column] =
                    (slope[row] - base[row]) / (moved[column] - y[column]);
            }
            moved[column] = y[column];
        }
    }
}

impl Equations for Pointwise<'_> {
    fn unknowns(&self) -> core::ops::Range<usize> {
        0..self.scratch.points.len() / 4
    }

    fn residual(&mut self, frame: &Frame<'_>, middle: &[f64], gamma: &[f64], out: &mut [f64]) {
        with_rows!(frame.layout.r, R => self.residual_of::<R>(frame, middle, gamma, out));
    }

    fn linearise(&mut self, frame: &Frame<'_>, y: &[f64], stats: &mut Stats) -> bool {
        let d = y.len();
        if self.scratch.jacobian.is_empty() {
            return false;
        }
        let modes = *self
            .modes
            .get_or_insert_with(|| Modes::new(frame.tables.modal));
        self.scratch.jacobian.fill(0.0);
        if !self
            .field
            .jacobian(frame.middle_time(), y, self.scratch.jacobian)
        {
            self.differences(frame.middle_time(), frame.h, y);
            stats.evaluations += d as u64 + 1;
        }
        for (mode, value) in modes.values().iter().enumerate() {
            let matrix = &mut self.scratch.factors[mode * d * d..][..d * d];
            for (entry, derivative) in matrix.iter_mut().zip(&*self.scratch.jacobian) {
                *entry = value * (-frame.h * derivative);
            }
            for k in 0..d {
                matrix[k * d + k] += 1.0;
            }
            lu::factor(matrix, &mut self.scratch.pivots[mode * d..][..d]);
        }
        true
    }

    fn precondition(&mut self, frame: &Frame<'_>, which: Preconditioner, residual: &mut [f64]) {
        let (Preconditioner::Newton, Some(modes)) = (which, &*self.modes) else {
            return;
        };
        let (d, layout) = (frame.hi.len(), frame.layout);
        let transform = |matrix: &[crate::contract::Row], rows: &mut [f64]| {
            for at in 0..d {
                let column = layout.column(rows, at);
                for i in 0..layout.r {
                    rows[i * layout.stride + at] =
                        matrix[i].iter().zip(column).map(|(a, b)| a * b).sum();
                }
            }
        };
        transform(&modes.split, residual);
        let (x, factors) = (&mut *self.scratch.column, &*self.scratch.factors);
        for mode in 0..modes.values().len() {
            let (real, imaginary) = modes.rows(mode);
            for (at, x) in x.iter_mut().enumerate() {
                let im = imaginary.map_or(0.0, |row| residual[row * layout.stride + at]);
                *x = Complex::new(residual[real * layout.stride + at], im);
            }
            lu::solve(
                &factors[mode * d * d..],
                &self.scratch.pivots[mode * d..][..d],
                x,
            );
            for (at, x) in x.iter().enumerate() {
                residual[real * layout.stride + at] = x.re;
                if let Some(row) = imaginary {
                    residual[row * layout.stride + at] = x.im;
                }
            }
        }
        transform(&modes.join, residual);
    }

    fn borrowed_scale(&self, component: usize, scales: &[f64]) -> f64 {
        let row = &self.scratch.jacobian[component * scales.len()..];
        row.iter()
            .zip(scales)
            .map(|(derivative, scale)| derivative.abs() * scale)
            .sum()
    }
}

#[inline(always)]
fn quarters(points: &mut [f64], d: usize) -> [&mut [f64]; 4] {
    let (first, second) = points[..4 * d].split_at_mut(2 * d);
    let ((a, b), (c, d)) = (first.split_at_mut(d), second.split_at_mut(d));
    [a, b, c, d]
}
