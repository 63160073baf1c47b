//! Square tables over the basis.

use crate::contract::{MAX_STAGES, Row};
use crate::linalg::lu;

/// A square table over the basis, padded with zeros.
pub type Matrix = [Row; MAX_STAGES];

/// A⁻¹B for r × r matrices, given by their entries.
pub(super) fn divide(
    r: usize,
    a: &dyn Fn(usize, usize) -> f64,
    b: &dyn Fn(usize, usize) -> f64,
) -> Matrix {
    let mut factors = [0.0; MAX_STAGES * MAX_STAGES];
    let mut pivots = [0; MAX_STAGES];
    (0..r).for_each(|i| (0..r).for_each(|j| factors[i * r + j] = a(i, j)));
    lu::factor(&mut factors, &mut pivots[..r]);
    let mut quotient = Matrix::default();
    for j in 0..r {
        let mut column: Row = core::array::from_fn(|i| b(i, j));
        lu::solve(&factors, &pivots[..r], &mut column[..r]);
        (0..r).for_each(|i| quotient[i][j] = column[i]);
    }
    quotient
}
