//! Fourier multipliers, and the solve of (I − μA) w = ρ in their basis.
//!
//! There A splits into one small matrix over the arrays for each wave number. Terms on sites enter
//! by their mean along each diagonal, which is exact if they are the same at every site.

use alloc::sync::Arc;
use alloc::vec;
use alloc::vec::Vec;

use rustfft::{Fft, FftPlanner};

use super::model::{Curvature, Model};
use crate::Error;
use crate::linalg::{Complex, lu};
use crate::solve::rows::Layout;
use crate::tables::Modes;

/// The discrete Fourier transform of one length, not normalised.
#[derive(Clone)]
pub struct Transform {
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
}

impl core::fmt::Debug for Transform {
    fn fmt(&self, formatter: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        formatter
            .debug_tuple("Transform")
            .field(&self.forward.len())
            .finish()
    }
}

impl Transform {
    fn scratch_len(&self) -> usize {
        self.forward
            .get_inplace_scratch_len()
            .max(self.inverse.get_inplace_scratch_len())
    }

    /// Room for one vector, and the transform's own scratch.
    pub fn buffer(&self) -> Vec<Complex> {
        vec![Complex::ZERO; self.forward.len() + self.scratch_len()]
    }
}

#[derive(Clone, Debug)]
pub struct Multiplier {
    /// Even in the wave number.
    pub symbol: Vec<f64>,
    pub transform: Transform,
}

impl Multiplier {
    pub fn new(symbol: &[f64]) -> Self {
        let (n, mut planner) = (symbol.len(), FftPlanner::new());
        Self {
            symbol: (0..n)
                .map(|k| symbol[k].midpoint(symbol[(n - k) % n]))
                .collect(),
            transform: Transform {
                forward: planner.plan_fft_forward(n),
                inverse: planner.plan_fft_inverse(n),
            },
        }
    }

    /// A x. The operator is real, so a complex x carries two vectors at once.
    pub fn apply<'a>(
        &self,
        x: impl Iterator<Item = Complex>,
        buffer: &'a mut [Complex],
    ) -> &'a [Complex] {
        let (values, scratch) = buffer.split_at_mut(self.symbol.len());
        values.iter_mut().zip(x).for_each(|(value, x)| *value = x);
        self.transform.forward.process_with_scratch(values, scratch);
        let share = 1.0 / self.symbol.len() as f64;
        values
            .iter_mut()
            .zip(&self.symbol)
            .for_each(|(value, symbol)| *value *= symbol * share);
        self.transform.inverse.process_with_scratch(values, scratch);
        values
    }
}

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
    /// None if the model has no Fourier multiplier.
    pub fn new(model: &Model, r: usize) -> Result<Option<Self>, Error> {
        let Some((_, multiplier)) = model.multipliers().next() else {
            return Ok(None);
        };
        let (sites, arrays) = (multiplier.symbol.len(), model.arrays.len());
        model
            .arrays
            .iter()
            .try_for_each(|array| Error::unless_length(array.name, sites, array.span.len()))?;
        let zeros = |len: usize| vec![Complex::ZERO; len];
        Ok(Some(Self {
            transform: multiplier.transform.clone(),
            sites,
            arrays,
            symbols: zeros(arrays * arrays * sites),
            inverses: zeros(r * arrays * arrays * sites),
            work: zeros(arrays * arrays.max(2 * sites)),
            scratch: zeros(multiplier.transform.scratch_len()),
            pivots: vec![0; arrays],
        }))
    }

    pub fn factor(&mut self, model: &Model, curvature: Curvature<'_>, shifts: &[Complex]) {
        let (n, c) = (self.sites, self.arrays);
        self.symbols.fill(Complex::ZERO);
        model.jacobian(curvature, &mut |row, column, value| {
            self.symbols[(row / n * c + column / n) * n + (row % n + n - column % n) % n] +=
                value / n as f64;
        });
        self.transform
            .forward
            .process_with_scratch(&mut self.symbols, &mut self.scratch);
        for (quadratic, multiplier) in model.multipliers() {
            let (row, sign) = model.conjugate(quadratic.span.start);
            let symbols = &mut self.symbols[(row / n * c + quadratic.span.start / n) * n..];
            symbols
                .iter_mut()
                .zip(&multiplier.symbol)
                .for_each(|(sum, symbol)| *sum += 2.0 * sign * quadratic.factor * symbol);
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

    /// Solves in place for every mode, whose right side lies in `rows` as `modes` says.
    pub fn solve(&mut self, modes: &Modes, layout: Layout, rows: &mut [f64]) {
        let (n, c) = (self.sites, self.arrays);
        let (right, solution) = self.work[..2 * c * n].split_at_mut(c * n);
        for mode in 0..modes.values().len() {
            let (real, imaginary) = modes.rows(mode);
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
