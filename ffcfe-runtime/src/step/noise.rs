//! The rounding errors of f, which no shorter step would lessen.

use super::solver::StageSolver;
use super::trajectory::Trajectory;
use crate::control::Tolerances;
use crate::kernel::Parts;

/// The evaluations of f in one measurement.
const PROBES: usize = 3;

/// A number from 1 to 2 without a pattern.
fn scattered(seed: usize) -> f64 {
    let bits = (seed as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    1.0 + ((bits ^ bits >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 56) as f64 / 256.0
}

impl StageSolver<'_> {
    /// Finds what a few roundings in its arguments do to f at the state, and keeps that where it matters.
    ///
    /// All points lie on one side of the state, where f may jump.
    #[cold]
    pub(super) fn measure_noise(
        &mut self,
        trajectory: &mut Trajectory<'_>,
        tolerances: &Tolerances,
        is_alarmed: bool,
    ) {
        let (status, Parts { state, history, .. }) =
            (&mut *trajectory.status, trajectory.vectors.parts());
        let (epsilon, time, noise) = (tolerances.epsilon, status.clock.time(), history.noise);
        status.stats.evaluations += PROBES as u64;
        self.with_slope(noise.len(), |f, [point, slope, before]| {
            for round in 0..PROBES {
                for at in 0..point.len() {
                    let ulps = 6.0 * scattered(PROBES * at + round) - 4.0;
                    point[at] = state.hi[at] * (1.0 - ulps * epsilon);
                }
                let shift = (2 + round) as f64 * f64::EPSILON * time.abs();
                f(time + shift.copysign(status.clock.h), point, slope);
                for ((noise, slope), before) in noise.iter_mut().zip(&*slope).zip(&mut *before) {
                    *noise = if round == 0 {
                        0.0
                    } else {
                        noise.max((slope - *before).abs() / 2.0)
                    };
                    *before = *slope;
                }
            }
        });
        let least = tolerances.error / (100.0 * status.controller.size);
        // Where a component passes through zero, far less noise in its slope holds the steps back.
        let share = match is_alarmed || status.noise > 0.0 {
            true => (1e-4 * tolerances.error).clamp(16.0 * epsilon, 1e6 * epsilon),
            false => 1e6 * epsilon,
        };
        status.noise = 0.0;
        for ((noise, slope), scale) in noise.iter_mut().zip(history.slope).zip(history.scales) {
            if *noise > (share * slope.abs()).min(least * *scale) && noise.is_finite() {
                status.noise = status.noise.max(*noise / *scale);
            } else {
                *noise = 0.0;
            }
        }
    }
}
