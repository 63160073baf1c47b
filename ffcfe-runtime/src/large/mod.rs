//! The engine for states whose length is set at run time. It allocates once, at set-up, and
//! computes in `f64` whatever the type of the state.

#[cfg(feature = "serde")]
mod memory;

use alloc::vec;
use alloc::vec::Vec;

use crate::contract::Scheme;
#[cfg(feature = "serde")]
use crate::engine::Memory;
use crate::engine::{Engine, Segment};
use crate::lattice::Sites;
use crate::number::{Double, Real};
use crate::solve::rows::Layout;
use crate::solve::{self, Equations, Frame, Preconditioner, Work, steps_to_review};
use crate::state::{self, convert};
use crate::step::Settings;
use crate::stepper::Clock;
use crate::tables::{Basis, Pair, Shape, Tables};
use crate::{Error, Stats};

/// About how many components are looked at to choose the order of the guess.
const SAMPLED: usize = 48;

/// The system's side of a [`Large`].
pub trait Host {
    fn with_equations<R>(&mut self, user: impl FnOnce(&mut dyn Equations) -> R) -> R;
    /// The next step has other tables than the last.
    fn forget_tables(&mut self);
    fn fingerprint(&self) -> u64;
}

/// The method's side: where tables come from.
pub trait Recipe {
    type Shape: Shape + Clone;

    fn name(&self) -> &str;
    /// The most pairs of nodes that a step no longer than `settings.h` needs.
    fn capacity(&self, settings: &Settings) -> usize;
    fn compute(
        &self,
        settings: &Settings,
        h: f64,
        tables: &mut Tables<Vec<Pair>>,
    ) -> Result<Self::Shape, Error>;
}

impl Recipe for &'static Scheme {
    type Shape = Basis;

    fn name(&self) -> &str {
        self.name
    }

    fn capacity(&self, _: &Settings) -> usize {
        self.rules.last().map_or(0, |rule| rule.offsets.len())
    }

    fn compute(
        &self,
        settings: &Settings,
        h: f64,
        tables: &mut Tables<Vec<Pair>>,
    ) -> Result<Basis, Error> {
        tables.compute(self, settings.omega, h, settings.cpu)
    }
}

/// The engine.
#[derive(Clone)]
pub struct Large<T, H = Sites, R: Recipe = &'static Scheme> {
    pub(crate) host: H,
    recipe: R,
    settings: Settings,
    layout: Layout,
    tables: Tables<Vec<Pair>>,
    shape: R::Shape,
    short_tables: Tables<Vec<Pair>>,
    /// Set while the last step was a short one.
    short_shape: Option<R::Shape>,
    pub(crate) hi: Vec<f64>,
    lo: Vec<f64>,
    /// `hi` in the state's type.
    state: Vec<T>,
    start: Vec<f64>,
    /// The last step's.
    gamma: Vec<f64>,
    spare: Spare,
    plan: Plan,
    /// The state at which the Jacobian in use was taken.
    anchor: Vec<f64>,
}

/// Arrays that hold nothing from one step to the next.
#[derive(Clone)]
struct Spare {
    gamma: Vec<f64>,
    residual: Vec<f64>,
    middle: Vec<f64>,
    weights: Vec<f64>,
}

/// How the next step begins.
#[derive(Clone, Copy)]
struct Plan {
    order: usize,
    /// None asks for a new Jacobian.
    first: Option<Preconditioner>,
    /// The start of the step in which the Jacobian was taken.
    anchor_time: f64,
    /// The sweeps that it needed when it was new.
    baseline: u64,
}

impl Plan {
    const COLD: Self = Self {
        order: 0,
        first: Some(Preconditioner::Standing),
        anchor_time: 0.0,
        baseline: 0,
    };
}

impl<T: Real, H: Host, R: Recipe> Large<T, H, R> {
    pub(crate) fn new(host: H, recipe: R, y0: &[T], settings: Settings) -> Result<Self, Error> {
        state::check(y0, y0.len())?;
        let mut tables = Tables::new(vec![Pair::default(); recipe.capacity(&settings)]);
        let shape = recipe.compute(&settings, settings.h, &mut tables)?;
        let layout = Layout::padded(tables.modal.r, y0.len(), settings.cpu);
        let (vector, rows) = (|| vec![0.0; y0.len()], || vec![0.0; layout.len()]);
        Ok(Self {
            host,
            recipe,
            settings,
            layout,
            short_tables: tables.clone(),
            tables,
            shape,
            short_shape: None,
            hi: y0.iter().map(|value| value.to_f64()).collect(),
            lo: vector(),
            state: y0.to_vec(),
            start: vector(),
            gamma: rows(),
            spare: Spare {
                gamma: rows(),
                residual: rows(),
                middle: vector(),
                weights: vector(),
            },
            plan: Plan::COLD,
            anchor: vector(),
        })
    }

    /// Solves from the guess in `spare.gamma`, and moves on. The old γ ends up there.
    fn step(
        &mut self,
        t: f64,
        short: Option<f64>,
        stats: &mut Stats,
    ) -> Result<Preconditioner, Error> {
        let tables = if short.is_some() {
            self.short_tables.view()
        } else {
            self.tables.view()
        };
        let frame = Frame {
            t,
            h: short.unwrap_or(self.settings.h),
            tables,
            layout: self.layout,
            hi: &self.hi,
            lo: &self.lo,
        };
        let Spare {
            gamma,
            residual,
            middle,
            weights,
        } = &mut self.spare;
        let work = Work {
            gamma,
            residual,
            middle,
            weights,
            anchor: &mut self.anchor,
        };
        // A failure may leave the factors of any Jacobian behind.
        let first = self.plan.first.replace(Preconditioner::Standing);
        let used = self.host.with_equations(|equations| {
            solve::solve(equations, &frame, work, first, &self.settings, stats)
        })?;

        frame.increment(1.0, gamma, middle, 0..frame.hi.len());
        if !self
            .hi
            .iter()
            .zip(&*middle)
            .fold(true, |finite, (hi, rise)| {
                finite & T::from_f64(hi + rise).to_f64().is_finite()
            })
        {
            return Err(Error::NotFinite { time: t });
        }
        core::mem::swap(&mut self.hi, &mut self.start);
        for ((hi, lo), (start, rise)) in self
            .hi
            .iter_mut()
            .zip(&mut self.lo)
            .zip(self.start.iter().zip(&*middle))
        {
            Double { hi: *hi, lo: *lo } = Double::sum(*start, *rise);
        }
        core::mem::swap(&mut self.gamma, gamma);
        stats.steps += 1;
        Ok(used)
    }

    fn whole_step(&mut self, t: f64, stats: &mut Stats) -> Result<(), Error> {
        let (before, guess) = (*stats, self.tables.modal.guess(self.plan.order));
        self.layout.mix(
            &guess,
            &self.gamma,
            &mut self.spare.gamma,
            self.host.with_equations(|equations| equations.unknowns()),
        );
        let was_fresh = self.plan.first.is_none();
        let used = self.step(t, None, stats)?;
        self.short_shape = None;

        let sweeps = stats.sweeps - before.sweeps;
        if stats.factorisations > before.factorisations {
            self.plan.anchor_time = t;
            self.plan.baseline = if was_fresh { sweeps } else { 0 };
        }
        let is_stale = used == Preconditioner::Newton && sweeps > self.plan.baseline * 3 / 2 + 2;
        self.plan.first = (!is_stale).then_some(used);
        if steps_to_review(before.steps) == 1 {
            self.review(stats.steps);
        }
        Ok(())
    }

    fn review(&mut self, steps: u64) {
        let (layout, spare) = (self.layout, &self.spare);
        let unknowns = self.host.with_equations(|equations| equations.unknowns());
        let sampled = unknowns.clone().step_by((unknowns.len() / SAMPLED) | 1);
        let mut components = sampled.map(|at| {
            (
                spare.weights[at],
                layout.column(&spare.gamma, at),
                layout.column(&self.gamma, at),
            )
        });
        self.plan.order = self.tables.modal.best_order(&mut components);
        // The stiff stretch may be over.
        if steps.is_multiple_of(128) {
            self.plan.first = Some(Preconditioner::Standing);
        }
    }
}

impl<T: Real, H: Host, R: Recipe> Engine for Large<T, H, R> {
    type Scalar = T;

    fn settings(&self) -> &Settings {
        &self.settings
    }

    fn state(&self) -> &[T] {
        &self.state
    }

    fn advance(&mut self, clock: &Clock, steps: u64, stats: &mut Stats) -> Result<(), Error> {
        let result =
            (0..steps).try_for_each(|step| self.whole_step(clock.after(step).time(), stats));
        convert(&self.hi, &mut self.state);
        result
    }

    fn short_step(&mut self, t: f64, h: f64, stats: &mut Stats) -> Result<(), Error> {
        let shape = self
            .recipe
            .compute(&self.settings, h, &mut self.short_tables)?;
        self.spare.gamma.fill(0.0);
        self.plan = Plan::COLD;
        self.host.forget_tables();
        let result = self.step(t, Some(h), stats);
        self.host.forget_tables();
        result?;
        self.short_shape = Some(shape);
        convert(&self.hi, &mut self.state);
        Ok(())
    }

    fn last_step<O>(&self, read: impl FnOnce(&Segment<'_>) -> O) -> O {
        let shape = self.short_shape.as_ref().unwrap_or(&self.shape);
        read(&Segment {
            start: &self.start,
            gamma: &self.gamma,
            layout: self.layout,
            shape,
        })
    }

    #[cfg(feature = "serde")]
    fn identity(&self) -> (&str, u64) {
        (self.recipe.name(), self.host.fingerprint())
    }

    #[cfg(feature = "serde")]
    fn save(&self) -> Memory {
        self.memory()
    }

    #[cfg(feature = "serde")]
    fn restore(&mut self, memory: &Memory, _: f64, short: Option<f64>) -> Result<(), Error> {
        self.recall(memory, short)
    }
}
