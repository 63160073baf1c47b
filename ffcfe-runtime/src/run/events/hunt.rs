//! Stepping until a search finds an event, and putting the stepper on it.

use core::borrow::Borrow;

use super::probe::Probe;
use super::search::{Crossing, Halt, Search};
use super::track::{EvenPoints, Functions, Track};
use super::turns::MOST_TURNS;
use crate::run::dense::Owned;
use crate::run::problem::Problem;
use crate::run::stepper::Stepper;
use crate::{Error, Real, State};

/// The first window, as a share of the pace. No round number, so that no period fits it.
const FIRST_WIDTH: f64 = 0.0191;

/// One call's search.
///
/// The dense output is less accurate than a step's end. So to land on a zero, the step is taken
/// again up to there. If that ends elsewhere than the dense output said, it is taken to just before
/// the zero, and a much shorter step, with a much better dense output, is searched.
pub struct Hunt<'a, 'g, P: Problem, const N: usize> {
    stepper: &'a mut Stepper<P>,
    g: &'a mut Functions<'g, P, N>,
    y: Owned<P>,
    grid: EvenPoints,
    t_max: f64,
    lands: bool,
    /// The step count at the start of the call.
    first: u64,
    search: Search<N>,
    /// As it was before it looked at the last step.
    before: Search<N>,
    /// The time from now that needs no search.
    skip: f64,
    /// The times to cover before steps are free again.
    legs: [f64; 2],
    landing: Option<Landing<Owned<P>, N>>,
}

/// The zeros that the first leg should end on.
struct Landing<Y, const N: usize> {
    t: f64,
    y: Y,
    search: Search<N>,
    /// Whether they are too close for the dense output to be wrong.
    is_sure: bool,
}

impl<'a, 'g, P: Problem, const N: usize> Hunt<'a, 'g, P, N> {
    /// The time and the state of the next event, which is then pending in the stepper's watch.
    pub fn run(
        stepper: &'a mut Stepper<P>,
        g: &'a mut Functions<'g, P, N>,
        crossings: [Crossing; N],
        t_max: f64,
        lands: bool,
    ) -> Result<Option<(f64, Owned<P>)>, Error> {
        let search = Search::new(stepper.watch, crossings, lands);
        let mut hunt = Self {
            y: stepper.state().copied(),
            first: stepper.stats().steps.saturating_sub(lands.into()),
            stepper,
            g,
            grid: EvenPoints::default(),
            t_max,
            lands,
            search,
            before: search,
            skip: 0.0,
            legs: [0.0; 2],
            landing: None,
        };
        let time = hunt.with_turns();
        hunt.stepper.watch = hunt.search.finish();
        Ok(time?.map(|t| (t, hunt.y)))
    }

    fn with_turns(&mut self) -> Result<Option<f64>, Error> {
        if self.search.watch.idle != 0 {
            self.look(Search::add_turns)?;
        }
        if self.search.watch.turns > MOST_TURNS {
            self.search.watch.turns = 0;
            return Err(Error::EventsPileUp {
                time: self.stepper.time(),
            });
        }
        let time = self.until_event()?;
        if time.is_some() && self.lands && N > 1 {
            self.look(Search::note_idle)?;
        }
        Ok(time)
    }

    /// Lets the search look at the present state, which is then in `y`.
    fn look(
        &mut self,
        look: fn(&mut Search<N>, &mut dyn Probe<N>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let last = (&self.stepper.path, self.stepper.pilot.get_mut());
        let mut track = Track::<P, N>::new(
            last,
            (self.g, &mut self.y),
            &mut self.grid,
            self.search.watch.pace,
        );
        look(&mut self.search, &mut track).and_then(|()| track.go_to(1.0))
    }

    /// The time of the next event, whose state is then in `y`.
    fn until_event(&mut self) -> Result<Option<f64>, Error> {
        loop {
            let is_limit = self.stepper.has_reached(self.t_max);
            let to = if is_limit {
                self.stepper.tau_of(self.t_max).min(1.0)
            } else {
                1.0
            };
            let (halt, t) = self.scan(to, is_limit)?;
            let tau = self.search.watch.cursor;
            let size = self.stepper.path.last_size().abs();
            match halt {
                Halt::Zeros { is_sharp } if self.lands && !(is_sharp && tau == 1.0) => {
                    self.aim(t, tau * size, is_sharp)?
                }
                Halt::Zeros { .. } => return Ok(Some(t)),
                Halt::Undefined(_) => return Err(Error::InvalidEvent { time: t }),
                Halt::PileUp => {
                    if self.lands {
                        self.take_back([0.0; 2])?;
                        self.search.watch.departure.side = 0.0;
                    }
                    return Err(Error::EventsPileUp {
                        time: if self.lands { self.stepper.time() } else { t },
                    });
                }
                Halt::Doubt => self.take_back([size / 8.0, 0.0])?,
                // Only `next_event` can have left the stepper past the limit.
                Halt::End if self.lands && to < 1.0 => self.take_back([0.0; 2])?,
                Halt::End if is_limit => {
                    if self.lands && self.t_max.is_finite() {
                        self.stepper.advance_to(self.t_max)?;
                    }
                    return Ok(None);
                }
                Halt::End => self.skip += (tau - 1.0) * size,
            }
            if self.legs[0] > 0.0 || !self.stepper.has_reached(self.t_max) {
                self.step()?;
            }
        }
    }

    /// Searches the last step up to `to`. Returns the time at which that stopped, too.
    fn scan(&mut self, to: f64, is_limit: bool) -> Result<(Halt, f64), Error> {
        let stepper = &mut *self.stepper;
        let watch = &mut self.search.watch;
        let is_pending = watch.pending != 0;
        if is_pending && watch.cursor == 1.0 {
            self.y.as_mut().copy_from_slice(stepper.components());
            return Ok((Halt::Zeros { is_sharp: true }, stepper.time()));
        }
        if watch.cursor >= to && !is_pending {
            return Ok((Halt::End, stepper.time()));
        }
        if watch.pace == 0.0 {
            watch.pace = stepper.pace();
            watch.width = FIRST_WIDTH * watch.pace;
        }
        let last = (&stepper.path, stepper.pilot.get_mut());
        let mut track = Track::<P, N>::new(last, (self.g, &mut self.y), &mut self.grid, watch.pace);
        let halt = if is_pending {
            Halt::Zeros { is_sharp: true }
        } else {
            self.search.scan(&mut track, to, is_limit)?
        };
        let tau = match halt {
            Halt::Undefined(tau) => tau,
            _ => self.search.watch.cursor,
        };
        if let Halt::Zeros { .. } = halt {
            track.go_to(tau)?;
        }
        Ok((
            halt,
            if is_limit && tau == to && self.t_max.is_finite() {
                self.t_max
            } else {
                track.time(tau)
            },
        ))
    }

    /// Heads for the zeros at the time `t`, which is `distance` after the last step's start.
    fn aim(&mut self, t: f64, distance: f64, is_sharp: bool) -> Result<(), Error> {
        let is_sure = distance <= 64.0 * P::Scalar::EPSILON * self.search.watch.pace
            || self.before.watch.pending != 0;
        let landing = Landing {
            t,
            y: self.y.clone(),
            search: self.search,
            is_sure,
        };
        if !(is_sharp || is_sure) {
            return self.creep_up(distance);
        }
        self.take_back([distance, 0.0])?;
        self.landing = Some(landing);
        Ok(())
    }

    /// Heads for a short step around the time `distance` after the last step's start.
    fn creep_up(&mut self, distance: f64) -> Result<(), Error> {
        self.take_back([distance * (31.0 / 32.0), distance / 16.0])
    }

    /// Undoes the last step, to cover these `legs` instead.
    fn take_back(&mut self, legs: [f64; 2]) -> Result<(), Error> {
        let size = self.stepper.path.last_size().abs();
        let reached = self.search.watch.cursor;
        (self.search, self.legs, self.landing) = (self.before, legs, None);
        let cursor = core::mem::replace(&mut self.search.watch.cursor, 1.0);
        self.search.watch.pending = 0;
        if cursor > 0.0 {
            // An earlier call stopped there, and the new step may show its zero a little later.
            (self.search, self.skip) = (self.search.afresh(), cursor.midpoint(reached) * size);
        }
        self.stepper.take_back()
    }

    fn step(&mut self) -> Result<(), Error> {
        let stepper = &mut *self.stepper;
        let leg = self.legs[0];
        match (leg > 0.0, self.lands) {
            (true, _) => stepper.step_within(leg, self.first)?,
            (false, true) => stepper.step_up_to(self.t_max, self.first)?,
            (false, false) => stepper.step_toward(self.t_max, self.first)?,
        }
        let size = stepper.path.last_size().abs();
        self.search.watch.cursor = core::mem::take(&mut self.skip) / size;
        self.before = self.search;
        self.legs = if size < leg {
            [leg - size, self.legs[1]]
        } else {
            [self.legs[1], 0.0]
        };
        match self.landing.take_if(|_| size >= leg) {
            Some(landing) => self.land(landing),
            None => Ok(()),
        }
    }

    /// Puts the stepper on the zeros, if the last step has ended on them but for rounding.
    fn land(&mut self, landing: Landing<Owned<P>, N>) -> Result<(), Error> {
        let path = &mut self.stepper.path;
        let y = Borrow::<P::State>::borrow(&landing.y).as_ref();
        let agrees = (0..y.len()).all(|at| {
            let [start, end] = [path.state.start[at], path.state.hi[at]].map(Real::to_f64);
            (y[at].to_f64() - end).abs() <= 8.0 * P::Scalar::EPSILON * start.abs().max(end.abs())
        });
        if !(agrees || landing.is_sure) {
            let size = path.last_size().abs();
            self.creep_up(size)?;
            return self.step();
        }
        // With these very bits, the functions have reached zero.
        path.state.set(y);
        path.clock.shown = Some(landing.t);
        self.stepper.show();
        self.search = landing.search;
        self.search.watch.cursor = 1.0;
        Ok(())
    }
}
