//! Lattices with H = Σ p²/2m + V(q), where q' = p/m gives the γ of q from that of p.

use super::model::Model;
use super::summed::Curvature;
use crate::number::{Lanewise, Packed};
use crate::rows::{integrals, over_columns, read_column};
use crate::sweeps::general::StepData;

/// Whether the momenta appear in H as Σ p²/2m and nowhere else, at all params.
pub fn is_separable(model: &Model) -> bool {
    let half = model.len() / 2;
    let is_on_q =
        |term: &crate::operator::Quadratic| term.source < half && term.operator.symbol().is_empty();
    let mut is_simple = model.quadratics.iter().all(is_on_q);
    for term in model.kinetic_terms() {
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
    for term in model.kinetic_terms() {
        (term.hessian)(&term.placed, Curvature::Linear, &mut |row, _, value| {
            inverses[row - inverses.len()] += value;
        });
    }
}

/// Writes the γ of q, and the middle of the step for q and p.
pub fn complete(data: &mut StepData<'_>, inverse_masses: &[f64]) {
    let h = data.h;
    let modal = data.tables.modal;
    let half = inverse_masses.len();
    over_columns!(data.layout, 0..half, |R, zero, columns| {
        let gamma = data.layout.rows::<R>(data.gamma, R);
        let start = [&*data.hi, &*data.lo];
        let middle = &mut *data.middle;
        for at in columns {
            let forces = read_column(zero, &gamma, half + at);
            let momentum = middle_of(start, &modal.end, h, &forces, half + at);
            let mut velocities = integrals(modal, momentum, &forces, Some(zero.number(h)), R);
            let inverse_mass = zero.read(inverse_masses, at);
            for i in 0..R {
                velocities[i] = velocities[i] * inverse_mass;
                velocities[i].write(gamma[i], at);
            }
            momentum.write(middle, half + at);
            middle_of(start, &modal.end, h, &velocities, at).write(middle, at);
        }
    });
}

/// (y₀ + y₁)/2 in the components from `at` on, with the given γ.
#[inline(always)]
fn middle_of<V: Packed>([hi, lo]: [&[f64]; 2], end: &[f64], h: f64, gamma: &[V], at: usize) -> V {
    let mut sum = gamma[0] * gamma[0].number(end[0]);
    for k in 1..gamma.len().div_ceil(2) {
        sum = gamma[2 * k].mul_add(sum.number(end[2 * k]), sum);
    }
    sum.mul_add(sum.number(h / 2.0), sum.read(lo, at)) + sum.read(hi, at)
}
