//! The size of the next polynomial step.
//!
//! A step of size h with the error e suggests the size h·(aim/e)^(1/order). A size that stays lets the
//! processor begin a step before the last one is judged, and the errors of equal steps cancel in part.
//! So the size follows only large or lasting changes.

use super::tolerances::{Tolerances, root};
use crate::number::{Real, larger};

/// The share of the tolerance that steps aim at, so that few are rejected.
const TARGET_SHARE: f64 = 0.01;
/// More sweeps than these cost more than shorter steps would.
const BREAK_EVEN_SWEEPS: f64 = 22.0;
/// The ratios at which the size begins to follow, and at which it goes on following.
const SHRINKS: [f64; 2] = [0.85, 0.95];
const GROWS: [f64; 2] = [1.25, 1.1];
/// The steps after which it grows to what all of them would have allowed.
const LONGEST_HOLD: u64 = 32;
/// The suggestions have a margin, so it then grows a little further.
const HELD_GROWTH: f64 = 1.05;
/// The most by which a step is stretched to reach its goal, which saves a tiny one after it.
const MOST_STRETCH: f64 = 1.03;
/// The least factor by which the approach to a close encounter shortens it in advance.
const LEAST_APPROACH_FACTOR: f64 = 0.3;

/// Sizes have no sign.
#[derive(Clone, Copy, Default)]
pub struct StepSizeController {
    /// The size to try next; 0 until one has been estimated.
    pub size: f64,
    /// The size that the first states suggest, however short a tiny component made the first step.
    pub first: f64,
    /// The size at the last review of the method.
    pub reviewed: f64,
    /// The sign of its last change, the steps for which it has stayed, and the least that they asked for.
    pub trend: i8,
    pub held: u64,
    pub least: f64,
    /// The largest since falling sizes last made the run measure the noise of f.
    pub probed: f64,
    /// Whether the sweeps' convergence has limited the size, and not the accuracy.
    pub is_stiff: bool,
}

/// The size of an attempt.
#[derive(Clone, Copy)]
pub struct Proposal {
    pub size: f64,
    /// Whether it ends on the time that must not be passed.
    pub arrives: bool,
    /// Whether it is shorter than planned, and so says little about longer ones.
    pub is_cut: bool,
}

/// What an accepted attempt has shown.
pub struct Accepted {
    pub error: f64,
    pub sweeps: f64,
    /// Its defects at both ends, unless they are so small that the iteration alone may have left them.
    pub end_defects: Option<[f64; 2]>,
}

impl StepSizeController {
    /// The next attempt, which may cover at most `reach`.
    #[inline]
    pub fn propose(&mut self, reach: f64, max_step: f64) -> Proposal {
        self.probed = larger(self.size, self.probed);
        let arrives = reach <= MOST_STRETCH * self.size && reach <= max_step;
        let is_cut = arrives && reach < self.size || max_step < self.size;
        let size = match (arrives, is_cut) {
            (true, _) => reach,
            (false, true) => max_step,
            (false, false) => self.size,
        };
        Proposal {
            size,
            arrives,
            is_cut,
        }
    }

    /// The size at which an attempt of this `size` and `error` would have met the aim.
    #[inline]
    pub fn accurate_size(size: f64, error: f64, tolerances: &Tolerances) -> f64 {
        size * root(TARGET_SHARE * tolerances.error, error, tolerances.order())
    }

    #[inline]
    pub fn accept(&mut self, proposal: Proposal, taken: &Accepted, tolerances: &Tolerances) {
        let (size, sweeps) = (proposal.size, taken.sweeps);
        let accurate = Self::accurate_size(size, taken.error, tolerances);
        let convergent = size * (1.5 - sweeps * (0.5 / BREAK_EVEN_SWEEPS));
        self.is_stiff = sweeps > BREAK_EVEN_SWEEPS / 2.0 && convergent < accurate;
        let mut next = if self.is_stiff { convergent } else { accurate };
        if proposal.is_cut {
            self.size = if next < size {
                next
            } else {
                larger(self.size, next)
            };
            return;
        }
        // On the way into a close encounter the defect grows across the step, by about the factor by which the
        // next step must shrink. If the error is far below the aim, the defects may be mere rounding.
        if let Some([before, after]) = taken.end_defects
            && !self.is_stiff
            && accurate < 2.0 * size
        {
            next *= larger(
                (before + f64::TINY) / (after + f64::TINY),
                LEAST_APPROACH_FACTOR,
            )
            .min(1.0);
        }
        let shrinks = next < size * SHRINKS[usize::from(self.trend < 0)];
        let grows = next > size * GROWS[usize::from(self.trend > 0)];
        self.trend = i8::from(grows) - i8::from(shrinks);
        if self.held == 0 || next < self.least {
            self.least = next;
        }
        self.held += 1;
        if grows || shrinks {
            (self.size, self.held) = (next, 0);
        } else if self.held >= LONGEST_HOLD {
            (self.size, self.held) = (larger(self.size, HELD_GROWTH * self.least), 0);
        }
    }

    /// Goes on with this `size`. The attempt `is_stiff` if its iteration failed.
    pub fn reject(&mut self, size: f64, is_stiff: bool) {
        (self.size, self.is_stiff) = (size, is_stiff);
        (self.trend, self.held) = (-1, 0);
    }
}
