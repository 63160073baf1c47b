//! The decisions of an *ordinary* polynomial step, which need none of the trajectory's vectors.
//!
//! Such a step has no floors and no monitors to follow, converges, and needs only a small projection. Nearly all steps
//! are ordinary, and an ensemble takes them on the lanes. Any other attempt is made again by [`super::polynomial`].

use super::adaptive::Goal;
use super::integrator::Integrator;
use super::polynomial::Verdict;
use super::projection::Projection;
use super::solver::Setup;
use super::stall::is_instant;
use super::trajectory::{LastStep, Status};
use crate::basics::constants::{LANE_WORK, NEAR_SHARE};
use crate::contract::Monitor;
use crate::control::{Proposal, StepSizeController};
use crate::kernel::{ErrorEstimate, Iterated, PreviousAttempt};
use crate::system::Findings;

/// A stretch of a run.
#[derive(Clone, Copy, Default)]
pub struct Leg {
    /// The time after which it ends, and the one that no step may pass.
    pub until: f64,
    pub goal: f64,
    /// The step count from which `max_steps` is counted.
    pub first_step: u64,
}

/// An ordinary attempt.
#[derive(Clone, Copy)]
pub struct OrdinaryAttempt {
    proposal: Proposal,
    pub t: f64,
    pub h: f64,
    /// See [`PreviousAttempt::continuation`].
    pub continuation: [f64; 2],
}

/// What becomes of it.
#[derive(Clone, Copy)]
pub enum Decision {
    /// Its end is taken, with the λ of the projection.
    Accepted(f64),
    Rejected,
    /// It is not ordinary after all.
    Undecided,
}

impl Status {
    /// Whether an ordinary step has made a review of the method due.
    #[inline(always)]
    fn awaits_review(&self) -> bool {
        self.selector.until_review == 0 && self.stats.steps > 0
    }

    /// The next attempt on a `leg`, if there is one and it may be ordinary.
    #[inline(always)]
    pub fn plan_ordinary(&self, setup: &Setup, leg: &Leg) -> Option<OrdinaryAttempt> {
        let accuracy = setup.settings.accuracy.as_ref()?;
        let (clock, steps) = (&self.clock, self.stats.steps);
        let proposal = (self.controller).propose(clock.until(leg.goal).abs(), accuracy.max_step);
        let h = proposal.size.copysign(clock.h);
        let is_ordinary = self.selector.method.is_none()
            && self.controller.kink.is_none()
            && self.rough_steps.unpaid == 0.0
            && !(self.floors.are_in_use || self.range.is_wide || self.awaits_review())
            && steps < self.range.due
            && steps - leg.first_step < accuracy.max_steps
            && clock.until(leg.until) * h > 0.0
            && !is_instant(self, proposal.size);
        is_ordinary.then_some(OrdinaryAttempt {
            proposal,
            t: clock.roughly_after(0),
            h,
            continuation: self.previous.continuation(h)?,
        })
    }

    /// Takes note of what the `attempt` has shown. Its end has this `largest` component.
    #[inline(always)]
    pub fn decide_ordinary(
        &mut self,
        (setup, leg): (&Setup, &Leg),
        attempt: &OrdinaryAttempt,
        (iterated, estimate): (Iterated, ErrorEstimate),
        (len, largest, has_monitors): (usize, f64, bool),
    ) -> Decision {
        let (tolerances, OrdinaryAttempt { proposal, h, .. }) = (&setup.tolerances, *attempt);
        self.count_sweeps(iterated, len, LANE_WORK);
        self.stats.evaluations += 1;
        let was_rejected = matches!(
            core::mem::take(&mut self.previous),
            PreviousAttempt::Rejected(_)
        );
        if !(iterated.has_converged && estimate.error < f64::INFINITY) {
            return Decision::Undecided;
        }
        self.previous = PreviousAttempt::Rejected(h);
        let Some(projection) = Projection::ordinary(self, &estimate, tolerances) else {
            return Decision::Undecided;
        };
        let verdict = Verdict::new(
            (estimate.error, false),
            (&estimate, projection),
            Findings::NONE,
            tolerances,
        );
        if estimate.is_held_back(tolerances)
            || has_monitors && estimate.rough_defect > 0.0
            || largest > setup.limits.largest / 2.0
        {
            return Decision::Undecided;
        }
        if verdict.error > NEAR_SHARE * tolerances.error {
            let size = StepSizeController::accurate_size(proposal.size, verdict.error, tolerances);
            if was_rejected || size < proposal.size / 2.0 {
                return Decision::Undecided;
            }
            self.stats.rejected += 1;
            self.controller.reject(size, false);
            return Decision::Rejected;
        }
        self.plan_after(proposal, (&verdict, &estimate, iterated), tolerances);
        self.count_adaptive(self.clock.later_by(h), LastStep::Polynomial(h));
        (self.previous, self.warm_start, self.has_kink) =
            (PreviousAttempt::Accepted(h), None, false);
        if proposal.arrives {
            self.clock = self.clock.set_to(leg.goal);
        }
        self.selector.count_step(proposal.size);
        Decision::Accepted(projection.multiple)
    }
}

impl Integrator<'_> {
    /// False if its monitors have to be followed in every step, or the portable instructions would gain little from lanes.
    pub fn has_ordinary_steps(&self) -> bool {
        self.solver.cache.last_monitor <= Some(Monitor::Coulomb)
            && self.solver.setup.settings.cpu.native.is_some()
    }

    /// Makes the review that ordinary steps on a `leg` have left, if any.
    pub fn resume(&mut self, leg: &Leg) {
        self.first_step = leg.first_step;
        if self.has_ordinary_steps() {
            self.polynomial_price = LANE_WORK;
        }
        if self.main.status.awaits_review() {
            self.aim(Goal::At(leg.goal));
            self.review_method();
        }
    }
}
