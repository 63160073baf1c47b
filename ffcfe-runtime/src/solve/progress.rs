//! When to stop iterating.
//!
//! δ is the size of a sweep's correction relative to each component's scale. If corrections shrink
//! by θ a sweep, the error left is θδ/(1 − θ).

use crate::number::Real;
use crate::step::Settings;

/// The sweeps after which another iteration is likely to be cheaper.
const PATIENCE: u32 = 40;

/// The sweeps without a new smallest δ after which an iteration counts as stuck.
const IDLE: u32 = 5;

/// The smallest θ that is believed of sweeps with the linear part solved.
pub const FASTEST_IMPLICIT: f64 = 1.0 / 1024.0;

/// The same of other sweeps. There errors pass from q to p and back, so one sweep's θ says little
/// about the next.
pub const FASTEST_PLAIN: f64 = 1.0 / 32.0;

/// After a δ this large, the scales are taken anew from the iterate.
pub const UNSETTLED: f64 = 0.5;

/// The thresholds for δ.
#[derive(Clone, Copy, Debug)]
pub struct Stopping {
    /// The error that may be left.
    pub tolerance: f64,
    /// No larger δ ends the iteration, however fast it has shrunk: a slowly converging component
    /// can hide behind a fast one.
    pub ceiling: f64,
    /// A δ this small that fails to shrink is rounding.
    pub rounding: f64,
    /// A δ this small that fails to shrink twice is rounding too.
    pub noise: f64,
    pub sweeps: u32,
    pub idle: u32,
}

impl Stopping {
    /// `fastest` is the smallest θ that is believed.
    pub fn new(settings: &Settings, fastest: f64) -> Self {
        Self {
            tolerance: settings.tolerance,
            ceiling: settings.tolerance / fastest,
            rounding: 2.0 * settings.epsilon,
            noise: 256.0 * settings.epsilon,
            sweeps: settings.max_sweeps.min(PATIENCE),
            idle: IDLE,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Continue,
    Converged,
    /// Out of sweeps, with δ still shrinking.
    Slow,
    /// δ has stopped shrinking above rounding.
    Stuck,
    /// NaN or infinity, and not as the end of a divergence.
    NotFinite,
}

/// The history of one iteration.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub sweeps: u32,
    pub last: f64,
    pub best: f64,
    idle: u32,
}

impl Progress {
    pub const START: Self = Self {
        sweeps: 0,
        last: 0.0,
        best: f64::INFINITY,
        idle: 0,
    };

    /// Every comparison is written so that NaN fails it.
    #[inline(always)]
    pub fn judge(&mut self, delta: f64, stop: &Stopping) -> Verdict {
        self.sweeps += 1;
        if delta <= stop.ceiling
            && (delta * delta <= stop.tolerance * (self.last - delta) || delta <= stop.tolerance)
        {
            return Verdict::Converged;
        }
        self.last = delta;
        if delta < self.best {
            (self.best, self.idle) = (delta, 0);
            return if self.sweeps < stop.sweeps {
                Verdict::Continue
            } else {
                Verdict::Slow
            };
        }
        self.idle += 1;
        if delta <= stop.rounding || (delta <= stop.noise && self.idle > 1) {
            Verdict::Converged
        } else if !delta.is_finite() && self.idle == 1 {
            Verdict::NotFinite
        } else if delta.is_finite() && self.idle < stop.idle && self.sweeps < stop.sweeps {
            Verdict::Continue
        } else {
            Verdict::Stuck
        }
    }
}

/// Turns a change of slope into a share of a component of size `scale`.
#[inline(always)]
pub fn weight<T: Real>(h: f64, scale: f64) -> f64 {
    (h.abs() / (scale + T::TINY)).min(1.0 / T::TINY)
}

/// The steps until the order of the guess is next chosen: often at first, then rarely.
/// It depends on the step count alone, so results do not depend on how a run is cut into calls.
#[inline(always)]
pub fn steps_to_review(steps: u64) -> u64 {
    const PERIOD: u64 = 128;
    if steps < PERIOD {
        (steps + 1).next_power_of_two() - steps
    } else {
        PERIOD - steps % PERIOD
    }
}
