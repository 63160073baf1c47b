//! Steps by one sweep: guess, iterate, commit. Engines inline this into their `dispatch!`.

use core::ops::DerefMut;

use super::progress::{Stopping, iterate};
use super::state::StateParts;
use crate::basics::Settings;
use crate::number::Lanewise;
use crate::sweeps::Propose;

/// The share of the size of its terms by which a step may change a guarded H.
const LARGEST_CHANGE: f64 = 1e-3;

/// What became of a batch of steps, for each trajectory.
#[derive(Clone, Copy)]
pub struct Tally<V = f64> {
    pub attempts: u64,
    /// 1 if the last attempt failed, else 0.
    pub failures: V,
    pub sweeps: V,
    /// The sweeps on a draft's rule, which those do not include.
    pub drafts: V,
}

impl<V> Tally<V> {
    #[inline(always)]
    pub fn map<W>(self, read: impl Fn(V) -> W) -> Tally<W> {
        Tally {
            attempts: self.attempts,
            failures: read(self.failures),
            sweeps: read(self.sweeps),
            drafts: read(self.drafts),
        }
    }
}

/// Attempts up to `steps` steps for the `live` trajectories, and ends after one on which any
/// failed. The k-th begins at `time(k)`.
#[inline(always)]
pub fn take_steps<V: Lanewise, S: Propose<V, Size = V>>(
    sweep: &mut S,
    state: &mut StateParts<impl DerefMut<Target = [V]>>,
    live: V::Mask,
    settings: &Settings,
    steps: u64,
    time: impl Fn(u64) -> S::Time,
) -> Tally<V> {
    let zero = sweep.zero();
    let stop = Stopping::new(settings, sweep.fastest());
    let mut tally = Tally {
        attempts: 0,
        failures: zero,
        sweeps: zero,
        drafts: zero,
    };
    let draft_stop = stop.for_draft();
    let mut terms = None;
    while tally.attempts < steps {
        sweep.guess(time(tally.attempts), state.now());
        let mut is_draft = sweep.has_draft();
        // A loop, so that the sweep is inlined once.
        let progress = loop {
            sweep.set_draft(is_draft);
            let progress = iterate(sweep, live, if is_draft { &draft_stop } else { &stop });
            if !core::mem::take(&mut is_draft) {
                break progress;
            }
            tally.drafts = tally.drafts + progress.sweeps;
        };
        sweep.conclude();
        let mut is_good = progress.converged;
        if S::MAY_GUARD && settings.guards {
            let before = match terms {
                Some(terms) => terms,
                None => sweep.terms(false),
            };
            is_good = is_good & keeps_energy(before, *terms.insert(sweep.terms(true)));
        }
        let failed = live & !finish(sweep, state, is_good, settings);
        tally.attempts += 1;
        tally.sweeps = tally.sweeps + progress.sweeps;
        if V::any(failed) {
            tally.failures = zero.number(1.0).or_else(failed, zero);
            break;
        }
    }
    tally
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
pub fn finish<V: Lanewise, S: Propose<V, Size: Lanewise<Mask = V::Mask>>>(
    sweep: &mut S,
    state: &mut StateParts<impl DerefMut<Target = [V]>>,
    converged: V::Mask,
    settings: &Settings,
) -> V::Mask {
    let moved = state.commit(
        converged,
        settings.largest,
        #[inline(always)]
        |at| sweep.proposed(at),
    );
    sweep.keep(moved);
    moved
}
