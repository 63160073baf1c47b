//! Events: the zeros of a function along the dense output.

use core::borrow::Borrow;

use super::dense::Owned;
use super::roots::{Crossing, Search};
use super::{Problem, Stepper};
use crate::contract::Row;
use crate::step::Clock;
use crate::{Error, Real, State};

/// The parts into which a step is cut in the search for sign changes; a long step gets the most.
const FEW_PARTS: usize = 8;
const MOST_PARTS: usize = 32;

/// Components are disturbed in this many interleaved groups, so that their effects rarely cancel.
const GROUPS: usize = 7;

/// A zero of an event function.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event<Y> {
    /// The time.
    pub t: f64,
    /// The state at that time.
    pub y: Y,
}

/// A zero in the last step.
struct Zero {
    tau: f64,
    direction: Crossing,
    /// Where rounding can no longer show it again.
    resume: f64,
}

/// The ψᵢ at the ends of a step's parts.
struct Grid {
    psi: [Row; MOST_PARTS],
    parts: usize,
    /// The size of the step that they belong to.
    h: f64,
}

impl<P: Problem> Stepper<P> {
    /// The next zero of `g(t, y)` in the direction `crossing`, or `None` if there is none up to
    /// `t_max`.
    ///
    /// The search goes on from where the previous call stopped, or from the present time if the
    /// stepper was moved since. A zero at that very point is not reported. The stepper takes only
    /// whole steps, and stays at the end of the step that holds the event or `t_max`.
    ///
    /// Zeros are located to rounding on the dense output; see [`Self::state_at`] for its accuracy.
    /// Two close zeros are both found, unless `g` varies much faster than the state does.
    ///
    /// # Errors
    /// As [`Self::advance_to`], and if `g` returns NaN.
    pub fn next_event(
        &mut self,
        mut g: impl FnMut(f64, &P::State) -> P::Scalar,
        crossing: Crossing,
        t_max: f64,
    ) -> Result<Option<Event<Owned<P>>>, Error> {
        self.face("t_max", t_max)?;
        let (mut from, first) = (self.cursor.unwrap_or(1.0), self.stats().steps);
        let is_behind = self.clock().has_reached(t_max) && self.tau_of(t_max) != 1.0;
        if !self.is_adaptive && !is_behind {
            self.clock().route_to("t_max", t_max)?;
        } else if is_behind && (from == 1.0 || self.tau_of(t_max) < 0.0) {
            return Err(Error::WrongDirection {
                time: self.time(),
                target: t_max,
                h: self.clock().h,
            });
        }
        let mut grid = Grid {
            psi: [Row::default(); MOST_PARTS],
            parts: 0,
            h: f64::NAN,
        };
        let mut y = self.state().copied();
        loop {
            // Zeros of the other direction are found too: the rounding around one of them could
            // pass for a zero of the wanted direction.
            while from < 1.0 {
                let to = self.tau_of(t_max).min(1.0);
                let zero = self.search(&mut g, from..to, &mut grid, &mut y)?;
                from = zero.as_ref().map_or(from.max(to), |zero| zero.resume);
                self.cursor = Some(from);
                let Some(zero) = zero else { break };
                if crossing == Crossing::Any || crossing == zero.direction {
                    let t = self.time() - (1.0 - zero.tau) * self.path.last_size();
                    return Ok(Some(Event { t, y }));
                }
            }
            if self.clock().has_reached(t_max) {
                return Ok(None);
            }
            self.step_toward(t_max, first)?;
            from -= 1.0;
            self.cursor = Some(from);
        }
    }

    fn tau_of(&self, t: f64) -> f64 {
        let behind = self.time() - t;
        if behind.abs() <= self.clock().slack(t) {
            1.0
        } else {
            1.0 - behind / self.path.last_size()
        }
    }

    /// Looks for a zero in part of the last step, and leaves the state there in `y`.
    fn search(
        &self,
        g: &mut impl FnMut(f64, &P::State) -> P::Scalar,
        span: core::ops::Range<f64>,
        grid: &mut Grid,
        y: &mut Owned<P>,
    ) -> Result<Option<Zero>, Error> {
        let h = self.path.last_size();
        let mut pilot = self.pilot.lock();
        if self.path.course.plan.taken != 0.0 {
            let parts = if pilot.tuning(&self.path).is_some() {
                MOST_PARTS
            } else {
                2 * FEW_PARTS
            };
            let state = &mut |tau, _, y: &mut [_]| pilot.state_within(&self.path, tau, y);
            return self.search_along(g, span, parts, state, y);
        }
        pilot.crew.with_output(&self.path, |u| {
            if grid.h != h {
                grid.h = h;
                grid.parts = if u.shape.is_long() {
                    MOST_PARTS
                } else {
                    FEW_PARTS
                };
                for k in 1..grid.parts {
                    grid.psi[k] = u.shape.psi(k as f64 / grid.parts as f64);
                }
            }
            let state = &mut |tau, part: Option<usize>, y: &mut [_]| {
                u.evaluate(&part.map_or_else(|| u.shape.psi(tau), |k| grid.psi[k]), y);
                Ok(())
            };
            self.search_along(g, span, grid.parts, state, y)
        })
    }

    /// The same, where `state` writes the state at a τ, which may be the start of one of the `parts`.
    fn search_along(
        &self,
        g: &mut impl FnMut(f64, &P::State) -> P::Scalar,
        span: core::ops::Range<f64>,
        parts: usize,
        state: &mut dyn FnMut(f64, Option<usize>, &mut [P::Scalar]) -> Result<(), Error>,
        y: &mut Owned<P>,
    ) -> Result<Option<Zero>, Error> {
        let (end, h) = (self.time(), self.path.last_size());
        let mut at = |tau: f64, part: Option<usize>, nudged: Option<usize>| {
            // Both steps must see the same value at their common end.
            if tau == 1.0 {
                y.as_mut().copy_from_slice(self.components());
            } else {
                state(tau, part, y.as_mut())?;
            }
            if let Some(group) = nudged {
                nudge(y.as_mut(), group);
            }
            let time = if tau == 0.0 {
                self.last_start()
            } else {
                end - (1.0 - tau) * h
            };
            let value = g(time, (*y).borrow()).to_f64();
            if value.is_nan() {
                Err(Error::InvalidEvent { time })
            } else {
                Ok(value)
            }
        };
        let mut samples = [0.0; MOST_PARTS + 1];
        let samples = &mut samples[..=parts];
        for (k, sample) in samples.iter_mut().enumerate() {
            *sample = at(k as f64 / parts as f64, Some(k), None)?;
        }
        let search = Search {
            samples,
            guard: guard::<P::Scalar>(),
        };
        let root = search.first_root(&mut |tau| at(tau, None, None), span)?;
        let Some((tau, direction)) = root else {
            return Ok(None);
        };
        // What a few ulp in the state do to g, taken away from the zero, where g may jump.
        let far = if tau < 0.5 { parts } else { 0 };
        let mut noise = 0.0;
        for group in 0..GROUPS.min(self.components().len()) {
            // A state just outside the domain of g says nothing.
            let value = at((far / parts) as f64, Some(0), Some(group));
            noise += value.map_or(0.0, |value| (value - samples[far]).abs());
        }
        let resume = tau + search.clearance(&mut |tau| at(tau, None, None), tau, noise)?;
        at(tau, None, None)?;
        Ok(Some(Zero {
            tau,
            direction,
            resume,
        }))
    }

    /// The time at which the last step began, as [`Self::time`] gave it then.
    fn last_start(&self) -> f64 {
        match self.clock().count.checked_sub(1) {
            Some(count) => Clock {
                count,
                ..*self.clock()
            }
            .time(),
            None => self.time() - self.path.last_size(),
        }
    }
}

/// Moves one group of components toward zero by a few ulp.
fn nudge<T: Real>(y: &mut [T], group: usize) {
    for value in y.iter_mut().skip(group).step_by(GROUPS) {
        *value *= T::from_f64(1.0 - 4.0 * T::EPSILON);
    }
}

/// The least share of a step after a zero in which rounding could show the same zero again.
fn guard<T: Real>() -> f64 {
    crate::number::Value::sqrt(T::EPSILON) / 4.0
}
