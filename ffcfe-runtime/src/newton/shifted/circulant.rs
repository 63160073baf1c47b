//! Solves (I − μA) w = ρ in the basis of the Fourier modes.
//!
//! There A splits into one small matrix over the channels for each wave number. Terms on sites enter
//! by their mean along each diagonal, which is exact if they are the same at every site.
//!
//! A *channel* is one number at each site: an array, or one component of an array of vectors.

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
    channels: usize,
    /// The components that an array has at each site.
    width: usize,
    /// A, by row channel, column channel and wave number.
    symbols: Vec<Complex>,
    /// (I − μA)⁻¹/n, by mode, wave number, row channel and column channel.
    inverses: Vec<Complex>,
    /// Two vectors over all channels, or a small matrix.
    work: Vec<Complex>,
    scratch: Vec<Complex>,
    pivots: Vec<usize>,
}

impl Circulant {
    pub fn new(transform: &Transform, arrays: usize, width: usize, r: usize) -> Self {
        let sites = transform.len();
        let channels = arrays * width;
        let zeros = |len: usize| vec![Complex::ZERO; len];
        Self {
            transform: transform.clone(),
            sites,
            channels,
            width,
            symbols: zeros(channels * channels * sites),
            inverses: zeros(r * channels * channels * sites),
            work: zeros(channels * channels.max(2 * sites)),
            scratch: zeros(transform.scratch_len()),
            pivots: vec![0; channels],
        }
    }

    /// A is `matrix` plus the Fourier operators among the `quadratics`.
    pub fn factor(&mut self, matrix: &Entries<'_>, quadratics: &[Quadratic], shifts: &[Complex]) {
        let (n, c, width) = (self.sites, self.channels, self.width);
        let channel = |at: usize| at / (n * width) * width + at % width;
        self.symbols.fill(Complex::ZERO);
        matrix(&mut |row, column, value| {
            let diagonal = (self.transform.shape).difference(row / width % n, column / width % n);
            self.symbols[(channel(row) * c + channel(column)) * n + diagonal] += value / n as f64;
        });
        self.transform.forward(&mut self.symbols, &mut self.scratch);
        for term in quadratics
            .iter()
            .filter(|term| !term.operator.symbol().is_empty())
        {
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

    /// Applies the inverse to `rows`, whose unknowns begin at the column `first`.
    pub fn solve(
        &mut self,
        eigenbasis: &Eigenbasis,
        layout: Layout,
        rows: &mut [f64],
        first: usize,
    ) {
        let (n, c, width) = (self.sites, self.channels, self.width);
        let columns = |channel: usize| {
            (first + channel / width * n * width + channel % width..).step_by(width)
        };
        let (right, solution) = self.work[..2 * c * n].split_at_mut(c * n);
        layout.mix(&eigenbasis.split, rows, first..first + c * n);
        for mode in 0..eigenbasis.values().len() {
            let (real, imaginary) = eigenbasis.rows(mode);
            let (re, im) = rows[real * layout.stride..].split_at_mut(layout.stride);
            let im = &mut im[..if imaginary.is_some() {
                first + c * n
            } else {
                0
            }];
            for (channel, values) in right.chunks_exact_mut(n).enumerate() {
                for (value, at) in values.iter_mut().zip(columns(channel)) {
                    *value = Complex::new(re[at], im.get(at).copied().unwrap_or(0.0));
                }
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
            for (channel, values) in solution.chunks_exact(n).enumerate() {
                for (value, at) in values.iter().zip(columns(channel)) {
                    re[at] = value.re;
                    if let Some(im) = im.get_mut(at) {
                        *im = value.im;
                    }
                }
            }
        }
        layout.mix(&eigenbasis.join, rows, first..first + c * n);
    }
}
