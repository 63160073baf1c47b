//! One polynomial step: attempt, estimate, and accept or try again.

use super::projection::Projection;
use super::solver::StageSolver;
use super::stall::is_instant;
use super::trajectory::{LastStep, Status, Trajectory};
use crate::Error;
use crate::basics::constants::{
    LEAST_DEFECT, MARGIN, MOST_GROWTH, MOST_REJECTIONS, NEAR_SHARE, ROUGH_SHARE,
    ROUNDINGS_IN_DOUBT, SHORTEST, SLOPE_SHARE,
};
use crate::contract::Monitor;
use crate::control::{Accepted, KinkApproach, Proposal, StepSizeController, Tolerances};
use crate::kernel::{EndPoint, ErrorEstimate, Iterated, PolynomialAttempt, PreviousAttempt};
use crate::number::{Value, larger};
use crate::system::Findings;
use crate::tables::legendre::NODES;

/// The work of an attempt besides its sweeps, in sweeps of a state of length `len`.
#[inline(always)]
pub(super) fn overhead(len: usize) -> f64 {
    3.0 + 24.0 / len as i64 as f64
}

/// What an attempt has shown.
#[derive(Clone, Copy)]
pub(super) struct Verdict {
    /// Infinite if the iteration failed.
    pub error: f64,
    is_rough: bool,
    /// Whether noise in f could explain it.
    may_be_noise: bool,
    has_converged: bool,
    findings: Findings,
}

impl Verdict {
    /// That of an attempt which has converged, and has this `error` before its projection.
    #[inline(always)]
    pub fn new(
        (error, is_rough): (f64, bool),
        (estimate, projection): (&ErrorEstimate, Projection),
        findings: Findings,
        tolerances: &Tolerances,
    ) -> Self {
        Self {
            error: projection.step_error(error, tolerances),
            is_rough,
            may_be_noise: estimate.rough_defect
                >= larger(error, tolerances.iteration / MOST_GROWTH),
            has_converged: true,
            findings,
        }
    }
}

impl Status {
    /// Counts the work of an attempt on a state of length `len`, at this `price`.
    #[inline(always)]
    pub(super) fn count_sweeps(&mut self, iterated: Iterated, len: usize, price: f64) {
        self.stats.sweeps += u64::from(iterated.sweeps);
        self.stats.evaluations += NODES as u64 * u64::from(iterated.sweeps);
        self.selector
            .count_work(price * (f64::from(iterated.sweeps) + overhead(len)));
    }

    /// Plans the step after an accepted one.
    #[inline(always)]
    pub(super) fn plan_after(
        &mut self,
        proposal: Proposal,
        (verdict, estimate, iterated): (&Verdict, &ErrorEstimate, Iterated),
        tolerances: &Tolerances,
    ) {
        let taken = Accepted {
            error: verdict.error,
            is_rough: verdict.is_rough,
            sweeps: iterated.sweeps.into(),
            most_growth: larger(verdict.findings.resolution / 2.0, 1.0),
            end_defects: (estimate.defect > LEAST_DEFECT * tolerances.iteration)
                .then_some(estimate.end_defects),
        };
        self.controller.accept(proposal, &taken, tolerances);
        let is_noisy =
            verdict.may_be_noise && self.controller.size < proposal.size || iterated.has_stalled;
        if is_noisy && self.controller.kink.is_none() {
            self.review_rounding();
        }
    }
}

impl StageSolver<'_> {
    /// Takes one polynomial step, of at most `reach`. Returns whether it went all that way.
    #[inline(never)]
    pub fn polynomial_step(
        &mut self,
        trajectory: &mut Trajectory<'_>,
        tolerances: &Tolerances,
        reach: f64,
    ) -> Result<bool, Error> {
        self.check_range(trajectory);
        if !trajectory.status.is_initialized {
            self.initialize(trajectory, tolerances)?;
        }
        let shortest = SHORTEST * trajectory.status.elapsed();
        for rejections in 0..MOST_REJECTIONS {
            let proposal = trajectory
                .status
                .controller
                .propose(reach, tolerances.max_step);
            if !proposal.arrives && trajectory.status.controller.size <= shortest {
                break;
            }
            match self.attempt_polynomial(trajectory, tolerances, proposal)? {
                None => return Ok(proposal.arrives),
                Some(verdict) => self.reject(
                    trajectory,
                    tolerances,
                    (proposal.size, rejections),
                    &verdict,
                ),
            }
        }
        // A size that the clock can show again, so that the run can go back, or on from another state.
        let status = &mut *trajectory.status;
        (status.controller.size, status.controller.kink) =
            (status.controller.first.max(1e13 * shortest), None);
        Err(self.cause_of_failure(trajectory))
    }

    /// Commits the attempt, or else returns why it is rejected.
    #[inline(always)]
    fn attempt_polynomial(
        &mut self,
        trajectory: &mut Trajectory<'_>,
        tolerances: &Tolerances,
        proposal: Proposal,
    ) -> Result<Option<Verdict>, Error> {
        let (size, clock) = (proposal.size, &trajectory.status.clock);
        let (t, h) = (clock.roughly_after(0), size.copysign(clock.h));
        let end = EndPoint {
            t: t + h,
            size,
            slope_time: SLOPE_SHARE * size,
            tolerances,
            is_fitted: false,
        };
        self.write_floors(trajectory, [size, end.slope_time], tolerances);
        let iterated = self.collocate(trajectory, [t, h], tolerances);
        if !iterated.has_converged {
            let has_switch = self.cache.last_monitor == Some(Monitor::Switch);
            let findings = if has_switch {
                self.monitor_polynomial(trajectory, h, false)
            } else {
                Findings::NONE
            };
            return Ok(Some(Verdict {
                error: f64::INFINITY,
                is_rough: false,
                may_be_noise: true,
                has_converged: false,
                findings,
            }));
        }
        let estimate = self.estimate(trajectory, &end);
        let projection = self.projection(trajectory, &estimate, tolerances);
        let verdict = self.judge(trajectory, h, (&estimate, projection), tolerances);
        let Verdict {
            error, findings, ..
        } = verdict;

        let status = &*trajectory.status;
        let crossing = status.controller.kink.filter(|kink| kink.crosses(size));
        let is_accurate =
            error <= NEAR_SHARE * tolerances.error && findings.is_resolved() && !findings.may_hide;
        let is_accepted =
            is_accurate || crossing.is_some_and(|kink| kink.is_blurred) && error < f64::INFINITY;
        let is_held_back = match crossing.is_some() || findings.kinks > 0 {
            true => self.setup.system.properties.has_jumps,
            false => estimate.is_held_back(tolerances),
        };
        if is_held_back || status.rough_steps.unpaid > 0.0 || is_instant(status, size) {
            self.refuse_stall(trajectory, h, [is_held_back, is_accepted])?;
        }
        if !is_accepted {
            if error < f64::INFINITY {
                trajectory.status.previous = PreviousAttempt::Rejected(h);
            }
            return Ok(Some(verdict));
        }

        if crossing.is_none() {
            (trajectory.status).plan_after(proposal, (&verdict, &estimate, iterated), tolerances);
        }
        self.commit(trajectory, &end, projection, LastStep::Polynomial(h))?;
        let status = &mut *trajectory.status;
        (status.previous, status.warm_start) = (PreviousAttempt::Accepted(h), None);
        status.has_kink = findings.kinks > 0;
        if let Some(kink) = status.controller.kink.take() {
            let lies_ahead = crossing.is_none() && findings.kinks == 0;
            self.near_kink(trajectory, h, lies_ahead.then_some(kink));
        }
        Ok(None)
    }

    /// Iterates the attempt of size `h` from the time `t`, and counts its work.
    #[inline(always)]
    fn collocate(
        &mut self,
        Trajectory { status, vectors }: &mut Trajectory<'_>,
        [t, h]: [f64; 2],
        tolerances: &Tolerances,
    ) -> Iterated {
        let previous = core::mem::take(&mut status.previous);
        let attempt = PolynomialAttempt {
            t,
            h,
            previous,
            tolerances,
            max_sweeps: self.limits.max_sweeps,
        };
        let memory = (&self.cache.layout, &mut self.cache.workspace);
        let iterated = self.kernel.collocate(vectors, memory, &attempt);
        status.count_sweeps(iterated, vectors.len, 1.0);
        iterated
    }

    /// The error of that attempt, from its estimate, its monitors and its projection.
    #[inline(always)]
    fn judge(
        &mut self,
        trajectory: &mut Trajectory<'_>,
        h: f64,
        (estimate, projection): (&ErrorEstimate, Projection),
        tolerances: &Tolerances,
    ) -> Verdict {
        let findings = match self.is_monitored(estimate, trajectory.status, h.abs()) {
            true => self.monitor_polynomial(trajectory, h, false),
            false => Findings::NONE,
        };
        // A far longer attempt has failed here.
        let is_suspect = trajectory.status.floors.ahead > MOST_GROWTH * h.abs();
        let (mut error, mut is_rough) =
            estimate.polynomial_error(findings.kinks > 0, is_suspect, tolerances);
        // Beside the branch point of a fractional power, the coefficients decay more slowly than they seem to.
        if findings.is_near && self.setup.system.properties.has_contacts {
            error = larger(error, Value::sqrt(error * estimate.defect));
        }
        let near = NEAR_SHARE * tolerances.error;
        if !self.setup.system.is_formula && error <= near && ROUGH_SHARE * estimate.defect > near {
            let gap = self.quadrature_gap(trajectory, h, tolerances);
            if gap > near {
                (error, is_rough) = (gap, true);
            }
        }
        Verdict::new(
            (error, is_rough),
            (estimate, projection),
            findings,
            tolerances,
        )
    }

    /// After a step of size `h` beside a kink, which lies ahead if there is an `approach` to it.
    #[cold]
    fn near_kink(
        &mut self,
        trajectory: &mut Trajectory<'_>,
        h: f64,
        approach: Option<KinkApproach>,
    ) {
        // The projection may have moved the state across it.
        let (t, parts) = (
            trajectory.status.clock.roughly_after(0),
            trajectory.vectors.parts(),
        );
        self.with_slope(parts.state.hi.len(), |f, []| {
            f(t, parts.state.hi, parts.history.slope)
        });
        trajectory.status.stats.evaluations += 1;
        if let Some(approach) = approach {
            let (ahead, controller) = (
                self.monitor_polynomial(trajectory, h, true),
                &mut trajectory.status.controller,
            );
            controller.kink =
                (ahead.kinks > 0).then(|| approach.nearer(ahead.kink * h.abs(), controller.size));
        }
    }

    /// Plans the attempt after one of this `size`, which came after so many `rejections`.
    #[inline(never)]
    fn reject(
        &mut self,
        trajectory: &mut Trajectory<'_>,
        tolerances: &Tolerances,
        (size, rejections): (f64, u32),
        verdict: &Verdict,
    ) {
        let Verdict {
            error,
            is_rough,
            may_be_noise,
            has_converged,
            findings,
        } = *verdict;
        let status = &mut *trajectory.status;
        status.stats.rejected += 1;
        let controller = &mut status.controller;
        let was_near_kink = controller.kink.take().is_some();
        if has_converged && !findings.is_resolved() {
            controller.reject(size * findings.resolved_share() * (1.0 - MARGIN), false);
            // A switch that sets out from zero looks alike at any size.
            if rejections > 0 && findings.resolution >= 1.0 && error < f64::INFINITY {
                trajectory.record_sizes_ahead(size);
            }
            return;
        }
        if findings.kinks == 1 {
            // The error of a step across a jump goes as its size.
            let accurate = if findings.may_hide {
                0.0
            } else {
                size * NEAR_SHARE * tolerances.error / error / 2.0
            };
            let shortest = size * (4.0 * ROUNDINGS_IN_DOUBT * findings.blur).max(f64::EPSILON);
            controller.kink = Some(KinkApproach::new(size * findings.kink, accurate, shortest))
                .filter(|kink| kink.next < size * (1.0 - f64::EPSILON));
        }
        if controller.kink.is_none() || !has_converged && !was_near_kink {
            let next = match (has_converged, is_rough || findings.may_hide) {
                (false, _) => size / if rejections < 2 { 2.0 } else { 8.0 },
                (true, true) => size / MOST_GROWTH,
                (true, false) => StepSizeController::accurate_size(size, error, tolerances),
            };
            controller.reject(next, !has_converged);
        }
        // One smooth rejection is usual. Anything else may come from a size near zero, from rounding, or from range.
        if is_rough || rejections > 0 || status.controller.size < size / 2.0 || !has_converged {
            if error < f64::INFINITY {
                trajectory.record_sizes_ahead(size);
            }
            if rejections == 2 {
                self.recheck_range(trajectory);
                trajectory.status.floors.due = 0;
            }
            if findings.kinks == 0 && (may_be_noise || rejections > 0) {
                trajectory.status.review_rounding();
            }
        }
    }
}
