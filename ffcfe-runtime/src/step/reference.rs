//! The reference solution: a second trajectory that covers one step of the main one again, in shorter steps.
//!
//! It measures that step's error, gives the states within it to the tolerance, and stands in for a short fixed step.

use super::solver::StageSolver;
use super::trajectory::{LastStep, RangeCheck, Status, StepView, Trajectory};
use crate::Error;
use crate::basics::constants::{MOST_POLYNOMIAL_STEPS, SURELY_LONG};
use crate::basics::{Clock, MethodParameters};
use crate::control::{Frequency, Tolerances};
use crate::number::Real;

/// The time that a step of the main trajectory covers, and what is known about it.
#[derive(Clone, Copy)]
pub struct Segment {
    /// At its start.
    pub clock: Clock,
    pub h: f64,
    /// The size of a polynomial step there, if that is known.
    pub polynomial_size: Option<f64>,
    /// Those of the step, unless it is polynomial itself.
    pub method: Option<MethodParameters>,
    pub range: RangeCheck,
}

impl Segment {
    /// A step of size `h` from now.
    pub fn ahead_of(status: &Status, h: f64, polynomial_size: Option<f64>) -> Self {
        Self {
            clock: status.clock,
            h,
            polynomial_size,
            method: None,
            range: status.range,
        }
    }

    /// The first polynomial step within it.
    pub fn first_part(&self) -> f64 {
        (self.polynomial_size).map_or(self.h, |size| size.min(self.h.abs()).copysign(self.h))
    }

    /// Its method, if polynomial steps would be too many.
    pub fn stiff_method(&self) -> Option<MethodParameters> {
        let is_stiff = (self.polynomial_size)
            .is_some_and(|size| self.h.abs() > MOST_POLYNOMIAL_STEPS as f64 * size);
        (self.method).filter(|method| {
            is_stiff || method.is_long() && method.omega * self.h.abs() > SURELY_LONG
        })
    }

    /// How much of it lies ahead of the `reference`.
    pub fn left_for(&self, reference: &Trajectory<'_>) -> f64 {
        reference.status.clock.between(&self.clock.later_by(self.h)) * self.h.signum()
    }
}

impl Trajectory<'_> {
    /// The frequency over the last step, which was polynomial and had r = 8.
    pub(super) fn frequency(&mut self) -> Frequency {
        let history = self.vectors.parts().history;
        Frequency::of(
            history.legendre,
            history.scales,
            self.status.last_size().abs(),
        )
    }
}

impl StageSolver<'_> {
    /// The segment of a trajectory's last step.
    pub fn last_segment(&self, status: &Status) -> Segment {
        let (h, is_adaptive) = (status.last_size(), self.setup.is_adaptive());
        Segment {
            clock: status.clock.later_by(-h),
            method: match status.last_step {
                LastStep::Fitted { parameters, .. } => Some(parameters),
                _ => (!is_adaptive).then_some(self.setup.settings.parameters),
            },
            ..Segment::ahead_of(
                status,
                h,
                Some(status.controller.size).filter(|&size| is_adaptive && size > 0.0),
            )
        }
    }

    /// Puts the `reference` at the start of the `segment`, to take steps of size `h`. Its state is `y0`, or stays.
    #[inline(never)]
    pub fn restart(
        &mut self,
        reference: &mut Trajectory<'_>,
        y0: Option<&[f64]>,
        segment: &Segment,
        h: f64,
    ) {
        let state = reference.vectors.state();
        y0.inspect(|y0| state.hi.copy_from_slice(y0));
        state.lo.fill(0.0);
        *reference.status = Status::default();
        reference.status.clock = Clock {
            start: segment.clock.time(),
            h,
            ..segment.clock.later_by(0.0)
        };
        // The main trajectory has checked the range, unless it has not begun.
        reference.status.range = RangeCheck {
            due: u64::from(segment.range.due > 0) * u64::MAX,
            ..segment.range
        };
        reference.status.controller.size = h.abs();
        self.cache.dense_step = None;
    }

    /// Takes the `reference` from `y0` through the `segment`, in at `most` so many polynomial steps. False if they do
    /// not get to its end.
    pub(super) fn cover(
        &mut self,
        reference: &mut Trajectory<'_>,
        y0: &[f64],
        segment: &Segment,
        tolerances: &Tolerances,
        most: u64,
    ) -> bool {
        let first = segment
            .polynomial_size
            .unwrap_or(segment.h)
            .copysign(segment.h);
        self.restart(reference, Some(y0), segment, first);
        self.go_on(reference, segment, tolerances, most)
    }

    fn go_on(
        &mut self,
        reference: &mut Trajectory<'_>,
        segment: &Segment,
        tolerances: &Tolerances,
        most: u64,
    ) -> bool {
        let mut steps = (0..most)
            .map(|_| self.polynomial_step(reference, tolerances, segment.left_for(reference)));
        steps.find(|arrives| *arrives != Ok(false)) == Some(Ok(true))
    }

    /// The error of the last step, relative to each component's size.
    pub fn step_error(
        &mut self,
        reference: &mut Trajectory<'_>,
        step: StepView<'_>,
    ) -> Result<f64, Error> {
        if step.status.last_step == LastStep::None || step.status.is_outdated {
            return Err(Error::NoStep);
        }
        let (segment, exact) = (
            self.last_segment(step.status),
            self.setup.tolerances.for_reference(0.0),
        );
        let error = self.measure_error(
            reference,
            [step.start, step.end, &[]],
            &segment,
            exact,
            &mut None,
        );
        self.use_fixed_tables().and(error)
    }

    /// The error of a step from `y0` to `y1`, if that is well above the `tolerances`. The `frequency` is estimated on
    /// the way, and the `reference` is left at the true end.
    pub(super) fn measure_error(
        &mut self,
        reference: &mut Trajectory<'_>,
        [y0, y1, floors]: [&[f64]; 3],
        segment: &Segment,
        mut tolerances: Tolerances,
        frequency: &mut Option<Frequency>,
    ) -> Result<f64, Error> {
        tolerances.max_step = 0.6 * segment.h.abs();
        let most = segment
            .method
            .map_or(1 << 20, |_| 2 * MOST_POLYNOMIAL_STEPS);
        let is_covered = segment.stiff_method().is_none() && {
            self.cover(reference, y0, segment, &tolerances, 1);
            *frequency = Some(reference.frequency());
            reference.status.stats.steps == 1 && self.go_on(reference, segment, &tolerances, most)
        };
        let shared = if is_covered {
            0.0
        } else {
            self.cover_by_thirds(reference, y0, segment, &tolerances)?
        };
        let parts = reference.vectors.parts();
        let error = |at: usize| {
            // The reference solution's scale holds its own floor, at its own tolerance.
            let own = parts.attempt.floors[at];
            let size = (parts.history.scales[at] - tolerances.scale(0.0, own))
                .max(y0[at].abs())
                .max(y1[at].abs());
            let floor = floors
                .get(at)
                .map_or(own * reference.status.stats.steps as f64, |floor| {
                    floor.max(own)
                });
            ((y1[at] - parts.state.hi[at]).abs() - floor) / (size + f64::TINY)
        };
        Ok((0..y0.len()).map(error).fold(0.0, f64::max) + shared)
    }

    /// Covers the `segment` by three fitted steps, since two halves can share a resonance with the whole. Returns the
    /// error that they do share with it.
    ///
    /// That is not zero for a long step: a harmonic that the space lacks shifts the frequency in the second order,
    /// whatever the size of the steps. That harmonic is nearly all of the last third's defect.
    fn cover_by_thirds(
        &mut self,
        reference: &mut Trajectory<'_>,
        y0: &[f64],
        segment: &Segment,
        tolerances: &Tolerances,
    ) -> Result<f64, Error> {
        let method = segment.method.ok_or(Error::Singular {
            time: segment.clock.time(),
        })?;
        let third = method.with_h(segment.h / 3.0);
        self.restart(reference, Some(y0), segment, third.h);
        self.initialize(reference, tolerances)?;
        self.use_tables(third)?;
        if !third.is_long() {
            return self.fitted_steps(reference, 3).map(|()| 0.0);
        }
        self.fitted_steps(reference, 2)?;
        self.initialize(reference, tolerances)?;
        self.attempt_fitted(reference)?;
        let unknowns = reference
            .status
            .warm_start
            .expect("a step has left its unknowns");
        let mut end = self.end_of_fitted(reference, unknowns, tolerances);
        end.slope_time = 0.5 / third.omega;
        let defect = self.estimate(reference, &end).defect;
        let parts = reference.vectors.parts();
        parts.state.hi.copy_from_slice(parts.attempt.hi);
        parts.history.scales.copy_from_slice(parts.attempt.scales);
        Ok(3.0 * defect * defect / third.nu())
    }
}
