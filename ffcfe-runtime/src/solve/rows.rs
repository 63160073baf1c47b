//! Vector loops over r rows of coefficients, each as long as the state.

use core::ops::Range;

use crate::contract::{MAX_STAGES, Row};
use crate::number::{Cpu, Isa, LANES, Lanes, Packed, dispatch};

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
                const $R: usize = MAX_STAGES;
                $body
            }
        }
    };
}

impl Layout {
    /// Rows of `len` entries, an odd number of cache lines apart, so that a column's entries do not
    /// compete for one set of the cache.
    #[cfg(feature = "alloc")]
    pub fn padded(r: usize, len: usize, cpu: Cpu) -> Self {
        Self {
            r,
            stride: if len < 64 {
                len
            } else {
                (len.div_ceil(8) | 1) * 8
            },
            cpu,
        }
    }

    #[cfg(feature = "alloc")]
    pub fn len(self) -> usize {
        self.r * self.stride
    }

    /// Sets row i of `target` to Σⱼ `matrix[i][j]`·(row j of `source`), over the first `len` entries.
    pub fn mix(self, matrix: &[Row], source: &[f64], target: &mut [f64], len: usize) {
        with_rows!(self.r, R => self.mix_rows::<R>(matrix, source, target, len));
    }

    fn mix_rows<const R: usize>(
        self,
        matrix: &[Row],
        source: &[f64],
        target: &mut [f64],
        len: usize,
    ) {
        let source: [&[f64]; R] = core::array::from_fn(|j| &source[j * self.stride..][..len]);
        let body = len - len % LANES;
        dispatch!(self.cpu, isa => {
            self.mix_span::<_, Lanes<f64, _>, R>(isa, matrix, &source, target, 0..body);
            self.mix_span::<_, f64, R>(isa, matrix, &source, target, body..len);
        });
    }

    #[inline(always)]
    fn mix_span<S: Isa, V: Packed<S>, const R: usize>(
        self,
        isa: S,
        matrix: &[Row],
        source: &[&[f64]; R],
        target: &mut [f64],
        span: Range<usize>,
    ) {
        for at in span.step_by(V::WIDTH) {
            let mut column = [V::broadcast(isa, 0.0); R];
            for j in 0..R {
                column[j] = V::read(isa, source[j], at);
            }
            for (i, row) in matrix.iter().enumerate() {
                let mut sum = column[0] * V::broadcast(isa, row[0]);
                for j in 1..R {
                    sum = column[j].mul_add(V::broadcast(isa, row[j]), sum);
                }
                sum.write(target, i * self.stride + at);
            }
        }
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
        let body = span.end - span.len() % LANES;
        dispatch!(self.cpu, isa => {
            let a = self.add_span::<_, Lanes<f64, _>>(isa, rows, change, weights, span.start..body);
            let b = self.add_span::<_, f64>(isa, rows, change, weights, body..span.end);
            if a > b || a.is_nan() { a } else { b }
        })
    }

    #[inline(always)]
    fn add_span<S: Isa, V: Packed<S>>(
        self,
        isa: S,
        rows: &mut [f64],
        change: &[f64],
        weights: &[f64],
        span: Range<usize>,
    ) -> f64 {
        let zero = V::broadcast(isa, 0.0);
        let (mut largest, mut poison) = (zero, zero);
        for at in span.step_by(V::WIDTH) {
            let mut size = zero;
            for i in 0..self.r {
                let delta = V::read(isa, change, i * self.stride + at);
                (V::read(isa, rows, i * self.stride + at) + delta)
                    .write(rows, i * self.stride + at);
                size = size + delta.absolute();
            }
            largest = largest.larger(size * V::read(isa, weights, at));
            poison = size.mul_add(zero, poison);
        }
        (0..V::WIDTH).fold(0.0, |size: f64, lane| size.max(largest.lane(lane)))
            + (0..V::WIDTH).map(|lane| poison.lane(lane)).sum::<f64>()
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
