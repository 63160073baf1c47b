//! Solves (I − μA) w = ρ in the basis of the Fourier modes.
//!
//! There A splits into one small matrix over the arrays for each wave number. Terms on sites enter
//! by their mean along each diagonal, which is exact if they are the same at every site.

use alloc::vec;
use alloc::vec::Vec;

use super::Entries;
use crate::linalg::{Complex, lu};
use crate::operator::{Quadratic, Transform};
use crate::rows::Layout;
use crate::tables::Eigenbasis;

#[derive(Clone)]
pub struct Circulant {
    transform: Transform,
    sites: usize,
    arrays: usize,
    /// A, by row array, column array and wave number.
    symbols: Vec<Complex>,
    /// (I − μA)⁻¹/n, by mode, wave number, row array and column array.
    inverses: Vec<Complex>,
    /// Two vectors over all arrays, or a small matrix.
    work: Vec<Complex>,
    scratch: Vec<Complex>,
    pivots: Vec<usize>,
}

impl Circulant {
    pub fn new(transform: &Transform, arrays: usize, r: usize) -> Self {
        let sites = transform.len();
        let zeros = |len: usize| vec![Complex::ZERO; len];
        Self {
            transform: transform.clone(),
            sites,
            arrays,
            symbols: zeros(arrays * arrays * sites),
            inverses: zeros(r * arrays * arrays * sites),
            work: zeros(arrays * arrays.max(2 * sites)),
            scratch: zeros(transform.scratch_len()),
            pivots: vec![0; arrays],
        }
    }

    /// A is `matrix` plus the Fourier operators among the `quadratics`.
    pub fn factor(&mut self, matrix: &Entries<'_>, quadratics: &[Quadratic], shifts: &[Complex]) {
        let (n, c) = (self.sites, self.arrays);
        self.symbols.fill(Complex::ZERO);
        matrix(&mut |row, column, value| {
            self.symbols[(row / n * c + column / n) * n + (row % n + n - column % n) % n] +=
                value / n as f64;
        });
        self.transform.forward(&mut self.symbols, &mut self.scratch);
        for term in quadratics {
            let sums = &mut self.symbols[(term.target / n * c + term.source / n) * n..];
            for (sum, symbol) in sums.iter_mut().zip(term.operator.symbol()) {
                *sum += term.slope * symbol;
            }
        }
        for (at, inverse) in self
            .inverses
            .chunks_exact_mut(c * c)
            .take(shifts.len() * n)
            .enumerate()
        {
            for (entry, value) in self.work[..c * c].iter_mut().enumerate() {
                *value = (f64::from(entry / c == entry % c)
                    - shifts[at / n] * self.symbols[entry * n + at % n])
                    * n as f64;
            }
            lu::factor(&mut self.work, &mut self.pivots);
            lu::invert(&self.work, &self.pivots, inverse);
        }
    }

    /// Applies the inverse to `rows`.
    pub fn solve(&mut self, eigenbasis: &Eigenbasis, layout: Layout, rows: &mut [f64]) {
        let (n, c) = (self.sites, self.arrays);
        let (right, solution) = self.work[..2 * c * n].split_at_mut(c * n);
        layout.mix(&eigenbasis.split, rows, 0..c * n);
        for mode in 0..eigenbasis.values().len() {
            let (real, imaginary) = eigenbasis.rows(mode);
            let (re, im) = rows[real * layout.stride..].split_at_mut(layout.stride);
            let im = &mut im[..if imaginary.is_some() { c * n } else { 0 }];
            for (at, value) in right.iter_mut().enumerate() {
                *value = Complex::new(re[at], im.get(at).copied().unwrap_or(0.0));
            }
            self.transform.forward(right, &mut self.scratch);
            for (k, inverse) in self.inverses[mode * n * c * c..][..n * c * c]
                .chunks_exact(c * c)
                .enumerate()
            {
                for (a, row) in inverse.chunks_exact(c).enumerate() {
                    solution[a * n + k] = row
                        .iter()
                        .enumerate()
                        .map(|(b, entry)| entry * right[b * n + k])
                        .sum();
                }
            }
            self.transform.inverse(solution, &mut self.scratch);
            re.iter_mut().zip(&*solution).for_each(|(re, x)| *re = x.re);
            im.iter_mut().zip(&*solution).for_each(|(im, x)| *im = x.im);
        }
        layout.mix(&eigenbasis.join, rows, 0..c * n);
    }
}
