//! Ends a run whose f keeps jumping while the state hardly moves.
//!
//! That is what a closure's rounding errors or dry friction do. Kinks, as in an interpolated table, and isolated large
//! jumps only slow a run down, and are no stall.

use super::solver::StageSolver;
use super::trajectory::{RoughSteps, Status, Trajectory};
use crate::Error;
use crate::basics::constants::{JUMP_SHARE, ROUNDING, STALL_ATTEMPTS, STALL_GAP, STALL_MOTION};

/// Whether a step of this `size` is lost in the rounding of the time that the run has covered.
#[inline(always)]
pub(super) fn is_instant(status: &Status, size: f64) -> bool {
    size <= ROUNDING * f64::EPSILON * status.elapsed()
}

impl StageSolver<'_> {
    /// Why no step is short enough: f jumps and throws the state back, or else it is singular.
    #[cold]
    pub(super) fn cause_of_failure(
        &mut self,
        Trajectory { status, vectors }: &mut Trajectory<'_>,
    ) -> Error {
        let (time, parts) = (status.clock.time(), vectors.parts());
        let (y, f) = (&*parts.state.hi, &*parts.history.slope);
        let lead = (ROUNDING * f64::EPSILON * status.elapsed()).copysign(status.clock.h);
        let component = self.with_slope(y.len(), |slope, [point, near, far]| {
            for (lead, rates) in [(lead, &mut *near), (2.0 * lead, far)] {
                (0..y.len()).for_each(|at| point[at] = y[at] + lead * f[at]);
                slope(time + lead, point, rates);
            }
            (0..y.len()).find(|&at| {
                (far[at] - near[at]).abs()
                    < JUMP_SHARE * near[at].abs().min((near[at] - f[at]).abs())
            })
        });
        component.map_or(Error::Singular { time }, |component| Error::Stalled {
            time,
            component,
        })
    }

    /// Takes note of an attempt of size `h` that was held back by a rough f or not, and is accepted or not.
    #[cold]
    pub(super) fn refuse_stall(
        &mut self,
        Trajectory { status, vectors }: &mut Trajectory<'_>,
        h: f64,
        [is_rough, is_accepted]: [bool; 2],
    ) -> Result<(), Error> {
        let is_instant = is_instant(status, h.abs());
        let is_rough = is_rough || is_instant;
        let (rough, parts) = (&mut status.rough_steps, vectors.parts());
        let attempts = status.stats.steps + status.stats.rejected;
        if rough.unpaid == 0.0 {
            rough.since = attempts;
        }
        let (y, f) = (&*parts.state.hi, &*parts.history.slope);
        if is_rough {
            (rough.unpaid, rough.size) = (rough.unpaid + 1.0, h.abs());
        }
        if is_accepted {
            rough.unpaid -= h.abs() / rough.size / STALL_GAP;
            let mut motions = (0..y.len()).filter(|&at| at != rough.component).map(|at| {
                (parts.attempt.hi[at] - y[at]).abs() / parts.attempt.scales[at] / STALL_MOTION
            });
            let paid = motions.try_fold(0.0, |most, motion| {
                (motion < rough.unpaid).then_some(motion.max(most))
            });
            rough.unpaid = paid.map_or(0.0, |paid| (rough.unpaid - paid).max(0.0));
        }
        if !is_rough || rough.unpaid == 0.0 {
            return Ok(());
        }
        let (component, defect) = Some(parts.roughest())
            .filter(|found| found.1 > 0.0)
            .unwrap_or((rough.component, 0.0));
        rough.component = component;
        if attempts < rough.since + STALL_ATTEMPTS {
            return Ok(());
        }
        *rough = RoughSteps::default();
        let time = status.clock.time();
        // Bisection toward the largest second difference of f, which lasts only at a jump. One in t alone is passed
        // for good, so t stays.
        let jump = self.with_slope(y.len(), |slope, [point, rates]| {
            let mut rate = |tau: f64| {
                (0..y.len()).for_each(|at| point[at] = y[at] + tau * h * f[at]);
                slope(time, point, rates);
                rates[component]
            };
            let (mut middle, mut width, mut bend) = (0.5, 0.5, 0.0);
            while width > JUMP_SHARE * JUMP_SHARE {
                width /= 2.0;
                let values = [-2.0, -1.0, 0.0, 1.0, 2.0].map(|k| rate(middle + k * width));
                let bends =
                    [0, 1, 2].map(|k| ((values[k] + values[k + 2] - 2.0 * values[k + 1]).abs(), k));
                let largest = bends
                    .into_iter()
                    .fold((0.0, 1), |a, b| if b.0 > a.0 { b } else { a });
                (middle, bend) = (middle + (largest.1 as f64 - 1.0) * width, largest.0);
            }
            bend
        });
        if is_instant || jump > JUMP_SHARE * defect {
            Err(Error::Stalled { time, component })
        } else {
            Ok(())
        }
    }
}
