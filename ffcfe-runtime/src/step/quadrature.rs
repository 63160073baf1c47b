//! A second rule for the integral of a closure's f over a polynomial step.
//!
//! A closure has no monitors, and a small jump in it can hide behind the smooth part of the defect. Lobatto's rule of
//! nine nodes has the order of Gauss's of eight, and its nodes lie between theirs. So the two agree on a smooth f to
//! about the error of the step, and differ at a jump or a kink by about the error that it causes.

use super::solver::StageSolver;
use super::trajectory::Trajectory;
use crate::control::Tolerances;
use crate::kernel::Parts;
use crate::number::larger;
use crate::tables::legendre::Polynomial;

/// The inner nodes on [−1, 1], each with its weight.
const LOBATTO: [(f64, f64); 7] = [
    (-0.899_757_995_411_460_2, 0.165_495_361_560_805_53),
    (-0.677_186_279_510_737_7, 0.274_538_712_500_161_7),
    (-0.363_117_463_826_178_16, 0.346_428_510_973_046_36),
    (0.0, 0.371_519_274_376_417_24),
    (0.363_117_463_826_178_16, 0.346_428_510_973_046_36),
    (0.677_186_279_510_737_7, 0.274_538_712_500_161_7),
    (0.899_757_995_411_460_2, 0.165_495_361_560_805_53),
];
const END_WEIGHT: f64 = 1.0 / 36.0;

impl StageSolver<'_> {
    /// The largest gap between the rules on the estimated attempt of size `h`, relative to each component's scale.
    #[inline(never)]
    pub(super) fn quadrature_gap(
        &mut self,
        Trajectory { status, vectors }: &mut Trajectory<'_>,
        h: f64,
        tolerances: &Tolerances,
    ) -> f64 {
        let Parts {
            state,
            history,
            attempt,
        } = vectors.parts();
        let (t, y) = (status.clock.roughly_after(0), &*state.hi);
        let (gamma, stride) = (&*history.legendre, self.cache.layout.stride);
        status.stats.evaluations += LOBATTO.len() as u64;
        self.with_slope(y.len(), |slope, [point, rates, sums]| {
            sums.fill(0.0);
            for (x, weight) in LOBATTO {
                let tau = (1.0 + x) / 2.0;
                point.fill(0.0);
                for (rise, row) in Polynomial::integrals(tau).iter().zip(gamma.chunks(stride)) {
                    point
                        .iter_mut()
                        .zip(row)
                        .for_each(|(u, gamma)| *u += rise * gamma);
                }
                point.iter_mut().zip(y).for_each(|(u, y)| *u = y + h * *u);
                slope(t + h * tau, point, rates);
                sums.iter_mut()
                    .zip(&*rates)
                    .for_each(|(sum, rate)| *sum += weight * rate);
            }
            let gap = |at: usize| {
                let (f0, f1) = (history.slope[at], attempt.slope[at]);
                // γ₀ is Gauss's mean of f.
                let gap = h * ((sums[at] + END_WEIGHT * (f0 + f1)) / 2.0 - gamma[at]);
                let noise = tolerances.noise(h.abs(), f0.abs() + f1.abs(), attempt.floors[at]);
                (gap.abs() - noise) / attempt.scales[at]
            };
            (0..y.len()).map(gap).fold(0.0, larger)
        })
    }
}
