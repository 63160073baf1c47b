//! Vector loops over r rows of coefficients, each as long as the state.

use core::ops::Range;

use crate::contract::Row;
use crate::number::{Cpu, Isa, Lanes, Lanewise, Narrow, Packed, Ring, Value};
use crate::tables::Matrix;
#[cfg(feature = "alloc")]
use crate::{basics::carve, number::Four, number::LANES, tables::Modal};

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
        $crate::rows::with_rows!($r, $R => $body; 1 2 3 4 5 6 7)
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

/// Evaluates `$body` for the columns `$span`: on vectors as far as they reach, then on single
/// numbers. `$zero` is one of these, and `$columns` gives the first column of each.
macro_rules! over_lanes {
    ($cpu:expr, $span:expr, |$zero:ident, $columns:ident| $body:expr) => {{
        use $crate::number::{LANES, Lanes, dispatch};
        let span: core::ops::Range<usize> = $span;
        let tail = span.end - span.len() % LANES;
        if tail > span.start {
            dispatch!($cpu, isa => {
                let $zero = Lanes::zero(isa);
                let $columns = (span.start..tail).step_by(LANES);
                $body
            });
        }
        // Hidden, or the compiler would make vector loops of these few columns too.
        let ($zero, $columns) = (0.0_f64, (tail..span.end).map(core::hint::black_box));
        // Vectors have no `+=`.
        #[allow(clippy::assign_op_pattern)]
        $body
    }};
}
pub(crate) use over_lanes;

/// The same, with the constant `$R` equal to the layout's r.
macro_rules! over_columns {
    ($layout:expr, $span:expr, |$R:ident, $zero:ident, $columns:ident| $body:expr) => {
        $crate::rows::with_rows!($layout.r, $R => {
            $crate::rows::over_lanes!($layout.cpu, $span, |$zero, $columns| $body)
        })
    };
}
pub(crate) use over_columns;

impl Layout {
    /// A stride for rows of `len` numbers: an odd number of cache lines, so that a column's entries do not compete for
    /// one set.
    pub const fn padded(len: usize) -> usize {
        (len.div_ceil(8) | 1) * 8
    }

    pub fn len(self) -> usize {
        self.r * self.stride
    }

    /// The rows of `values`. Their lengths are one value, so one bounds check serves a column.
    #[inline(always)]
    pub fn rows<const R: usize>(self, mut values: &mut [f64], count: usize) -> [&mut [f64]; R] {
        let mut rows: [&mut [f64]; R] = core::array::from_fn(|_| Default::default());
        for row in &mut rows[..count] {
            (*row, values) = values.split_at_mut(self.stride);
        }
        rows
    }

    /// Multiplies each column in `span` by `matrix`.
    pub fn mix(self, matrix: &Matrix, rows: &mut [f64], span: Range<usize>) {
        over_columns!(self, span, |R, zero, columns| {
            let mut rows = self.rows::<R>(rows, R);
            for at in columns {
                write_column(
                    product(matrix, &read_column(zero, &rows, at)),
                    &mut rows,
                    at,
                );
            }
        });
    }

    /// Adds `change` to `rows` over `span`, and returns the largest weighted column sum of
    /// |`change`|, or NaN.
    pub fn add_and_measure(
        self,
        [rows, change]: [&mut [f64]; 2],
        weights: &[f64],
        span: Range<usize>,
    ) -> f64 {
        let mut delta = 0.0_f64;
        over_columns!(self, span, |R, zero, columns| {
            let (rows, change) = (self.rows::<R>(rows, R), self.rows::<R>(change, R));
            // The poison is NaN if any change is not finite, which a maximum could drop; else 0.
            let (mut largest, mut poison) = (zero, zero);
            for at in columns {
                let mut sizes = [zero; 2];
                for i in 0..R {
                    let step = zero.read(change[i], at);
                    (zero.read(rows[i], at) + step).write(rows[i], at);
                    sizes[i % 2] = if i < 2 {
                        step.abs()
                    } else {
                        sizes[i % 2] + step.abs()
                    };
                }
                let size = (sizes[0] + sizes[1]) * zero.read(weights, at);
                largest = largest.larger(size);
                poison = Ring::mul_add(size, zero, poison);
            }
            for lane in (largest + poison).lanes() {
                delta = if delta < lane || lane.is_nan() {
                    lane
                } else {
                    delta
                };
            }
        });
        delta
    }

    /// Σᵢ |row i| at entry `at`.
    #[inline(always)]
    pub fn column_size(self, rows: &[f64], at: usize) -> f64 {
        (0..self.r).map(|i| rows[i * self.stride + at].abs()).sum()
    }

    /// Entry `at` of every row.
    pub fn column(self, rows: &[f64], at: usize) -> Row {
        let mut column = Row::default();
        (0..self.r).for_each(|i| column[i] = rows[i * self.stride + at]);
        column
    }
}

#[inline(always)]
pub fn read_column<V: Packed, const R: usize>(
    zero: V,
    rows: &[&mut [f64]; R],
    at: usize,
) -> [V; R] {
    let mut column = [zero; R];
    for j in 0..R {
        column[j] = zero.read(rows[j], at);
    }
    column
}

#[inline(always)]
pub fn write_column<V: Packed, const R: usize>(
    column: [V; R],
    rows: &mut [&mut [f64]; R],
    at: usize,
) {
    for i in 0..R {
        column[i].write(rows[i], at);
    }
}

/// The first `M` rows of `matrix`, times `column`. All sums grow together: one after the other,
/// each would wait for its own last FMA.
#[inline(always)]
pub fn product<V: Packed, const M: usize, const R: usize>(
    matrix: &[Row],
    column: &[V; R],
) -> [V; M] {
    let mut sums = [column[0]; M];
    for j in 0..R {
        for i in 0..M {
            let entry = column[0].number(matrix[i][j]);
            sums[i] = if j == 0 {
                column[j] * entry
            } else {
                column[j].mul_add(entry, sums[i])
            };
        }
    }
    sums
}

/// Copies by whole vectors. A vector load must wait for separate stores to reach the cache.
#[inline(always)]
pub fn copy_packed<S: Isa>(isa: S, source: &[f64], target: &mut [f64]) {
    in_vectors(
        Lanes::zero(isa),
        source.len(),
        #[inline(always)]
        |part| part.write(part.read(source), target),
    );
}

/// Neighbouring entries that fit a vector.
#[derive(Clone, Copy)]
pub struct Part<V> {
    like: V,
    pub first: usize,
    pub width: usize,
}

/// Visits `len` entries in vectors `like` this. Only the last part, which gets a copy of `visit` of its own, is narrow.
#[inline(always)]
pub fn in_vectors<V: Packed>(like: V, len: usize, mut visit: impl FnMut(Part<V>)) {
    let mut first = 0;
    while first + V::WIDTH <= len {
        visit(Part {
            first,
            ..Part::first(like)
        });
        first += V::WIDTH;
    }
    if first < len {
        visit(Part {
            like,
            first,
            width: len % V::WIDTH,
        });
    }
}

impl<V: Packed> Part<V> {
    /// The first whole vector `like` this.
    #[inline(always)]
    pub fn first(like: V) -> Self {
        Self {
            like,
            first: 0,
            width: V::WIDTH,
        }
    }

    /// The other lanes are zero.
    #[inline(always)]
    pub fn read(self, values: &[f64]) -> V {
        if self.width == V::WIDTH {
            return self.like.read(values, self.first);
        }
        self.like.with_lanes(
            #[inline(always)]
            |lane| {
                if lane < self.width {
                    values[self.first + lane]
                } else {
                    0.0
                }
            },
        )
    }

    #[inline(always)]
    pub fn write(self, vector: V, values: &mut [f64]) {
        if self.width == V::WIDTH {
            return vector.write(values, self.first);
        }
        for lane in 0..V::WIDTH - 1 {
            if lane < self.width {
                values[self.first + lane] = vector.lane(lane);
            }
        }
    }

    /// That of several rows.
    #[inline(always)]
    pub fn column<const R: usize>(self, rows: &[impl AsRef<[f64]>; R]) -> [V; R] {
        let mut column = [self.like; R];
        for i in 0..R {
            column[i] = self.read(rows[i].as_ref());
        }
        column
    }

    #[inline(always)]
    pub fn write_column<const R: usize>(self, column: [V; R], rows: &mut [&mut [f64]; R]) {
        for i in 0..R {
            self.write(column[i], rows[i]);
        }
    }
}

/// Adds to the `slopes` at four `points` what `user` makes of those as rows, with the rest of the
/// room.
#[cfg(feature = "alloc")]
pub fn by_rows(
    cpu: Cpu,
    [points, slopes]: [&mut [Four]; 2],
    mut scratch: &mut [f64],
    user: &mut dyn FnMut(Layout, [&mut [f64]; 2], &mut [f64]),
) {
    let layout = Layout {
        r: LANES,
        stride: points.len(),
        cpu,
    };
    let [source, target] = [(); 2].map(|()| carve::<f64>(&mut scratch, layout.len()));
    for (lane, row) in source.chunks_mut(layout.stride).enumerate() {
        row.iter_mut()
            .zip(&*points)
            .for_each(|(entry, point)| *entry = point[lane]);
    }
    target.fill(0.0);
    user(layout, [source, target], scratch);
    for (lane, row) in target.chunks(layout.stride).enumerate() {
        row.iter()
            .zip(&mut *slopes)
            .for_each(|(entry, slope)| slope[lane] += entry);
    }
}

/// ∫φᵢu for i < r, where u = `centre` + Σ χⱼ `slopes[j]`, with the slopes times `h` if given.
#[cfg(feature = "alloc")]
#[inline(always)]
pub fn integrals<V: Packed, const LEN: usize>(
    modal: &Modal,
    centre: V,
    slopes: &[V; LEN],
    h: Option<V>,
    r: usize,
) -> [V; LEN] {
    let mut sums = [centre.number(0.0); LEN];
    for j in 0..r {
        // Only functions of opposite parity meet in ∫φᵢχⱼ.
        for i in 0..r {
            let entry = centre.number(modal.skew[i][j]);
            match (i + j) % 2 {
                1 if j < 2 => sums[i] = slopes[j] * entry,
                1 => sums[i] = slopes[j].mul_add(entry, sums[i]),
                _ => {}
            }
        }
    }
    for i in 0..r {
        if let Some(h) = h {
            sums[i] = sums[i] * h;
        }
        if i % 2 == 0 {
            sums[i] = centre.mul_add(centre.number(modal.mean[i]), sums[i]);
        }
    }
    sums
}
