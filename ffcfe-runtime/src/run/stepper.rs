//! The stepper: moving in time, and setting the state and the system.

use core::fmt;
use core::ops::ControlFlow;

use super::events::Watch;
use super::{Hamiltonian, Problem};
use crate::basics::{Components, Lock, Settings, check_state, convert};
use crate::number::Storage;
use crate::step::{Array, Clock, Engine, PathOf, Pilot};
use crate::sweeps::general::Energy;
use crate::{Error, Real, State, Stats};

/// An integration in progress. The `stepper` function of a type from `ffcfe_method!` makes one.
///
/// After an error, the time and the state are those of the last step that succeeded.
pub struct Stepper<P: Problem> {
    pub(super) path: PathOf<P::Engine>,
    /// Output within a step takes steps too.
    pub(super) pilot: Lock<Pilot<P::Engine>>,
    pub(super) is_adaptive: bool,
    /// The state in the user's type, if it is held in another.
    shown: Array<P::Engine, <P::Engine as Engine>::Dim, P::Scalar>,
    pub(super) watch: Watch,
}

impl<P: Problem> Stepper<P> {
    const IS_SHOWN: bool = P::Scalar::EPSILON != <P::Engine as Engine>::Number::EPSILON;

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn new(
        recipe: <P::Engine as Engine>::Recipe,
        y0: &[P::Scalar],
        equations: <P::Engine as Engine>::Equations,
        settings: Settings,
    ) -> Result<Self, Error> {
        check_state(y0, y0.len())?;
        // Two frames, one after the other: unoptimised, each holds many copies of the tables.
        Pilot::new(recipe, y0.len(), equations, settings).and_then(|pilot| Self::with(pilot, y0))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn with(pilot: Pilot<P::Engine>, y0: &[P::Scalar]) -> Result<Self, Error> {
        let settings = pilot.settings;
        let mut stepper = Self {
            path: P::Engine::begin(y0, y0.len(), pilot.crew.driver.layout.r, &settings),
            pilot: Lock::new(pilot),
            is_adaptive: settings.accuracy.is_some(),
            shown: <P::Engine as Engine>::Storage::zeros(usize::from(Self::IS_SHOWN) * y0.len()),
            watch: Watch::at(1.0),
        };
        stepper.show();
        let pilot = stepper.pilot.get_mut();
        if settings.seeks_omega && settings.accuracy.is_none() && settings.tuning.omega == 0.0 {
            pilot.settings.tuning.omega = pilot.frequency(&stepper.path);
        }
        pilot.tune()?;
        Ok(stepper)
    }

    pub(super) fn clock(&self) -> &Clock {
        &self.path.clock
    }

    pub(super) fn show(&mut self) {
        if Self::IS_SHOWN {
            convert(&self.path.state.hi, &mut self.shown);
        }
    }

    pub(super) fn components(&self) -> &[P::Scalar] {
        if Self::IS_SHOWN {
            &self.shown
        } else {
            bytemuck::cast_slice(&self.path.state.hi)
        }
    }

    /// Lets the pilot move the path.
    #[inline]
    pub(super) fn moving<R>(
        &mut self,
        steps: impl FnOnce(&mut Pilot<P::Engine>, &mut PathOf<P::Engine>) -> R,
    ) -> R {
        let before = self.path.stats.steps;
        let result = steps(self.pilot.get_mut(), &mut self.path);
        if self.path.stats.steps > before {
            self.watch.restart();
            self.show();
        }
        result
    }

    /// Takes one step.
    ///
    /// # Errors
    /// [`Error::NotConverged`] or [`Error::NotFinite`]; in an adaptive run, [`Error::Singular`].
    pub fn step(&mut self) -> Result<(), Error> {
        self.advance(1)
    }

    /// Takes `steps` steps. The result does not depend on how a run is cut into calls, but long
    /// calls are the fastest.
    ///
    /// # Errors
    /// As [`Self::step`].
    pub fn advance(&mut self, steps: u64) -> Result<(), Error> {
        if self.is_adaptive {
            return self.moving(|pilot, path| pilot.adapt_steps(path, steps));
        }
        self.moving(|pilot, path| pilot.advance(path, steps))
    }

    /// Steps until the time is exactly `t`, with a shorter last step if need be. Later steps have
    /// the full size again.
    ///
    /// An adaptive run turns round if `t` lies behind it.
    ///
    /// # Errors
    /// As [`Self::step`]; also if `t` is not finite, or lies against the sign of a fixed h.
    pub fn advance_to(&mut self, t: f64) -> Result<(), Error> {
        if self.is_adaptive {
            return self.moving(|pilot, path| pilot.adapt_to(path, t));
        }
        let (route, miss) = self.clock().whole_route_to(t)?;
        self.advance(route.steps)?;
        self.arrive(t, route.rest, miss)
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
        if self.is_adaptive {
            let first = self.stats().steps;
            while self.moving(|pilot, path| pilot.step_to(path, t, first))? {
                if let stop @ ControlFlow::Break(_) = observer(self.time(), self.state()) {
                    return Ok(stop);
                }
            }
            return Ok(ControlFlow::Continue(()));
        }
        let (route, miss) = self.clock().whole_route_to(t)?;
        let all = route.steps + u64::from(route.rest.is_some());
        if all == 0 {
            self.arrive(t, None, miss)?;
        }
        for step in 1..=all {
            self.advance(u64::from(step <= route.steps))?;
            if step == all {
                self.arrive(t, route.rest, miss)?;
            }
            if let stop @ ControlFlow::Break(_) = observer(self.time(), self.state()) {
                return Ok(stop);
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Covers the `rest` of the way to `t`, or what whole steps `miss` it by.
    fn arrive(&mut self, t: f64, rest: Option<f64>, miss: f64) -> Result<(), Error> {
        if miss != 0.0 && !self.pilot.get_mut().crew.driver.drift(&mut self.path, miss) {
            self.short_step(miss)?;
            if miss * self.clock().h < 0.0 {
                self.path.forget_step();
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
        self.path.clock = self.clock().arrived_at(t, rest.is_some() || miss != 0.0);
        self.show();
        Ok(())
    }

    pub(super) fn short_step(&mut self, h: f64) -> Result<(), Error> {
        self.moving(|pilot, path| pilot.short_step(path, h))
    }

    /// Puts the stepper at the state `y`, which may be whatever `stepper` takes as `y0`. The time
    /// stays. The last step is forgotten: it has no dense output and no events any more.
    ///
    /// # Errors
    /// If `y` has another length than the state, or is not finite. The stepper is then unchanged.
    pub fn set_state(&mut self, y: impl Components<P::Scalar>) -> Result<(), Error> {
        self.path.set_state(y.components())?;
        self.show();
        self.watch.change(false);
        Ok(())
    }

    /// Goes on with other params, or with another closure of the same type. The time and the state
    /// stay, and so does the dense output of a whole fixed step.
    ///
    /// It allocates only for a lattice whose sizes change, or the places of an operator's zeros.
    ///
    /// # Errors
    /// If `stepper` would refuse `system` with the present state. The stepper is then unchanged.
    pub fn set_system(&mut self, system: P::System) -> Result<(), Error> {
        self.pilot.get_mut().set_system(&mut self.path, system)?;
        self.watch.change(self.path.last_size() != 0.0);
        Ok(())
    }

    /// The error of the last step, relative to the size of each component: the largest of them.
    ///
    /// It is measured by taking that step again in shorter ones, with a fixed step too.
    ///
    /// # Errors
    /// [`Error::NoStep`], or as [`Self::step`].
    pub fn step_error(&self) -> Result<f64, Error> {
        self.pilot.lock().step_error(&self.path)
    }

    /// The present time.
    pub fn time(&self) -> f64 {
        self.clock().time()
    }

    /// The present state. For a Hamiltonian it is all of q, then all of p.
    pub fn state(&self) -> &P::State {
        P::State::view(self.components())
    }

    /// The work done so far.
    pub fn stats(&self) -> Stats {
        self.path.stats
    }

    /// The present state as a `nalgebra` vector. An array state also converts with `into`.
    #[cfg(feature = "nalgebra")]
    pub fn state_vector(&self) -> nalgebra::DVector<P::Scalar> {
        nalgebra::DVector::from_column_slice(self.components())
    }
}

impl<P: Hamiltonian> Stepper<P> {
    /// H at the present time and state.
    pub fn energy(&self) -> P::Scalar {
        let state = &self.path.state.hi;
        Real::from_f64(
            self.pilot
                .lock()
                .crew
                .driver
                .equations
                .energy(self.time(), state),
        )
    }
}

impl<P: Problem<Engine: Engine<Equations: Clone>>> Clone for Stepper<P> {
    fn clone(&self) -> Self {
        Self {
            path: self.path.clone(),
            pilot: Lock::new(self.pilot.lock().clone()),
            is_adaptive: self.is_adaptive,
            shown: self.shown.clone(),
            watch: self.watch,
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
