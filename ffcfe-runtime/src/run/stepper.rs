//! The stepper: moving in time, and setting the state and the system.

use core::fmt;
use core::ops::ControlFlow;

use super::{Hamiltonian, Problem};
use crate::basics::{Components, Settings, check_state};
use crate::step::{Clock, Driver, Engine};
use crate::sweeps::general::Energy;
use crate::{Error, Real, State, Stats};

/// An integration in progress. The `stepper` function of a type from `ffcfe_method!` makes one.
///
/// After an error, the time and the state are those of the last step that succeeded.
pub struct Stepper<P: Problem> {
    pub(super) driver: Driver<P::Engine>,
    /// The τ in the last step up to which events have been sought, until the stepper is moved by
    /// other means. Past 1, it reaches into the next step.
    pub(super) cursor: Option<f64>,
}

impl<P: Problem> Stepper<P> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn new(
        recipe: <P::Engine as Engine>::Recipe,
        y0: &[P::Scalar],
        equations: <P::Engine as Engine>::Equations,
        settings: Settings,
    ) -> Result<Self, Error> {
        check_state(y0, y0.len())?;
        Driver::new(recipe, y0, equations, settings).map(|driver| Self {
            driver,
            cursor: None,
        })
    }

    pub(super) fn clock(&self) -> &Clock {
        &self.driver.path.clock
    }

    /// Takes one step.
    ///
    /// # Errors
    /// [`Error::NotConverged`] or [`Error::NotFinite`].
    pub fn step(&mut self) -> Result<(), Error> {
        self.advance(1)
    }

    /// Takes `steps` steps. The result does not depend on how a run is cut into calls, but long
    /// calls are the fastest.
    ///
    /// # Errors
    /// As [`Self::step`].
    pub fn advance(&mut self, steps: u64) -> Result<(), Error> {
        let before = self.stats().steps;
        let result = self.driver.advance(steps);
        if self.stats().steps > before {
            self.cursor = None;
        }
        result
    }

    /// Steps until the time is exactly `t`, with a shorter last step if need be. Later steps have
    /// the full size again.
    ///
    /// A short step needs tables of its own. For output at many times, [`Self::sample`] is cheaper.
    ///
    /// # Errors
    /// As [`Self::step`]; also if `t` is not finite, or lies against the sign of h.
    pub fn advance_to(&mut self, t: f64) -> Result<(), Error> {
        let route = self.clock().route_to("t", t)?;
        self.advance(route.steps)?;
        self.arrive(t, route.rest)
    }

    /// As [`Self::advance_to`], but calls `observer` with the time and the state after every step,
    /// and stops there if it breaks.
    ///
    /// # Errors
    /// As [`Self::advance_to`].
    pub fn observe<B>(
        &mut self,
        t: f64,
        mut observer: impl FnMut(f64, &P::State) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>, Error> {
        let route = self.clock().route_to("t", t)?;
        let all = route.steps + u64::from(route.rest.is_some());
        for step in 1..=all {
            self.advance(u64::from(step <= route.steps))?;
            if step == all {
                self.arrive(t, route.rest)?;
            }
            if let stop @ ControlFlow::Break(_) = observer(self.time(), self.state()) {
                return Ok(stop);
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Covers the `rest` of the way to `t`.
    fn arrive(&mut self, t: f64, rest: Option<f64>) -> Result<(), Error> {
        if let Some(h) = rest {
            match self.short_step(h) {
                Err(Error::Degenerate { .. }) => Clock::uneven_parts(h)
                    .into_iter()
                    .try_for_each(|h| self.short_step(h))?,
                result => result?,
            }
        }
        if rest.is_some() || self.time() != t {
            self.driver.path.clock = self.clock().set_to(t);
        }
        Ok(())
    }

    fn short_step(&mut self, h: f64) -> Result<(), Error> {
        self.driver.short_step(h)?;
        self.cursor = None;
        Ok(())
    }

    /// Puts the stepper at the state `y`, which may be whatever `stepper` takes as `y0`. The time
    /// stays. The last step is forgotten: it has no dense output and no events any more.
    ///
    /// # Errors
    /// If `y` has another length than the state, or is not finite. The stepper is then unchanged.
    pub fn set_state(&mut self, y: impl Components<P::Scalar>) -> Result<(), Error> {
        self.driver.set_state(y.components())?;
        self.cursor = None;
        Ok(())
    }

    /// Goes on with other params, or with another closure of the same type. The time, the state
    /// and the last step stay.
    ///
    /// It allocates only for a lattice whose sizes change, or the places of an operator's zeros.
    ///
    /// # Errors
    /// If `stepper` would refuse `system` with the present state. The stepper is then unchanged.
    pub fn set_system(&mut self, system: P::System) -> Result<(), Error> {
        self.driver.set_system(system)
    }

    /// The present time.
    pub fn time(&self) -> f64 {
        self.clock().time()
    }

    /// The present state. For a Hamiltonian it is all of q, then all of p.
    pub fn state(&self) -> &P::State {
        P::State::view(self.driver.state())
    }

    /// The work done so far.
    pub fn stats(&self) -> Stats {
        self.driver.path.stats
    }

    /// The present state as a `nalgebra` vector. An array state also converts with `into`.
    #[cfg(feature = "nalgebra")]
    pub fn state_vector(&self) -> nalgebra::DVector<P::Scalar> {
        nalgebra::DVector::from_column_slice(self.driver.state())
    }
}

impl<P: Hamiltonian> Stepper<P> {
    /// H at the present time and state.
    pub fn energy(&self) -> P::Scalar {
        let state = &self.driver.path.state.hi;
        Real::from_f64(self.driver.equations.energy(self.time(), state))
    }
}

impl<P: Problem<Engine: Engine<Equations: Clone>>> Clone for Stepper<P> {
    fn clone(&self) -> Self {
        Self {
            driver: self.driver.clone(),
            cursor: self.cursor,
        }
    }
}

impl<P: Problem> fmt::Debug for Stepper<P> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Stepper")
            .field("time", &self.time())
            .field("state", &self.state())
            .field("stats", &self.stats())
            .finish_non_exhaustive()
    }
}
