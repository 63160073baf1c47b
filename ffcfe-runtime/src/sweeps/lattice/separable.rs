//! Lattices with H = Σ p²/2m + V(q), where q' = p/m gives the γ of q from that of p.

use core::ops::Range;

use super::forces::integrals;
use super::model::Model;
use super::summed::Curvature;
use crate::number::{Isa, Packed};
use crate::rows::{Layout, Pass, read_column};
use crate::sweeps::general::Frame;

/// Whether the momenta appear in H as Σ p²/2m and nowhere else, at all params.
pub fn is_separable(model: &Model) -> bool {
    #[cfg(feature = "fft")]
    if model.multipliers().next().is_some() {
        return false;
    }
    let half = model.len() / 2;
    let mut is_simple = model.quadratics.iter().all(|term| term.span.start < half);
    for term in model
        .terms
        .iter()
        .filter(|term| term.placed.reads_momenta())
    {
        is_simple &= term.is_quadratic;
        (term.hessian)(
            &term.placed,
            Curvature::LinearPattern,
            &mut |row, column, _| {
                is_simple &= row >= half && row == column;
            },
        );
    }
    is_simple
}

/// Writes the 1/m of a separable model.
pub fn invert_masses(model: &Model, inverses: &mut [f64]) {
    inverses.fill(0.0);
    for term in model
        .terms
        .iter()
        .filter(|term| term.placed.reads_momenta())
    {
        (term.hessian)(&term.placed, Curvature::Linear, &mut |row, _, value| {
            inverses[row - inverses.len()] += value;
        });
    }
}

/// Writes the γ of q, and the middle of the step for q and p.
pub struct Velocities<'a> {
    pub frame: &'a Frame<'a>,
    pub inverse_masses: &'a [f64],
    pub gamma: &'a mut [f64],
    pub middle: &'a mut [f64],
}

impl Pass for Velocities<'_> {
    #[inline(always)]
    fn run<S: Isa, V: Packed<S>, const R: usize>(
        &mut self,
        isa: S,
        layout: Layout,
        span: Range<usize>,
    ) {
        let (frame, modal, half) = (
            self.frame,
            self.frame.tables.modal,
            self.inverse_masses.len(),
        );
        let (gamma, middle) = (layout.rows_mut::<R>(self.gamma), &mut *self.middle);
        let h = V::broadcast(isa, frame.h);
        for at in span.step_by(V::WIDTH) {
            let forces = read_column::<S, V, R>(isa, &gamma, half + at);
            let (momentum, inverse_mass) = (
                middle_of(isa, frame, &forces, half + at),
                V::read(isa, self.inverse_masses, at),
            );
            let mut velocities = integrals(isa, modal, momentum, &forces, Some(h), R);
            for i in 0..R {
                velocities[i] = velocities[i] * inverse_mass;
                velocities[i].write(gamma[i], at);
            }
            momentum.write(middle, half + at);
            middle_of(isa, frame, &velocities, at).write(middle, at);
        }
    }
}

/// (y₀ + y₁)/2 in the components from `at` on, whose γ is `column`.
#[inline(always)]
fn middle_of<S: Isa, V: Packed<S>, const R: usize>(
    isa: S,
    frame: &Frame<'_>,
    column: &[V; R],
    at: usize,
) -> V {
    let end = &frame.tables.modal.end;
    let mut sum = column[0] * V::broadcast(isa, end[0]);
    for k in 1..R.div_ceil(2) {
        sum = column[2 * k].mul_add(V::broadcast(isa, end[2 * k]), sum);
    }
    sum.mul_add(V::broadcast(isa, frame.h / 2.0), V::read(isa, frame.lo, at))
        + V::read(isa, frame.hi, at)
}
