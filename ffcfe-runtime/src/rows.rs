//! Vector loops over r rows of coefficients, each as long as the state.

use core::ops::Range;

use crate::contract::Row;
use crate::number::{Cpu, Isa, LANES, Lanes, Packed, dispatch, portable};
use crate::tables::Matrix;

/// Where rows lie in a slice.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub r: usize,
    /// The distance from one row to the next.
    pub stride: usize,
    pub cpu: Cpu,
}

/// Evaluates `$body` with the constant `$R` equal to `$r`, so that loops over rows unroll.
macro_rules! with_rows {
    ($r:expr, $R:ident => $body:expr) => {
        with_rows!($r, $R => $body; 1 2 3 4 5 6 7)
    };
    ($r:expr, $R:ident => $body:expr; $($count:literal)*) => {
        match $r {
            $($count => {
                const $R: usize = $count;
                $body
            })*
            _ => {
                const $R: usize = $crate::contract::MAX_STAGES;
                $body
            }
        }
    };
}
pub(crate) use with_rows;

/// Work on the columns of `R` rows, a few neighbouring ones at a time.
pub trait Pass {
    /// `span` is a whole number of `V`s.
    fn run<S: Isa, V: Packed<S>, const R: usize>(
        &mut self,
        isa: S,
        layout: Layout,
        span: Range<usize>,
    );
}

impl Layout {
    pub fn len(self) -> usize {
        self.r * self.stride
    }

    /// Runs `pass` over `span`, unrolled for this r, on vectors as far as they reach.
    pub fn sweep(self, pass: &mut impl Pass, span: Range<usize>) {
        with_rows!(self.r, R => self.sweep_rows::<R>(pass, span));
    }

    #[inline(never)]
    fn sweep_rows<const R: usize>(self, pass: &mut impl Pass, span: Range<usize>) {
        let body = span.end - span.len() % LANES;
        if body > span.start {
            dispatch!(self.cpu, isa => pass.run::<_, Lanes<f64, _>, R>(isa, self, span.start..body));
        }
        if body < span.end {
            pass.run::<_, f64, R>(portable(), self, body..span.end);
        }
    }

    /// The rows of `values`. Their lengths are one value, so one bounds check serves a column.
    #[inline(always)]
    pub fn rows<const R: usize>(self, values: &[f64]) -> [&[f64]; R] {
        self.first_rows(values, R)
    }

    #[inline(always)]
    pub fn rows_mut<const R: usize>(self, values: &mut [f64]) -> [&mut [f64]; R] {
        self.first_rows_mut(values, R)
    }

    /// `count` rows, followed by empty ones.
    #[inline(always)]
    pub fn first_rows<const R: usize>(self, mut values: &[f64], count: usize) -> [&[f64]; R] {
        let mut rows = [&values[..0]; R];
        for row in &mut rows[..count] {
            (*row, values) = values.split_at(self.stride);
        }
        rows
    }

    #[inline(always)]
    pub fn first_rows_mut<const R: usize>(
        self,
        mut values: &mut [f64],
        count: usize,
    ) -> [&mut [f64]; R] {
        let mut rows: [&mut [f64]; R] = core::array::from_fn(|_| Default::default());
        for row in &mut rows[..count] {
            (*row, values) = values.split_at_mut(self.stride);
        }
        rows
    }

    /// Sets row i of `target` to Σⱼ `matrix[i][j]`·(row j of `source`), over `span`.
    pub fn mix(self, matrix: &Matrix, source: &[f64], target: &mut [f64], span: Range<usize>) {
        self.sweep(
            &mut Mix {
                matrix,
                source,
                target,
            },
            span,
        );
    }

    /// Adds `change` to `rows` over `span`, and returns the largest weighted column sum of
    /// |`change`|, or NaN.
    pub fn add_and_measure(
        self,
        rows: &mut [f64],
        change: &[f64],
        weights: &[f64],
        span: Range<usize>,
    ) -> f64 {
        let mut pass = Correct {
            rows,
            change,
            weights,
            largest: 0.0,
            poison: 0.0,
        };
        self.sweep(&mut pass, span);
        pass.largest + pass.poison
    }

    /// Σᵢ |row i| at entry `at`.
    #[inline(always)]
    pub fn column_size(self, rows: &[f64], at: usize) -> f64 {
        (0..self.r).map(|i| rows[i * self.stride + at].abs()).sum()
    }

    /// Entry `at` of every row.
    pub fn column(self, rows: &[f64], at: usize) -> Row {
        core::array::from_fn(|i| {
            if i < self.r {
                rows[i * self.stride + at]
            } else {
                0.0
            }
        })
    }
}

/// One column of `rows`.
#[inline(always)]
pub fn read_column<S: Isa, V: Packed<S>, const R: usize>(
    isa: S,
    rows: &[impl AsRef<[f64]>; R],
    at: usize,
) -> [V; R] {
    let mut column = [V::broadcast(isa, 0.0); R];
    for j in 0..R {
        column[j] = V::read(isa, rows[j].as_ref(), at);
    }
    column
}

/// The first `M` rows of `matrix`, times `column`. All sums grow together: one after the other,
/// each would wait for its own last FMA.
#[inline(always)]
pub fn product<S: Isa, V: Packed<S>, const M: usize, const R: usize>(
    isa: S,
    matrix: &Matrix,
    column: &[V; R],
) -> [V; M] {
    let mut sums = [column[0]; M];
    for j in 0..R {
        for i in 0..M {
            let entry = V::broadcast(isa, matrix[i][j]);
            sums[i] = if j == 0 {
                column[j] * entry
            } else {
                column[j].mul_add(entry, sums[i])
            };
        }
    }
    sums
}

#[inline(always)]
pub fn write_column<S: Isa, V: Packed<S>, const R: usize>(
    column: [V; R],
    rows: &mut [&mut [f64]; R],
    at: usize,
) {
    for i in 0..R {
        column[i].write(rows[i], at);
    }
}

struct Mix<'a> {
    matrix: &'a Matrix,
    source: &'a [f64],
    target: &'a mut [f64],
}

impl Pass for Mix<'_> {
    #[inline(always)]
    fn run<S: Isa, V: Packed<S>, const R: usize>(
        &mut self,
        isa: S,
        layout: Layout,
        span: Range<usize>,
    ) {
        let (source, mut target) = (
            layout.rows::<R>(self.source),
            layout.rows_mut::<R>(self.target),
        );
        for at in span.step_by(V::WIDTH) {
            write_column(
                product(isa, self.matrix, &read_column::<S, V, R>(isa, &source, at)),
                &mut target,
                at,
            );
        }
    }
}

struct Correct<'a> {
    rows: &'a mut [f64],
    change: &'a [f64],
    weights: &'a [f64],
    largest: f64,
    /// NaN if any change is not finite, which a maximum could drop; else 0.
    poison: f64,
}

impl Pass for Correct<'_> {
    #[inline(always)]
    fn run<S: Isa, V: Packed<S>, const R: usize>(
        &mut self,
        isa: S,
        layout: Layout,
        span: Range<usize>,
    ) {
        let (rows, change) = (
            layout.rows_mut::<R>(self.rows),
            layout.rows::<R>(self.change),
        );
        let zero = V::broadcast(isa, 0.0);
        let (mut largest, mut poison) = (zero, zero);
        for at in span.step_by(V::WIDTH) {
            let mut sizes = [zero; 2];
            for i in 0..R {
                let delta = V::read(isa, change[i], at);
                (V::read(isa, rows[i], at) + delta).write(rows[i], at);
                sizes[i % 2] = if i < 2 {
                    delta.absolute()
                } else {
                    sizes[i % 2] + delta.absolute()
                };
            }
            let size = sizes[0] + sizes[1];
            largest = largest.larger(size * V::read(isa, self.weights, at));
            poison = size.mul_add(zero, poison);
        }
        for lane in 0..V::WIDTH {
            self.largest = self.largest.max(largest.lane(lane));
            self.poison += poison.lane(lane);
        }
    }
}
