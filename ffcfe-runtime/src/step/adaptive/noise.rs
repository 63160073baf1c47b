//! The rounding errors of f, which no shorter step would lessen.

use core::ops::DerefMut;

use super::gauge::Gauge;
use crate::step::clock::Clock;
use crate::step::course::Course;

/// The evaluations of f in one measurement.
pub const PROBES: usize = 3;

/// A number from 1 to 2 without a pattern.
fn scattered(seed: usize) -> f64 {
    let bits = (seed as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    1.0 + ((bits ^ bits >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 56) as f64 / 256.0
}

impl<W: DerefMut<Target = [f64]>> Gauge<W> {
    /// Finds what a few `epsilon` in its arguments do to `f` at the state that has been loaded, and
    /// keeps that where it matters.
    ///
    /// All points lie on one side of the state, where f may jump.
    pub fn measure_noise<G>(
        &mut self,
        course: &mut Course<W, G>,
        clock: &Clock,
        [epsilon, tolerance]: [f64; 2],
        is_alarmed: bool,
        f: &mut dyn FnMut(f64, &[f64], &mut [f64]),
    ) {
        let (point, slope, base) = (&mut *self.end, &mut *self.slope, &mut *self.tail);
        let noise = &mut *course.noise;
        let time = clock.time();
        for round in 0..PROBES {
            for at in 0..point.len() {
                let ulps = 6.0 * scattered(PROBES * at + round) - 4.0;
                point[at] = self.hi[at] * (1.0 - ulps * epsilon);
            }
            let shift = (2 + round) as f64 * f64::EPSILON * time.abs();
            f(time + shift.copysign(clock.h), point, slope);
            for at in 0..point.len() {
                let change = (slope[at] - base[at]).abs() / 2.0;
                noise[at] = if round == 0 {
                    0.0
                } else {
                    noise[at].max(change)
                };
                base[at] = slope[at];
            }
        }
        let least = tolerance / (100.0 * course.plan.plain.size);
        // Where a component passes through zero, far less noise in its slope holds the steps back.
        let share = match is_alarmed || course.plan.noise > 0.0 {
            true => (1e-4 * tolerance).clamp(16.0 * epsilon, 1e6 * epsilon),
            false => 1e6 * epsilon,
        };
        course.plan.noise = 0.0;
        for at in 0..noise.len() {
            let quiet = (share * course.slope[at].abs()).min(least * course.scales[at]);
            if noise[at] > quiet && noise[at].is_finite() {
                course.plan.noise = course.plan.noise.max(noise[at] / course.scales[at]);
            } else {
                noise[at] = 0.0;
            }
        }
    }
}
