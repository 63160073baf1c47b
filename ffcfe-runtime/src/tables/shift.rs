//! The first guess: the last step's coefficients, continued into the next step.
//!
//! Y is invariant under translation, so φ(τ + 1) = Eᵀ φ(τ) for a matrix E. The high coefficients
//! grow fast under E, and help only while the step resolves them. So a guess uses the first few,
//! as many as would have predicted the last step best.

use super::matrix::divide;
use super::{Matrix, Modal};
use crate::contract::{MAX_STAGES, Row};

/// E, from `jets[order][j]`, the derivatives of φⱼ at τ = 1. By parity they give those at τ = 0,
/// and a function of Y is fixed by its first r derivatives at a point.
pub(super) fn from_jets(jets: &Matrix, r: usize) -> Matrix {
    let at_start = |order: usize, j: usize| jets[order][j] * [1.0, -1.0][(order + j) % 2];
    divide(r, &at_start, &|order, j| jets[order][j])
}

impl Modal {
    /// E on the first `order` coefficients only.
    pub fn guess(&self, order: usize) -> Matrix {
        self.shift
            .map(|row| core::array::from_fn(|j| if j < order { row[j] } else { 0.0 }))
    }
}

/// How far the guess of each order would have been off.
#[derive(Default)]
pub struct GuessErrors([f64; MAX_STAGES + 1]);

impl GuessErrors {
    /// Adds one component, from its coefficients on two steps in a row.
    pub fn add(&mut self, modal: &Modal, weight: f64, before: &Row, after: Row) {
        let mut misses = [after; MAX_STAGES + 1];
        for order in 0..modal.r {
            misses[order + 1] =
                core::array::from_fn(|i| misses[order][i] - modal.shift[i][order] * before[order]);
        }
        for i in 0..modal.r {
            for (error, miss) in self.0.iter_mut().zip(&misses) {
                *error += weight * miss[i].abs();
            }
        }
    }

    /// A higher order must earn its risk: one lucky step says little about the next hundred.
    pub fn best_order(&self, r: usize) -> usize {
        let beats = |order: usize, best: usize| self.0[order] < 0.7 * self.0[best];
        (1..=r).fold(
            0,
            |best, order| if beats(order, best) { order } else { best },
        )
    }
}
