//! Solves (I − μA) w = ρ where A is diagonal: the linear part couples no two sites.
//!
//! Neighbouring sites mostly have the same entry. For each such stretch, the change of basis and
//! the solve fold into one r × r matrix; where the entry is zero there is nothing to do.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::skyline::Entries;
use crate::linalg::Complex;
use crate::number::{Isa, Packed};
use crate::rows::{Layout, Pass, product, read_column, write_column};
use crate::tables::{Eigenbasis, Matrix};

/// With more stretches than this, a matrix for each costs more than the band solver.
const MAX_STRETCHES: usize = 16;

#[derive(Clone)]
pub struct Diagonal {
    entries: Vec<f64>,
    stretches: Vec<Stretch>,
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
        self.stretches
            .iter_mut()
            .for_each(|stretch| stretch.unknowns = 0..0);
        let (mut unused, mut start) = (self.stretches.iter_mut(), 0);
        for equal in self.entries.chunk_by(|a, b| a == b) {
            if equal[0] != 0.0 {
                let Some(stretch) = unused.next() else {
                    return false;
                };
                (stretch.unknowns, stretch.entry) = (start..start + equal.len(), equal[0]);
            }
            start += equal.len();
        }
        is_diagonal
    }

    pub fn factor(&mut self, eigenbasis: &Eigenbasis, shifts: &[Complex]) {
        for Stretch { entry, inverse, .. } in self
            .stretches
            .iter_mut()
            .take_while(|stretch| !stretch.unknowns.is_empty())
        {
            *inverse = Matrix::default();
            for (mode, shift) in shifts.iter().enumerate() {
                let (factor, group) = ((1.0 - shift * *entry).inv(), eigenbasis.group(mode, 1));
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
        for Stretch {
            unknowns, inverse, ..
        } in self
            .stretches
            .iter()
            .take_while(|stretch| !stretch.unknowns.is_empty())
        {
            layout.sweep(
                &mut Multiply {
                    matrix: inverse,
                    rows,
                },
                first + unknowns.start..first + unknowns.end,
            );
        }
    }
}

struct Multiply<'a> {
    matrix: &'a Matrix,
    rows: &'a mut [f64],
}

impl Pass for Multiply<'_> {
    #[inline(always)]
    fn run<S: Isa, V: Packed<S>, const R: usize>(
        &mut self,
        isa: S,
        layout: Layout,
        span: Range<usize>,
    ) {
        let (mut rows, matrix) = (layout.rows_mut::<R>(self.rows), self.matrix);
        for at in span.step_by(V::WIDTH) {
            let column = read_column::<S, V, R>(isa, &rows, at);
            write_column(product(isa, matrix, &column), &mut rows, at);
        }
    }
}
