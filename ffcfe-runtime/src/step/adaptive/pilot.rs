//! What a stepper moves its path with, and its fixed steps.

use super::aim::Aim;
use super::crew::Crew;
use super::frequency::Frequency;
use super::gauge::Gauge;
use super::side::Cover;
use crate::Error;
use crate::basics::{MethodParameters, Settings};
use crate::number::{HiLo, Len, Storage};
use crate::step::driver::Driver;
use crate::step::engine::{Engine, PathOf, Vector};
use crate::step::path::Last;
use crate::step::state::StateParts;
use crate::sweeps::general::OdeSystem;
use crate::tables::Menu;
use crate::tables::legendre::NODES;

pub struct Pilot<E: Engine> {
    pub crew: Crew<E>,
    /// As the user gave them.
    pub settings: Settings,
    /// With a fixed step, that of the plain steps which stand in for a short one.
    pub(super) aim: Aim,
    pub(super) trial: StateParts<Vector<E>>,
    pub(super) side: PathOf<E>,
    /// Whether the side path lies within the last step, for its dense output.
    pub(super) has_side: bool,
    /// Whether a search for events is on. It pays for every oscillation, so long steps gain nothing.
    pub is_watched: bool,
}

impl<E: Engine<Equations: Clone>> Clone for Pilot<E> {
    fn clone(&self) -> Self {
        Self {
            crew: Crew {
                driver: self.crew.driver.clone(),
                gauge: self.crew.gauge.clone(),
            },
            trial: self.trial.clone(),
            side: self.side.clone(),
            ..*self
        }
    }
}

impl<E: Engine> Pilot<E> {
    /// For a state of length `len`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(
        recipe: E::Recipe,
        len: usize,
        equations: E::Equations,
        settings: Settings,
    ) -> Result<Self, Error> {
        let mut first = settings;
        let mut aim = Aim::exact::<E::Equations>(0.0);
        if let Some(accuracy) = settings.accuracy {
            aim = Aim::new::<E::Equations>(
                accuracy.tolerance,
                accuracy.absolute / accuracy.tolerance,
            );
            (aim.is_main, first.tolerance) = (true, aim.iteration);
            (first.tuning.omega, first.tuning.nodes) = (0.0, recipe.rule(0));
            // An attempt that needs more is better made shorter.
            first.max_sweeps = settings.max_sweeps.min(60);
        }
        Driver::new(recipe, len, equations, first)
            .map(|driver| Self::with(driver, len, aim, settings))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn with(driver: Driver<E>, len: usize, aim: Aim, settings: Settings) -> Self {
        let adapted = usize::from(settings.accuracy.is_some()) * len;
        let side = E::begin(&[], adapted, driver.layout.r, &settings);
        Self {
            aim: Aim {
                r: driver.layout.r,
                ..aim
            },
            crew: Crew {
                driver,
                gauge: Gauge::new(E::Storage::zeros(adapted)),
            },
            settings,
            trial: side.state.clone(),
            side,
            has_side: false,
            is_watched: false,
        }
    }

    /// Makes the tables of a fixed step.
    pub fn tune(&mut self) -> Result<(), Error> {
        match self.settings.accuracy {
            None => self.crew.driver.tune(self.settings.tuning),
            Some(_) => Ok(()),
        }
    }

    /// The frequency that stands out over a fixed step from the state, or 0.
    #[inline(never)]
    pub fn frequency(&mut self, path: &PathOf<E>) -> f64 {
        self.equip(path);
        self.look(
            path,
            path.clock.h,
            &Aim::new::<E::Equations>(self.aim.tolerance.max(1e-10), 0.0),
        )
        .omega
    }

    /// The frequency over a plain step of at most `h` from the state.
    pub(super) fn look(&mut self, path: &PathOf<E>, h: f64, aim: &Aim) -> Frequency {
        let cover = Cover::ahead_of::<E>(path, h, 0.0);
        self.crew.cover_plainly(&mut self.side, &cover, aim, 1);
        Frequency::of(&self.side.course)
    }

    /// To be called before another path is taken on, or this one is changed from outside.
    pub fn forget_path(&mut self) {
        (self.has_side, self.crew.driver.scratch.has_factors) = (false, false);
    }

    pub fn set_system(
        &mut self,
        path: &mut PathOf<E>,
        system: <E::Equations as OdeSystem>::System,
    ) -> Result<(), Error> {
        // Forces mean something only with the linear part that they were solved for.
        let driver = &mut self.crew.driver;
        let gamma = driver.presolved_gamma(path);
        driver.equations.set_system(system)?;
        let is_adaptive = self.settings.accuracy.is_some();
        (driver.scratch).fit(Driver::<E>::scratch(
            &driver.equations,
            driver.layout,
            is_adaptive,
        ));
        (driver.is_tuned, path.audit.due) = (false, 0);
        if let Some(gamma) = gamma {
            (path.gamma, path.last) = (gamma, Last::Whole);
        }
        if is_adaptive || path.course.plan.taken != 0.0 {
            path.forget_step();
        }
        (path.kept, path.course.plan.is_outdated) = (None, true);
        self.tune()
    }

    /// Takes fixed steps.
    #[inline]
    pub fn advance(&mut self, path: &mut PathOf<E>, steps: u64) -> Result<(), Error> {
        self.has_side = false;
        self.crew.driver.advance(path, steps)
    }

    /// Takes one step shorter than the fixed ones. Where plain steps get to its end to rounding,
    /// they stand in for it, as they need no tables.
    pub fn short_step(&mut self, path: &mut PathOf<E>, h: f64) -> Result<(), Error> {
        self.has_side = false;
        let plain = path.course.plan.plain.size;
        // With a lower r, several steps would be better than the method's own one.
        let most = if self.aim.r == NODES { 4 } else { 1 };
        if E::Dim::N > 0 && (plain == 0.0 || h.abs() <= most as f64 * plain) {
            let cover = Cover::ahead_of::<E>(path, h, plain);
            let has_arrived = (self.crew).cover_plainly(&mut self.side, &cover, &self.aim, most);
            let (side, lo) = (&self.side, &mut self.trial.lo);
            path.stats.add_work(side.stats);
            path.course.plan.plain.size = side.course.plan.plain.size;
            lo.copy_from_slice(&path.state.lo);
            let end = |at: usize| HiLo::new(side.state.hi[at], side.state.lo[at] + lo[at]);
            if has_arrived && path.state.commit(true, self.settings.largest, end) {
                path.clock = path.clock.moved_by(h);
                path.stats.steps += 1;
                path.count(0, Last::None);
                path.course.plan.taken = h;
                return Ok(());
            }
        }
        self.crew.driver.short_step(path, h)
    }

    /// The tables of the steps that are being taken, or none if they are plain.
    pub fn tuning(&self, path: &PathOf<E>) -> Option<MethodParameters> {
        match self.settings.accuracy {
            None => Some(self.settings.tuning),
            Some(_) => Some(path.course.plan.solved).filter(|tuning| tuning.h != 0.0),
        }
    }

    /// What the iteration of a step may leave.
    pub fn iteration_tolerance(&self) -> f64 {
        self.settings
            .accuracy
            .map_or(self.settings.tolerance, |_| self.aim.iteration)
    }

    /// Makes what plain steps need, which fixed ones on a state of run-time length lack at first.
    pub(super) fn equip(&mut self, path: &PathOf<E>) {
        let len = path.state.hi.len();
        let driver = &mut self.crew.driver;
        (driver.scratch).fit(Driver::<E>::scratch(&driver.equations, driver.layout, true));
        if self.side.course.slope.len() != len {
            self.crew.gauge = Gauge::new(E::Storage::zeros(len));
            self.side = E::begin_with(&[], [len; 2], driver.layout.r, &self.settings);
        }
    }
}
