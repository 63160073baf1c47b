//! A system with its tables. It hands batches of a path's steps to the engine's sweep, and the rest
//! to the fall-back. What it keeps is a cache: no result depends on the paths that it drove before.

use super::attempt::Batch;
use super::engine::{Array, Context, Engine, PathOf, Rows};
use super::path::{Audit, Last};
use crate::Error;
use crate::basics::{MethodParameters, Settings, Workspace};
use crate::contract::Row;
use crate::number::{Len, Storage};
use crate::rows::Layout;
use crate::sweeps::collocation::{NodeArrays, is_short};
use crate::sweeps::general::{Equations, GeneralSweep, OdeSystem};
use crate::tables::{GuessErrors, Menu, Recipe, TablesOf};

/// The most components that a review of the guess looks at.
const SAMPLED: usize = 64;
/// The steps between two reviews of the guess, and between two audits of a formula's range.
const PERIOD: u64 = 128;
const AUDITS: u64 = 8 * PERIOD;

#[derive(Clone)]
pub struct Driver<E: Engine> {
    pub equations: E::Equations,
    pub engine: E,
    pub recipe: E::Recipe,
    /// Those of the tables.
    pub settings: Settings,
    pub tables: TablesOf<E::Recipe>,
    /// Whether the engine has adopted them, and the system.
    pub is_tuned: bool,
    /// The shape of the last short step.
    pub short_shape: Option<<E::Recipe as Recipe>::ShapeFunctions>,
    pub layout: Layout,
    pub scratch: Workspace,
    /// The step before a review, while one is due, and a sample of its coefficients.
    noted: Last,
    before: Array<E, E::Dim, Row>,
}

impl<E: Engine> Driver<E> {
    /// For a state of length `len`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(
        recipe: E::Recipe,
        len: usize,
        equations: E::Equations,
        settings: Settings,
    ) -> Result<Self, Error> {
        let tables = recipe.tables(settings.tuning, settings.cpu)?;
        let layout = Layout {
            r: tables.modal.r,
            stride: E::Storage::stride(len),
            cpu: settings.cpu,
        };
        let scratch = Self::scratch(&equations, layout, settings.accuracy.is_some());
        Ok(Self {
            engine: E::new(),
            equations,
            recipe,
            settings: Settings {
                guards: E::Equations::IS_GUARDED && settings.accuracy.is_none(),
                ..settings
            },
            tables,
            is_tuned: false,
            short_shape: None,
            layout,
            noted: Last::None,
            before: E::Storage::zeros(len.min(SAMPLED)),
            scratch: Workspace::new(scratch),
        })
    }

    /// The scratch memory for the general sweep, and for plain steps if there are to be any.
    pub fn scratch(equations: &E::Equations, layout: Layout, has_plain_steps: bool) -> usize {
        let general = GeneralSweep::scratch(equations, layout);
        let plain = NodeArrays::SCRATCH * layout.stride + equations.scratch(layout);
        match E::Dim::N {
            0 if has_plain_steps => general.max(plain),
            len if len > 0 && !is_short(len) => general.max(NodeArrays::SCRATCH * len),
            _ => general,
        }
    }

    /// Makes the tables those of `tuning`, and the engine follow them and the system.
    #[inline]
    pub fn tune(&mut self, tuning: MethodParameters) -> Result<(), Error> {
        if self.is_tuned && tuning == self.settings.tuning {
            return Ok(());
        }
        self.retune(tuning)
    }

    #[cold]
    fn retune(&mut self, tuning: MethodParameters) -> Result<(), Error> {
        let old = self.settings.tuning;
        // Without ω the tables do not depend on h.
        if tuning != old && (tuning.omega != 0.0 || tuning.with_h(old.h) != old) {
            self.tables = self.recipe.tables(tuning, self.settings.cpu)?;
        }
        if self.tables.modal.is_two_scale()
            && self.settings.seeks_omega
            && self.settings.accuracy.is_none()
        {
            let nu = (tuning.omega * tuning.h).abs();
            let max = self.recipe.space(0).unwrap_or_default().1;
            return Err(Error::NuOutOfRange {
                nu,
                max,
                reason: " unless ω is given, as a long step needs it exactly",
            });
        }
        self.settings.tuning = tuning;
        self.equations.forget_tables();
        (self.engine).adopt(&self.equations, &self.tables, &self.settings);
        (self.is_tuned, self.scratch.has_factors) = (true, false);
        Ok(())
    }

    /// Makes a formula use the numbers that the state of `path` needs.
    #[inline(always)]
    pub fn audit(&mut self, path: &mut PathOf<E>) {
        if E::Equations::PROPERTIES.is_some() {
            if path.stats.steps >= path.audit.due {
                path.audit = self.fresh_audit(path);
            }
            self.set_wide(path.audit.is_wide);
        }
    }

    /// See [`is_all_wide`](crate::fields::range::redoes_all).
    #[inline(always)]
    pub(super) fn set_wide(&mut self, is_wide: bool) {
        self.equations.set_wide(is_wide);
        self.layout.cpu = self.settings.cpu.or_portable_if(is_wide);
    }

    /// The same out of turn, after a failure. Returns whether that has widened the numbers.
    #[cold]
    pub fn audit_again(&mut self, path: &mut PathOf<E>) -> bool {
        let was_wide = core::mem::take(&mut path.audit).is_wide;
        self.audit(path);
        path.audit.is_wide && !was_wide
    }

    #[cold]
    fn fresh_audit(&self, path: &PathOf<E>) -> Audit {
        let y = bytemuck::cast_slice(&path.state.hi);
        Audit {
            // Every batch ends there, so it does not matter how a run is cut into calls.
            due: (path.stats.steps + 1).next_multiple_of(AUDITS),
            is_wide: self.equations.needs_wide_at(path.clock.time(), y),
        }
    }

    /// The last step's γ, if the path does not hold it.
    pub fn presolved_gamma(&self, path: &PathOf<E>) -> Option<Rows<E>> {
        let is_presolved = path.last == Last::Presolved && path.course.plan.taken == 0.0;
        (E::PRESOLVES && is_presolved).then(|| {
            let mut gamma = E::Storage::zeros(self.layout.len());
            self.engine.gamma(self.tables.view(), path, &mut gamma);
            gamma
        })
    }

    #[inline(never)]
    pub fn advance(&mut self, path: &mut PathOf<E>, steps: u64) -> Result<(), Error> {
        let goal = path.stats.steps.saturating_add(steps);
        while let Some(steps) = self.next_batch(path, goal)? {
            let (engine, context) = self.context(path);
            let batch = engine.run(context, steps);
            self.record(path, batch)?;
        }
        Ok(())
    }

    /// Takes the steps for which sweeps are not tried, and returns how many they should try next
    /// on the way to `goal` steps in all.
    #[inline]
    pub fn next_batch(&mut self, path: &mut PathOf<E>, goal: u64) -> Result<Option<u64>, Error> {
        while path.stats.steps < goal {
            let to_review =
                steps_to_review(path.stats.steps.saturating_sub(path.course.plan.tuned_at));
            self.noted = Last::None;
            if to_review == 1 {
                self.review(path, false);
            }
            self.audit(path);
            let mut steps = (to_review - 1).clamp(1, goal - path.stats.steps);
            let is_long = self.tables.modal.is_two_scale();
            if is_long && !Self::IS_AUTONOMOUS {
                self.refuse_fast_forcing(
                    path,
                    self.tables.view().slow_nodes(),
                    self.settings.tuning.h,
                )?;
                steps = 1;
            }
            // The sweeps of a fixed length know only `f64`, and a long step must solve its linear part.
            let is_beyond = E::Dim::N > 0 && (path.audit.is_wide || is_long && !E::PRESOLVES);
            if path.backoff.wait == 0 && !is_beyond {
                return Ok(Some(steps));
            }
            self.rescue(path)?;
            path.backoff.wait = path.backoff.wait.saturating_sub(1);
            self.review(path, true);
        }
        Ok(None)
    }

    /// Takes note of a batch, and rescues the step on which it failed.
    #[inline]
    pub fn record(&mut self, path: &mut PathOf<E>, batch: Batch) -> Result<(), Error> {
        let (sweeps, coarse_count) = (batch.sweeps as u64, batch.coarse_count as u64);
        let points = if E::USES_NODES {
            self.tables.view().nodes()
        } else {
            1
        };
        path.stats.sweeps += sweeps + coarse_count;
        path.stats.evaluations +=
            sweeps * points as u64 + coarse_count * self.engine.coarse_nodes() as u64;
        let has_failed = batch.failures > 0.0;
        let done = batch.attempts - u64::from(has_failed);
        if done > 0 {
            path.count(
                done,
                if E::PRESOLVES {
                    Last::Presolved
                } else {
                    Last::Whole
                },
            );
            (path.backoff.penalty, path.kept) = (0, None);
        }
        if has_failed {
            self.rescue(path)?;
            path.backoff = path.backoff.after_failure();
        }
        if self.noted != Last::None {
            self.review(path, true);
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn context<'a>(
        &'a mut self,
        path: &'a mut PathOf<E>,
    ) -> (&'a mut E, Context<'a, E>) {
        let context = Context {
            equations: &mut self.equations,
            tables: self.tables.view(),
            settings: &self.settings,
            layout: self.layout,
            path,
            scratch: &mut self.scratch,
        };
        (&mut self.engine, context)
    }

    /// Before a step, keeps a sample of the last one. After it, chooses the order of the guess that
    /// would have predicted it best.
    fn review(&mut self, path: &mut PathOf<E>, is_after: bool) {
        let last = path.last;
        if !matches!(last, Last::Presolved | Last::Whole) || (is_after && self.noted != last) {
            return;
        }
        let tables = self.tables.view();
        let mut misses = GuessErrors::default();
        let mut sample = self.before.iter_mut();
        let visit = &mut |weight, column| match sample.next() {
            Some(before) if is_after => misses.add(tables.modal, weight, before, column),
            Some(before) => *before = column,
            None => {}
        };
        let order = if last == Last::Presolved {
            self.engine.columns(tables, path, visit);
            &mut path.force_order
        } else {
            let step = (tables, self.settings.tuning.h);
            self.scratch.lend(|scratch| {
                let mut general = GeneralSweep::new(
                    &mut self.equations,
                    step,
                    self.layout,
                    &mut path.gamma,
                    scratch,
                );
                general.sample_last(&path.state.hi, SAMPLED, visit);
            });
            &mut path.gamma_order
        };
        if is_after {
            *order = misses.best_order(tables.modal.r);
        }
        self.noted = last;
    }
}

/// The steps until the order of the guess is next chosen: often at first, then rarely. It depends
/// on the step count alone, so results do not depend on how a run is cut into calls.
#[inline(always)]
fn steps_to_review(steps: u64) -> u64 {
    if steps < PERIOD {
        (steps + 1).next_power_of_two() - steps
    } else {
        PERIOD - steps % PERIOD
    }
}
