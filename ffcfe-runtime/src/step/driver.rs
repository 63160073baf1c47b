//! The owner of a run. It hands batches of steps to the engine's sweep, and the rest to the
//! fall-back.

use super::attempt::{Tally, finish};
use super::engine::{Array, Context, Engine, PathOf, Rows, Scalar};
use super::fallback::{self, Opening};
use super::path::Last;
use crate::Error;
use crate::basics::{Room, Settings, Stats, convert};
use crate::contract::Row;
use crate::number::{Home, N, Real};
use crate::rows::Layout;
use crate::sweeps::Propose;
use crate::sweeps::general::{Equations, General, Posed};
use crate::tables::{Misses, Recipe, TablesOf};

/// The most components that a review of the guess looks at.
const SAMPLED: usize = 64;

#[derive(Clone)]
pub struct Driver<E: Engine> {
    pub equations: E::Equations,
    pub engine: E,
    pub recipe: E::Recipe,
    pub settings: Settings,
    pub tables: TablesOf<E::Recipe>,
    /// The shape of the last short step.
    pub short_shape: Option<<E::Recipe as Recipe>::Shape>,
    pub layout: Layout,
    pub path: PathOf<E>,
    /// The state in the user's type, if it is held in another.
    shown: Array<E, N<0>, Scalar<E>>,
    room: Room,
    /// The step before a review, while one is due, and a sample of its coefficients.
    noted: Last,
    before: Array<E, E::Dim, Row>,
}

impl<E: Engine> Driver<E> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(
        recipe: E::Recipe,
        y0: &[Scalar<E>],
        equations: E::Equations,
        settings: Settings,
    ) -> Result<Self, Error> {
        let tables = recipe.tables(&settings)?;
        let layout = Layout {
            r: tables.modal.r,
            stride: E::Home::stride(y0.len()),
            cpu: settings.cpu,
        };
        let is_shown = Scalar::<E>::EPSILON != E::Number::EPSILON;
        let mut shown = E::Home::zeros(usize::from(is_shown) * y0.len());
        convert(y0, &mut shown);
        let room = General::room(&equations, layout);
        let mut driver = Self {
            path: E::begin(y0, layout.r, &settings),
            engine: E::new(&tables, &settings),
            equations,
            recipe,
            settings,
            tables,
            short_shape: None,
            layout,
            shown,
            noted: Last::None,
            before: E::Home::zeros(y0.len().min(SAMPLED)),
            room: Room::new(room),
        };
        driver.adopt();
        Ok(driver)
    }

    #[inline(always)]
    pub fn state(&self) -> &[Scalar<E>] {
        if self.shown.is_empty() {
            bytemuck::cast_slice::<E::Number, _>(&self.path.state.hi)
        } else {
            &self.shown
        }
    }

    /// Makes the engine follow the equations.
    pub(super) fn adopt(&mut self) {
        (self.engine).adopt(&self.equations, self.tables.view(), &self.settings);
    }

    fn show(&mut self) {
        convert(&self.path.state.hi, &mut self.shown);
    }

    pub fn set_state(&mut self, y: &[Scalar<E>]) -> Result<(), Error> {
        self.path.set_state(y)?;
        self.show();
        Ok(())
    }

    pub fn set_system(&mut self, system: <E::Equations as Posed>::System) -> Result<(), Error> {
        // Forces mean something only with the linear part that they were solved for.
        let gamma = self.presolved_gamma();
        self.equations.set_system(system)?;
        self.room.fit(General::room(&self.equations, self.layout));
        self.adopt();
        if let Some(gamma) = gamma {
            (self.path.gamma, self.path.last) = (gamma, Last::Whole);
        }
        self.path.kept = None;
        Ok(())
    }

    /// Goes on with another trajectory of the same system.
    #[cfg(feature = "alloc")]
    pub fn set_path(&mut self, path: PathOf<E>) {
        (self.path, self.room.has_factors) = (path, false);
        self.show();
    }

    /// The last step's γ, if the path does not hold it.
    pub fn presolved_gamma(&self) -> Option<Rows<E>> {
        (E::PRESOLVES && self.path.last == Last::Presolved).then(|| {
            let mut gamma = E::Home::zeros(self.layout.len());
            self.engine
                .gamma(self.tables.view(), &self.path, &mut gamma);
            gamma
        })
    }

    pub fn advance(&mut self, steps: u64) -> Result<(), Error> {
        let goal = self.path.stats.steps.saturating_add(steps);
        let result = (|| {
            while let Some(steps) = self.next_batch(goal)? {
                let (engine, context) = self.context();
                let tally = engine.run(context, steps);
                self.record(tally)?;
            }
            Ok(())
        })();
        self.show();
        result
    }

    /// Takes the steps for which sweeps are not tried, and returns how many they should try next
    /// on the way to `goal` steps in all.
    #[inline]
    pub fn next_batch(&mut self, goal: u64) -> Result<Option<u64>, Error> {
        while self.path.stats.steps < goal {
            let to_review = steps_to_review(self.path.stats.steps);
            self.noted = Last::None;
            if to_review == 1 {
                self.review(false);
            }
            if self.path.backoff.wait == 0 {
                return Ok(Some((to_review - 1).clamp(1, goal - self.path.stats.steps)));
            }
            self.rescue()?;
            self.path.backoff.wait -= 1;
            self.review(true);
        }
        Ok(None)
    }

    /// Takes note of a batch, and rescues the step on which it failed.
    #[inline]
    pub fn record(&mut self, tally: Tally) -> Result<(), Error> {
        let (path, sweeps) = (&mut self.path, tally.sweeps as u64);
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
            self.rescue()?;
            self.path.backoff = self.path.backoff.after_failure();
        }
        if self.noted != Last::None {
            self.review(true);
        }
        Ok(())
    }

    #[cold]
    fn rescue(&mut self) -> Result<(), Error> {
        let opening = self
            .path
            .kept
            .take()
            .map_or(Opening::FreshJacobian, Opening::KeptFactors);
        self.fall_back(None, opening)?;
        self.path.count(1, Last::Whole);
        Ok(())
    }

    /// Takes one step shorter than the others.
    pub fn short_step(&mut self, h: f64) -> Result<(), Error> {
        let settings = self.settings.with_h(h);
        let tables = self.recipe.tables(&settings)?;
        let opening = if E::PRESOLVES {
            Opening::FreshJacobian
        } else {
            Opening::Sweeps
        };
        self.equations.forget_tables();
        let result = self.fall_back(Some((&tables, &settings)), opening);
        self.equations.forget_tables();
        self.path.kept = None;
        result?;
        self.path.clock = self.path.clock.set_to(self.path.clock.time() + h);
        self.path.stats.steps += 1;
        (self.path.last, self.short_shape) = (Last::Short(h), Some(tables.shape));
        self.show();
        Ok(())
    }

    /// Takes one step by the general sweep, with the `short` tables if there are some.
    fn fall_back(
        &mut self,
        short: Option<(&TablesOf<E::Recipe>, &Settings)>,
        opening: Opening,
    ) -> Result<(), Error> {
        let time = self.path.clock.time();
        let had_factors = core::mem::replace(&mut self.room.has_factors, true);
        let (_, mut context) = self.context();
        if let Some((tables, settings)) = short {
            (context.tables, context.settings) = (tables.view(), settings);
        }
        let settings = context.settings;
        let (result, mut work) = context.with_general(|general, state, anchor| {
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
        for (count, more) in self.path.stats.counts().into_iter().zip(work.counts()) {
            *count += *more;
        }
        self.path.kept = result?.filter(|_| self.room.keeps());
        Ok(())
    }

    #[inline(always)]
    fn context(&mut self) -> (&mut E, Context<'_, E>) {
        let context = Context {
            equations: &mut self.equations,
            tables: self.tables.view(),
            settings: &self.settings,
            layout: self.layout,
            path: &mut self.path,
            room: &mut self.room,
        };
        (&mut self.engine, context)
    }

    /// Before a step, keeps a sample of the last one. After it, chooses the order of the guess that
    /// would have predicted it best.
    fn review(&mut self, is_after: bool) {
        let last = self.path.last;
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
            self.engine.columns(tables, &self.path, visit);
            &mut self.path.force_order
        } else {
            let (step, path) = ((tables, self.settings.h), &mut self.path);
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
