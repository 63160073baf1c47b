//! The discrete Fourier transform of one length, not normalised.

use alloc::sync::Arc;
use core::fmt;

use rustfft::{Fft, FftPlanner};

use crate::linalg::Complex;

#[derive(Clone)]
pub struct Transform([Arc<dyn Fft<f64>>; 2]);

impl Transform {
    pub fn new(n: usize) -> Self {
        let mut planner = FftPlanner::new();
        Self([planner.plan_fft_forward(n), planner.plan_fft_inverse(n)])
    }

    pub fn len(&self) -> usize {
        self.0[0].len()
    }

    pub fn scratch_len(&self) -> usize {
        let [forward, inverse] = self.0.each_ref().map(|fft| fft.get_inplace_scratch_len());
        forward.max(inverse)
    }

    pub fn forward(&self, values: &mut [Complex], scratch: &mut [Complex]) {
        self.0[0].process_with_scratch(values, scratch);
    }

    pub fn inverse(&self, values: &mut [Complex], scratch: &mut [Complex]) {
        self.0[1].process_with_scratch(values, scratch);
    }
}

impl fmt::Debug for Transform {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Transform({})", self.len())
    }
}
