//! The solution between step ends, from the method's own u(τ).

use super::{Problem, Stepper};
use crate::contract::Row;
use crate::rows::Layout;
use crate::step::{Engine, Last};
use crate::tables::Shape;
use crate::{Error, Real, State};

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
        let (now, h, slack) = (
            self.time(),
            self.driver.path.last_size(),
            self.clock().slack(t),
        );
        let behind = (now - t) * self.clock().h.signum();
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
            self.last_step(|segment| segment.evaluate(h, &segment.shape.psi(tau), state.as_mut()));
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
        if self.clock().has_reached(t) {
            return Ok(());
        }
        let route = self.clock().route_to("t", t)?;
        self.advance(route.steps + u64::from(route.rest.is_some()))
    }

    /// Lends the last step's solution to `read`.
    pub(super) fn last_step<R>(
        &self,
        read: impl FnOnce(&Segment<'_, <P::Engine as Engine>::Number>) -> R,
    ) -> R {
        let (driver, presolved) = (&self.driver, self.driver.presolved_gamma());
        read(&Segment {
            start: &driver.path.state.start,
            gamma: presolved.as_ref().unwrap_or(&driver.path.gamma),
            layout: driver.layout,
            shape: match (driver.path.last, &driver.short_shape) {
                (Last::Short(_), Some(shape)) => shape,
                _ => &driver.tables.shape,
            },
        })
    }
}

/// The solution over one step: u(τ) = `start` + h Σ ψᵢ(τ) γᵢ.
pub(super) struct Segment<'a, N> {
    pub start: &'a [N],
    pub gamma: &'a [f64],
    layout: Layout,
    pub shape: &'a dyn Shape,
}

impl<N: Real> Segment<'_, N> {
    /// Writes u at the point where the ψᵢ have the values `psi`.
    pub fn evaluate<T: Real>(&self, h: f64, psi: &Row, out: &mut [T]) {
        let Layout { r, stride, .. } = self.layout;
        for (at, (out, start)) in out.iter_mut().zip(self.start).enumerate() {
            let rise: f64 = (0..r).map(|i| psi[i] * self.gamma[i * stride + at]).sum();
            *out = T::from_f64(start.to_f64() + h * rise);
        }
    }
}
