//! When the order of the guess is chosen, and from what.

use super::path::Last;
use crate::contract::Row;

/// The most components that are looked at.
pub const SAMPLED: usize = 64;

/// The coefficients of some components on the step before a review.
pub struct Before {
    /// Says whether they belong to forces or to γ.
    pub step: Last,
    pub columns: [Row; SAMPLED],
}

/// The steps until the order is next chosen: often at first, then rarely. It depends on the step
/// count alone, so results do not depend on how a run is cut into calls.
#[inline(always)]
pub fn steps_to_review(steps: u64) -> u64 {
    const PERIOD: u64 = 128;
    if steps < PERIOD {
        (steps + 1).next_power_of_two() - steps
    } else {
        PERIOD - steps % PERIOD
    }
}
