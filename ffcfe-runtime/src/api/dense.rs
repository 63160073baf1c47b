//! The solution between step ends.

use super::{Problem, Stepper};
use crate::step::DenseOutput;
use crate::{Error, State};

pub(super) type Owned<P> = <<P as Problem>::State as State<<P as Problem>::Scalar>>::Owned;

impl<P: Problem> Stepper<P> {
    /// The state at a time `t` within the last step.
    ///
    /// In an adaptive run it meets the tolerance. With a fixed step it is the method's own u(τ), whose
    /// error has order r + 1, not 2r. Its energy is not exact in either.
    ///
    /// # Errors
    /// [`Error::OutsideStep`]; [`Error::Busy`].
    pub fn state_at(&self, t: f64) -> Result<Owned<P>, Error> {
        self.state_within_step(t, false)
    }

    /// The same for a caller that `is_alone` with the stepper, or not.
    fn state_within_step(&self, t: f64, is_alone: bool) -> Result<Owned<P>, Error> {
        Error::unless_finite("t", t)?;
        let step = self.trajectory.last_step();
        let (clock, now, h) = (step.status.clock, self.time(), step.status.last_size());
        let slack = clock.slack(t);
        let behind = -clock.until(t) * clock.h.signum();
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
            let mut owned = self.shared_solver()?;
            let (solver, reference) = owned.borrow(&self.setup, is_alone);
            DenseOutput::new(solver, reference, step)
                .at(tau)?
                .write(state.as_mut());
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
            let state = self
                .run(|run, _| run.pass(t))
                .and_then(|()| self.state_within_step(t, true));
            failed = state.is_err();
            Some(state.map(|state| (t, state)))
        })
    }
}
