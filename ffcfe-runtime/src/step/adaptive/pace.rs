//! The size of the next plain step.
//!
//! A size that stays lets the processor begin a step before the last one is judged, and the errors
//! of equal steps cancel in part. So the size follows only large or lasting changes.

use crate::number::{Real, larger};
use crate::step::course::Plain;

/// More sweeps than these cost more than shorter steps would.
const MOST_SWEEPS: f64 = 22.0;
/// The ratios at which the size begins to follow, and at which it goes on following.
const SHRINKS: [f64; 2] = [0.85, 0.95];
const GROWS: [f64; 2] = [1.25, 1.1];
/// The steps after which it grows to what all of them would have allowed.
const LONGEST_HOLD: u64 = 32;
/// The most that a close encounter is foreseen to shorten it.
const STEEPEST_TREND: f64 = 0.3;

/// An accepted step.
pub struct Accepted {
    pub size: f64,
    /// The size that would have met the aim.
    pub accurate: f64,
    pub sweeps: f64,
    /// Its defects at both ends, unless they may be the iteration's.
    pub misses: Option<[f64; 2]>,
    /// Whether it was shorter than planned, and so says little about longer ones.
    pub was_cut: bool,
}

impl Plain {
    #[inline]
    pub(super) fn follow(&mut self, taken: &Accepted) {
        let Accepted {
            size,
            accurate,
            sweeps,
            ..
        } = *taken;
        let convergent = size * (1.5 - sweeps * (0.5 / MOST_SWEEPS));
        self.is_stiff = sweeps > MOST_SWEEPS / 2.0 && convergent < accurate;
        let mut next = if self.is_stiff { convergent } else { accurate };
        if taken.was_cut {
            self.size = if next < size {
                next
            } else {
                larger(self.size, next)
            };
            return;
        }
        // A defect is larger at the end that is nearer to a close encounter, and by as much. One far
        // below the aim may be rounding.
        if let Some([before, after]) = taken.misses
            && !self.is_stiff
            && accurate < 2.0 * size
        {
            next *= larger((before + f64::TINY) / (after + f64::TINY), STEEPEST_TREND).min(1.0);
        }
        let shrinks = next < size * SHRINKS[usize::from(self.motion < 0)];
        let grows = next > size * GROWS[usize::from(self.motion > 0)];
        self.motion = i8::from(grows) - i8::from(shrinks);
        if self.held == 0 || next < self.least {
            self.least = next;
        }
        self.held += 1;
        if grows || shrinks {
            (self.size, self.held) = (next, 0);
        } else if self.held >= LONGEST_HOLD {
            (self.size, self.held) = (larger(self.size, 1.05 * self.least), 0);
        }
    }

    /// After a rejection.
    pub(super) fn retreat(&mut self, size: f64, is_stiff: bool) {
        (self.size, self.is_stiff) = (size, is_stiff);
        (self.motion, self.held) = (-1, 0);
    }
}
