//! How a function leaves its zero, once the state or the system has been set on that event.
//!
//! Bounces that die away end in hops too low for the numbers to show. The search would miss the
//! next one, and the body would fall through the floor. So this tells such an end from a rebound,
//! and from a trajectory that goes on through the zero at some speed.

use super::probe::Perturbation;
use super::roots::OneFunction;
use crate::Error;

/// The roundings by which a hop must get clear of zero.
const CLEAR: f64 = 256.0;
/// From one check to the next, the time since the event grows threefold. A function that goes
/// through its zero grows as much, and one that sinks from rest ninefold.
const SINKING: f64 = 5.2;

#[derive(Clone, Copy, Default)]
pub struct Departure {
    pub index: usize,
    /// The function's sign before the event.
    pub side: f64,
    /// Its value at the event.
    pub level: f64,
    /// Whether its zero is a simple one. It leaves any other slowly, however fast the state moves.
    pub was_steep: bool,
    /// The time from the event to the search's place, and to the next check.
    pub elapsed: f64,
    pub next: f64,
    /// How far beyond the zero the last check found the function.
    pub depth: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Outcome {
    Open,
    Gone,
    PileUp,
    /// The dense output leaves in another direction than the vector field.
    Doubt,
}

impl Departure {
    /// From the zero at `tau` of a function that had the sign `side`.
    pub fn new(function: &mut OneFunction<'_, '_>, side: f64, tau: f64) -> Result<Self, Error> {
        let scales = function.probe.scales;
        let level = function.point(tau)?.1;
        let mut rise = |times: f64| {
            let back = Perturbation::Along(-times * scales.moment());
            (function.probe.at(tau, Some(back)))
                .map(|values| (values[function.index] - level).abs())
        };
        let (near, far) = (rise(1.0)?, rise(3.0)?);
        Ok(Self {
            index: function.index,
            side,
            level,
            was_steep: near == 0.0 || far <= SINKING * near,
            elapsed: 0.0,
            next: scales.instant(),
            depth: 0.0,
        })
    }

    /// Whether the function may still be beyond its zero only because the event was, at the time
    /// `later` after the search's place.
    pub fn is_blurred(&self, function: &OneFunction<'_, '_>, value: f64, later: f64) -> bool {
        let scales = function.probe.scales;
        self.index == function.index
            && self.side * value < 0.0
            && self.elapsed + later < scales.root_epsilon() * scales.time_scale / 4.0
    }

    /// Checks at the function from its window's start to `end`.
    pub fn follow(
        &mut self,
        function: &mut OneFunction<'_, '_>,
        end: f64,
    ) -> Result<Outcome, Error> {
        let size = function.probe.scales.size;
        let from = function.window.span.start;
        let before = self.elapsed;
        let after = self.elapsed + (end - from) * size;
        self.elapsed = after;
        while self.next <= after {
            let since = self.next;
            let tau = from + (self.next - before) / size;
            self.next *= 3.0;
            let depth = self.side * (self.level - function.point(tau)?.1);
            if self.is_clear(function, tau)? {
                return Ok(Outcome::Gone);
            }
            if !(depth > 4.0 * self.level.abs() && function.side(tau, 4.0)? == -self.side) {
                continue;
            }
            let earlier = core::mem::replace(&mut self.depth, depth);
            if earlier == 0.0 {
                continue;
            }
            if depth > SINKING * earlier {
                return Ok(if self.was_steep {
                    Outcome::PileUp
                } else {
                    Outcome::Gone
                });
            }
            let began_here = before <= 1.001 * from * size;
            let tangent = function.probe.at(0.0, Some(Perturbation::Along(since)))?[function.index];
            let is_doubtful = began_here
                && 64.0 * since < size
                && self.side * (self.level - tangent) < depth / 2.0;
            return Ok(if is_doubtful {
                Outcome::Doubt
            } else {
                Outcome::Gone
            });
        }
        // The checks grow too rare for a function that stays at zero and then comes back.
        Ok(if self.is_clear(function, from.midpoint(end))? {
            Outcome::Gone
        } else {
            Outcome::Open
        })
    }

    /// Whether a hop is high enough at `tau` to be trusted.
    pub fn is_clear(&self, function: &mut OneFunction<'_, '_>, tau: f64) -> Result<bool, Error> {
        Ok(self.side * function.point(tau)?.1 > 0.0 && function.side(tau, CLEAR)? == self.side)
    }
}
