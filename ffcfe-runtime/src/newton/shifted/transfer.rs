//! Between rows of coefficients, where sites share a vector, and a band solver's array, where
//! modes do. The change of basis by T⁻¹ or T is made on the way.

use crate::number::{LANES, Lanewise, Narrow, Packed, Ring};
use crate::rows::{Layout, over_columns, product, read_column};
use crate::tables::Matrix;

/// With r ≤ 2 there is usually one mode, and a vector would be wasted on it.
pub const fn modes_per_vector(r: usize) -> usize {
    if r <= 2 { 1 } else { LANES }
}

/// The unknowns, in the columns from `first` on and at their `positions` in the solver.
#[derive(Clone, Copy)]
pub struct Transfer<'a> {
    pub layout: Layout,
    pub first: usize,
    pub positions: &'a [u32],
}

impl Transfer<'_> {
    /// Where the entries of `V::WIDTH` columns from `at` on begin in the solver's array.
    #[inline(always)]
    fn places<V: Narrow>(self, _: V, at: usize, entry: usize) -> impl Iterator<Item = usize> {
        let positions = &self.positions[at - self.first..][..V::WIDTH];
        positions
            .iter()
            .map(move |&position| position as usize * entry)
    }

    /// From the `rows` to the solver's `x`.
    pub fn split(self, matrix: &Matrix, rows: &mut [f64], x: &mut [f64]) {
        let span = self.first..self.first + self.positions.len();
        over_columns!(self.layout, span, |R, zero, columns| {
            const ENTRY: usize = 2 * modes_per_vector(R);
            let rows = self.layout.rows::<R>(rows, R);
            for at in columns {
                let parts: [_; ENTRY] = product(matrix, &read_column(zero, &rows, at));
                for (lane, place) in self.places(zero, at, ENTRY).enumerate() {
                    for (number, part) in x[place..][..ENTRY].iter_mut().zip(parts) {
                        *number = part.lanes()[lane];
                    }
                }
            }
        });
    }

    /// Back again. The first group of modes overwrites the rows, and later ones add to them.
    pub fn join(self, matrix: &Matrix, x: &[f64], rows: &mut [f64], is_first: bool) {
        let span = self.first..self.first + self.positions.len();
        over_columns!(self.layout, span, |R, zero, columns| {
            const ENTRY: usize = 2 * modes_per_vector(R);
            let rows = self.layout.rows::<R>(rows, R);
            let share = zero.number(f64::from(!is_first));
            for at in columns {
                let earlier = read_column(zero, &rows, at);
                let mut entries = [&[0.0; ENTRY][..]; LANES];
                for (entry, place) in entries.iter_mut().zip(self.places(zero, at, ENTRY)) {
                    *entry = &x[place..][..ENTRY];
                }
                let mut parts = [zero; ENTRY];
                for k in 0..ENTRY {
                    parts[k] =
                        zero.of([entries[0][k], entries[1][k], entries[2][k], entries[3][k]]);
                }
                let sums: [_; R] = product(matrix, &parts);
                for i in 0..R {
                    Ring::mul_add(earlier[i], share, sums[i]).write(rows[i], at);
                }
            }
        });
    }
}
