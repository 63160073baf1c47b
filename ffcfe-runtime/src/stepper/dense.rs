//! The solution between step ends, from the method's own u(τ).

use super::{Last, Stepper};
use crate::engine::Engine;
use crate::{Error, Problem, State};

pub(super) type Owned<P> = <<P as Problem>::State as State<<P as Problem>::Scalar>>::Owned;

impl<P: Problem> Stepper<P> {
    /// The state at a time `t` within the last step.
    ///
    /// Between step ends the error has order r + 1, not 2r, and the energy is not exact.
    ///
    /// # Errors
    /// [`Error::OutsideStep`].
    pub fn state_at(&self, t: f64) -> Result<Owned<P>, Error> {
        Error::unless_finite("t", t)?;
        let (now, h, slack) = (self.time(), self.last_size(), self.clock.slack(t));
        let behind = (now - t) * self.clock.h.signum();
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
            self.engine
                .last_step(|segment| segment.evaluate(h, &segment.shape.psi(tau), state.as_mut()));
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
        let (mut times, mut failed) = (times.into_iter(), false);
        core::iter::from_fn(move || {
            let t = if failed { None } else { times.next() }?;
            let state = self.cover(t).and_then(|()| self.state_at(t));
            failed = state.is_err();
            Some(state.map(|state| (t, state)))
        })
    }

    /// Takes whole steps until `t` has been reached.
    fn cover(&mut self, t: f64) -> Result<(), Error> {
        if self.clock.has_reached(t) {
            return Ok(());
        }
        let route = self.clock.route_to("t", t)?;
        self.advance(route.steps + u64::from(route.rest.is_some()))
    }

    /// The size of the last step; 0 before the first.
    pub(super) fn last_size(&self) -> f64 {
        match self.last {
            Last::None => 0.0,
            Last::Whole => self.clock.h,
            Last::Short(h) => h,
        }
    }
}
