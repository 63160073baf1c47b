//! All that a trajectory carries from step to step. Tables are not part of it: they follow from
//! the system and the settings.

use core::ops::DerefMut;

use super::clock::Clock;
use super::fallback::Kept;
use super::state::StateParts;
use crate::Error;
use crate::basics::{Stats, check_state, convert};
use crate::number::Real;

/// The most steps for which sweeps are not tried after they have failed.
const LONGEST_WAIT: u32 = 64;

/// A trajectory, with its state in `V`s, its `f64` vector in a `W`, rows in an `R` and forces `Z`.
#[derive(Clone)]
pub struct Path<V, W, R, Z> {
    pub state: StateParts<V>,
    pub clock: Clock,
    pub stats: Stats,
    pub last: Last,
    /// The last step's unknowns; [`Last`] says which of the two hold.
    pub gamma: R,
    pub forces: Z,
    /// The orders of the guess for each.
    pub gamma_order: usize,
    pub force_order: usize,
    pub backoff: Backoff,
    pub kept: Option<Kept>,
    /// The state at which the kept Jacobian was taken.
    pub anchor: W,
}

/// The step taken last.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Last {
    /// There is none, or the state was set since.
    None,
    /// A whole step that left its forces.
    Presolved,
    /// A whole step that left its γ.
    Whole,
    /// A step of this size that left its γ.
    Short(f64),
}

/// Keeps a stiff system from wasting sweeps on every step.
#[derive(Clone, Copy, Default)]
pub struct Backoff {
    /// The steps until sweeps are tried again.
    pub wait: u32,
    /// The wait after their next failure.
    pub penalty: u32,
}

impl Backoff {
    pub fn after_failure(self) -> Self {
        Self {
            wait: self.penalty.min(LONGEST_WAIT),
            penalty: self.penalty.saturating_mul(2).clamp(1, LONGEST_WAIT),
        }
    }
}

impl<N: Real, V: DerefMut<Target = [N]>, W, R, Z> Path<V, W, R, Z> {
    pub fn set_state<T: Real>(&mut self, y: &[T]) -> Result<(), Error> {
        check_state(y, self.state.hi.len())?;
        convert(y, &mut self.state.hi);
        self.state.lo.fill(N::default());
        self.last = Last::None;
        Ok(())
    }

    /// Counts whole steps that have been committed.
    #[inline(always)]
    pub fn count(&mut self, steps: u64, last: Last) {
        self.clock = self.clock.after(steps);
        self.stats.steps += steps;
        self.last = last;
    }

    /// The size of the last step; 0 if there is none.
    pub fn last_size(&self) -> f64 {
        match self.last {
            Last::None => 0.0,
            Last::Presolved | Last::Whole => self.clock.h,
            Last::Short(h) => h,
        }
    }
}
