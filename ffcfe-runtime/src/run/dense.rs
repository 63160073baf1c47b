//! The solution between step ends.

use super::{Problem, Stepper};
use crate::{Error, State};

pub(super) type Owned<P> = <<P as Problem>::State as State<<P as Problem>::Scalar>>::Owned;

impl<P: Problem> Stepper<P> {
    /// The state at a time `t` within the last step.
    ///
    /// In an adaptive run it meets the tolerance. With a fixed step it is the method's own u(τ), whose
    /// error has order r + 1, not 2r. Its energy is not exact in either.
    ///
    /// # Errors
    /// [`Error::OutsideStep`].
    pub fn state_at(&self, t: f64) -> Result<Owned<P>, Error> {
        Error::unless_finite("t", t)?;
        let now = self.time();
        let h = self.path.last_size();
        let slack = self.clock().slack(t);
        let behind = -self.clock().until(t) * self.clock().h.signum();
        if behind < -slack || behind > h.abs() + slack + f64::EPSILON * now.abs() {
            return Err(Error::OutsideStep {
                target: t,
                from: now - h,
                to: now,
            });
        }
        let mut state = self.state().copied();
        if behind > slack {
            let tau = (1.0 - behind / h.abs()).max(0.0);
            let mut pilot = self.pilot.lock();
            if self.path.course.plan.taken == 0.0 {
                let presolved = pilot.crew.driver.presolved_gamma(&self.path);
                let u = pilot.crew.output(&self.path, presolved.as_ref());
                u.evaluate(&u.shape.psi(tau), state.as_mut());
            } else {
                pilot.state_within(&self.path, tau, state.as_mut())?;
            }
        }
        Ok(state)
    }

    /// The time and the state at each of `times`, which must be in the order of the run.
    ///
    /// The stepper takes the same whole steps as it would without sampling, and stays at the end
    /// of the step that holds the last time. See [`Self::state_at`] for the accuracy.
    ///
    /// # Errors
    /// An item is an error if a step fails or its time has been passed, and is then the last.
    pub fn sample<I: IntoIterator<Item = f64>>(
        &mut self,
        times: I,
    ) -> impl Iterator<Item = Result<(f64, Owned<P>), Error>> {
        let mut times = times.into_iter();
        let mut failed = false;
        core::iter::from_fn(move || {
            let t = if failed { None } else { times.next() }?;
            let state = self.cover(t).and_then(|()| self.state_at(t));
            failed = state.is_err();
            Some(state.map(|state| (t, state)))
        })
    }

    /// Takes whole steps until `t` has been reached.
    fn cover(&mut self, t: f64) -> Result<(), Error> {
        Error::unless_finite("t", t)?;
        self.face(t);
        if self.is_adaptive {
            let first = self.stats().steps;
            while !self.clock().has_reached(t) {
                self.step_toward(t, first)?;
            }
        } else if !self.clock().has_reached(t) {
            let route = self.clock().route_to("t", t)?;
            self.advance(route.steps + u64::from(route.rest.is_some()))?;
        }
        Ok(())
    }
}
