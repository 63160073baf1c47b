//! The stepper's methods for events.

use super::hunt::Hunt;
use super::search::Crossing;
use super::track::Functions;
use crate::Error;
use crate::run::dense::Owned;
use crate::run::problem::Problem;
use crate::run::stepper::Stepper;

/// A zero of an event function.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event<Y> {
    /// The time.
    pub t: f64,
    /// The state at that time.
    pub y: Y,
    /// Which of the functions is zero; 0 if there is only one.
    pub index: usize,
}

impl<P: Problem> Stepper<P> {
    /// The next zero of `g(t, y)` in the direction `crossing`, or `None` if there is none up to and
    /// including `t_max`, which may be infinite.
    ///
    /// The search goes on from where the previous call stopped, or from the present time if the
    /// stepper was moved since. A zero at that very point is not reported. The stepper takes only
    /// whole steps, and stays at the end of the step that holds the event or `t_max`.
    ///
    /// A zero is the first point at which `g` has lost its sign, so `g` may jump, stay at zero, or be
    /// NaN further on. It is located to rounding on the dense output; see [`Self::state_at`] for the
    /// accuracy of that.
    ///
    /// # Errors
    /// As [`Self::advance_to`]; [`Error::InvalidEvent`] if `g` becomes NaN before it is zero.
    pub fn next_event(
        &mut self,
        mut g: impl FnMut(f64, &P::State) -> P::Scalar,
        crossing: Crossing,
        t_max: f64,
    ) -> Result<Option<Event<Owned<P>>>, Error> {
        self.next_event_of(|t, y| [g(t, y)], [crossing], t_max)
    }

    /// As [`Self::next_event`] for up to 64 functions, each with its direction. Zeros at one time are
    /// reported by one call each, in the order of their indices.
    ///
    /// # Errors
    /// As [`Self::next_event`].
    pub fn next_event_of<const N: usize>(
        &mut self,
        mut g: impl FnMut(f64, &P::State) -> [P::Scalar; N],
        crossings: [Crossing; N],
        t_max: f64,
    ) -> Result<Option<Event<Owned<P>>>, Error> {
        self.find(&mut g, crossings, t_max, false)
    }

    /// As [`Self::next_event`], but leaves the stepper on the event, or at `t_max` if there is none.
    /// The state there is as accurate as at a step's end, and keeps the energy.
    ///
    /// [`Self::set_state`] then gives a bounce or a kick, and the same zero is not found again.
    ///
    /// # Errors
    /// As [`Self::next_event`]; [`Error::EventsPileUp`] if the bounces have died away.
    pub fn advance_to_event(
        &mut self,
        mut g: impl FnMut(f64, &P::State) -> P::Scalar,
        crossing: Crossing,
        t_max: f64,
    ) -> Result<Option<Event<Owned<P>>>, Error> {
        self.advance_to_event_of(|t, y| [g(t, y)], [crossing], t_max)
    }

    /// As [`Self::advance_to_event`] for up to 64 functions. Zeros at one time are all reported, even
    /// if the state is set between the calls.
    ///
    /// # Errors
    /// As [`Self::advance_to_event`].
    pub fn advance_to_event_of<const N: usize>(
        &mut self,
        mut g: impl FnMut(f64, &P::State) -> [P::Scalar; N],
        crossings: [Crossing; N],
        t_max: f64,
    ) -> Result<Option<Event<Owned<P>>>, Error> {
        self.find(&mut g, crossings, t_max, true)
    }

    fn find<const N: usize>(
        &mut self,
        g: &mut Functions<'_, P, N>,
        crossings: [Crossing; N],
        t_max: f64,
        lands: bool,
    ) -> Result<Option<Event<Owned<P>>>, Error> {
        const {
            assert!(
                N >= 1 && N <= 64,
                "from 1 to 64 event functions can be watched"
            )
        };
        self.check_limit(t_max)?;
        self.pilot.get_mut().is_watched = true;
        let found = Hunt::run(self, g, crossings, t_max, lands);
        self.pilot.get_mut().is_watched = false;
        Ok(found?.map(|(t, y)| Event {
            t,
            y,
            index: self.watch.report(),
        }))
    }

    fn check_limit(&mut self, t_max: f64) -> Result<(), Error> {
        Error::unless(!t_max.is_nan(), "t_max", t_max, "finite or infinite")?;
        self.face(t_max);
        let is_behind = self.has_reached(t_max) && self.tau_of(t_max) < 1.0;
        if is_behind && (self.watch.cursor == 1.0 || self.tau_of(t_max) < 0.0) {
            return Err(Error::WrongDirection {
                time: self.time(),
                target: t_max,
                h: self.clock().h,
            });
        }
        if !(self.is_adaptive || is_behind) && t_max.is_finite() {
            self.clock().route_to("t_max", t_max)?;
        }
        Ok(())
    }
}
