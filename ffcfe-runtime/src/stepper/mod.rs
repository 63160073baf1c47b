//! The stepper: time, and everything around the step that all engines share.

#[cfg(feature = "serde")]
mod checkpoint;
mod clock;
mod dense;
mod events;
mod roots;

use core::fmt;
use core::ops::ControlFlow;

#[cfg(feature = "serde")]
pub use checkpoint::Checkpoint;
pub use clock::Clock;
pub use events::{Crossing, Event};

use crate::engine::{Energy, Engine};
use crate::{Error, Hamiltonian, Problem, Real, State, Stats};

/// An integration in progress. The `stepper` function of a type from `ffcfe_method!` makes one.
///
/// After an error, the time and the state are those of the last step that succeeded.
pub struct Stepper<P: Problem> {
    engine: P::Engine,
    clock: Clock,
    stats: Stats,
    last: Last,
    /// Where the search for events stopped, until the stepper is moved by other means.
    cursor: Option<events::Cursor>,
}

/// The step taken last.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Last {
    None,
    Whole,
    Short(f64),
}

impl<P: Problem> Stepper<P> {
    #[inline(always)]
    pub(crate) fn new(engine: P::Engine) -> Self {
        let clock = Clock::new(engine.settings().start, engine.settings().h);
        Self {
            engine,
            clock,
            stats: Stats::default(),
            last: Last::None,
            cursor: None,
        }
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
        let before = self.stats.steps;
        let result = self.engine.advance(&self.clock, steps, &mut self.stats);
        if self.stats.steps > before {
            self.clock = self.clock.after(self.stats.steps - before);
            (self.last, self.cursor) = (Last::Whole, None);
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
        let route = self.clock.route_to("t", t)?;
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
        let route = self.clock.route_to("t", t)?;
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
            self.clock = self.clock.set_to(t);
        }
        Ok(())
    }

    fn short_step(&mut self, h: f64) -> Result<(), Error> {
        let t = self.time();
        self.engine.short_step(t, h, &mut self.stats)?;
        self.clock = self.clock.set_to(t + h);
        (self.last, self.cursor) = (Last::Short(h), None);
        Ok(())
    }

    /// The present time.
    pub fn time(&self) -> f64 {
        self.clock.time()
    }

    /// The present state. For a Hamiltonian it is all of q, then all of p.
    pub fn state(&self) -> &P::State {
        P::State::view(self.engine.state())
    }

    /// The work done so far.
    pub fn stats(&self) -> Stats {
        self.stats
    }

    /// The present state as a `nalgebra` vector. An array state also converts with `into`.
    #[cfg(feature = "nalgebra")]
    pub fn state_vector(&self) -> nalgebra::DVector<P::Scalar> {
        nalgebra::DVector::from_column_slice(self.engine.state())
    }
}

impl<P: Hamiltonian> Stepper<P> {
    /// H at the present time and state.
    pub fn energy(&self) -> P::Scalar {
        P::Scalar::from_f64(self.engine.energy(self.time()))
    }
}

impl<P: Problem<Engine: Clone>> Clone for Stepper<P> {
    fn clone(&self) -> Self {
        Self {
            engine: self.engine.clone(),
            ..*self
        }
    }
}

impl<P: Problem> fmt::Debug for Stepper<P> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Stepper")
            .field("time", &self.time())
            .field("state", &self.state())
            .field("stats", &self.stats)
            .finish_non_exhaustive()
    }
}
