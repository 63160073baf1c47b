//! Advances until a search finds an event, and puts the run on it if that is asked.
//!
//! The dense output is less accurate than a step's end. So to land on a zero, the last step is repeated with a
//! shorter h, which ends there. If that ends elsewhere than the dense output said, it is taken to just before
//! the zero, and a much shorter step, with a much better dense output, is searched.

use super::probe::{EventFunctions, Probe, ProbeMemory};
use super::search::{Crossing, Search, Stop};
use super::state::EventState;
use super::turns::MOST_TURNS;
use super::window::Samples;
use crate::Error;
use crate::basics::resonant_gain;
use crate::number::largest;
use crate::step::{Goal, Integrator};

/// The first window, as a share of the time scale. No round number, so that no period fits it.
const FIRST_WIDTH: f64 = 0.0191;

pub struct EventRequest<'a> {
    pub g: &'a mut EventFunctions<'a>,
    /// One of each for each function.
    pub crossings: &'a [Crossing],
    pub samples: &'a mut [Samples],
    pub t_max: f64,
    /// Whether the run is to be put on the event.
    pub lands: bool,
    /// Two states: the first takes that of the event.
    pub points: [&'a mut [f64]; 2],
}

/// The time of the next event, which is then pending in the `state`.
pub fn locate(
    run: &mut Integrator<'_>,
    state: &mut EventState,
    request: EventRequest<'_>,
) -> Result<Option<f64>, Error> {
    check_limit(run, state, request.t_max)?;
    run.has_events = true;
    run.first_step = run.first_step.saturating_sub(request.lands.into());
    let search = Search::new(*state, request.crossings, request.lands);
    let mut locator = EventLocator {
        run,
        request,
        memory: ProbeMemory::NEW,
        search,
        before: search,
        skip: 0.0,
        legs: [0.0; 2],
        landing: None,
    };
    let time = locator.with_turns();
    *state = locator.search.finish();
    time
}

fn check_limit(run: &mut Integrator<'_>, state: &EventState, t_max: f64) -> Result<(), Error> {
    Error::unless(!t_max.is_nan(), "t_max", t_max, "finite or infinite")?;
    run.face(t_max);
    let is_behind = run.has_reached(t_max) && tau_of(run, t_max) < 1.0;
    if is_behind && (state.cursor == 1.0 || tau_of(run, t_max) < 0.0) {
        return Err(Error::WrongDirection {
            time: run.time(),
            target: t_max,
            h: run.clock().h,
        });
    }
    if !(run.is_adaptive() || is_behind) && t_max.is_finite() {
        run.clock().route_to("t_max", t_max)?;
    }
    Ok(())
}

/// The share of the last step that lies before `t`.
fn tau_of(run: &Integrator<'_>, t: f64) -> f64 {
    let ahead = run.clock().until(t);
    if t == run.time() || t.is_finite() && ahead.abs() <= run.clock().slack(t) {
        1.0
    } else {
        1.0 + ahead / run.main.status.last_size()
    }
}

/// Roughly the time in which the state changes, once a step has been taken.
fn time_scale(run: &mut Integrator<'_>) -> f64 {
    if !run.is_adaptive() {
        let parameters = run.solver.setup.settings.parameters;
        return parameters.h.abs() / resonant_gain(parameters.nu());
    }
    // The step's size says less: it starts tiny beside a tiny component, and in free flight it
    // grows without end.
    let (longest, parts) = (run.time().abs().max(1.0), run.main.vectors.parts());
    let time = largest(parts.state.hi) / largest(parts.history.slope);
    if time.is_normal() {
        time.min(longest)
    } else {
        longest
    }
}

/// One call's search.
struct EventLocator<'a, 'i, 'r> {
    run: &'a mut Integrator<'i>,
    request: EventRequest<'r>,
    memory: ProbeMemory,
    search: Search<'r>,
    /// As it was before it looked at the last step.
    before: Search<'r>,
    /// The time from now that needs no search.
    skip: f64,
    /// The times to cover before steps are free again.
    legs: [f64; 2],
    landing: Option<Landing<'r>>,
}

/// The zeros that the first leg should end on. Their state is the second of the request's points.
struct Landing<'r> {
    t: f64,
    search: Search<'r>,
    /// Whether they are too close for the dense output to be wrong.
    is_sure: bool,
}

impl<'r> EventLocator<'_, '_, 'r> {
    fn last_size(&self) -> f64 {
        self.run.main.status.last_size().abs()
    }

    /// The search, with the functions along the last step and the memory for their samples.
    fn probe(&mut self) -> (&mut Search<'r>, Probe<'_>, &mut [Samples]) {
        let EventRequest {
            g, samples, points, ..
        } = &mut self.request;
        let (memory, time_scale) = (
            (&mut *points[0], &mut self.memory),
            self.search.state.time_scale,
        );
        let probe = Probe::new(
            self.run.dense_output(),
            (&mut **g, samples.len()),
            memory,
            time_scale,
        );
        (&mut self.search, probe, samples)
    }

    /// As [`Self::until_event`], with the events that another one causes at the same instant.
    fn with_turns(&mut self) -> Result<Option<f64>, Error> {
        if self.search.state.idle != 0 {
            let (search, mut probe, _) = self.probe();
            search.add_turns(&mut probe)?;
        }
        if self.search.state.turns > MOST_TURNS {
            self.search.state.turns = 0;
            return Err(Error::EventsPileUp {
                time: self.run.time(),
            });
        }
        let time = self.until_event()?;
        if time.is_some() && self.request.lands && self.request.crossings.len() > 1 {
            let (search, mut probe, _) = self.probe();
            search.note_idle(&mut probe)?;
            probe.go_to(1.0)?;
        }
        Ok(time)
    }

    /// The time of the next event, whose state is then the first of the points.
    fn until_event(&mut self) -> Result<Option<f64>, Error> {
        let EventRequest { t_max, lands, .. } = self.request;
        loop {
            let is_limit = self.run.has_reached(t_max);
            let to = if is_limit {
                tau_of(self.run, t_max).min(1.0)
            } else {
                1.0
            };
            let (stop, t) = self.scan(to, is_limit)?;
            let (tau, size) = (self.search.state.cursor, self.last_size());
            match stop {
                Stop::Zeros { is_sharp } if lands && !(is_sharp && tau == 1.0) => {
                    self.head_for_zeros(t, tau * size, is_sharp)?
                }
                Stop::Zeros { .. } => return Ok(Some(t)),
                Stop::Undefined(_) => return Err(Error::InvalidEvent { time: t }),
                Stop::PileUp if lands => {
                    self.take_back([0.0; 2])?;
                    self.search.state.departure = None;
                    return Err(Error::EventsPileUp {
                        time: self.run.time(),
                    });
                }
                Stop::PileUp => return Err(Error::EventsPileUp { time: t }),
                Stop::Doubt => self.take_back([size / 8.0, 0.0])?,
                // Only `next_event` can have left the run past the limit.
                Stop::End if lands && to < 1.0 => self.take_back([0.0; 2])?,
                Stop::End if is_limit => {
                    if lands && t_max.is_finite() {
                        self.run.advance_to(t_max, None)?;
                    }
                    return Ok(None);
                }
                Stop::End => self.skip += (tau - 1.0) * size,
            }
            if self.legs[0] > 0.0 || !self.run.has_reached(t_max) {
                self.step()?;
            }
        }
    }

    /// Searches the last step up to `to`. Returns the time at which that stopped, too.
    fn scan(&mut self, to: f64, is_limit: bool) -> Result<(Stop, f64), Error> {
        let (state, t_max) = (&mut self.search.state, self.request.t_max);
        let is_pending = state.pending != 0;
        if is_pending && state.cursor == 1.0 {
            self.request.points[0].copy_from_slice(self.run.main.vectors.y());
            return Ok((Stop::Zeros { is_sharp: true }, self.run.time()));
        }
        if state.cursor >= to && !is_pending {
            return Ok((Stop::End, self.run.time()));
        }
        if state.time_scale == 0.0 {
            state.time_scale = time_scale(self.run);
            state.width = FIRST_WIDTH * state.time_scale;
        }
        let (search, mut probe, samples) = self.probe();
        let stop = match is_pending {
            true => Stop::Zeros { is_sharp: true },
            false => search.scan(&mut probe, samples, to, is_limit)?,
        };
        let tau = match stop {
            Stop::Undefined(tau) => tau,
            _ => search.state.cursor,
        };
        if let Stop::Zeros { .. } = stop {
            probe.go_to(tau)?;
        }
        let is_at_limit = is_limit && tau == to && t_max.is_finite();
        Ok((stop, if is_at_limit { t_max } else { probe.time(tau) }))
    }

    /// Heads for the zeros at the time `t`, which is `distance` after the last step's start.
    fn head_for_zeros(&mut self, t: f64, distance: f64, is_sharp: bool) -> Result<(), Error> {
        let rounding = 64.0 * self.run.tolerances.epsilon * self.search.state.time_scale;
        let is_sure = distance <= rounding || self.before.state.pending != 0;
        if !(is_sharp || is_sure) {
            return self.approach(distance);
        }
        let ([found, expected], search) = (&mut self.request.points, self.search);
        expected.copy_from_slice(found);
        self.take_back([distance, 0.0])?;
        self.landing = Some(Landing { t, search, is_sure });
        Ok(())
    }

    /// Heads for a short step around the time `distance` after the last step's start.
    fn approach(&mut self, distance: f64) -> Result<(), Error> {
        self.take_back([distance * (31.0 / 32.0), distance / 16.0])
    }

    /// Undoes the last step, to cover these `legs` instead.
    fn take_back(&mut self, legs: [f64; 2]) -> Result<(), Error> {
        let reached = self.search.state.cursor;
        (self.search, self.legs, self.landing) = (self.before, legs, None);
        let cursor = core::mem::replace(&mut self.search.state.cursor, 1.0);
        self.search.state.pending = 0;
        if cursor > 0.0 {
            // An earlier call stopped there, and the new step may show its zero a little later.
            (self.search, self.skip) = (
                self.search.afresh(),
                cursor.midpoint(reached) * self.last_size(),
            );
        }
        self.run.take_back()
    }

    fn step(&mut self) -> Result<(), Error> {
        let [leg, next_leg] = self.legs;
        match (leg > 0.0, self.request.lands) {
            (true, _) => self.run.step_within(leg)?,
            (false, true) => self.run.step_up_to(self.request.t_max)?,
            (false, false) => self.run.step_toward(Goal::Past(self.request.t_max))?,
        }
        let size = self.last_size();
        self.search.state.cursor = core::mem::take(&mut self.skip) / size;
        self.before = self.search;
        self.legs = if size < leg {
            [leg - size, next_leg]
        } else {
            [next_leg, 0.0]
        };
        match self.landing.take_if(|_| size >= leg) {
            Some(landing) => self.land(&landing),
            None => Ok(()),
        }
    }

    /// Puts the run on the zeros, if the last step has ended on them but for rounding.
    fn land(&mut self, landing: &Landing<'r>) -> Result<(), Error> {
        let (mut state, y) = (self.run.main.vectors.state(), &*self.request.points[1]);
        let rounding = |at: usize| {
            8.0 * self.run.tolerances.epsilon * state.start[at].abs().max(state.hi[at].abs())
        };
        if !(landing.is_sure || (0..y.len()).all(|at| (y[at] - state.hi[at]).abs() <= rounding(at)))
        {
            self.approach(self.last_size())?;
            return self.step();
        }
        // With these very bits, the functions have reached zero.
        state.set(y);
        self.run.main.status.clock.shown = Some(landing.t);
        self.search = landing.search;
        self.search.state.cursor = 1.0;
        Ok(())
    }
}
