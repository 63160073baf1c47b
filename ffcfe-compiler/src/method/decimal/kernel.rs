//! φ, ψ and the interpolants (l₁, …, lᵣ₊₁) = (1, ψ₀, …, ψᵣ₋₁) Λ⁻¹, a row for each point.
//!
//! Row i of Λ is (1, ψ₀, …, ψᵣ₋₁) at dᵢ. Where Λ is singular, the interpolants have a pole.

use crate::method::basis::Basis;
use crate::number::{Integer, Rational, Scale};

pub(super) type Matrix = Vec<Vec<Integer>>;

pub(super) fn transposed(matrix: &[Vec<Integer>]) -> Matrix {
    let columns = matrix.first().map_or(0, Vec::len);
    (0..columns)
        .map(|k| matrix.iter().map(|row| row[k].clone()).collect())
        .collect()
}

/// The product of each row of `left` with each row of `right`.
pub(super) fn row_products(left: &[Vec<Integer>], right: &[Vec<Integer>], scale: Scale) -> Matrix {
    left.iter()
        .map(|a| right.iter().map(|b| scale.dot(a, b)).collect())
        .collect()
}

/// The dᵢ, as x = 2τ − 1.
pub(super) fn stage_points(r: usize, scale: Scale) -> Vec<Integer> {
    let r = r as i64;
    (0..=r)
        .map(|i| scale.of(&Rational::ratio(2 * i - r, r)))
        .collect()
}

pub(super) fn phi(basis: &Basis, points: &[Integer]) -> Matrix {
    transposed(&basis.phi(points))
}

pub(super) fn psi(basis: &Basis, points: &[Integer]) -> Matrix {
    from_chi(basis, &basis.chi(points))
}

/// ψ, from a row of values for each χᵢ.
pub(super) fn from_chi(basis: &Basis, chi: &Matrix) -> Matrix {
    let end = basis.end();
    let shifted = |row: Vec<Integer>| {
        row.iter()
            .zip(&end)
            .map(|(chi, end)| chi + (end >> 1))
            .collect()
    };
    transposed(chi).into_iter().map(shifted).collect()
}

fn with_one(psi: &Matrix, scale: Scale) -> Matrix {
    psi.iter()
        .map(|row| [&[scale.one()], &row[..]].concat())
        .collect()
}

pub(super) struct Interpolants {
    scale: Scale,
    /// Row i expresses lᵢ₊₁ in 1, ψ₀, ….
    coefficients: Matrix,
}

impl Interpolants {
    /// Gives `None` at a pole: where elimination finds no pivot that is a unit of `target` or more.
    pub(super) fn new(basis: &Basis, target: Scale) -> Option<Self> {
        let scale = basis.scale;
        let size = basis.whitening.len() + 1;
        let mut rows = transposed(&with_one(
            &psi(basis, &stage_points(size - 1, scale)),
            scale,
        ));
        for (i, row) in rows.iter_mut().enumerate() {
            row.resize(2 * size, Integer::ZERO);
            row[size + i] = scale.one();
        }
        for k in 0..size {
            let best = (k..size).max_by_key(|&i| rows[i][k].abs())?;
            rows.swap(k, best);
            if rows[k][k].bits() + target.0 <= scale.0 {
                return None;
            }
            let pivot_row: Vec<_> = rows[k]
                .iter()
                .map(|entry| scale.div(entry, &rows[k][k]))
                .collect();
            for row in &mut rows {
                let factor = row[k].clone();
                scale.subtract(row, &factor, &pivot_row);
            }
            rows[k] = pivot_row;
        }
        let coefficients = rows
            .into_iter()
            .map(|mut row| row.split_off(size))
            .collect();
        Some(Self {
            scale,
            coefficients,
        })
    }

    /// The values at the points where ψ has the rows `psi`.
    pub(super) fn at(&self, psi: &Matrix) -> Matrix {
        row_products(&with_one(psi, self.scale), &self.coefficients, self.scale)
    }
}
