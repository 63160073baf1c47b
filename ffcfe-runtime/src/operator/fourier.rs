//! Periodic operators, as multipliers of the discrete Fourier modes.

use alloc::sync::Arc;
use alloc::vec;
use alloc::vec::Vec;

use rustfft::{Fft, FftPlanner};

use crate::linalg::Complex;

/// The discrete Fourier transform of one length, not normalised.
#[derive(Clone)]
pub struct Transform {
    pub forward: Arc<dyn Fft<f64>>,
    pub inverse: Arc<dyn Fft<f64>>,
}

impl core::fmt::Debug for Transform {
    fn fmt(&self, formatter: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        formatter
            .debug_tuple("Transform")
            .field(&self.forward.len())
            .finish()
    }
}

impl Transform {
    pub fn scratch_len(&self) -> usize {
        self.forward
            .get_inplace_scratch_len()
            .max(self.inverse.get_inplace_scratch_len())
    }

    /// Room for one vector, and the transform's own scratch.
    pub fn buffer(&self) -> Vec<Complex> {
        vec![Complex::ZERO; self.forward.len() + self.scratch_len()]
    }
}

#[derive(Clone, Debug)]
pub struct Multiplier {
    /// Even in the wave number.
    pub symbol: Vec<f64>,
    pub transform: Transform,
}

impl Multiplier {
    pub fn new(symbol: &[f64]) -> Self {
        let (n, mut planner) = (symbol.len(), FftPlanner::new());
        Self {
            symbol: (0..n)
                .map(|k| symbol[k].midpoint(symbol[(n - k) % n]))
                .collect(),
            transform: Transform {
                forward: planner.plan_fft_forward(n),
                inverse: planner.plan_fft_inverse(n),
            },
        }
    }

    /// A x. The operator is real, so a complex x carries two vectors at once.
    pub fn apply<'a>(
        &self,
        x: impl Iterator<Item = Complex>,
        buffer: &'a mut [Complex],
    ) -> &'a [Complex] {
        let (values, scratch) = buffer.split_at_mut(self.symbol.len());
        values.iter_mut().zip(x).for_each(|(value, x)| *value = x);
        self.transform.forward.process_with_scratch(values, scratch);
        let share = 1.0 / self.symbol.len() as f64;
        values
            .iter_mut()
            .zip(&self.symbol)
            .for_each(|(value, symbol)| *value *= symbol * share);
        self.transform.inverse.process_with_scratch(values, scratch);
        values
    }
}
