//! One adaptive step: choose the method, attempt, estimate, and accept or try again.

use super::fitted::Outcome;
use super::integrator::Integrator;
use crate::Error;
use crate::basics::MethodParameters;
use crate::basics::constants::{MOST_POLYNOMIAL_STEPS, OPEN_GROWTH};
use crate::control::ROUND;
use crate::number::larger;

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
        let reach = self.aim(goal);
        let status = &*self.main.status;
        if self.has_events
            && status
                .selector
                .method
                .is_some_and(MethodParameters::is_long)
        {
            self.select(&|selector, context| selector.choose(None, context));
        }
        // A rejected fitted step may make the selector choose again. If it does not, or has done so for a whole
        // round of candidates, a polynomial step goes on.
        let (mut rejected, mut clear, first) = (None, reach, self.main.status.selector.next);
        let has_arrived = loop {
            let status = &mut *self.main.status;
            let is_free = status.pause <= 0.0
                && status.controller.kink.is_none()
                && status.selector.next < first + ROUND.len() as u64;
            let method =
                (status.selector.method).filter(|method| is_free && Some(*method) != rejected);
            let Some(parameters) = method.and_then(|method| self.cut_to(method, clear)) else {
                if clear < reach {
                    self.main.status.pause = clear;
                }
                break self
                    .solver
                    .polynomial_step(&mut self.main, &self.tolerances, reach)?;
            };
            match self.fitted_step(parameters, method.is_some_and(|method| clear < method.h))? {
                Outcome::Accepted => break parameters.h == reach,
                Outcome::Inaccurate => rejected = method,
                Outcome::Obstructed(share) => clear = share * parameters.h,
            }
        };
        let status = &mut *self.main.status;
        if let (Goal::At(t), true) = (goal, has_arrived) {
            status.clock = status.clock.set_to(t);
        }
        if status.selector.count_step(status.last_size().abs()) {
            self.review_method();
        }
        Ok(())
    }

    /// Sets the limits of a step toward the `goal`, and returns the most that it may cover.
    #[inline(always)]
    pub(super) fn aim(&mut self, goal: Goal) -> f64 {
        let max_step =
            (self.solver.setup.settings.accuracy).map_or(0.0, |accuracy| accuracy.max_step);
        let status = &*self.main.status;
        let (distance, reach) = match goal {
            Goal::Open => (0.0, f64::INFINITY),
            Goal::Past(t) if t.is_infinite() => (f64::INFINITY, f64::INFINITY),
            Goal::Past(t) => (status.clock.until(t).abs(), f64::INFINITY),
            Goal::At(t) => [status.clock.until(t).abs(); 2].into(),
            Goal::Within(reach) => (reach, reach),
        };
        let longest = larger(distance, OPEN_GROWTH * status.controller.first);
        self.tolerances.max_step = if longest < max_step {
            longest
        } else {
            max_step
        };
        // An event may end the run at any time.
        self.ahead = if reach < f64::INFINITY && !self.has_events {
            reach
        } else {
            0.0
        };
        reach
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
