//! The iteration, and when it stops.
//!
//! δ is the size of a sweep's correction relative to each component's scale. If corrections shrink
//! by θ a sweep, the error left is θδ/(1 − θ).

use crate::basics::resonant_gain;
use crate::number::Lanewise;
use crate::sweeps::{Mask, Round, Sweep};

/// The sweeps after which another iteration is likely to be cheaper.
const PATIENCE: u32 = 40;

/// The sweeps without a new smallest δ after which an iteration counts as stuck.
const IDLE: u32 = 5;

/// After a δ this large, the scales are taken anew from the iterate.
const UNSETTLED: f64 = 0.5;

/// The error at which a coarse rule ends, and its most sweeps.
const COARSE_ERROR: f64 = 1e-11;
const COARSE_SWEEPS: u32 = 12;

/// What a fitted step is held to.
#[derive(Clone, Copy)]
pub struct Limits {
    /// The error that its iteration may leave, and the rounding level of f.
    pub tolerance: f64,
    pub epsilon: f64,
    pub max_sweeps: u32,
    /// The largest component that the state can hold.
    pub largest: f64,
    /// Whether a step that changes H by much is refused.
    pub guards: bool,
}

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
    /// The fewest and the most sweeps.
    pub least: u32,
    pub sweeps: u32,
    pub idle: u32,
}

impl Stopping {
    /// For a step with this ν. `fastest` is the smallest θ that is believed.
    #[inline(always)]
    pub fn new(limits: &Limits, nu: f64, fastest: f64) -> Self {
        let gain = resonant_gain(nu);
        Self::with(
            limits.tolerance / gain,
            limits.epsilon * gain,
            limits.max_sweeps,
            fastest,
        )
    }

    #[inline(always)]
    pub fn with(tolerance: f64, epsilon: f64, max_sweeps: u32, fastest: f64) -> Self {
        Self {
            tolerance,
            ceiling: tolerance / fastest,
            rounding: 2.0 * epsilon,
            noise: 256.0 * epsilon,
            least: 1,
            sweeps: max_sweeps.min(PATIENCE),
            idle: IDLE,
        }
    }

    /// A coarse rule only makes a better guess, so it believes any θ.
    #[inline(always)]
    pub fn for_coarse_rule(self) -> Self {
        Self {
            tolerance: self.tolerance.max(COARSE_ERROR),
            ceiling: f64::INFINITY,
            sweeps: COARSE_SWEEPS,
            idle: 1,
            ..self
        }
    }

    /// Whether a coarse rule's sweeps fit into the user's limit too.
    pub fn allows_coarse_rule(max_sweeps: u32) -> bool {
        max_sweeps >= PATIENCE + COARSE_SWEEPS
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Convergence {
    Converged,
    /// Out of sweeps, with δ still shrinking.
    Slow,
    /// δ has stopped shrinking above rounding.
    Stuck,
    /// NaN or infinity, and not as the end of a divergence.
    NotFinite,
}

/// The history of one iteration, for each trajectory.
#[derive(Clone, Copy)]
pub struct Progress<V: Lanewise> {
    open: V::Mask,
    pub converged: V::Mask,
    pub sweeps: V,
    /// The last δ.
    pub last: V,
    best: V,
    /// The sweeps since the smallest δ.
    pub idle: V,
}

/// Sweeps until each of the `live` trajectories has converged or been given up.
#[inline(always)]
pub fn iterate<S: Sweep>(sweep: &mut S, live: Mask<S::Size>, stop: &Stopping) -> Progress<S::Size> {
    let zero = sweep.zero();
    let mut progress = Progress {
        open: live,
        converged: live,
        sweeps: zero,
        last: zero,
        best: zero.number(f64::INFINITY),
        idle: zero,
    };
    let (mut count, mut unsettled) = (0, live);
    if !S::ITERATES {
        return progress;
    }
    loop {
        let delta = sweep.sweep(Round {
            is_first: count == 0,
            open: progress.open,
            unsettled,
        });
        count += 1;
        progress.record(delta, stop, count >= stop.least);
        if !S::Size::any(progress.open) || count >= stop.sweeps {
            progress.converged = progress.converged & !progress.open;
            return progress;
        }
        unsettled = progress.open & zero.number(UNSETTLED).below(delta);
    }
}

impl<V: Lanewise> Progress<V> {
    /// Every comparison is written so that NaN fails it.
    #[inline(always)]
    fn record(&mut self, delta: V, stop: &Stopping, may_converge: bool) {
        let (zero, one) = (delta.number(0.0), delta.number(1.0));
        let tolerance = delta.number(stop.tolerance);
        self.sweeps = self.sweeps + one.or_else(self.open, zero);
        let is_near = delta.at_most(delta.number(stop.ceiling));
        if may_converge && V::any(is_near) {
            let shrinks = (delta * delta).at_most(tolerance * (self.last - delta));
            self.open = self.open & !(is_near & (shrinks | delta.at_most(tolerance)));
            if !V::any(self.open) {
                return;
            }
        }
        self.last = delta;
        let improves = delta.below(self.best);
        let stalls = self.open & !improves;
        if !V::any(stalls) {
            (self.best, self.idle) = (delta, zero);
        } else {
            self.best = delta.or_else(improves, self.best);
            self.idle = zero.or_else(improves, self.idle + one);
            let is_noise = delta.at_most(delta.number(stop.noise)) & one.below(self.idle);
            let has_arrived = is_noise | delta.at_most(delta.number(stop.rounding));
            let has_hope = delta.below(delta.number(f64::INFINITY))
                & self.idle.below(delta.number(stop.idle.into()));
            self.open = self.open & !(stalls & (has_arrived | !has_hope));
            self.converged = self.converged & !(stalls & !has_arrived & !has_hope);
        }
    }
}

impl Progress<f64> {
    pub fn convergence(&self) -> Convergence {
        match (self.converged, self.idle as u32) {
            (true, _) => Convergence::Converged,
            (_, 0) => Convergence::Slow,
            (_, 1) if !self.last.is_finite() => Convergence::NotFinite,
            _ => Convergence::Stuck,
        }
    }
}
