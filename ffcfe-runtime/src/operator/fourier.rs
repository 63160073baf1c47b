//! The discrete Fourier transform on a periodic grid, not normalised.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;

use rustfft::{Fft, FftPlanner};

use super::Shape;
use crate::linalg::Complex;

/// The neighbouring lines that are copied out together, to use whole cache lines.
const LINES: usize = 8;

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
            let (fft, len, stride) = (&plans[direction], self.shape[axis], self.shape.stride(axis));
            if stride == 1 {
                fft.process_with_scratch(values, scratch);
                continue;
            }
            for slab in values.chunks_exact_mut(len * stride) {
                for first in (0..stride).step_by(LINES) {
                    let lines = &mut lines[..len * LINES.min(stride - first)];
                    exchange(lines, &mut slab[first..], stride, len);
                    fft.process_with_scratch(lines, scratch);
                    exchange(lines, &mut slab[first..], stride, len);
                }
            }
        }
    }
}

/// Swaps `lines` of length `len` with the first columns of `slab`.
fn exchange(lines: &mut [Complex], slab: &mut [Complex], stride: usize, len: usize) {
    for (along, row) in slab.chunks_mut(stride).enumerate() {
        for (line, value) in lines.chunks_exact_mut(len).zip(row) {
            core::mem::swap(&mut line[along], value);
        }
    }
}

impl fmt::Debug for Transform {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Transform({:?})", &*self.shape)
    }
}
