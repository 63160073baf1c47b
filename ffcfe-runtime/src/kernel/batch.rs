//! Steps by one sweep: guess, iterate, commit. Kernels inline this into their `dispatch!`.

use core::ops::DerefMut;

use super::iteration::{Limits, Stopping, iterate};
use super::state::StateParts;
use crate::number::Lanewise;
use crate::sweeps::StepSweep;

/// The share of the size of its terms by which a step may change a guarded H.
const LARGEST_CHANGE: f64 = 1e-3;

/// What became of a batch of steps, for each trajectory.
#[derive(Clone, Copy)]
pub struct Batch<V = f64> {
    pub attempts: u64,
    /// 1 if the last attempt failed, else 0.
    pub failures: V,
    pub sweeps: V,
    /// The sweeps on the coarse rule, which those do not include.
    pub coarse_sweeps: V,
}

impl<V> Batch<V> {
    #[inline(always)]
    pub fn map<W>(self, read: impl Fn(V) -> W) -> Batch<W> {
        Batch {
            attempts: self.attempts,
            failures: read(self.failures),
            sweeps: read(self.sweeps),
            coarse_sweeps: read(self.coarse_sweeps),
        }
    }
}

/// Attempts up to `steps` steps for the `live` trajectories, and ends after one on which any
/// failed. The k-th begins at `time(k)`.
#[inline(always)]
pub fn take_steps<V: Lanewise, S: StepSweep<V, Size = V>>(
    sweep: &mut S,
    state: &mut StateParts<impl DerefMut<Target = [V]>>,
    live: V::Mask,
    (limits, nu): (&Limits, f64),
    steps: u64,
    time: impl Fn(u64) -> S::Time,
) -> Batch<V> {
    let zero = sweep.zero();
    let stop = Stopping::new(limits, nu, sweep.fastest());
    let mut batch = Batch {
        attempts: 0,
        failures: zero,
        sweeps: zero,
        coarse_sweeps: zero,
    };
    let coarse_stop = stop.for_coarse_rule();
    let mut terms = None;
    while batch.attempts < steps {
        sweep.guess(time(batch.attempts), state.now());
        let mut is_coarse = sweep.has_coarse_rule();
        // A loop, so that the sweep is inlined once.
        let progress = loop {
            sweep.set_coarse(is_coarse);
            let progress = iterate(sweep, live, if is_coarse { &coarse_stop } else { &stop });
            if !core::mem::take(&mut is_coarse) {
                break progress;
            }
            batch.coarse_sweeps = batch.coarse_sweeps + progress.sweeps;
        };
        sweep.conclude();
        let mut is_good = progress.converged;
        if S::MAY_GUARD && limits.guards {
            let before = match terms {
                Some(terms) => terms,
                None => sweep.terms(false),
            };
            is_good = is_good & keeps_energy(before, *terms.insert(sweep.terms(true)));
        }
        let failed = live & !finish(sweep, state, is_good, limits);
        batch.attempts += 1;
        batch.sweeps = batch.sweeps + progress.sweeps;
        if V::any(failed) {
            batch.failures = zero.number(1.0).or_else(failed, zero);
            break;
        }
    }
    batch
}

/// Whether H has changed little from one sum of its terms and of their sizes to the next.
#[inline(always)]
pub fn keeps_energy<V: Lanewise>(before: [V; 2], after: [V; 2]) -> V::Mask {
    let size = before[1].larger(after[1]);
    (after[0] - before[0])
        .abs()
        .at_most(size * size.number(LARGEST_CHANGE))
        & size.below(size.number(f64::INFINITY))
}

/// Moves the trajectories that have `converged` and been concluded to a finite state, and returns those.
#[inline(always)]
pub fn finish<V: Lanewise, S: StepSweep<V, Size: Lanewise<Mask = V::Mask>>>(
    sweep: &mut S,
    state: &mut StateParts<impl DerefMut<Target = [V]>>,
    converged: V::Mask,
    limits: &Limits,
) -> V::Mask {
    let moved = state.commit(
        converged,
        limits.largest,
        #[inline(always)]
        |at| sweep.proposed(at),
    );
    sweep.keep(moved);
    moved
}
