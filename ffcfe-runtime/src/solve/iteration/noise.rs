//! Whether an iteration that is stuck has reached the rounding errors of f itself.
//!
//! They can be far above ε: f may cancel, as eᵠ − 1 does, or a component may be nothing but
//! rounding. A small correction does not prove that, so the errors are bounded or measured.

use super::{Iteration, Preconditioner};
use crate::number::Value;
use crate::solve::{Progress, Stopping, Verdict};

/// No larger correction is put down to noise.
const LOUDEST: f64 = 0.01;

/// The points at which noise is sampled.
const POINTS: usize = 11;

/// Their distance, as a share of the step's motion. Any one may be in step with the rounding.
const SPACINGS: [f64; 4] = [0.0039, 0.0067, 0.0023, 0.0089];

/// Differences of this order leave nothing of a smooth f, and magnify noise about a hundredfold.
const ORDER: usize = 8;

impl Iteration<'_, '_> {
    /// Whether rounding in the arguments of f explains every component's residual.
    pub(super) fn is_rounding(&mut self, epsilon: f64) -> bool {
        self.sweep();
        self.measure_scales();
        let (frame, scales) = (self.frame, &*self.work.weights);
        let h = frame.h.abs();
        let largest = frame.hi.iter().fold(0.0, |size: f64, y| size.max(y.abs()));
        self.equations.unknowns().all(|at| {
            let scale = scales[at] + largest.min(h * self.equations.borrowed_scale(at, scales));
            let residual = h * frame.layout.column_size(self.work.residual, at);
            scale.is_finite() && residual <= 256.0 * epsilon * scale
        })
    }

    /// Whether measured noise explains the residual.
    pub(super) fn ends_in_noise(
        &mut self,
        which: Preconditioner,
        stuck: &Progress,
        patient: &Stopping,
    ) -> bool {
        // A loud component hides the progress of all the others, so they get more time.
        if stuck.last > Value::sqrt(patient.rounding) / 4.0 {
            match (stuck.last <= LOUDEST).then(|| self.iterate(which, patient)) {
                Some((Verdict::Converged, _)) => return true,
                Some((Verdict::Stuck, progress)) if progress.last <= LOUDEST => {}
                _ => return false,
            }
        }
        self.sweep();
        self.weigh();
        let residual = self.residual_size();
        SPACINGS.into_iter().any(|spacing| {
            let noise = self.magnified_noise(spacing, patient.rounding);
            noise.is_finite() && residual <= noise
        })
    }

    /// High differences of the weighted residual, as u is shifted in small equal steps.
    fn magnified_noise(&mut self, spacing: f64, rounding: f64) -> f64 {
        let (frame, mut values) = (self.frame, [0.0; POINTS]);
        for (k, value) in values.iter_mut().enumerate() {
            for (at, middle) in self.work.middle.iter_mut().enumerate() {
                let motion = frame.h.abs() * frame.layout.column_size(self.work.gamma, at);
                *middle += k as f64 * spacing * (motion + 256.0 * rounding * middle.abs());
            }
            self.sweep();
            let work = &mut self.work;
            *value = (self.equations.unknowns())
                .map(|at| work.residual[at] * work.weights[at])
                .sum();
            self.equations.complete(frame, work.gamma, work.middle);
        }
        for len in (POINTS - ORDER..POINTS).rev() {
            (0..len).for_each(|k| values[k] = values[k + 1] - values[k]);
        }
        let differences = &values[..POINTS - ORDER];
        differences.iter().map(|value| value.abs()).sum::<f64>() / differences.len() as f64
    }
}
