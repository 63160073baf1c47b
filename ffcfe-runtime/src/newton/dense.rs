//! Solves (I − hλJ) w = ρ by LU factors, for a dense Jacobian J.

use crate::basics::carve;
use crate::linalg::Complex;
use crate::linalg::lu::{self, Entry};
use crate::rows::Layout;
use crate::tables::Eigenbasis;

/// The matrices for d components. A mode's factors lie at its rows in the [`Eigenbasis`].
pub struct Dense<'a> {
    pub jacobian: &'a mut [f64],
    factors: &'a mut [f64],
    pivots: &'a mut [usize],
    column: &'a mut [Complex],
}

impl<'a> Dense<'a> {
    pub fn memory(r: usize, d: usize) -> usize {
        (r + 1) * d * d + (r + 2) * d
    }

    pub fn within(mut scratch: &'a mut [f64], r: usize, d: usize) -> Self {
        Self {
            jacobian: carve(&mut scratch, d * d),
            factors: carve(&mut scratch, r * d * d),
            pivots: carve(&mut scratch, r * d),
            column: carve(&mut scratch, d),
        }
    }

    pub fn factor(&mut self, eigenbasis: &Eigenbasis, h: f64) {
        let d = self.column.len();
        for (mode, value) in eigenbasis.values().iter().enumerate() {
            let (real, imaginary) = eigenbasis.rows(mode);
            let matrix = &mut self.factors[real * d * d..];
            let pivots = &mut self.pivots[real * d..][..d];
            match imaginary {
                Some(_) => factor(value * h, self.jacobian, complex(matrix, d), pivots),
                None => factor(value.re * h, self.jacobian, matrix, pivots),
            }
        }
    }

    pub fn solve(&mut self, eigenbasis: &Eigenbasis, layout: Layout, rows: &mut [f64]) {
        let d = self.column.len();
        layout.mix(&eigenbasis.split, rows, 0..d);
        for mode in 0..eigenbasis.values().len() {
            let (real, imaginary) = eigenbasis.rows(mode);
            let matrix = &mut self.factors[real * d * d..];
            let pivots = &self.pivots[real * d..][..d];
            let (re, im) = rows[real * layout.stride..].split_at_mut(layout.stride);
            if imaginary.is_none() {
                lu::solve(matrix, pivots, &mut re[..d]);
                continue;
            }
            for (at, x) in self.column.iter_mut().enumerate() {
                *x = Complex::new(re[at], im[at]);
            }
            lu::solve(complex(matrix, d), pivots, self.column);
            for (at, x) in self.column.iter().enumerate() {
                (re[at], im[at]) = (x.re, x.im);
            }
        }
        layout.mix(&eigenbasis.join, rows, 0..d);
    }
}

fn complex(numbers: &mut [f64], d: usize) -> &mut [Complex] {
    bytemuck::cast_slice_mut(&mut numbers[..2 * d * d])
}

fn factor<E: Entry>(shift: E, jacobian: &[f64], matrix: &mut [E], pivots: &mut [usize]) {
    let d = pivots.len();
    for (at, (entry, &derivative)) in matrix.iter_mut().zip(jacobian).enumerate() {
        *entry = E::from(f64::from(at % (d + 1) == 0)) - shift * derivative.into();
    }
    lu::factor(matrix, pivots);
}
