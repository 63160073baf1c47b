//! Solves (I − μA) w = ρ in the basis of the Fourier modes.
//!
//! There A splits into one small matrix over the arrays for each wave number. Terms on sites enter
//! by their mean along each diagonal, which is exact if they are the same at every site.

use alloc::vec;
use alloc::vec::Vec;

use super::sparse::Entries;
use crate::linalg::{Complex, lu};
use crate::operator::{Operator, Transform};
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
        let sites = transform.forward.len();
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

    /// A is `matrix` plus the `multipliers`, each with its first row and column, and a factor.
    pub fn factor<'a>(
        &mut self,
        matrix: &Entries<'_>,
        multipliers: impl Iterator<Item = (usize, usize, f64, &'a Operator)>,
        shifts: &[Complex],
    ) {
        let (n, c) = (self.sites, self.arrays);
        self.symbols.fill(Complex::ZERO);
        matrix(&mut |row, column, value| {
            self.symbols[(row / n * c + column / n) * n + (row % n + n - column % n) % n] +=
                value / n as f64;
        });
        self.transform
            .forward
            .process_with_scratch(&mut self.symbols, &mut self.scratch);
        for (row, column, factor, operator) in multipliers {
            let symbol = operator
                .multiplier
                .iter()
                .flat_map(|multiplier| &multiplier.symbol);
            let sums = &mut self.symbols[(row / n * c + column / n) * n..];
            sums.iter_mut()
                .zip(symbol)
                .for_each(|(sum, symbol)| *sum += factor * symbol);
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

    /// Solves in place for every mode, whose right side lies in `rows` as `eigenbasis` says.
    pub fn solve(&mut self, eigenbasis: &Eigenbasis, layout: Layout, rows: &mut [f64]) {
        let (n, c) = (self.sites, self.arrays);
        let (right, solution) = self.work[..2 * c * n].split_at_mut(c * n);
        for mode in 0..eigenbasis.values().len() {
            let (real, imaginary) = eigenbasis.rows(mode);
            let (real, imaginary) = (
                real * layout.stride,
                imaginary.unwrap_or(layout.r) * layout.stride,
            );
            rows[layout.len()..].fill(0.0);
            for (value, (re, im)) in right
                .iter_mut()
                .zip(rows[real..].iter().zip(&rows[imaginary..]))
            {
                *value = Complex::new(*re, *im);
            }
            self.transform
                .forward
                .process_with_scratch(right, &mut self.scratch);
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
            self.transform
                .inverse
                .process_with_scratch(solution, &mut self.scratch);
            for (at, value) in solution.iter().enumerate() {
                (rows[real + at], rows[imaginary + at]) = (value.re, value.im);
            }
        }
    }
}
