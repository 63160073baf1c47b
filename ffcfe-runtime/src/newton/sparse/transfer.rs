//! Between rows of coefficients, where sites share a vector, and a band solver's array, where
//! modes do. The change of basis by T⁻¹ or T is made on the way.

use core::ops::Range;

use crate::number::{Isa, LANES, Packed};
use crate::rows::{Layout, Pass, product, read_column};
use crate::tables::Matrix;

/// With r ≤ 2 there is usually one mode, and a vector would be wasted on it.
pub const fn modes_per_vector(r: usize) -> usize {
    if r <= 2 { 1 } else { LANES }
}

/// Where the entries of the `V::WIDTH` unknowns from `at` on begin in the solver's array.
#[inline(always)]
fn places<S: Isa, V: Packed<S>>(positions: &[u32], at: usize, entry: usize) -> [usize; LANES] {
    let mut places = [0; LANES];
    for (place, &position) in places.iter_mut().zip(&positions[at..at + V::WIDTH]) {
        *place = position as usize * entry;
    }
    places
}

/// From the rows to the solver.
pub struct Split<'a> {
    pub matrix: &'a Matrix,
    pub positions: &'a [u32],
    /// The column of the first unknown.
    pub first: usize,
    pub rows: &'a [f64],
    pub x: &'a mut [f64],
}

impl Split<'_> {
    #[inline(always)]
    fn with_entry<S: Isa, V: Packed<S>, const R: usize, const ENTRY: usize>(
        &mut self,
        isa: S,
        layout: Layout,
        span: Range<usize>,
    ) {
        let (rows, matrix, x) = (layout.rows::<R>(self.rows), self.matrix, &mut *self.x);
        for at in span.step_by(V::WIDTH) {
            let parts: [V; ENTRY] = product(isa, matrix, &read_column::<S, V, R>(isa, &rows, at));
            V::scatter(
                parts,
                x,
                places::<S, V>(self.positions, at - self.first, ENTRY),
            );
        }
    }
}

impl Pass for Split<'_> {
    #[inline(always)]
    fn run<S: Isa, V: Packed<S>, const R: usize>(
        &mut self,
        isa: S,
        layout: Layout,
        span: Range<usize>,
    ) {
        if const { modes_per_vector(R) == 1 } {
            self.with_entry::<S, V, R, 2>(isa, layout, span);
        } else {
            self.with_entry::<S, V, R, { 2 * LANES }>(isa, layout, span);
        }
    }
}

/// From the solver back to the rows.
pub struct Join<'a> {
    pub matrix: &'a Matrix,
    pub positions: &'a [u32],
    pub first: usize,
    pub rows: &'a mut [f64],
    pub x: &'a [f64],
    /// Whether to overwrite the rows; later groups of modes add to them.
    pub is_first: bool,
}

impl Join<'_> {
    #[inline(always)]
    fn with_entry<S: Isa, V: Packed<S>, const R: usize, const ENTRY: usize>(
        &mut self,
        isa: S,
        layout: Layout,
        span: Range<usize>,
    ) {
        let (rows, matrix, is_first) =
            (layout.rows_mut::<R>(self.rows), self.matrix, self.is_first);
        for at in span.step_by(V::WIDTH) {
            let parts: [V; ENTRY] = V::gather(
                isa,
                self.x,
                places::<S, V>(self.positions, at - self.first, ENTRY),
            );
            let sums: [V; R] = product(isa, matrix, &parts);
            for i in 0..R {
                if is_first {
                    sums[i]
                } else {
                    sums[i] + V::read(isa, rows[i], at)
                }
                .write(rows[i], at);
            }
        }
    }
}

impl Pass for Join<'_> {
    #[inline(always)]
    fn run<S: Isa, V: Packed<S>, const R: usize>(
        &mut self,
        isa: S,
        layout: Layout,
        span: Range<usize>,
    ) {
        if const { modes_per_vector(R) == 1 } {
            self.with_entry::<S, V, R, 2>(isa, layout, span);
        } else {
            self.with_entry::<S, V, R, { 2 * LANES }>(isa, layout, span);
        }
    }
}
