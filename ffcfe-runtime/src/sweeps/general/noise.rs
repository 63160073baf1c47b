//! Whether an iteration that is stuck has reached the rounding errors of f itself.
//!
//! They can be far above ε: f may cancel, as eᵠ − 1 does, or a component may be nothing but
//! rounding. A small correction does not prove that, so the errors are bounded or measured.

use super::GeneralSweep;
use crate::number::{faint, largest};

/// The points at which noise is sampled.
const POINTS: usize = 11;

/// Their distance, as a share of the step's motion. Any one may be in step with the rounding.
const SPACINGS: [f64; 4] = [0.0039, 0.0067, 0.0023, 0.0089];

/// Differences of this order leave nothing of a smooth f, and magnify noise about a hundredfold.
const ORDER: usize = 8;

impl GeneralSweep<'_> {
    /// Whether the rounding of f, or underflow, explains every component's residual.
    pub fn is_at_rounding(&mut self, epsilon: f64) -> bool {
        self.evaluate();
        let (data, sizes) = (&mut self.data, &mut *self.weights);
        let (h, t, largest) = (data.h.abs(), data.middle_time(), largest(data.hi));
        let floor = faint(self.equations.faint_share(), largest);
        let (rounding, scratch) = data.scratch.split_at_mut(sizes.len());
        for (at, size) in sizes.iter_mut().enumerate() {
            *size = data.hi[at].abs() + h * data.layout.column_size(data.gamma, at) + floor;
        }
        // Twice, since the noise in a momentum reaches its coordinate. In a stiff system, not all of it does.
        for _ in 0..2 {
            data.work.evaluations +=
                self.equations
                    .rounding(data.layout, (t, data.middle), sizes, rounding, scratch);
            (sizes.iter_mut().zip(&*rounding))
                .for_each(|(size, rounding)| *size = size.max(largest.min(h * rounding)));
        }
        self.equations.pool(sizes);
        self.equations.unknowns().all(|at| {
            let residual = h * data.layout.column_size(data.residual, at);
            sizes[at].is_finite() && residual <= 256.0 * epsilon * sizes[at]
        })
    }

    /// Whether measured noise explains it. That finds the cancellations within a closure too.
    pub fn is_at_noise(&mut self, rounding: f64) -> bool {
        self.evaluate();
        self.weigh();
        let residual = self.residual_size();
        SPACINGS.into_iter().any(|spacing| {
            let noise = self.magnified_noise(spacing, rounding);
            noise.is_finite() && residual <= noise
        })
    }

    /// High differences of the weighted residual, as u is shifted in small equal steps.
    fn magnified_noise(&mut self, spacing: f64, rounding: f64) -> f64 {
        let mut values = [0.0; POINTS];
        for (k, value) in values.iter_mut().enumerate() {
            for (at, middle) in self.data.middle.iter_mut().enumerate() {
                let motion = self.data.h.abs() * self.data.layout.column_size(self.data.gamma, at);
                *middle += k as f64 * spacing * (motion + 256.0 * rounding * middle.abs());
            }
            self.evaluate();
            *value = (self.equations.unknowns())
                .map(|at| self.data.residual[at] * self.weights[at])
                .sum();
            self.equations.complete(&mut self.data);
        }
        for len in (POINTS - ORDER..POINTS).rev() {
            (0..len).for_each(|k| values[k] = values[k + 1] - values[k]);
        }
        let differences = &values[..POINTS - ORDER];
        differences.iter().map(|value| value.abs()).sum::<f64>() / differences.len() as f64
    }
}
