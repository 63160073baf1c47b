//! The search of one step for the next zero of any function.
//!
//! A function counts only once it is clear of zero by more than rounding. A search begins by asking
//! for one rounding of that, and ends by taking all within two for zeros. So no zero falls between
//! two searches. After its zero a function must be clear by four, so none is found twice.
//! Rounding is larger in a larger step, so a search that finds the very values at which the last one
//! ended takes over its verdict.

use super::departure::{Departure, Outcome};
use super::probe::Probe;
use super::roots::{Line, Point, Root};
use super::watch::Watch;
use super::window::Window;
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
pub enum Halt {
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
pub struct Search<const N: usize> {
    pub watch: Watch,
    pub crossings: [Crossing; N],
    /// Whether the stepper is to be put on the event.
    lands: bool,
    /// The sign of each function at the cursor, or 0 while it is not clear of zero.
    sides: [f64; N],
    /// Their values there. Two steps must agree on those at their common end.
    values: Option<[f64; N]>,
}

impl<const N: usize> Search<N> {
    pub fn new(mut watch: Watch, crossings: [Crossing; N], lands: bool) -> Self {
        // These may be left from other functions.
        watch.pending &= set_of::<N>(|_| true);
        watch.departure.side *= f64::from(watch.departure.index < N);
        Self {
            watch,
            crossings,
            lands,
            sides: [0.0; N],
            values: None,
        }
    }

    /// The same search, to begin afresh at some other place.
    pub fn afresh(&self) -> Self {
        Self::new(self.watch, self.crossings, self.lands)
    }

    /// What the next search needs.
    pub fn finish(&self) -> Watch {
        self.values.map_or(self.watch, |values| Watch {
            clear: set_of::<N>(|index| self.sides[index] != 0.0),
            values: hash(&values),
            ..self.watch
        })
    }

    /// Goes on from the cursor toward `to`, where the whole search ends if that `is_limit`.
    pub fn scan(
        &mut self,
        probe: &mut dyn Probe<N>,
        to: f64,
        is_limit: bool,
    ) -> Result<Halt, Error> {
        while self.watch.cursor < to {
            let first = self.values.map_or_else(|| self.begin(probe), Ok)?;
            let window = Window::new(probe, self.watch.cursor..to, first, &mut self.watch.width)?;
            let halt = self.scan_window(probe, &window, is_limit && window.span.end == to)?;
            if halt != Halt::End {
                return Ok(halt);
            }
        }
        Ok(Halt::End)
    }

    fn begin(&mut self, probe: &mut dyn Probe<N>) -> Result<[f64; N], Error> {
        let (cursor, at_zero) = (self.watch.cursor, self.watch.at_zero);
        let values = probe.at(cursor, None)?;
        let is_open = |index: usize| at_zero >> index & 1 == 0;
        if (0..N).any(is_open) {
            let bands = probe.band(cursor, AT_START)?;
            let known = if hash(&values) == self.watch.values {
                self.watch.clear
            } else {
                0
            };
            for index in (0..N).filter(|&index| is_open(index) && !values[index].is_nan()) {
                self.sides[index] = if known >> index & 1 == 1 {
                    values[index].signum()
                } else {
                    bands[index].side()
                };
            }
        }
        Ok(values)
    }

    fn scan_window(
        &mut self,
        probe: &mut dyn Probe<N>,
        window: &Window<N>,
        is_last: bool,
    ) -> Result<Halt, Error> {
        let mut starts = [None; N];
        let mut first: Option<(usize, Root)> = None;
        for (index, start) in starts.iter_mut().enumerate() {
            let mut line = Line {
                probe,
                window,
                index,
            };
            *start = match self.sides[index] {
                0.0 => self.first_clear(&mut line)?,
                _ => Some((window.span.start, window.samples(index)[0])),
            };
            let root = match *start {
                Some((tau, value)) if value.is_nan() => Some(Root {
                    tau: window.span.start,
                    undefined: Some(tau),
                }),
                Some(start) => line.first_root(start)?,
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
                self.sides[index] = value.signum();
                self.watch.at_zero &= !(1 << index);
                self.watch.astray &= !(1 << index);
            }
        }
        let departure = &mut self.watch.departure;
        if departure.side != 0.0 {
            let index = departure.index;
            let mut line = Line {
                probe,
                window,
                index,
            };
            let mut outcome = departure.follow(&mut line, end)?;
            if outcome == Outcome::Open && first.is_some_and(|(first, _)| first == index) {
                let has_returned = self.sides[index] == departure.side;
                let middle = starts[index].map_or(end, |(tau, _)| tau.midpoint(end));
                let is_faint = has_returned && !departure.is_clear(&mut line, middle)?;
                outcome = if is_faint {
                    Outcome::PileUp
                } else {
                    Outcome::Gone
                };
            }
            departure.side *= f64::from(outcome == Outcome::Open);
            match outcome {
                Outcome::PileUp => return Ok(Halt::PileUp),
                Outcome::Doubt if self.lands => return Ok(Halt::Doubt),
                _ => {}
            }
        }
        (self.watch.cursor, self.watch.arrival.side) = (end, 0.0);
        (self.watch.idle, self.watch.turns) = (0, 0);
        self.values = Some(if first.is_some() {
            probe.at(end, None)?
        } else {
            window.last()
        });
        match first {
            Some((
                _,
                Root {
                    undefined: Some(tau),
                    ..
                },
            )) => Ok(Halt::Undefined(tau)),
            None if !is_last => Ok(Halt::End),
            _ => self.gather(probe, window, first.map(|(index, _)| index)),
        }
    }

    /// The first point at which a function is clear of zero, or is NaN and should not be.
    fn first_clear(&self, line: &mut Line<'_, N>) -> Result<Option<Point>, Error> {
        let scales = line.probe.scales();
        let window = line.window;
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
            let (_, value) = line.point(tau)?;
            let is_found = if value.is_nan() {
                tau - from > 256.0 * instant
            } else {
                let is_blurred =
                    self.watch
                        .departure
                        .is_blurred(line, value, (tau - from) * scales.size);
                value != 0.0 && !is_blurred && line.side(tau, AFTER_ZERO)? != 0.0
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
        probe: &mut dyn Probe<N>,
        window: &Window<N>,
        found: Option<usize>,
    ) -> Result<Halt, Error> {
        let tau = self.watch.cursor;
        let bands = probe.band(tau, AT_END)?;
        let mut is_sharp = true;
        for (index, band) in bands.into_iter().enumerate() {
            let side = self.sides[index];
            if side == 0.0 || (band.side() == side && found != Some(index)) {
                continue;
            }
            self.sides[index] = 0.0;
            self.watch.at_zero |= 1 << index;
            if self.crossings[index].starts_on(side) {
                if self.lands && self.watch.pending == 0 {
                    self.watch.arrival = Departure::new(
                        &mut Line {
                            probe,
                            window,
                            index,
                        },
                        side,
                        tau,
                    )?;
                }
                self.watch.pending |= 1 << index;
                is_sharp &= band.side() != -side;
            } else {
                self.watch.astray |= 1 << index;
            }
        }
        Ok(if self.watch.pending == 0 {
            Halt::End
        } else {
            Halt::Zeros { is_sharp }
        })
    }
}

pub fn set_of<const N: usize>(holds: impl Fn(usize) -> bool) -> u64 {
    (0..N).fold(0, |set, index| set | u64::from(holds(index)) << index)
}

fn hash(values: &[f64]) -> u64 {
    let mut hash = Fingerprint::new(0);
    hash.numbers(values);
    hash.0
}
