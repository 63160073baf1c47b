//! All that a trajectory carries from step to step. Tables are not part of it: they follow from
//! the system and the settings.

use super::newton::KeptJacobian;
use crate::Error;
use crate::basics::{Clock, MethodParameters, Stats, check_state};
use crate::control::{MethodSelector, StepSizeController};
use crate::kernel::{PreviousAttempt, Vectors};
use crate::number::Real;

/// The most steps for which sweeps are not tried after they have failed.
const LONGEST_WAIT: u32 = 64;

pub struct Trajectory<'a> {
    pub status: &'a mut Status,
    pub vectors: Vectors<'a>,
}

/// A trajectory's last step, to be read.
#[derive(Clone, Copy)]
pub struct StepView<'a> {
    pub status: &'a Status,
    /// The state before it and after it.
    pub start: &'a [f64],
    pub end: &'a [f64],
    pub gamma: &'a [f64],
    pub forces: &'a [f64],
}

/// A trajectory's scalars.
#[derive(Clone, Copy, Default)]
pub struct Status {
    pub clock: Clock,
    pub stats: Stats,
    pub last_step: LastStep,
    /// Whether it was polynomial and crossed a kink. Only tangents ask, and they ask at once.
    pub has_kink: bool,
    /// Whether the last step belongs to a system that has been replaced.
    pub is_outdated: bool,
    pub range: RangeCheck,

    /// The unknowns that the next fitted step's guess can continue, and the order of that guess for each kind.
    pub warm_start: Option<Unknowns>,
    pub orders: [usize; 2],
    pub backoff: Backoff,
    pub jacobian: Option<KeptJacobian>,

    /// Whether an adaptive step may begin: the history's slope and scales and the `energy` are known.
    pub is_initialized: bool,
    /// The value at which H is held, and a recent bound on its rounding error.
    pub energy: f64,
    pub energy_rounding: f64,
    pub floors: Floors,
    pub rough_steps: RoughSteps,
    /// The time for which polynomial steps stand in for fitted ones, on the way to what obstructed those.
    pub pause: f64,
    /// The kernel's error amplification, when fitted steps were last measured.
    pub amplification: f64,
    pub previous: PreviousAttempt,
    pub controller: StepSizeController,
    pub selector: MethodSelector,
}

/// What is known of the floors of the allowed error.
#[derive(Clone, Copy, Default)]
pub struct Floors {
    /// Whether the attempt's floors may be other than zero.
    pub are_in_use: bool,
    /// The time until the run has passed the rejected attempts that have told it the sizes ahead.
    pub ahead: f64,
    /// The largest rounding error of f that matters, relative to its component's scale.
    pub rounding: f64,
    /// The step count at which that is out of date, and the size of the attempt that it was bounded for.
    pub due: u64,
    pub size: f64,
    /// Whether the next attempt is to bound it anew.
    pub is_wanted: bool,
}

/// The rough steps that the motion has not paid for.
#[derive(Clone, Copy, Default)]
pub struct RoughSteps {
    pub unpaid: f64,
    /// The count of attempts when the first of them was taken.
    pub since: u64,
    /// The size of the last of them, and the component that held it back. Its own motion may be mere chatter.
    pub size: f64,
    pub component: usize,
}

/// What a fitted step has solved for, and so which of the trajectory's vectors holds its solution.
#[derive(Clone, Copy, PartialEq)]
pub enum Unknowns {
    Gamma,
    Forces,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum LastStep {
    /// There is none, or the state was set since.
    #[default]
    None,
    /// A fixed step of the clock's size.
    Whole(Unknowns),
    /// A shorter fixed step with this h. It has left its γ.
    Short(f64),
    /// A polynomial step with this h, or a few that stood in for a short one.
    Polynomial(f64),
    /// A fitted step of an adaptive run.
    Fitted {
        parameters: MethodParameters,
        unknowns: Unknowns,
        was_measured: bool,
    },
}

/// What is known of the range of numbers that a formula needs.
#[derive(Clone, Copy, Default)]
pub struct RangeCheck {
    /// The step count at which it is next checked.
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

impl Status {
    /// The h of the last step; 0 if there is none.
    #[inline]
    pub fn last_size(&self) -> f64 {
        match self.last_step {
            LastStep::None => 0.0,
            LastStep::Whole(_) => self.clock.h,
            LastStep::Short(h) | LastStep::Polynomial(h) => h,
            LastStep::Fitted { parameters, .. } => parameters.h,
        }
    }

    /// The time since the run began, without its sign.
    #[inline]
    pub fn elapsed(&self) -> f64 {
        (self.clock.origin.hi - self.clock.start).abs()
    }

    /// Counts `steps` that have been committed, and end at the time of `clock`.
    #[inline(always)]
    pub fn count(&mut self, steps: u64, clock: Clock, last_step: LastStep) {
        self.stats.steps += steps;
        (self.clock, self.last_step, self.is_outdated) = (clock, last_step, false);
    }

    /// The same for one adaptive step, whose size the `clock` has.
    #[inline(always)]
    pub fn count_adaptive(&mut self, clock: Clock, last_step: LastStep) {
        self.floors.ahead -= clock.h.abs();
        self.pause -= clock.h.abs();
        self.count(1, clock, last_step);
    }

    /// Forgets the last step, and all that was known at its end.
    pub fn forget_step(&mut self) {
        (self.last_step, self.previous) = (LastStep::None, PreviousAttempt::None);
        (self.is_initialized, self.warm_start) = (false, None);
        (self.controller.kink, self.floors.ahead, self.pause) = (None, 0.0, 0.0);
        self.selector.calibration.due = 0;
    }

    /// Forgets what was learnt with the present tables, but for the order of the guess.
    pub fn forget_tables(&mut self) {
        (self.warm_start, self.jacobian, self.backoff) = (None, None, Backoff::default());
        self.selector.calibration.due = 0;
    }

    /// Makes an adaptive run head for the time `t`.
    #[inline]
    pub fn turn_toward(&mut self, t: f64) {
        let now = self.clock.time();
        if t != now && (t < now) != (self.clock.h < 0.0) {
            let is_initialized = self.is_initialized;
            self.forget_step();
            (self.is_initialized, self.jacobian, self.clock.h) =
                (is_initialized, None, -self.clock.h);
        }
    }
}

impl Trajectory<'_> {
    pub fn reborrow(&mut self) -> Trajectory<'_> {
        Trajectory {
            status: self.status,
            vectors: self.vectors.reborrow(),
        }
    }

    pub fn last_step(&self) -> StepView<'_> {
        StepView {
            status: self.status,
            start: self.vectors.start(),
            end: self.vectors.y(),
            gamma: self.vectors.gamma,
            forces: self.vectors.forces,
        }
    }

    pub fn set_state<T: Real>(&mut self, y: &[T]) -> Result<(), Error> {
        check_state(y, self.vectors.len)?;
        self.vectors.state().set(y);
        self.status.range.due = 0;
        self.status.forget_step();
        Ok(())
    }

    /// Goes back to the start of the last step, which then counts as rejected.
    pub fn undo(&mut self) {
        let (state, status) = (self.vectors.state(), &mut *self.status);
        state.hi.copy_from_slice(state.start);
        state.lo.fill(0.0);
        status.clock = status.clock.moved_by(-status.last_size());
        (status.stats.steps, status.stats.rejected) =
            (status.stats.steps - 1, status.stats.rejected + 1);
        status.forget_step();
    }
}
