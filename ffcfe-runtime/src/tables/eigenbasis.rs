//! The eigenvalues of X, which split a Newton system over all stages into one for each.
//!
//! With X = T Λ T⁻¹, the system (I − h X ⊗ J) δ = ρ becomes (I − hλ J) w = T⁻¹ρ for each λ. Of a
//! conjugate pair one is enough. T is ill-conditioned, but only corrections pass through it.

use super::matrix::{Matrix, divide};
use crate::contract::MAX_STAGES;
use crate::linalg::{Complex, eigen, lu};

const SQUARE: usize = MAX_STAGES * MAX_STAGES;

/// X in real block-diagonal form.
#[derive(Clone, Copy, Debug, Default)]
pub struct Eigenbasis {
    values: [Complex; MAX_STAGES],
    /// The first `pairs` values stand for conjugate pairs, and the others are real.
    pairs: usize,
    count: usize,
    /// T⁻¹. A pair takes two rows, the real and the imaginary part, and a real value one.
    pub split: Matrix,
    /// T.
    pub join: Matrix,
}

/// A few modes' share of T⁻¹ and T: their real parts, then their imaginary parts.
#[cfg(feature = "alloc")]
#[derive(Clone, Copy, Default)]
pub struct Group {
    pub split: Matrix,
    pub join: Matrix,
}

impl Eigenbasis {
    pub fn new(r: usize, x: Matrix) -> Self {
        let mut triangle = less_diagonal(&x, r, Complex::ZERO);
        eigen::triangularise(&mut triangle[..r * r], r);
        let mut eigenbasis = Self::default();
        for k in 0..r {
            eigenbasis.values[k] = triangle[k * r + k];
        }
        eigenbasis.values[..r].sort_unstable_by(|a, b| b.im.total_cmp(&a.im));
        let is_pair = |k: &usize| {
            eigenbasis.values[*k].im > 1e-11 && eigenbasis.values[r - 1 - k].im < -1e-11
        };
        eigenbasis.pairs = (0..r / 2).take_while(is_pair).count();
        eigenbasis.count = r - eigenbasis.pairs;

        for mode in 0..eigenbasis.count {
            let (real, imaginary) = eigenbasis.rows(mode);
            if imaginary.is_none() {
                eigenbasis.values[mode].im = 0.0;
            }
            for (i, entry) in eigenvector(&x, r, eigenbasis.values[mode], mode)[..r]
                .iter()
                .enumerate()
            {
                eigenbasis.join[i][real] = entry.re;
                if let Some(imaginary) = imaginary {
                    eigenbasis.join[i][imaginary] = -entry.im;
                }
            }
        }
        eigenbasis.split = divide(r, &|i, j| eigenbasis.join[i][j], &|i, j| f64::from(i == j));
        eigenbasis
    }

    pub fn values(&self) -> &[Complex] {
        &self.values[..self.count]
    }

    /// T⁻¹ and T for the modes from `first` on, `width` of them or as many as there are.
    #[cfg(feature = "alloc")]
    pub fn group(&self, first: usize, width: usize) -> Group {
        let mut group = Group::default();
        for mode in first..self.count.min(first + width) {
            let (real, imaginary) = self.rows(mode);
            for (slot, row) in [
                (mode - first, Some(real)),
                (mode - first + width, imaginary),
            ] {
                let Some(row) = row else { continue };
                group.split[slot] = self.split[row];
                group
                    .join
                    .iter_mut()
                    .zip(&self.join)
                    .for_each(|(ours, all)| ours[slot] = all[row]);
            }
        }
        group
    }

    /// The rows that hold a mode's real part and, if it has one, its imaginary part.
    #[inline(always)]
    pub fn rows(&self, mode: usize) -> (usize, Option<usize>) {
        if mode < self.pairs {
            (2 * mode, Some(2 * mode + 1))
        } else {
            (self.pairs + mode, None)
        }
    }
}

fn less_diagonal(x: &Matrix, r: usize, value: Complex) -> [Complex; SQUARE] {
    let mut matrix = [Complex::ZERO; SQUARE];
    for i in 0..r {
        for j in 0..r {
            matrix[i * r + j] = x[i][j].into();
        }
        matrix[i * r + i] -= value;
    }
    matrix
}

/// By inverse iteration, from just beside the eigenvalue so that no pivot is zero. Each mode
/// starts from a vector of its own: a rule of fewer than r nodes gives X a repeated eigenvalue 0.
fn eigenvector(x: &Matrix, r: usize, value: Complex, mode: usize) -> [Complex; MAX_STAGES] {
    let mut factors = less_diagonal(x, r, value + 1e-14);
    let mut pivots = [0; MAX_STAGES];
    lu::factor(&mut factors, &mut pivots[..r]);
    let mut vector = core::array::from_fn(|i| libm::sin(((i + 1) * (i + 2 + mode)) as f64).into());
    for _ in 0..2 {
        lu::solve(&factors, &pivots[..r], &mut vector[..r]);
        let size: f64 = vector[..r].iter().map(Complex::l1_norm).sum();
        vector = vector.map(|entry| entry / size);
    }
    vector
}
