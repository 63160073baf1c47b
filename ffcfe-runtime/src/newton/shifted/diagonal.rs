//! Solves (I − μA) w = ρ where A is diagonal: the linear part couples no two sites.
//!
//! Neighbouring sites mostly have the same entry. For each such stretch, the change of basis and
//! the solve fold into one r × r matrix; where the entry is zero there is nothing to do.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::ordering::Entries;
use crate::linalg::Complex;
use crate::rows::Layout;
use crate::tables::{Eigenbasis, Matrix};

/// With more stretches than this, a matrix for each costs more than the band solver.
const MAX_STRETCHES: usize = 16;

#[derive(Clone)]
pub struct Diagonal {
    entries: Vec<f64>,
    /// The first `count` are in use.
    stretches: Vec<Stretch>,
    count: usize,
}

#[derive(Clone, Default)]
struct Stretch {
    unknowns: Range<usize>,
    entry: f64,
    inverse: Matrix,
}

impl Diagonal {
    pub fn new(len: usize) -> Self {
        Self {
            entries: vec![0.0; len],
            stretches: vec![Stretch::default(); MAX_STRETCHES.min(len)],
            count: 0,
        }
    }

    /// False unless `matrix` is diagonal, and constant on a few stretches.
    pub fn adopt(&mut self, matrix: &Entries<'_>) -> bool {
        let mut is_diagonal = true;
        self.entries.fill(0.0);
        matrix(&mut |row, column, value| {
            is_diagonal &= row == column;
            self.entries[row] += value;
        });
        self.count = 0;
        let mut start = 0;
        for equal in self.entries.chunk_by(|a, b| a == b) {
            if equal[0] != 0.0 {
                let Some(stretch) = self.stretches.get_mut(self.count) else {
                    return false;
                };
                (stretch.unknowns, stretch.entry) = (start..start + equal.len(), equal[0]);
                self.count += 1;
            }
            start += equal.len();
        }
        is_diagonal
    }

    pub fn factor(&mut self, eigenbasis: &Eigenbasis, shifts: &[Complex]) {
        for Stretch { entry, inverse, .. } in &mut self.stretches[..self.count] {
            *inverse = Matrix::default();
            for (mode, shift) in shifts.iter().enumerate() {
                let factor = (1.0 - shift * *entry).inv();
                let group = eigenbasis.group(mode, 1);
                for (row, join) in inverse.iter_mut().zip(group.join) {
                    for (j, sum) in row.iter_mut().enumerate() {
                        let part = factor * Complex::new(group.split[0][j], group.split[1][j]);
                        *sum += join[0] * part.re + join[1] * part.im;
                    }
                }
            }
        }
    }

    /// Applies the inverse to `rows`, whose unknowns begin at the column `first`.
    pub fn solve(&self, layout: Layout, rows: &mut [f64], first: usize) {
        for stretch in &self.stretches[..self.count] {
            let span = first + stretch.unknowns.start..first + stretch.unknowns.end;
            layout.mix(&stretch.inverse, rows, span);
        }
    }
}
