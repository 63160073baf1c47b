//! Solves (I − μA) w = ρ for several complex μ at once, where A is real and sparse.
//!
//! Each row of the factors is stored from its first entry to the diagonal, and each column alike.
//! There is no pivoting: for an oscillatory A the shift keeps the pivots away from zero, and the
//! factors only precondition. A chain's recurrence cannot be vectorised, so the μ share the lanes.

use alloc::vec;
use alloc::vec::Vec;

use super::ordering::narrow_order;
use crate::Error;
use crate::linalg::Complex;
use crate::number::{Cpu, Isa, LANES, Lanes, Packed, dispatch};
use crate::solve::rows::Layout;
use crate::tables::Modes;

/// The most entries of a triangle.
const MAX_ENTRIES: f64 = (1u64 << 24) as f64;

/// Visits a matrix by row and column, in parts that add up.
pub type Entries<'a> = dyn Fn(&mut dyn FnMut(usize, usize, f64)) + 'a;

#[derive(Clone)]
pub struct Skyline {
    /// The unknown at each position.
    order: Vec<u32>,
    positions: Vec<u32>,
    /// Row i is `starts[i]..starts[i + 1]` of a triangle, and ends beside the diagonal.
    starts: Vec<u32>,
    /// The μ that share a vector.
    width: usize,
    groups: Vec<Factors>,
    /// The solution, by position.
    x: Vec<f64>,
}

/// Complex entries, each as `width` real parts and `width` imaginary parts.
#[derive(Clone)]
struct Factors {
    lower: Vec<f64>,
    /// By columns.
    upper: Vec<f64>,
    diagonal: Vec<f64>,
}

impl Skyline {
    /// Makes room for a matrix with the entries of `pattern`, and for up to `r` values of μ.
    pub fn new(len: usize, r: usize, pattern: &Entries<'_>) -> Result<Self, Error> {
        let mut edges = Vec::new();
        pattern(&mut |row, column, _| {
            if row != column {
                edges.extend([(row as u32, column as u32), (column as u32, row as u32)]);
            }
        });
        edges.sort_unstable();
        edges.dedup();
        let order: Vec<u32> = narrow_order(len, &edges)
            .into_iter()
            .map(|unknown| unknown as u32)
            .collect();
        let (mut positions, mut lengths) = (vec![0; len], vec![0; len]);
        order
            .iter()
            .zip(0..)
            .for_each(|(&unknown, position)| positions[unknown as usize] = position);
        for &(row, column) in &edges {
            let (row, column): (u32, u32) = (positions[row as usize], positions[column as usize]);
            lengths[row as usize] = row.saturating_sub(column).max(lengths[row as usize]);
        }
        let entries: f64 = lengths.iter().copied().map(f64::from).sum();
        Error::unless_within(
            "the number of entries within the linear part's band",
            entries,
            MAX_ENTRIES,
        )?;
        let mut starts = vec![0; len + 1];
        (0..len).for_each(|row| starts[row + 1] = starts[row] + lengths[row]);

        let width = if r <= 2 { 1 } else { LANES };
        let complex = |count: usize| vec![0.0; 2 * width * count];
        let factors = |_| Factors {
            lower: complex(entries as usize),
            upper: complex(entries as usize),
            diagonal: complex(len),
        };
        Ok(Self {
            order,
            positions,
            starts,
            width,
            groups: (0..r.div_ceil(width)).map(factors).collect(),
            x: complex(len),
        })
    }

    pub fn factor(&mut self, matrix: &Entries<'_>, shifts: &[Complex], cpu: Cpu) {
        let Self {
            positions,
            starts,
            width,
            ..
        } = self;
        for (factors, shifts) in self.groups.iter_mut().zip(shifts.chunks(*width)) {
            factors.lower.fill(0.0);
            factors.upper.fill(0.0);
            for (at, entry) in factors.diagonal.iter_mut().enumerate() {
                *entry = f64::from((at / *width).is_multiple_of(2));
            }
            matrix(&mut |row, column, value| {
                let (i, j) = (positions[row] as usize, positions[column] as usize);
                let (entries, at) = match i.cmp(&j) {
                    core::cmp::Ordering::Equal => (&mut factors.diagonal, i),
                    core::cmp::Ordering::Greater => {
                        (&mut factors.lower, starts[i + 1] as usize - (i - j))
                    }
                    core::cmp::Ordering::Less => {
                        (&mut factors.upper, starts[j + 1] as usize - (j - i))
                    }
                };
                for (lane, shift) in shifts.iter().enumerate() {
                    entries[2 * *width * at + lane] -= shift.re * value;
                    entries[2 * *width * at + *width + lane] -= shift.im * value;
                }
            });
            dispatch!(cpu, isa => match *width {
                1 => factors.eliminate::<_, f64>(isa, starts),
                _ => factors.eliminate::<_, Lanes<f64, _>>(isa, starts),
            });
        }
    }

    /// Solves in place for every mode, whose right side lies in `rows` as `modes` says.
    pub fn solve(&mut self, modes: &Modes, layout: Layout, rows: &mut [f64]) {
        for (group, first) in (0..modes.values().len()).step_by(self.width).enumerate() {
            // Missing parts are read from and written to the spare row after the last.
            let parts: [[usize; 2]; LANES] = core::array::from_fn(|lane| {
                let is_mode = first + lane < modes.values().len();
                let (real, imaginary) = if is_mode {
                    modes.rows(first + lane)
                } else {
                    (layout.r, None)
                };
                [real, imaginary.unwrap_or(layout.r)].map(|row| row * layout.stride)
            });
            rows[layout.len()..].fill(0.0);
            dispatch!(layout.cpu, isa => match self.width {
                1 => self.substitute::<_, f64>(isa, group, &parts, rows),
                _ => self.substitute::<_, Lanes<f64, _>>(isa, group, &parts, rows),
            });
        }
    }

    #[inline(always)]
    fn substitute<S: Isa, V: Packed<S>>(
        &mut self,
        isa: S,
        group: usize,
        parts: &[[usize; 2]; LANES],
        rows: &mut [f64],
    ) {
        let (
            Factors {
                lower,
                upper,
                diagonal,
            },
            x,
        ) = (&self.groups[group], &mut self.x[..]);
        let span = |i: usize| self.starts[i] as usize..self.starts[i + 1] as usize;
        let zero = Pack {
            _isa: isa,
            re: V::broadcast(isa, 0.0),
            im: V::broadcast(isa, 0.0),
        };
        // The neighbour's value stays in registers: a trip through memory would double the wait.
        let mut previous = zero;
        for (i, &unknown) in self.order.iter().enumerate() {
            let right = Pack {
                _isa: isa,
                re: V::from_fn(isa, |lane| rows[parts[lane][0] + unknown as usize]),
                im: V::from_fn(isa, |lane| rows[parts[lane][1] + unknown as usize]),
            };
            let (mut value, span) = (right.times(Pack::read(isa, diagonal, i)), span(i));
            if !span.is_empty() {
                for at in span.start..span.end - 1 {
                    value = value.less(
                        Pack::read(isa, lower, at),
                        Pack::read(isa, x, i + at - span.end),
                    );
                }
                value = value.less(Pack::read(isa, lower, span.end - 1), previous);
            }
            value.write(x, i);
            previous = value;
        }
        let mut coupling = zero;
        for (i, &unknown) in self.order.iter().enumerate().rev() {
            let (value, span) = (Pack::read(isa, x, i).less(coupling, previous), span(i));
            (previous, coupling) = (
                value,
                if span.is_empty() {
                    zero
                } else {
                    Pack::read(isa, upper, span.end - 1)
                },
            );
            for at in span.start..span.end.saturating_sub(1) {
                Pack::read(isa, x, i + at - span.end)
                    .less(Pack::read(isa, upper, at), value)
                    .write(x, i + at - span.end);
            }
            for lane in 0..V::WIDTH {
                rows[parts[lane][0] + unknown as usize] = value.re.lane(lane);
                rows[parts[lane][1] + unknown as usize] = value.im.lane(lane);
            }
        }
    }
}

impl Factors {
    /// Leaves I − μA = D (I + lower)(I + upper), with D⁻¹ as the diagonal.
    #[inline(always)]
    fn eliminate<S: Isa, V: Packed<S>>(&mut self, isa: S, starts: &[u32]) {
        let Self {
            lower,
            upper,
            diagonal,
        } = self;
        let first = |i: usize| i - (starts[i + 1] - starts[i]) as usize;
        let at = |i: usize, j: usize| starts[i + 1] as usize + j - i;
        for i in 0..starts.len() - 1 {
            let mut pivot = Pack::<S, V>::read(isa, diagonal, i);
            for j in first(i)..i {
                let mut above =
                    Pack::<S, V>::read(isa, upper, at(i, j)).times(Pack::read(isa, diagonal, j));
                let mut beside = Pack::<S, V>::read(isa, lower, at(i, j));
                for k in first(i).max(first(j))..j {
                    above = above.less(
                        Pack::read(isa, lower, at(j, k)),
                        Pack::read(isa, upper, at(i, k)),
                    );
                    beside = beside.less(
                        Pack::read(isa, lower, at(i, k)),
                        Pack::read(isa, upper, at(j, k)),
                    );
                }
                above.write(upper, at(i, j));
                beside.write(lower, at(i, j));
                pivot = pivot.less(beside, above);
            }
            let square = pivot.re * pivot.re + pivot.im * pivot.im;
            let inverse = Pack {
                _isa: isa,
                re: pivot.re / square,
                im: -pivot.im / square,
            };
            inverse.write(diagonal, i);
            for j in first(i)..i {
                Pack::read(isa, lower, at(i, j))
                    .times(inverse)
                    .write(lower, at(i, j));
            }
        }
    }
}

/// A complex number in each lane.
#[derive(Clone, Copy)]
struct Pack<S, V> {
    _isa: S,
    re: V,
    im: V,
}

impl<S: Isa, V: Packed<S>> Pack<S, V> {
    #[inline(always)]
    fn read(isa: S, entries: &[f64], at: usize) -> Self {
        let entry = &entries[2 * V::WIDTH * at..][..2 * V::WIDTH];
        Self {
            _isa: isa,
            re: V::read(isa, entry, 0),
            im: V::read(isa, entry, V::WIDTH),
        }
    }

    #[inline(always)]
    fn write(self, entries: &mut [f64], at: usize) {
        let entry = &mut entries[2 * V::WIDTH * at..][..2 * V::WIDTH];
        self.re.write(entry, 0);
        self.im.write(entry, V::WIDTH);
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        Self {
            re: self.re.mul_add(other.re, -(self.im * other.im)),
            im: self.re.mul_add(other.im, self.im * other.re),
            ..self
        }
    }

    /// `self` − a·b.
    #[inline(always)]
    fn less(self, a: Self, b: Self) -> Self {
        Self {
            re: a.im.mul_add(b.im, (-a.re).mul_add(b.re, self.re)),
            im: (-a.im).mul_add(b.re, (-a.re).mul_add(b.im, self.im)),
            ..self
        }
    }
}
