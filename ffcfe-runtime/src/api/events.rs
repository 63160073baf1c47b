//! The stepper's methods for events.

use super::dense::Owned;
use super::problem::Problem;
use super::stepper::{Stepper, shown};
use crate::basics::convert;
use crate::events::{Crossing, EventRequest, MOST_FUNCTIONS, Samples, locate};
use crate::{Error, State};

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
        g: &mut dyn FnMut(f64, &P::State) -> [P::Scalar; N],
        crossings: [Crossing; N],
        t_max: f64,
        lands: bool,
    ) -> Result<Option<Event<Owned<P>>>, Error> {
        const {
            assert!(
                N >= 1 && N <= MOST_FUNCTIONS,
                "from 1 to 64 event functions can be watched"
            )
        };
        let (mut events, mut y) = (self.events, self.state().copied());
        let time = self.run(|run, buffers| {
            let (found, expected) = buffers.points.split_at_mut(run.main.vectors.len);
            let g = &mut |t, y: &[f64], values: &mut [f64]| {
                convert(&g(t, shown::<P>(y, &mut buffers.single)), values)
            };
            let samples: &mut [Samples; N] = &mut [[0.0; _]; N];
            let request = EventRequest {
                g,
                crossings: &crossings,
                samples,
                t_max,
                lands,
                points: [found, expected],
            };
            locate(run, &mut events, request).inspect(|_| convert(found, y.as_mut()))
        });
        self.events = events;
        Ok(time?.map(|t| Event {
            t,
            y,
            index: self.events.report(),
        }))
    }
}
