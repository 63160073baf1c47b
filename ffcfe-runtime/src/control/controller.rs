//! The size of the next polynomial step.
//!
//! A step of size h with the error e suggests the size h·(aim/e)^(1/order). A size that stays lets the
//! processor begin a step before the last one is judged, and the errors of equal steps cancel in part.
//! So the size follows only large changes.

use super::kink::KinkApproach;
use super::tolerances::{Tolerances, root};
use crate::basics::constants::{BREAK_EVEN_SWEEPS, HELD_BAND, MARGIN, MOST_GROWTH, TARGET_SHARE};
use crate::number::{Real, larger};

/// Sizes have no sign.
#[derive(Clone, Copy, Default)]
pub struct StepSizeController {
    /// The size to try next; 0 until one has been estimated.
    pub size: f64,
    /// The size that the first states suggest, however short a tiny component made the first step.
    pub first: f64,
    /// The sign of its last change.
    pub trend: i8,
    pub kink: Option<KinkApproach>,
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
    pub is_rough: bool,
    pub sweeps: f64,
    /// By how much the size may grow.
    pub most_growth: f64,
    /// Its defects at both ends, unless they are so small that the iteration alone may have left them.
    pub end_defects: Option<[f64; 2]>,
}

impl StepSizeController {
    /// The next attempt, which may cover at most `reach`.
    #[inline]
    pub fn propose(&self, reach: f64, max_step: f64) -> Proposal {
        let max_step = self.kink.map_or(max_step, |kink| kink.next.min(max_step));
        let arrives = reach <= (1.0 + MARGIN) * self.size && reach <= max_step;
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
        let mut accurate = Self::accurate_size(size, taken.error, tolerances);
        if taken.is_rough {
            // The order says nothing here, and the cause may lie behind.
            accurate = larger(accurate, 2.0 * size);
        }
        if accurate > taken.most_growth * size {
            accurate = taken.most_growth * size;
        }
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
                1.0 / MOST_GROWTH,
            )
            .min(1.0);
        }
        // A change that goes on from the last one may be half as large.
        let band = |sign: i8| 1.0 + HELD_BAND / if self.trend == sign { 2.0 } else { 1.0 };
        self.trend = i8::from(next > size * band(1)) - i8::from(next * band(-1) < size);
        if self.trend != 0 {
            self.size = next;
        }
    }

    /// Goes on with this `size`. The attempt `is_stiff` if its iteration failed.
    pub fn reject(&mut self, size: f64, is_stiff: bool) {
        (self.size, self.is_stiff, self.trend) = (size, is_stiff, -1);
    }
}
