//! The end of an adaptive step: its projection onto the surface H = H₀, and its commit.
//!
//! The end y moves to y − λ s²∇H, where s is each component's scale and λ = (H(y) − H₀)/Σ(s ∂H/∂y)². No other
//! change restores H with a smaller sum of squares, relative to the scales.

use super::solver::StageSolver;
use super::trajectory::{LastStep, Status, Trajectory};
use crate::Error;
use crate::basics::constants::{NEAR_SHARE, ROUNDING, ROUNDINGS_IN_DOUBT};
use crate::control::Tolerances;
use crate::kernel::{EndPoint, ErrorEstimate};
use crate::number::{HiLo, larger};

#[derive(Clone, Copy, Default)]
pub struct Projection {
    /// λ.
    pub multiple: f64,
    /// The largest change of a component, relative to its scale; 0 if the cause is the rounding of H.
    pub shift: f64,
}

impl Projection {
    /// The error of a step with this estimated `error`: the shift counts too if it exceeds the tolerance. A smaller one
    /// may be rounding, which no shorter step would lessen.
    #[inline]
    pub fn step_error(self, error: f64, tolerances: &Tolerances) -> f64 {
        if self.shift > tolerances.error {
            larger(self.shift, error)
        } else {
            error
        }
    }

    /// That by this `multiple`.
    #[inline(always)]
    fn by(multiple: f64, estimate: &ErrorEstimate) -> Self {
        Self {
            multiple,
            shift: (multiple * estimate.steepest).abs(),
        }
    }

    /// The same, unless the `excess` of H may be its rounding and the shift matters.
    #[inline(always)]
    fn undamped(self, excess: f64, status: &Status, tolerances: &Tolerances) -> Option<Self> {
        if self.is_rounding() {
            // The next step begins with the slope from before the projection. Where f is sensitive to the rounding of
            // the state, a shift by the noise of H would show as a defect that no floor explains.
            return (status.floors.rounding == 0.0).then_some(Self { shift: 0.0, ..self });
        }
        let is_certain = excess.abs() > ROUNDINGS_IN_DOUBT * status.energy_rounding;
        (is_certain && self.shift <= NEAR_SHARE * tolerances.error).then_some(self)
    }

    /// That of an [ordinary](super::ordinary) step; none if it would need the trajectory's vectors.
    #[cfg(feature = "alloc")]
    #[inline(always)]
    pub(super) fn ordinary(
        status: &Status,
        estimate: &ErrorEstimate,
        tolerances: &Tolerances,
    ) -> Option<Self> {
        let Some(energy) = estimate.energy else {
            return Some(Self::default());
        };
        let excess = energy - status.energy;
        Self::by(plain_multiple(excess, estimate)?, estimate)
            .undamped(excess, status, tolerances)
            .filter(|projection| projection.is_exact(tolerances.epsilon))
    }

    #[inline(always)]
    fn is_rounding(self) -> bool {
        self.shift <= ROUNDING * f64::EPSILON
    }

    /// H is not linear, so a projection misses by the square of its shift.
    #[inline]
    fn is_exact(self, epsilon: f64) -> bool {
        self.shift * self.shift <= epsilon / 16.0
    }
}

impl StageSolver<'_> {
    /// Estimates the error of the trajectory's attempt.
    #[inline(always)]
    pub(super) fn estimate(
        &mut self,
        trajectory: &mut Trajectory<'_>,
        end: &EndPoint<'_>,
    ) -> ErrorEstimate {
        trajectory.status.stats.evaluations += 1;
        let memory = (&self.cache.layout, &mut self.cache.workspace);
        self.kernel.estimate(&mut trajectory.vectors, memory, end)
    }

    /// The projection of that attempt. There is none unless H is conserved and the trajectory is the main one.
    #[inline(always)]
    pub(super) fn projection(
        &self,
        trajectory: &mut Trajectory<'_>,
        estimate: &ErrorEstimate,
        tolerances: &Tolerances,
    ) -> Projection {
        let Some(energy) = estimate.energy.filter(|_| tolerances.is_main) else {
            return Projection::default();
        };
        let excess = energy - trajectory.status.energy;
        let multiple = plain_multiple(excess, estimate).unwrap_or_else(|| {
            rescaled_multiple(trajectory, excess + estimate.low_energy, estimate.steepest)
        });
        let full = Projection::by(multiple, estimate);
        (full.undamped(excess, trajectory.status, tolerances))
            .unwrap_or_else(|| self.damp_projection(trajectory, full, excess, tolerances))
    }

    /// Near an equilibrium, the rounding of H can outweigh all that the state does to it. Then the
    /// state is left alone, or led back gently once H has truly strayed.
    #[cold]
    #[inline(never)]
    fn damp_projection(
        &self,
        trajectory: &mut Trajectory<'_>,
        full: Projection,
        excess: f64,
        tolerances: &Tolerances,
    ) -> Projection {
        let rounding = f64::EPSILON
            * self
                .kernel
                .system()
                .energy_error(self.cache.layout, trajectory.vectors.parts().attempt.hi);
        trajectory.status.energy_rounding = rounding;
        let roundings = excess.abs() / rounding;
        let (share, shift) = match roundings <= ROUNDINGS_IN_DOUBT {
            _ if full.shift.is_nan() => (1.0, f64::INFINITY),
            true => (
                (1.0 - 1.0 / roundings).clamp(0.0, NEAR_SHARE * tolerances.error / full.shift),
                0.0,
            ),
            false if full.is_rounding() => (1.0, 0.0),
            false => (1.0, full.shift),
        };
        Projection {
            multiple: full.multiple * share,
            shift,
        }
    }

    /// Makes the projected end of the attempt the state, and counts that `step`. If it is not finite, the state
    /// and the time stay.
    #[inline(always)]
    pub(super) fn commit(
        &mut self,
        trajectory: &mut Trajectory<'_>,
        end: &EndPoint<'_>,
        projection: Projection,
        step: LastStep,
    ) -> Result<(), Error> {
        let multiple = match projection.is_exact(end.tolerances.epsilon) {
            true => projection.multiple,
            false => self.project_repeatedly(trajectory, end, projection),
        };
        let Trajectory { status, vectors } = trajectory;
        let clock = status.clock.later_by(end.size.copysign(status.clock.h));
        if !(clock.origin.hi.is_finite()
            && self.kernel.commit(
                vectors,
                self.cache.layout.cpu,
                multiple,
                self.limits.largest,
            ))
        {
            return Err(Error::NotFinite {
                time: status.clock.time(),
            });
        }
        status.count_adaptive(clock, step);
        Ok(())
    }

    /// Makes a large projection, and finds the rest anew. Returns the λ that is left.
    #[cold]
    #[inline(never)]
    fn project_repeatedly(
        &mut self,
        trajectory: &mut Trajectory<'_>,
        end: &EndPoint<'_>,
        mut projection: Projection,
    ) -> f64 {
        for _ in 0..4 {
            let mut attempt = trajectory.vectors.parts().attempt;
            attempt.correct(projection.multiple);
            for (hi, lo) in attempt.hi.iter_mut().zip(attempt.lo) {
                HiLo { hi: *hi, lo: *lo } = HiLo::sum(*hi, *lo);
            }
            let (last, estimate) = (projection.shift, self.estimate(trajectory, end));
            projection = self.projection(trajectory, &estimate, end.tolerances);
            if projection.shift >= last {
                break;
            } else if projection.is_exact(end.tolerances.epsilon) {
                return projection.multiple;
            }
        }
        0.0
    }
}

/// λ for this `excess` of H at the high part of the end, if the squares are within range.
#[inline(always)]
fn plain_multiple(excess: f64, estimate: &ErrorEstimate) -> Option<f64> {
    let is_in_range = (f64::MIN_POSITIVE..f64::INFINITY).contains(&estimate.squares);
    is_in_range.then(|| (excess + estimate.low_energy) / estimate.squares)
}

/// λ where the square of an energy leaves the range of `f64`; 0 if there is no gradient.
#[cold]
#[inline(never)]
fn rescaled_multiple(trajectory: &mut Trajectory<'_>, excess: f64, steepest: f64) -> f64 {
    let attempt = trajectory.vectors.parts().attempt;
    let shares = (attempt.scales.iter().zip(&*attempt.gradient))
        .map(|(scale, gradient)| scale * gradient / steepest);
    let multiple = excess / steepest / shares.map(|share| share * share).sum::<f64>() / steepest;
    if steepest.is_normal() && multiple.is_finite() {
        multiple
    } else {
        0.0
    }
}
