//! Single steps toward a time, for those who look into each one.

use super::problem::Problem;
use super::stepper::Stepper;
use crate::Error;
use crate::basics::resonant_gain;
use crate::number::largest;
use crate::step::{Clock, Goal};

/// A free flight gets here in a few hundred steps, and would overflow soon after.
const FOREVER: f64 = 1e100;

impl<P: Problem> Stepper<P> {
    /// Whether `t`, which may be infinite, is now or earlier.
    pub(super) fn has_reached(&self, t: f64) -> bool {
        if t.is_finite() {
            self.clock().has_reached(t)
        } else {
            t * self.clock().h < 0.0 || self.time() * t.signum() > FOREVER
        }
    }

    /// The share of the last step that lies before `t`.
    pub(super) fn tau_of(&self, t: f64) -> f64 {
        let ahead = self.clock().until(t);
        if t == self.time() || t.is_finite() && ahead.abs() <= self.clock().slack(t) {
            1.0
        } else {
            1.0 + ahead / self.path.last_size()
        }
    }

    /// Roughly the time in which the state changes, once a step has been taken.
    pub(super) fn pace(&self) -> f64 {
        if !self.is_adaptive {
            let tuning = self.pilot.lock().settings.tuning;
            return tuning.h.abs() / resonant_gain(tuning.omega * tuning.h);
        }
        // The step's size says less: it starts tiny beside a tiny component, and in free flight it
        // grows without end.
        let state = largest(&self.path.state.hi);
        let speed = largest(&self.path.course.slope);
        let longest = self.time().abs().max(1.0);
        Some(state / speed)
            .filter(|pace| pace.is_normal())
            .map_or(longest, |pace| pace.min(longest))
    }

    /// Turns an adaptive run toward `t`, if it has no last step to give it a direction.
    pub(super) fn face(&mut self, t: f64) {
        let is_free = self.is_adaptive && self.path.last_size() == 0.0;
        if is_free && (t - self.time()) * self.clock().h < 0.0 {
            self.path.turn_round();
        }
    }

    /// Checks that `t` can be reached, and turns an adaptive run toward it.
    #[cfg(feature = "alloc")]
    pub(super) fn head_for(&mut self, t: f64) -> Result<(), Error> {
        if !self.is_adaptive {
            return self.clock().route_to("t", t).map(drop);
        }
        Error::unless_finite("t", t)?;
        if (t - self.time()) * self.clock().h < 0.0 {
            self.path.turn_round();
        }
        Ok(())
    }

    /// Takes one whole step on a way to `t` that began at the step count `first`.
    pub(super) fn step_toward(&mut self, t: f64, first: u64) -> Result<(), Error> {
        self.moving(|pilot, path| pilot.adapt(path, Goal::Past(t), first))
    }

    /// The same, but the step ends on `t` rather than pass it.
    pub(super) fn step_up_to(&mut self, t: f64, first: u64) -> Result<(), Error> {
        if t.is_infinite() {
            return self.step_toward(t, first);
        }
        if self.is_adaptive {
            return self.moving(|pilot, path| pilot.adapt(path, Goal::At(t), first));
        }
        let route = self.clock().route_to("t_max", t)?;
        let has_arrived = match route.rest {
            Some(rest) if route.steps == 0 => {
                self.step_within(rest.abs(), first)?;
                self.path.last_size() == rest
            }
            rest => self.step().map(|()| route.steps == 1 && rest.is_none())?,
        };
        if has_arrived {
            self.path.clock = self.clock().arrived_at(t, route.rest.is_some());
        }
        Ok(())
    }

    /// Takes one step of the size `reach`, or a shorter one. That is at most a fixed step's size.
    pub(super) fn step_within(&mut self, reach: f64, first: u64) -> Result<(), Error> {
        if self.is_adaptive {
            return self.moving(|pilot, path| pilot.adapt(path, Goal::Within(reach), first));
        }
        let h = reach.copysign(self.clock().h);
        match self.short_step(h) {
            Err(Error::Degenerate { .. }) => self.short_step(Clock::uneven_parts(h)[0]),
            result => result,
        }
    }

    /// Undoes the last step.
    pub(super) fn take_back(&mut self) -> Result<(), Error> {
        let result = self.pilot.get_mut().take_back(&mut self.path);
        self.show();
        result
    }
}
