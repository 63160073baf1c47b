//! LU factorisation with row pivoting, in place, of a row-major square matrix.

use core::ops::{Div, Mul, Sub};

use super::Complex;

/// A real or complex number.
pub trait Entry:
    Copy + From<f64> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    /// Any norm; zero only at zero.
    fn size(self) -> f64;
}

impl Entry for f64 {
    #[inline(always)]
    fn size(self) -> f64 {
        self.abs()
    }
}

impl Entry for Complex {
    #[inline(always)]
    fn size(self) -> f64 {
        self.l1_norm()
    }
}

/// Overwrites `matrix` with L and U, the diagonal inverted. A singular matrix leaves entries that
/// are not finite, and so does every solve with it.
#[inline(always)]
pub fn factor<E: Entry>(matrix: &mut [E], pivots: &mut [usize]) {
    let n = pivots.len();
    for k in 0..n {
        let mut pivot = k;
        for row in k + 1..n {
            if matrix[row * n + k].size() > matrix[pivot * n + k].size() {
                pivot = row;
            }
        }
        pivots[k] = pivot;
        if pivot != k {
            let (above, below) = matrix.split_at_mut(pivot * n);
            above[k * n..][..n].swap_with_slice(&mut below[..n]);
        }
        let (top, below) = matrix[k * n..n * n].split_at_mut(n);
        top[k] = E::from(1.0) / top[k];
        for row in below.chunks_exact_mut(n) {
            let factor = row[k] * top[k];
            row[k] = factor;
            if factor.size() != 0.0 {
                subtract(&mut row[k + 1..], factor, &top[k + 1..]);
            }
        }
    }
}

/// Solves A x = b in place.
#[inline(always)]
pub fn solve<E: Entry>(factors: &[E], pivots: &[usize], x: &mut [E]) {
    let n = pivots.len();
    for (k, &pivot) in pivots.iter().enumerate() {
        x.swap(k, pivot);
    }
    for k in 0..n {
        x[k] = less_products(x[k], &factors[k * n..][..k], x);
    }
    for k in (0..n).rev() {
        let row = &factors[k * n..][..n];
        x[k] = less_products(x[k], &row[k + 1..], &x[k + 1..]) * row[k];
    }
}

/// Writes A⁻¹.
#[inline(always)]
pub fn invert<E: Entry>(factors: &[E], pivots: &[usize], inverse: &mut [E]) {
    let n = pivots.len();
    inverse.fill(E::from(0.0));
    for k in 0..n {
        inverse[k * n + k] = E::from(1.0);
    }
    for (k, &pivot) in pivots.iter().enumerate() {
        for column in 0..n {
            inverse.swap(k * n + column, pivot * n + column);
        }
    }
    for k in 0..n {
        let (done, row) = inverse[..(k + 1) * n].split_at_mut(k * n);
        for (&factor, other) in factors[k * n..].iter().zip(done.chunks_exact(n)) {
            subtract(row, factor, other);
        }
    }
    for k in (0..n).rev() {
        let (row, done) = inverse[k * n..n * n].split_at_mut(n);
        for (&factor, other) in factors[k * n + k + 1..].iter().zip(done.chunks_exact(n)) {
            subtract(row, factor, other);
        }
        for entry in row {
            *entry = *entry * factors[k * n + k];
        }
    }
}

#[inline(always)]
fn subtract<E: Entry>(row: &mut [E], factor: E, other: &[E]) {
    for (entry, &value) in row.iter_mut().zip(other) {
        *entry = *entry - factor * value;
    }
}

#[inline(always)]
fn less_products<E: Entry>(start: E, a: &[E], b: &[E]) -> E {
    a.iter().zip(b).fold(start, |sum, (&a, &b)| sum - a * b)
}
