//! The search of one step for the next zero of any function.
//!
//! A function counts only once it is clear of zero by more than rounding. A search begins by asking
//! for one rounding of that, and ends by taking all within two for zeros. So no zero falls between
//! two searches. After its zero a function must be clear by four, so none is found twice.
//! Rounding is larger in a larger step, so a search that finds the very values at which the last one
//! ended takes over its verdict.

use super::departure::{Departure, Outcome};
use super::probe::{MOST_FUNCTIONS, Probe, set_of};
use super::roots::{OneFunction, Root, Sample};
use super::state::EventState;
use super::window::{Samples, Window};
use crate::Error;
use crate::basics::Fingerprint;

const AT_START: f64 = 1.0;
const AT_END: f64 = 2.0;
pub const AFTER_ZERO: f64 = 4.0;

/// The direction in which an event function passes through zero, as the run proceeds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Crossing {
    /// Either direction.
    Any,
    /// From negative to positive.
    Rising,
    /// From positive to negative.
    Falling,
}

impl Crossing {
    fn starts_on(self, side: f64) -> bool {
        self == Self::Any || (self == Self::Rising) == (side < 0.0)
    }
}

/// Why a search has stopped at its cursor.
#[derive(Clone, Copy, PartialEq)]
pub enum Stop {
    /// At the end of its span.
    End,
    /// At the zeros that are now pending. One that is not `sharp` is a jump of the dense output.
    Zeros {
        is_sharp: bool,
    },
    /// Before a function is NaN at this τ.
    Undefined(f64),
    PileUp,
    Doubt,
}

#[derive(Clone, Copy)]
pub struct Search<'a> {
    pub state: EventState,
    pub crossings: &'a [Crossing],
    /// Whether the stepper is to be put on the event.
    lands: bool,
    /// The sign of each function at the cursor, or 0 while it is not clear of zero.
    sides: [i8; MOST_FUNCTIONS],
    /// Their values there. Two steps must agree on those at their common end.
    values: Option<[f64; MOST_FUNCTIONS]>,
}

impl<'a> Search<'a> {
    pub fn new(mut state: EventState, crossings: &'a [Crossing], lands: bool) -> Self {
        // These may be left from other functions.
        state.pending &= set_of(crossings.len(), |_| true);
        state
            .departure
            .take_if(|departure| departure.index >= crossings.len());
        Self {
            state,
            crossings,
            lands,
            sides: [0; MOST_FUNCTIONS],
            values: None,
        }
    }

    /// The same search, to begin afresh at some other place.
    pub fn afresh(&self) -> Self {
        Self::new(self.state, self.crossings, self.lands)
    }

    /// What the next search needs.
    pub fn finish(&self) -> EventState {
        let count = self.crossings.len();
        self.values
            .as_ref()
            .map_or(self.state, |values| EventState {
                clear: set_of(count, |index| self.sides[index] != 0),
                values: hash(&values[..count]),
                ..self.state
            })
    }

    /// Goes on from the cursor toward `to`, where the whole search ends if that `is_limit`.
    pub fn scan(
        &mut self,
        probe: &mut Probe<'_>,
        samples: &mut [Samples],
        to: f64,
        is_limit: bool,
    ) -> Result<Stop, Error> {
        while self.state.cursor < to {
            let first = self.values.map_or_else(|| self.begin(probe), Ok)?;
            let window = Window::new(
                probe,
                self.state.cursor..to,
                (&first, samples),
                &mut self.state.width,
            )?;
            let stop = self.scan_window(probe, &window, is_limit && window.span.end == to)?;
            if stop != Stop::End {
                return Ok(stop);
            }
        }
        Ok(Stop::End)
    }

    fn begin(&mut self, probe: &mut Probe<'_>) -> Result<[f64; MOST_FUNCTIONS], Error> {
        let count = probe.count;
        let (cursor, at_zero) = (self.state.cursor, self.state.at_zero);
        let values = probe.values(cursor, None)?;
        let is_open = |index: usize| at_zero >> index & 1 == 0;
        if (0..count).any(is_open) {
            let enclosures = probe.enclosures(cursor, AT_START)?;
            let known = if hash(&values[..count]) == self.state.values {
                self.state.clear
            } else {
                0
            };
            for index in (0..count).filter(|&index| is_open(index) && !values[index].is_nan()) {
                self.sides[index] = if known >> index & 1 == 1 {
                    values[index].signum() as i8
                } else {
                    enclosures[index].side() as i8
                };
            }
        }
        Ok(values)
    }

    fn scan_window(
        &mut self,
        probe: &mut Probe<'_>,
        window: &Window<'_>,
        is_last: bool,
    ) -> Result<Stop, Error> {
        let starts = &mut [None; MOST_FUNCTIONS][..probe.count];
        let mut first: Option<(usize, Root)> = None;
        for (index, start) in starts.iter_mut().enumerate() {
            let mut function = OneFunction {
                probe,
                window,
                index,
            };
            *start = match self.sides[index] {
                0 => self.first_clear(&mut function)?,
                _ => Some((window.span.start, window.samples(index)[0])),
            };
            let root = match *start {
                Some((tau, value)) if value.is_nan() => Some(Root {
                    tau: window.span.start,
                    undefined: Some(tau),
                }),
                Some(start) => function.first_root(start)?,
                None => None,
            };
            if let Some(root) =
                root.filter(|root| first.is_none_or(|(_, first)| root.tau < first.tau))
            {
                first = Some((index, root));
            }
        }
        let end = first.map_or(window.span.end, |(_, root)| root.tau);
        for (index, start) in starts.iter().enumerate() {
            if let Some((_, value)) = start.filter(|&(tau, value)| tau <= end && !value.is_nan()) {
                self.sides[index] = value.signum() as i8;
                self.state.at_zero &= !(1 << index);
                self.state.astray &= !(1 << index);
            }
        }
        if let Some(departure) = &mut self.state.departure {
            let index = departure.index;
            let mut function = OneFunction {
                probe,
                window,
                index,
            };
            let mut outcome = departure.follow(&mut function, end)?;
            if outcome == Outcome::Open && first.is_some_and(|(first, _)| first == index) {
                let has_returned = f64::from(self.sides[index]) == departure.side;
                let middle = starts[index].map_or(end, |(tau, _)| tau.midpoint(end));
                let is_faint = has_returned && !departure.is_clear(&mut function, middle)?;
                outcome = if is_faint {
                    Outcome::PileUp
                } else {
                    Outcome::Gone
                };
            }
            self.state.departure.take_if(|_| outcome != Outcome::Open);
            match outcome {
                Outcome::PileUp => return Ok(Stop::PileUp),
                Outcome::Doubt if self.lands => return Ok(Stop::Doubt),
                _ => {}
            }
        }
        (self.state.cursor, self.state.arrival) = (end, None);
        (self.state.idle, self.state.turns) = (0, 0);
        let values = self.values.get_or_insert([0.0; MOST_FUNCTIONS]);
        match first {
            Some(_) => *values = probe.values(end, None)?,
            None => (0..probe.count)
                .for_each(|index| values[index] = window.samples(index)[probe.scales.parts]),
        }
        match first {
            Some((
                _,
                Root {
                    undefined: Some(tau),
                    ..
                },
            )) => Ok(Stop::Undefined(tau)),
            None if !is_last => Ok(Stop::End),
            _ => self.gather(probe, window, first.map(|(index, _)| index)),
        }
    }

    /// The first point at which a function is clear of zero, or is NaN and should not be.
    fn first_clear(&self, function: &mut OneFunction<'_, '_>) -> Result<Option<Sample>, Error> {
        let scales = function.probe.scales;
        let window = function.window;
        let from = window.span.start;
        let instant = scales.instant() / scales.size;
        // It may come back to zero long before the first sample.
        let close = core::iter::successors(Some(2.0 * AFTER_ZERO * instant), |gap| Some(4.0 * gap));
        let close = close
            .map(|gap| from + gap)
            .take_while(|&tau| tau < window.tau(1));
        for tau in [from]
            .into_iter()
            .chain(close)
            .chain((1..=scales.parts).map(|k| window.tau(k)))
        {
            let (_, value) = function.point(tau)?;
            let is_found = if value.is_nan() {
                tau - from > 256.0 * instant
            } else {
                let is_blurred = (self.state.departure).is_some_and(|departure| {
                    departure.is_blurred(function, value, (tau - from) * scales.size)
                });
                value != 0.0 && !is_blurred && function.side(tau, AFTER_ZERO)? != 0.0
            };
            if is_found {
                return Ok(Some((tau, value)));
            }
        }
        Ok(None)
    }

    /// Notes the zero of the function `found` at the cursor, and those of all that are as near zero.
    fn gather(
        &mut self,
        probe: &mut Probe<'_>,
        window: &Window<'_>,
        found: Option<usize>,
    ) -> Result<Stop, Error> {
        let tau = self.state.cursor;
        let mut now = [0.0; MOST_FUNCTIONS];
        (now.iter_mut().zip(probe.enclosures(tau, AT_END)?))
            .for_each(|(side, enclosure)| *side = enclosure.side());
        let mut is_sharp = true;
        for index in 0..probe.count {
            let side = f64::from(self.sides[index]);
            if side == 0.0 || (now[index] == side && found != Some(index)) {
                continue;
            }
            self.sides[index] = 0;
            self.state.at_zero |= 1 << index;
            if self.crossings[index].starts_on(side) {
                if self.lands && self.state.pending == 0 {
                    let function = &mut OneFunction {
                        probe,
                        window,
                        index,
                    };
                    self.state.arrival = Some(Departure::new(function, side, tau)?);
                }
                self.state.pending |= 1 << index;
                is_sharp &= now[index] != -side;
            } else {
                self.state.astray |= 1 << index;
            }
        }
        Ok(if self.state.pending == 0 {
            Stop::End
        } else {
            Stop::Zeros { is_sharp }
        })
    }
}

fn hash(values: &[f64]) -> u64 {
    let mut hash = Fingerprint::new(0);
    hash.numbers(values);
    hash.0
}
