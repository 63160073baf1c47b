//! Fitted steps with the present tables: batches for the kernel's own sweep, and the order of their guess.
//!
//! A fixed run consists of these. An adaptive run takes one at a time, as an attempt.

use super::solver::{GUESS_SAMPLE, StageSolver};
use super::trajectory::{LastStep, Trajectory, Unknowns};
use crate::Error;
use crate::kernel::{Batch, FittedSteps, SweepKind, take_steps};
use crate::number::dispatch;
use crate::sweeps::general::GeneralSweep;
use crate::tables::GuessErrors;

/// The steps between two reviews of the guess.
const GUESS_PERIOD: u64 = 128;

impl StageSolver<'_> {
    /// What the kernel's own sweep solves for.
    #[inline]
    fn own_unknowns(&self) -> Unknowns {
        if self.setup.sweep.is_presolved() {
            Unknowns::Forces
        } else {
            Unknowns::Gamma
        }
    }

    pub fn fitted_steps(
        &mut self,
        trajectory: &mut Trajectory<'_>,
        steps: u64,
    ) -> Result<(), Error> {
        let goal = trajectory.status.stats.steps.saturating_add(steps);
        while let Some(steps) = self.next_batch(trajectory, goal)? {
            let (status, unknowns) = (&*trajectory.status, self.own_unknowns());
            let request = FittedSteps {
                tables: self.cache.tables.view(self.pairs),
                limits: &self.limits,
                nu: self.cache.parameters.nu(),
                cpu: self.setup.settings.cpu,
                clock: &status.clock,
                steps,
                order: status.orders[unknowns as usize],
                is_warm: status.warm_start == Some(unknowns),
            };
            let batch = self.kernel.run(&mut trajectory.vectors, &request);
            let batch = batch.unwrap_or_else(|| self.general_steps(trajectory, steps));
            self.record(trajectory, batch)?;
        }
        Ok(())
    }

    #[inline(never)]
    fn general_steps(&mut self, trajectory: &mut Trajectory<'_>, steps: u64) -> Batch {
        // This sweep moves the state in place. A closure may panic, so each of its steps is counted at once.
        let steps = if self.setup.system.is_formula {
            steps
        } else {
            1
        };
        let (limits, cpu) = (self.limits, self.setup.settings.cpu);
        let (nu, clock) = (self.cache.parameters.nu(), trajectory.status.clock);
        self.with_general(trajectory, None, |sweep, state, _| {
            let time = |k| clock.roughly_after(k);
            dispatch!(cpu, _isa => take_steps(sweep, state, true, (&limits, nu), steps, time))
        })
    }

    /// Takes the steps for which the kernel's sweep is not tried, and returns how many it should try next
    /// on the way to `goal` steps in all.
    #[inline]
    pub fn next_batch(
        &mut self,
        trajectory: &mut Trajectory<'_>,
        goal: u64,
    ) -> Result<Option<u64>, Error> {
        while trajectory.status.stats.steps < goal {
            let (done, chosen_at) = (
                trajectory.status.stats.steps,
                trajectory.status.selector.chosen_at,
            );
            let to_review = steps_to_review(done.saturating_sub(chosen_at));
            self.cache.sampled = None;
            if to_review == 1 {
                self.review_guess(trajectory, false);
            }
            self.check_range(trajectory);
            let mut steps = (to_review - 1).clamp(1, goal - done);
            let is_long = self.cache.tables.modal.is_two_scale();
            if is_long && !self.setup.system.properties.is_autonomous {
                let slow = self.cache.tables.view(self.pairs).slow_nodes();
                self.refuse_fast_forcing(trajectory, slow, self.cache.parameters.h)?;
                steps = 1;
            }
            // The sweeps of a fixed length know only `f64`, and a long step must solve its linear part.
            let is_able = match self.setup.sweep.kind {
                SweepKind::Presolved { .. } => !self.cache.is_wide,
                SweepKind::FixedPoint => !self.cache.is_wide && !is_long,
                SweepKind::General => true,
            };
            if trajectory.status.backoff.wait == 0 && is_able {
                return Ok(Some(steps));
            }
            self.fallback_step(trajectory)?;
            trajectory.status.backoff.wait = trajectory.status.backoff.wait.saturating_sub(1);
            self.review_guess(trajectory, true);
        }
        Ok(None)
    }

    /// Counts a batch, and takes the step on which it failed by the fall-back.
    #[inline]
    pub fn record(&mut self, trajectory: &mut Trajectory<'_>, batch: Batch) -> Result<(), Error> {
        let (status, unknowns) = (&mut *trajectory.status, self.own_unknowns());
        let (sweeps, coarse) = (
            batch.sweeps as i64 as u64,
            batch.coarse_sweeps as i64 as u64,
        );
        let points = if self.setup.sweep.uses_nodes {
            self.cache.tables.view(self.pairs).nodes()
        } else {
            1
        };
        status.stats.sweeps += sweeps + coarse;
        status.stats.evaluations += sweeps * points as u64;
        if coarse > 0 {
            status.stats.evaluations += coarse * self.kernel.coarse_nodes() as u64;
        }
        let has_failed = batch.failures > 0.0;
        let done = batch.attempts - u64::from(has_failed);
        if done > 0 {
            status.count(done, status.clock.after(done), LastStep::Whole(unknowns));
            (status.warm_start, status.backoff.penalty, status.jacobian) =
                (Some(unknowns), 0, None);
        }
        if has_failed {
            self.fallback_step(trajectory)?;
            trajectory.status.backoff = trajectory.status.backoff.after_failure();
        }
        if self.cache.sampled.is_some() {
            self.review_guess(trajectory, true);
        }
        Ok(())
    }

    /// Before a step, keeps a sample of the last one's coefficients. After it, chooses the order of the guess that
    /// would have predicted the new ones best.
    #[inline(never)]
    fn review_guess(&mut self, trajectory: &mut Trajectory<'_>, is_after: bool) {
        let last = trajectory.status.warm_start;
        let Some(unknowns) = last.filter(|_| !is_after || self.cache.sampled == last) else {
            return;
        };
        let (cache, vectors) = (&mut *self.cache, &mut trajectory.vectors);
        let tables = cache.tables.view(self.pairs);
        let mut errors = GuessErrors::default();
        let mut sample = self.sample.iter_mut();
        let visit = &mut |weight, column| match sample.next() {
            Some(before) if is_after => errors.add(tables.modal, weight, before, column),
            Some(before) => *before = column,
            None => {}
        };
        match unknowns {
            Unknowns::Forces => self.kernel.columns(tables, vectors, visit),
            Unknowns::Gamma => cache.workspace.lend_all(|memory| {
                let (system, step) = (self.kernel.system_mut(), (tables, cache.parameters));
                let mut sweep =
                    GeneralSweep::new(system, step, cache.layout, vectors.gamma, memory);
                sweep.sample_last(&vectors.state[..vectors.len], GUESS_SAMPLE, visit);
            }),
        }
        if is_after {
            trajectory.status.orders[unknowns as usize] = errors.best_order(tables.modal.r);
        }
        cache.sampled = last;
    }
}

/// The steps until the order of the guess is next chosen: often at first, then rarely. It depends
/// on the step count alone, so results do not depend on how a run is cut into calls.
#[inline(always)]
fn steps_to_review(steps: u64) -> u64 {
    if steps < GUESS_PERIOD {
        (steps + 1).next_power_of_two() - steps
    } else {
        GUESS_PERIOD - steps % GUESS_PERIOD
    }
}
