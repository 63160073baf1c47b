//! All that a trajectory carries from step to step. Tables are not part of it: they follow from
//! the system and the settings.

use core::ops::DerefMut;

use super::clock::Clock;
use super::course::Course;
use super::fallback::Kept;
use super::state::StateParts;
use crate::Error;
use crate::basics::{Stats, check_state};
use crate::number::Real;

/// The most steps for which sweeps are not tried after they have failed.
const LONGEST_WAIT: u32 = 64;

/// A trajectory, with its state in `V`s, its `f64` vectors in `W`s, r rows in an `R`, eight in a
/// `G`, and forces `Z`.
#[derive(Clone)]
pub struct Path<V, W, R, Z, G> {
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
    pub audit: Audit,
    pub kept: Option<Kept>,
    /// The state at which the kept Jacobian was taken.
    pub anchor: W,
    pub course: Course<W, G>,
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

/// What is known of the range that a formula needs.
#[derive(Clone, Copy, Default)]
pub struct Audit {
    /// The step count at which it is next looked at.
    pub due: u64,
    /// Whether that of `f64` is too small.
    pub is_wide: bool,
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

impl<N: Real, V: DerefMut<Target = [N]>, W, R, Z, G> Path<V, W, R, Z, G> {
    pub fn set_state<T: Real>(&mut self, y: &[T]) -> Result<(), Error> {
        check_state(y, self.state.hi.len())?;
        self.state.set(y);
        self.audit.due = 0;
        self.forget_step();
        Ok(())
    }

    /// Forgets the last step, and all that was known at its end.
    pub fn forget_step(&mut self) {
        let plan = &mut self.course.plan;
        (plan.is_surveyed, plan.taken, plan.plain.earlier) = (false, 0.0, 0.0);
        plan.calibration.due = 0;
        self.last = Last::None;
    }

    /// Goes back to the start of the last step, which then counts as rejected.
    pub fn undo(&mut self) {
        self.state.hi.copy_from_slice(&self.state.start);
        self.state.lo.fill(Default::default());
        self.clock = self.clock.moved_by(-self.last_size());
        (self.stats.steps, self.stats.rejected) = (self.stats.steps - 1, self.stats.rejected + 1);
        self.forget_step();
    }

    /// Makes an adaptive run go the other way.
    pub fn turn_round(&mut self) {
        let is_surveyed = self.course.plan.is_surveyed;
        self.forget_step();
        (self.course.plan.is_surveyed, self.kept) = (is_surveyed, None);
        self.clock.h = -self.clock.h;
    }

    /// Forgets what was learnt with the present tables, but for the order of the guess.
    pub fn forget_tables(&mut self) {
        (self.last, self.kept, self.backoff) = (Last::None, None, Backoff::default());
        self.course.plan.calibration.due = 0;
    }

    /// Counts whole steps that have been committed.
    #[inline(always)]
    pub fn count(&mut self, steps: u64, last: Last) {
        self.clock = self.clock.after(steps);
        self.stats.steps += steps;
        self.last = last;
        (self.course.plan.taken, self.course.plan.is_outdated) = (0.0, false);
    }

    /// The size of the last step; 0 if there is none.
    pub fn last_size(&self) -> f64 {
        match self.last {
            _ if self.course.plan.taken != 0.0 => self.course.plan.taken,
            Last::None => 0.0,
            Last::Presolved | Last::Whole => self.clock.h,
            Last::Short(h) => h,
        }
    }
}
