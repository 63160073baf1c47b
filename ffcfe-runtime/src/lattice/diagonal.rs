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
use crate::solve::rows::{Layout, Pass, product, read_column, write_column};
use crate::tables::{Matrix, Modes};

/// With more stretches than this, a matrix for each costs more than the band solver.
const MAX_STRETCHES: usize = 16;

#[derive(Clone)]
pub struct Diagonal {
    stretches: Vec<Stretch>,
}

#[derive(Clone)]
struct Stretch {
    unknowns: Range<usize>,
    entry: f64,
    inverse: Matrix,
}

impl Diagonal {
    /// None unless `matrix` is diagonal, and constant on a few stretches.
    pub fn new(len: usize, matrix: &Entries<'_>) -> Option<Self> {
        let (mut entries, mut is_diagonal) = (vec![0.0; len], true);
        matrix(&mut |row, column, value| {
            is_diagonal &= row == column;
            entries[row] += value;
        });
        let (mut stretches, mut start) = (Vec::new(), 0);
        for equal in entries.chunk_by(|a, b| a == b).take_while(|_| is_diagonal) {
            if equal[0] != 0.0 {
                stretches.push(Stretch {
                    unknowns: start..start + equal.len(),
                    entry: equal[0],
                    inverse: Matrix::default(),
                });
            }
            start += equal.len();
            if stretches.len() > MAX_STRETCHES {
                return None;
            }
        }
        is_diagonal.then_some(Self { stretches })
    }

    pub fn factor(&mut self, modes: &Modes, shifts: &[Complex]) {
        for Stretch { entry, inverse, .. } in &mut self.stretches {
            *inverse = Matrix::default();
            for (mode, shift) in shifts.iter().enumerate() {
                let (factor, group) = ((1.0 - shift * *entry).inv(), modes.group(mode, 1));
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
        } in &self.stretches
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
