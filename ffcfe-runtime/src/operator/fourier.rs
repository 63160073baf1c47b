//! The discrete Fourier transform on a periodic grid, not normalised.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;

use rustfft::{Fft, FftPlanner};

use super::Shape;
use crate::linalg::Complex;

/// The neighbouring lines that are copied out together: enough for the processor to fetch ahead.
const LINES: usize = 32;

/// The entries of a line that fill a cache line. Lines a power of two apart compete for the cache, so
/// each is filled at one visit.
const TILE: usize = 4;

#[derive(Clone)]
pub struct Transform {
    pub shape: Shape,
    /// For each axis, forward and inverse.
    plans: Arc<Vec<[Arc<dyn Fft<f64>>; 2]>>,
}

impl Transform {
    pub fn new(shape: Shape) -> Self {
        let mut planner = FftPlanner::new();
        let plan = |&n| [planner.plan_fft_forward(n), planner.plan_fft_inverse(n)];
        Self {
            shape,
            plans: Arc::new(shape.iter().map(plan).collect()),
        }
    }

    pub fn len(&self) -> usize {
        self.shape.entries()
    }

    pub fn scratch_len(&self) -> usize {
        let plans = self.plans.iter().flatten();
        self.lines_len()
            + plans
                .map(|fft| fft.get_inplace_scratch_len())
                .max()
                .unwrap_or(0)
    }

    fn lines_len(&self) -> usize {
        LINES * self.shape.iter().rev().skip(1).max().unwrap_or(&0)
    }

    /// Transforms each grid of those that lie end to end in `values`.
    pub fn forward(&self, values: &mut [Complex], scratch: &mut [Complex]) {
        self.apply(0, values, scratch);
    }

    pub fn inverse(&self, values: &mut [Complex], scratch: &mut [Complex]) {
        self.apply(1, values, scratch);
    }

    fn apply(&self, direction: usize, values: &mut [Complex], scratch: &mut [Complex]) {
        let (lines, scratch) = scratch.split_at_mut(self.lines_len());
        for (axis, plans) in self.plans.iter().enumerate() {
            let fft = &plans[direction];
            let len = self.shape[axis];
            let stride = self.shape.stride(axis);
            if stride == 1 {
                fft.process_with_scratch(values, scratch);
                continue;
            }
            for slab in values.chunks_exact_mut(len * stride) {
                for first in (0..stride).step_by(LINES) {
                    let lines = &mut lines[..len * LINES.min(stride - first)];
                    pair_up(lines, len, &mut slab[first..], stride, |own, entry| {
                        *own = *entry
                    });
                    fft.process_with_scratch(lines, scratch);
                    pair_up(lines, len, &mut slab[first..], stride, |own, entry| {
                        *entry = *own
                    });
                }
            }
        }
    }
}

/// Visits each entry of `lines` of length `len`, with its place in the first columns of `slab`.
#[inline(always)]
fn pair_up(
    lines: &mut [Complex],
    len: usize,
    slab: &mut [Complex],
    stride: usize,
    visit: impl Fn(&mut Complex, &mut Complex),
) {
    for first in (0..len).step_by(TILE) {
        let rows = &mut slab[first * stride..];
        for (column, line) in lines.chunks_exact_mut(len).enumerate() {
            for (along, own) in line[first..len.min(first + TILE)].iter_mut().enumerate() {
                visit(own, &mut rows[along * stride + column]);
            }
        }
    }
}

impl fmt::Debug for Transform {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Transform({:?})", &*self.shape)
    }
}
