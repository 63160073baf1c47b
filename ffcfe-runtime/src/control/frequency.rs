//! The frequency of the motion, from the Legendre coefficients aₙ of f over one polynomial step.
//!
//! If f'' = −ω²f, then integrating twice gives aₙ = −(ωh/2)² bₙ for n ≥ 2, with
//!
//! bₙ = aₙ₋₂/((2n − 3)(2n − 1)) − 2aₙ/((2n − 1)(2n + 3)) + aₙ₊₂/((2n + 3)(2n + 5)).
//!
//! ω is fitted to n = 2 and 3. Higher ones would stress the harmonics.

use crate::basics::constants::IMPURITY;
use crate::number::{Real, Value};
use crate::tables::legendre::{NODES, NORMS};

#[derive(Clone, Copy, Default)]
pub struct Frequency {
    /// 0 if nothing oscillates.
    pub omega: f64,
    /// Whether it stands out from all others.
    pub is_pure: bool,
}

impl Frequency {
    /// From the `gamma` of a polynomial step with r = 8, and its components' `scales`.
    pub fn of(gamma: &[f64], scales: &[f64], size: f64) -> Self {
        let stride = gamma.len() / NODES;
        let [mut aa, mut ab, mut bb] = [0.0; 3];
        for (at, scale) in scales.iter().enumerate() {
            let unit = size / (scale + f64::TINY);
            let a: [f64; 6] = core::array::from_fn(|n| unit * NORMS[n] * gamma[n * stride + at]);
            let b2 = a[0] * (1.0 / 3.0) - a[2] * (2.0 / 21.0) + a[4] * (1.0 / 63.0);
            let b3 = a[1] * (1.0 / 15.0) - a[3] * (2.0 / 45.0) + a[5] * (1.0 / 99.0);
            // A slow component counts for little, even as it passes through zero.
            let weight = a[2] * a[2] + a[3] * a[3];
            aa += weight * weight;
            ab -= weight * (a[2] * b2 + a[3] * b3);
            bb += weight * (b2 * b2 + b3 * b3);
        }
        let omega = 2.0 * Value::sqrt(aa / ab) / size;
        Self {
            omega: if omega.is_normal() { omega } else { 0.0 },
            is_pure: ab / aa * ab > (1.0 - IMPURITY) * bb,
        }
    }
}
