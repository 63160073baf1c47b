//! One adaptive step: choose the method, attempt, estimate, and accept or try again.

use super::integrator::Integrator;
use super::reference::MOST_POLYNOMIAL_STEPS;
use super::solver::StageSolver;
use super::trajectory::{LastStep, Trajectory};
use crate::Error;
use crate::basics::MethodParameters;
use crate::control::{Accepted, StepSizeController, Tolerances};
use crate::kernel::{EndPoint, PolynomialAttempt, PreviousAttempt};
use crate::number::larger;
use crate::tables::legendre::NODES;

/// A state at rest would allow any step. So none exceeds the controller's `first` by more, unless the goal is further.
const OPEN_GROWTH: f64 = (1u64 << 40) as f64;
/// The shortest step, as a share of the time so far. The clock has more digits than it shows, and a jump of f may
/// need them.
const SHORTEST: f64 = 1e-26;
/// The rejections of one step after which it is given up.
const MOST_REJECTIONS: u32 = 200;
/// After so many, the noise of f is suspected, and then the range of its numbers.
const NOISE_SUSPECTED: u32 = 2;
const RANGE_SUSPECTED: u32 = 3;
/// Noise is also suspected when the size has fallen by this factor.
const SUSPECT_FALL: f64 = 32.0;
/// What divides the size when the iteration fails in a step's first, second, and any later attempt.
const DIVISORS: [f64; 3] = [2.0, 2.0, 8.0];
/// A defect below this multiple of the iteration's tolerance may come from the iteration alone.
const LEAST_DEFECT: f64 = 30.0;

/// What an adaptive step heads for.
#[derive(Clone, Copy)]
pub enum Goal {
    Open,
    /// A time that it may pass.
    Past(f64),
    /// A time that it must not pass.
    At(f64),
    /// The same, as a distance from now.
    Within(f64),
}

/// The work of an attempt besides its sweeps, in sweeps of a state of length `len`.
#[inline(always)]
pub(super) fn overhead(len: usize) -> f64 {
    3.0 + 24.0 / len as i64 as f64
}

impl Integrator<'_> {
    /// Takes one step of the main trajectory toward the `goal`. A run with a fixed step takes one of those instead.
    #[inline(never)]
    pub fn step_toward(&mut self, goal: Goal) -> Result<(), Error> {
        let Some(accuracy) = &self.solver.setup.settings.accuracy else {
            return self.solver.fitted_steps(&mut self.main, 1);
        };
        if self.main.status.stats.steps - self.first_step >= accuracy.max_steps {
            return Err(Error::TooManySteps {
                time: self.time(),
                limit: accuracy.max_steps,
            });
        }
        if !self.main.status.is_initialized {
            self.solver.initialize(&mut self.main, &self.tolerances)?;
        }
        let status = &*self.main.status;
        // The `reach` is the most that the step may cover.
        let (distance, reach) = match goal {
            Goal::Open => (0.0, f64::INFINITY),
            Goal::Past(t) if t.is_infinite() => (f64::INFINITY, f64::INFINITY),
            Goal::Past(t) => (status.clock.until(t).abs(), f64::INFINITY),
            Goal::At(t) => [status.clock.until(t).abs(); 2].into(),
            Goal::Within(reach) => (reach, reach),
        };
        let longest = larger(distance, OPEN_GROWTH * status.controller.first);
        self.tolerances.max_step = if longest < accuracy.max_step {
            longest
        } else {
            accuracy.max_step
        };
        if self.has_events
            && status
                .selector
                .method
                .is_some_and(MethodParameters::is_long)
        {
            self.select(0.0, &|selector, context| selector.choose(None, context));
        }
        // A rejected fitted step may make the selector choose again. If it does not, a polynomial step goes on.
        let mut rejected = None;
        let has_arrived = loop {
            let method = self
                .main
                .status
                .selector
                .method
                .filter(|method| Some(*method) != rejected);
            let Some(parameters) = method.and_then(|method| self.cut_to(method, reach)) else {
                break self
                    .solver
                    .polynomial_step(&mut self.main, &self.tolerances, reach)?;
            };
            if self.fitted_step(parameters, method.is_some_and(|method| reach < method.h))? {
                break parameters.h == reach;
            }
            rejected = method;
        };
        let status = &mut *self.main.status;
        if let (Goal::At(t), true) = (goal, has_arrived) {
            status.clock = status.clock.set_to(t);
        }
        if status
            .selector
            .count_step(status.last_size().abs(), status.stats.steps)
        {
            // An event may end the run at any time.
            let is_sure = reach < f64::INFINITY && !self.has_events;
            self.review_method(if is_sure { reach } else { 0.0 });
        }
        Ok(())
    }

    /// The fitted step of this `method` that covers at most `reach`; none if polynomial steps would do that better.
    #[inline]
    fn cut_to(&self, method: MethodParameters, reach: f64) -> Option<MethodParameters> {
        if reach >= method.h {
            Some(method)
        } else if method.is_long() {
            self.solver.setup.family.long_step(method.with_h(reach))
        } else {
            let is_worth_tables =
                reach > MOST_POLYNOMIAL_STEPS as f64 * self.main.status.controller.size;
            is_worth_tables.then(|| method.with_h(reach))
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
        let shortest =
            SHORTEST * (trajectory.status.clock.origin.hi - trajectory.status.clock.start).abs();
        for rejections in 0..MOST_REJECTIONS {
            self.look_for_causes(trajectory, tolerances, rejections);
            let Trajectory { status, vectors } = trajectory;
            let proposal = status.controller.propose(reach, tolerances.max_step);
            let size = proposal.size;
            if !proposal.arrives && size <= shortest {
                break;
            }
            if status.has_unborn && (status.previous == PreviousAttempt::None || rejections > 0) {
                vectors.parts().scale_unborn(size, tolerances);
            }

            let (t, h) = (status.clock.roughly_after(0), size.copysign(status.clock.h));
            let previous = core::mem::take(&mut status.previous);
            let attempt = PolynomialAttempt {
                t,
                h,
                previous,
                tolerances,
                max_sweeps: self.limits.max_sweeps,
            };
            let memory = (&self.cache.layout, &mut self.cache.workspace);
            let (sweeps, has_converged) = self.kernel.collocate(vectors, memory, &attempt);
            status.stats.sweeps += u64::from(sweeps);
            status.stats.evaluations += NODES as u64 * u64::from(sweeps);
            status
                .selector
                .count_work(f64::from(sweeps) + overhead(vectors.len));
            if !has_converged {
                let divisor = DIVISORS[rejections.min(2) as usize];
                status.controller.reject(size / divisor, true);
                status.stats.rejected += 1;
                continue;
            }

            let has_unborn = status.has_unborn;
            let end = EndPoint {
                t: t + h,
                size,
                slope_time: size / 4.0,
                tolerances,
                has_unborn,
                is_fitted: false,
            };
            let estimate = self.estimate(trajectory, &end);
            let projection = self.projection(trajectory, &estimate, tolerances);
            let error = projection.step_error(estimate.polynomial_error(tolerances), tolerances);
            let status = &mut *trajectory.status;
            if error <= tolerances.error {
                let end_defects = (estimate.defect > LEAST_DEFECT * tolerances.iteration)
                    .then_some(estimate.end_defects);
                status.controller.accept(
                    proposal,
                    &Accepted {
                        error,
                        sweeps: sweeps.into(),
                        end_defects,
                    },
                    tolerances,
                );
                self.commit(trajectory, &end, projection, LastStep::Polynomial(h))?;
                (trajectory.status.previous, trajectory.status.warm_start) =
                    (PreviousAttempt::Accepted(h), None);
                return Ok(proposal.arrives);
            }
            if error < f64::INFINITY {
                status.previous = PreviousAttempt::Rejected(h);
            }
            status.controller.reject(
                StepSizeController::accurate_size(size, error, tolerances),
                false,
            );
            status.stats.rejected += 1;
        }
        // A size that the clock can show again, so that the run can go back, or on from another state.
        let status = &mut *trajectory.status;
        status.controller.size = status.controller.first.max(1e13 * shortest);
        Err(Error::Singular {
            time: status.clock.time(),
        })
    }

    /// Two things would shorten the steps without end: noise in f, and numbers that leave their range.
    #[inline(always)]
    fn look_for_causes(
        &mut self,
        trajectory: &mut Trajectory<'_>,
        tolerances: &Tolerances,
        rejections: u32,
    ) {
        let controller = &trajectory.status.controller;
        if controller.size < controller.probed / SUSPECT_FALL || rejections == NOISE_SUSPECTED {
            self.measure_noise(trajectory, tolerances, true);
            trajectory.status.controller.probed = 0.0;
        }
        if rejections == RANGE_SUSPECTED {
            self.recheck_range(trajectory);
        }
    }
}
