//! Solves (I − μA) w = ρ for several complex μ at once, where A is real and sparse.
//!
//! Each row of the factors is stored from its first entry to the diagonal, and each column alike.
//! There is no pivoting: for an oscillatory A the shift keeps the pivots away from zero, and the
//! factors only precondition. A chain's recurrence cannot be vectorised, so the μ share the lanes.

use alloc::vec;
use alloc::vec::Vec;
use core::cmp::Ordering;

use super::ordering::{Entries, Graph, narrow_order};
use super::pack::Pack;
use super::transfer::{Transfer, modes_per_vector};
use crate::linalg::Complex;
use crate::number::{Cpu, Lanes, Packed, dispatch};
use crate::rows::Layout;
use crate::tables::Eigenbasis;

#[derive(Clone)]
pub struct Skyline {
    /// Each unknown's place in the matrix.
    positions: Vec<u32>,
    /// Row i is `starts[i]..starts[i + 1]` of a triangle, and ends beside the diagonal.
    starts: Vec<u32>,
    /// The μ that share a vector.
    width: usize,
    groups: Vec<Factors>,
}

/// Complex entries, each as `width` real parts and `width` imaginary parts.
#[derive(Clone)]
struct Factors {
    lower: Vec<f64>,
    /// By columns.
    upper: Vec<f64>,
    diagonal: Vec<f64>,
    /// For each position, one whose factors are the same. Along a uniform chain they soon repeat,
    /// and reading one copy keeps a long chain's solve in the cache.
    twins: Vec<u32>,
    /// The right side, and then the solution.
    x: Vec<f64>,
}

impl Skyline {
    /// Makes room for a matrix with the entries of `pattern`, and for up to `r` values of μ. None if
    /// a triangle would have more than the `most` entries.
    pub fn new(len: usize, r: usize, pattern: &Entries<'_>, most: usize) -> Option<Self> {
        let graph = Graph::new(len, pattern);
        let (mut positions, mut lengths) = (vec![0_u32; len], vec![0; len]);
        for (unknown, position) in narrow_order(&graph).into_iter().zip(0..) {
            positions[unknown] = position;
        }
        for (unknown, &row) in positions.iter().enumerate() {
            let columns = graph
                .neighbours(unknown)
                .iter()
                .map(|&other| positions[other as usize]);
            lengths[row as usize] = row - columns.fold(row, u32::min);
        }
        let entries: u64 = lengths.iter().copied().map(u64::from).sum();
        if entries > most as u64 {
            return None;
        }
        let mut starts = vec![0; len + 1];
        (0..len).for_each(|row| starts[row + 1] = starts[row] + lengths[row]);

        let width = modes_per_vector(r);
        let complex = |count: usize| vec![0.0; 2 * width * count];
        let factors = |_| Factors {
            lower: complex(entries as usize),
            upper: complex(entries as usize),
            diagonal: complex(len),
            twins: vec![0; len],
            x: complex(len),
        };
        Some(Self {
            positions,
            starts,
            width,
            groups: (0..r.div_ceil(width)).map(factors).collect(),
        })
    }

    /// The mean entries in a row of a triangle.
    pub fn band(&self) -> usize {
        self.starts[self.positions.len()] as usize / self.positions.len().max(1)
    }

    pub fn factor(&mut self, matrix: &Entries<'_>, shifts: &[Complex], cpu: Cpu) {
        let positions = &self.positions;
        let starts = &self.starts;
        let width = self.width;
        for (factors, shifts) in self.groups.iter_mut().zip(shifts.chunks(width)) {
            factors.lower.fill(0.0);
            factors.upper.fill(0.0);
            for (at, entry) in factors.diagonal.iter_mut().enumerate() {
                *entry = f64::from((at / width).is_multiple_of(2));
            }
            matrix(&mut |row, column, value| {
                let (i, j) = (positions[row] as usize, positions[column] as usize);
                let (entries, at) = match i.cmp(&j) {
                    Ordering::Equal => (&mut factors.diagonal, i),
                    Ordering::Greater => (&mut factors.lower, starts[i + 1] as usize - (i - j)),
                    Ordering::Less => (&mut factors.upper, starts[j + 1] as usize - (j - i)),
                };
                for (lane, shift) in shifts.iter().enumerate() {
                    entries[2 * width * at + lane] -= shift.re * value;
                    entries[2 * width * at + width + lane] -= shift.im * value;
                }
            });
            dispatch!(cpu, isa => match width {
                1 => factors.eliminate(0.0, starts),
                _ => factors.eliminate(Lanes::zero(isa), starts),
            });
            factors.find_twins(starts, 2 * width);
        }
    }

    /// Applies the inverse to `rows`, whose unknowns begin at the column `first`.
    pub fn solve(
        &mut self,
        eigenbasis: &Eigenbasis,
        layout: Layout,
        rows: &mut [f64],
        first: usize,
    ) {
        let transfer = Transfer {
            layout,
            first,
            positions: &self.positions,
        };
        let width = self.width;
        let groups = &mut self.groups[..eigenbasis.values().len().div_ceil(width)];
        for (index, group) in groups.iter_mut().enumerate() {
            transfer.split(
                &eigenbasis.group(index * width, width).split,
                rows,
                &mut group.x,
            );
            dispatch!(layout.cpu, isa => match width {
                1 => group.substitute(0.0, &self.starts),
                _ => group.substitute(Lanes::zero(isa), &self.starts),
            });
        }
        for (index, group) in groups.iter().enumerate() {
            let matrix = eigenbasis.group(index * width, width).join;
            transfer.join(&matrix, &group.x, rows, index == 0);
        }
    }
}

impl Factors {
    #[inline(always)]
    fn substitute<V: Packed>(&mut self, zero: V, starts: &[u32]) {
        let (lower, upper, diagonal) = (&self.lower[..], &self.upper[..], &self.diagonal[..]);
        let x = &mut self.x[..];
        let zero = Pack(zero, zero);
        let twins = self.twins.iter().map(|&twin| twin as usize).enumerate();
        // The neighbour's value stays in registers: a trip through memory would double the wait.
        let mut previous = zero;
        for (i, twin) in twins.clone() {
            let span = span(starts, twin);
            let mut value = zero.read(x, i).times(zero.read(diagonal, twin));
            if !span.is_empty() {
                for at in span.start..span.end - 1 {
                    value = value.less(zero.read(lower, at), zero.read(x, i + at - span.end));
                }
                value = value.less(zero.read(lower, span.end - 1), previous);
            }
            value.write(x, i);
            previous = value;
        }
        let mut coupling = zero;
        for (i, twin) in twins.rev() {
            let span = span(starts, twin);
            previous = zero.read(x, i).less(coupling, previous);
            previous.write(x, i);
            coupling = zero;
            if !span.is_empty() {
                coupling = zero.read(upper, span.end - 1);
                for at in span.start..span.end - 1 {
                    let j = i + at - span.end;
                    zero.read(x, j)
                        .less(zero.read(upper, at), previous)
                        .write(x, j);
                }
            }
        }
    }

    /// `entry` is the numbers in one entry. A ring's factors repeat with period two.
    fn find_twins(&mut self, starts: &[u32], entry: usize) {
        let numbers = |i: usize| {
            let row = entry * starts[i] as usize..entry * starts[i + 1] as usize;
            self.diagonal[entry * i..][..entry]
                .iter()
                .chain(&self.lower[row.clone()])
                .chain(&self.upper[row])
        };
        let are_alike = |i: usize, j: usize| {
            let is_close =
                |(a, b): (&f64, &f64)| (a - b).abs() <= 4.0 * f64::EPSILON * a.abs() + 1e-100;
            span(starts, i).len() == span(starts, j).len()
                && numbers(i).zip(numbers(j)).all(is_close)
        };
        for i in 0..self.twins.len() {
            let twin = self.twins[i.saturating_sub(2)..i]
                .iter()
                .find(|&&twin| are_alike(i, twin as usize));
            self.twins[i] = twin.copied().unwrap_or(i as u32);
        }
    }

    /// Leaves I − μA = D (I + lower)(I + upper), with D⁻¹ as the diagonal.
    #[inline(always)]
    fn eliminate<V: Packed>(&mut self, zero: V, starts: &[u32]) {
        let (lower, upper, diagonal) = (&mut self.lower, &mut self.upper, &mut self.diagonal);
        let zero = Pack(zero, zero);
        let first = |i: usize| i - (starts[i + 1] - starts[i]) as usize;
        let at = |i: usize, j: usize| starts[i + 1] as usize + j - i;
        for i in 0..starts.len() - 1 {
            let mut pivot = zero.read(diagonal, i);
            for j in first(i)..i {
                let mut above = zero.read(upper, at(i, j)).times(zero.read(diagonal, j));
                let mut beside = zero.read(lower, at(i, j));
                for k in first(i).max(first(j))..j {
                    above = above.less(zero.read(lower, at(j, k)), zero.read(upper, at(i, k)));
                    beside = beside.less(zero.read(lower, at(i, k)), zero.read(upper, at(j, k)));
                }
                above.write(upper, at(i, j));
                beside.write(lower, at(i, j));
                pivot = pivot.less(beside, above);
            }
            let inverse = pivot.inverse();
            inverse.write(diagonal, i);
            for j in first(i)..i {
                zero.read(lower, at(i, j))
                    .times(inverse)
                    .write(lower, at(i, j));
            }
        }
    }
}

#[inline(always)]
fn span(starts: &[u32], row: usize) -> core::ops::Range<usize> {
    starts[row] as usize..starts[row + 1] as usize
}
