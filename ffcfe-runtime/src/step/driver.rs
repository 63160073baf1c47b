//! A system with its tables. It hands batches of a path's steps to the engine's sweep, and the rest
//! to the fall-back. What it keeps is a cache: no result depends on the paths that it drove before.

use super::attempt::{Tally, finish};
use super::engine::{Array, Context, Engine, PathOf, Rows};
use super::fallback::{self, Opening};
use super::path::Last;
use crate::Error;
use crate::basics::{Room, Settings, Stats, Tuning};
use crate::contract::Row;
use crate::number::{Home, Len};
use crate::rows::Layout;
use crate::sweeps::Propose;
use crate::sweeps::collocation::{Workspace, is_short};
use crate::sweeps::general::{Equations, General};
use crate::tables::{Misses, Recipe, TablesOf};

/// The most components that a review of the guess looks at.
const SAMPLED: usize = 64;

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
    pub short_shape: Option<<E::Recipe as Recipe>::Shape>,
    pub layout: Layout,
    pub room: Room,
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
            stride: E::Home::stride(len),
            cpu: settings.cpu,
        };
        let room = Self::room(&equations, layout, settings.accuracy.is_some());
        Ok(Self {
            engine: E::new(),
            equations,
            recipe,
            settings,
            tables,
            is_tuned: false,
            short_shape: None,
            layout,
            noted: Last::None,
            before: E::Home::zeros(len.min(SAMPLED)),
            room: Room::new(room),
        })
    }

    /// The room for the general sweep, and for plain steps if there are to be any.
    pub fn room(equations: &E::Equations, layout: Layout, has_plain_steps: bool) -> usize {
        let general = General::room(equations, layout);
        let plain = Workspace::ROOM * layout.stride + equations.room(layout);
        match E::Dim::N {
            0 if has_plain_steps => general.max(plain),
            len if len > 0 && !is_short(len) => general.max(Workspace::ROOM * len),
            _ => general,
        }
    }

    /// Makes the tables those of `tuning`, and the engine follow them and the system.
    #[inline]
    pub fn tune(&mut self, tuning: Tuning) -> Result<(), Error> {
        if self.is_tuned && tuning == self.settings.tuning {
            return Ok(());
        }
        self.retune(tuning)
    }

    #[cold]
    fn retune(&mut self, tuning: Tuning) -> Result<(), Error> {
        let old = self.settings.tuning;
        // Without ω the tables do not depend on h.
        if tuning != old && (tuning.omega != 0.0 || tuning.with_h(old.h) != old) {
            self.tables = self.recipe.tables(tuning, self.settings.cpu)?;
        }
        self.settings.tuning = tuning;
        self.equations.forget_tables();
        (self.engine).adopt(&self.equations, &self.tables, &self.settings);
        (self.is_tuned, self.room.has_factors) = (true, false);
        Ok(())
    }

    /// The last step's γ, if the path does not hold it.
    pub fn presolved_gamma(&self, path: &PathOf<E>) -> Option<Rows<E>> {
        let is_presolved = path.last == Last::Presolved && path.course.plan.taken == 0.0;
        (E::PRESOLVES && is_presolved).then(|| {
            let mut gamma = E::Home::zeros(self.layout.len());
            self.engine.gamma(self.tables.view(), path, &mut gamma);
            gamma
        })
    }

    #[inline(never)]
    pub fn advance(&mut self, path: &mut PathOf<E>, steps: u64) -> Result<(), Error> {
        let goal = path.stats.steps.saturating_add(steps);
        while let Some(steps) = self.next_batch(path, goal)? {
            let (engine, context) = self.context(path);
            let tally = engine.run(context, steps);
            self.record(path, tally)?;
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
            if path.backoff.wait == 0 {
                return Ok(Some((to_review - 1).clamp(1, goal - path.stats.steps)));
            }
            self.rescue(path)?;
            path.backoff.wait -= 1;
            self.review(path, true);
        }
        Ok(None)
    }

    /// Takes note of a batch, and rescues the step on which it failed.
    #[inline]
    pub fn record(&mut self, path: &mut PathOf<E>, tally: Tally) -> Result<(), Error> {
        let sweeps = tally.sweeps as u64;
        let points = if E::USES_NODES {
            self.tables.view().nodes()
        } else {
            1
        };
        path.stats.sweeps += sweeps;
        path.stats.evaluations += sweeps * points as u64;
        let has_failed = tally.failures > 0.0;
        let done = tally.attempts - u64::from(has_failed);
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

    #[cold]
    fn rescue(&mut self, path: &mut PathOf<E>) -> Result<(), Error> {
        let opening = path
            .kept
            .take()
            .map_or(Opening::FreshJacobian, Opening::KeptFactors);
        self.fall_back(path, None, opening)?;
        path.count(1, Last::Whole);
        Ok(())
    }

    /// Takes one step shorter than the others.
    pub fn short_step(&mut self, path: &mut PathOf<E>, h: f64) -> Result<(), Error> {
        let mut settings = self.settings;
        settings.tuning.h = h;
        let tables = self.recipe.tables(settings.tuning, settings.cpu)?;
        let opening = if E::PRESOLVES {
            Opening::FreshJacobian
        } else {
            Opening::Sweeps
        };
        self.equations.forget_tables();
        let result = self.fall_back(path, Some((&tables, &settings)), opening);
        self.equations.forget_tables();
        path.kept = None;
        result?;
        path.clock = path.clock.set_to(path.clock.time() + h);
        path.stats.steps += 1;
        path.count(0, Last::Short(h));
        self.short_shape = Some(tables.shape);
        Ok(())
    }

    /// Takes one step by the general sweep, with the `short` tables if there are some.
    fn fall_back(
        &mut self,
        path: &mut PathOf<E>,
        short: Option<(&TablesOf<E::Recipe>, &Settings)>,
        opening: Opening,
    ) -> Result<(), Error> {
        let time = path.clock.time();
        let had_factors = core::mem::replace(&mut self.room.has_factors, true);
        let (_, mut context) = self.context(path);
        if let Some((tables, settings)) = short {
            (context.tables, context.settings) = (tables.view(), settings);
        }
        let settings = context.settings;
        let (result, work) = context.with_general(|general, state, anchor| {
            if let (Opening::KeptFactors(kept), false) = (opening, had_factors) {
                // This was counted when it was first done.
                general.linearise(kept.time, anchor);
                general.frame.work = Stats::default();
            }
            general.guess(time, state.now());
            let result = fallback::solve(general, opening, anchor, settings).and_then(|kept| {
                let has_moved = finish(general, state, true, settings);
                has_moved.then_some(kept).ok_or(Error::NotFinite { time })
            });
            (result, general.frame.work)
        });
        path.stats.add_work(work);
        path.kept = result?.filter(|_| self.room.keeps());
        Ok(())
    }

    #[inline(always)]
    fn context<'a>(&'a mut self, path: &'a mut PathOf<E>) -> (&'a mut E, Context<'a, E>) {
        let context = Context {
            equations: &mut self.equations,
            tables: self.tables.view(),
            settings: &self.settings,
            layout: self.layout,
            path,
            room: &mut self.room,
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
        let (tables, mut misses) = (self.tables.view(), Misses::default());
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
            self.room.lend(|room| {
                let mut general = General::new(
                    &mut self.equations,
                    step,
                    self.layout,
                    &mut path.gamma,
                    room,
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
    const PERIOD: u64 = 128;
    if steps < PERIOD {
        (steps + 1).next_power_of_two() - steps
    } else {
        PERIOD - steps % PERIOD
    }
}
