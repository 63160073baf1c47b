//! The ways to move a run toward a time, with either kind of step.

use super::adaptive::Goal;
use super::integrator::Integrator;
use super::trajectory::LastStep;
use crate::Error;
use crate::basics::Clock;

/// A free flight gets here in a few hundred steps, and would overflow soon after.
const FOREVER: f64 = 1e100;

/// Is shown the time and the state after each step, and returns whether to go on.
type Observer<'a> = Option<&'a mut dyn FnMut(f64, &[f64]) -> bool>;

impl Integrator<'_> {
    /// Takes so many whole steps.
    pub fn advance(&mut self, steps: u64) -> Result<(), Error> {
        if !self.is_adaptive() {
            return self.solver.fitted_steps(&mut self.main, steps);
        }
        (0..steps).try_for_each(|_| {
            self.first_step = self.main.status.stats.steps;
            self.step_toward(Goal::Open)
        })
    }

    /// Steps until the time is exactly `t`, or until the `observer` stops it.
    pub fn advance_to(&mut self, t: f64, mut observer: Observer<'_>) -> Result<(), Error> {
        let is_observed = observer.is_some();
        let mut stops = |run: &Self| {
            (observer.as_mut()).is_some_and(|observer| !observer(run.time(), run.main.vectors.y()))
        };
        if self.is_adaptive() {
            Error::unless_finite("t", t)?;
            while t != self.time() {
                self.main.status.turn_toward(t);
                self.step_toward(Goal::At(t))?;
                if stops(self) {
                    break;
                }
            }
            return Ok(());
        }
        let (route, miss) = self.clock().whole_route_to(t)?;
        let all = route.steps + u64::from(route.rest.is_some());
        // The last step is shown once the time is `t`.
        let shown = if is_observed {
            all.saturating_sub(1)
        } else {
            0
        };
        for _ in 0..shown {
            self.advance(1)?;
            if stops(self) {
                return Ok(());
            }
        }
        self.advance(route.steps - shown)?;
        self.arrive(t, route.rest, miss)?;
        if all > 0 {
            stops(self);
        }
        Ok(())
    }

    /// Covers the `rest` of the way to `t`, or what whole steps `miss` it by.
    fn arrive(&mut self, t: f64, rest: Option<f64>, miss: f64) -> Result<(), Error> {
        if miss != 0.0 && !self.drift(miss) {
            self.short_step(miss)?;
            if miss * self.clock().h < 0.0 {
                self.main.status.forget_step();
            }
        }
        if let Some(h) = rest {
            match self.short_step(h) {
                Err(Error::Degenerate { .. }) => Clock::uneven_parts(h)
                    .into_iter()
                    .try_for_each(|h| self.short_step(h))?,
                result => result?,
            }
        }
        self.main.status.clock = self.clock().arrived_at(t, rest.is_some() || miss != 0.0);
        Ok(())
    }

    /// Takes whole steps until `t` has been reached.
    pub fn pass(&mut self, t: f64) -> Result<(), Error> {
        Error::unless_finite("t", t)?;
        self.face(t);
        if self.is_adaptive() {
            while !self.has_reached(t) {
                self.step_toward(Goal::Past(t))?;
            }
        } else if !self.has_reached(t) {
            let route = self.clock().route_to("t", t)?;
            self.advance(route.steps + u64::from(route.rest.is_some()))?;
        }
        Ok(())
    }

    /// Whether `t`, which may be infinite, is now or earlier.
    pub fn has_reached(&self, t: f64) -> bool {
        if t.is_finite() {
            self.clock().has_reached(t)
        } else {
            t * self.clock().h < 0.0 || self.time() * t.signum() > FOREVER
        }
    }

    /// Turns an adaptive run toward `t`, if it has no last step to give it a direction.
    pub fn face(&mut self, t: f64) {
        if self.is_adaptive() && self.main.status.last_step == LastStep::None {
            self.main.status.turn_toward(t);
        }
    }

    /// Checks that `t` can be reached, and turns an adaptive run toward it.
    #[cfg(feature = "alloc")]
    pub fn head_for(&mut self, t: f64) -> Result<(), Error> {
        if !self.is_adaptive() {
            return self.clock().route_to("t", t).map(drop);
        }
        Error::unless_finite("t", t).map(|()| self.main.status.turn_toward(t))
    }

    /// Takes one step toward `t`, which ends on `t` rather than pass it.
    pub fn step_up_to(&mut self, t: f64) -> Result<(), Error> {
        if t.is_infinite() {
            return self.step_toward(Goal::Past(t));
        }
        if self.is_adaptive() {
            return self.step_toward(Goal::At(t));
        }
        let route = self.clock().route_to("t_max", t)?;
        let has_arrived = match route.rest {
            Some(rest) if route.steps == 0 => {
                self.step_within(rest.abs())?;
                self.main.status.last_size() == rest
            }
            rest => self
                .advance(1)
                .map(|()| route.steps == 1 && rest.is_none())?,
        };
        if has_arrived {
            self.main.status.clock = self.clock().arrived_at(t, route.rest.is_some());
        }
        Ok(())
    }

    /// Takes one step of the size `reach`, or a shorter one. That is at most a fixed step's size.
    pub fn step_within(&mut self, reach: f64) -> Result<(), Error> {
        if self.is_adaptive() {
            return self.step_toward(Goal::Within(reach));
        }
        let h = reach.copysign(self.clock().h);
        match self.short_step(h) {
            Err(Error::Degenerate { .. }) => self.short_step(Clock::uneven_parts(h)[0]),
            result => result,
        }
    }
}
