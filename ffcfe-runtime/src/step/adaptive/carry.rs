//! Takes tangents through the step that the state has just made, and controls their error.
//!
//! A step that is too long for them stands. They then go by shorter plain steps on the side path,
//! and the run's next steps are shortened. Their defect tells their error on a plain step. On a solved one
//! it is measured by that side path, whenever the state's was.

use super::aim::{Aim, root};
use super::crew::Crew;
use super::pilot::Pilot;
use crate::Error;
use crate::step::engine::{Engine, PathOf};
use crate::step::path::Last;
use crate::step::tangents::Tangents;
use crate::sweeps::general::Equations;
use crate::sweeps::tangent::Taken;
use crate::tables::Recipe;
use crate::tables::legendre::NODES;

/// The share of the tolerance that plain steps aim at.
const AIM: f64 = 0.1;

/// The share that their iteration may leave.
const ITERATION: f64 = 0.1;

/// The share for the steps that measure a solved one. Their errors add up.
const FINER: f64 = 1.0 / 64.0;

const MOST_REJECTIONS: u32 = 100;

impl<E: Engine> Pilot<E> {
    /// If that fails, the state goes back too.
    pub fn carry(&mut self, path: &mut PathOf<E>, tangents: &mut Tangents<E>) -> Result<(), Error> {
        tangents.before.copy_from_slice(&tangents.vectors);
        let result = match self.settings.accuracy {
            Some(_) if path.course.plan.used.h == 0.0 => self.carry_plain(path, tangents),
            Some(_) => self.carry_solved(path, tangents),
            None => self.carry_fixed(path, tangents),
        };
        if result.is_err() {
            tangents.vectors.copy_from_slice(&tangents.before);
            self.take_back(path)?;
        }
        result
    }

    fn carry_fixed(&mut self, path: &PathOf<E>, tangents: &mut Tangents<E>) -> Result<(), Error> {
        let driver = &mut self.crew.driver;
        let tolerance = self.settings.tolerance;
        let time = start_time::<E>(path);
        let is_solved = match path.last {
            // Plain steps have stood in for the flow.
            Last::None => return self.cover(path, tangents, 0.0),
            Last::Short(h) => {
                let tuning = self.settings.tuning.with_h(h);
                let tables = driver.recipe.tables(tuning, driver.layout.cpu)?;
                let taken = taken::<E>(path, &path.gamma, driver.layout.stride);
                driver.equations.forget_tables();
                let is_solved =
                    tangents.solve(driver, Some((tuning, tables.view())), &taken, tolerance);
                driver.equations.forget_tables();
                is_solved
            }
            last => self.solve(path, tangents, last == Last::Presolved, tolerance),
        };
        if is_solved {
            tangents.accept(time)
        } else {
            Err(Error::NotConverged { time })
        }
    }

    /// Attempts a step that had the driver's tables.
    fn solve(
        &mut self,
        path: &PathOf<E>,
        tangents: &mut Tangents<E>,
        is_presolved: bool,
        tolerance: f64,
    ) -> bool {
        let driver = &mut self.crew.driver;
        let mut forces = core::mem::take(&mut tangents.gamma);
        if is_presolved {
            driver.engine.gamma(driver.tables.view(), path, &mut forces);
        }
        let taken = taken::<E>(
            path,
            if is_presolved { &forces } else { &path.gamma },
            driver.layout.stride,
        );
        let is_solved = tangents.solve(driver, None, &taken, tolerance);
        tangents.gamma = forces;
        is_solved
    }

    fn carry_plain(
        &mut self,
        path: &mut PathOf<E>,
        tangents: &mut Tangents<E>,
    ) -> Result<(), Error> {
        match self.crew.judge_tangents(path, tangents, &self.aim) {
            true => tangents.accept(start_time::<E>(path)),
            false => self.cover(path, tangents, self.aim.tolerance),
        }
    }

    fn carry_solved(
        &mut self,
        path: &mut PathOf<E>,
        tangents: &mut Tangents<E>,
    ) -> Result<(), Error> {
        let plan = &path.course.plan;
        let tolerance = tolerance(&self.aim, tangents);
        let used = plan.used;
        self.crew.driver.tune(used)?;
        let is_solved = self.solve(
            path,
            tangents,
            plan.was_presolved,
            ITERATION * self.aim.tolerance,
        );
        if is_solved && tangents.is_trusted && !plan.was_measured {
            return tangents.accept(start_time::<E>(path));
        }
        tangents.set_aside();
        self.cover(path, tangents, FINER * tolerance)?;
        let error = if is_solved {
            tangents.error_of_attempt()
        } else {
            f64::INFINITY
        };
        tangents.is_trusted = error <= tolerance;
        let plan = &mut path.course.plan;
        let error = error * self.aim.tolerance / tolerance;
        if plan.solved == used.with_h(used.h.abs()) && error > plan.calibration.error {
            plan.calibration.error = error.min(f64::MAX);
            plan.calibration.alarms += u64::from(!tangents.is_trusted);
            self.decide(path, 0.0, &|plan, terms| plan.heed(error, terms));
        }
        Ok(())
    }

    /// Takes the tangents through the last step in plain ones, each within the `tolerance` or rounding.
    #[inline(never)]
    fn cover(
        &mut self,
        path: &PathOf<E>,
        tangents: &mut Tangents<E>,
        tolerance: f64,
    ) -> Result<(), Error> {
        self.equip(path);
        self.forget_path();
        let tolerance = tolerance.max(Aim::exact::<E::Equations>(0.0).tolerance);
        let cover = self.last_cover(path);
        let aim = Aim::new::<E::Equations>(tolerance, self.aim.floor);
        let (side, mut rejections) = (&mut self.side, 0);
        Crew::<E>::begin_cover(side, &cover, cover.first_part());
        while rejections < MOST_REJECTIONS {
            let has_arrived = self
                .crew
                .plain_step(side, &aim, Crew::<E>::ahead(side, &cover))?;
            if self.crew.judge_tangents(side, tangents, &aim) {
                tangents.accept(cover.clock.time())?;
                if has_arrived {
                    return Ok(());
                }
                rejections = 0;
            } else {
                side.undo();
                rejections += 1;
            }
        }
        Err(Error::Singular {
            time: side.clock.time(),
        })
    }
}

impl<E: Engine> Crew<E> {
    /// Attempts the last step of `path`, which was plain, and limits the next. False if it is too long.
    fn judge_tangents(
        &mut self,
        path: &mut PathOf<E>,
        tangents: &mut Tangents<E>,
        aim: &Aim,
    ) -> bool {
        let taken = taken::<E>(path, &path.course.gamma, path.course.gamma.len() / NODES);
        let size = taken.h.abs();
        let tolerance = tolerance(aim, tangents);
        let error = tangents.plainly(&mut self.driver, &taken, aim.r, ITERATION * aim.tolerance);
        let factor = root(AIM * tolerance, error, aim.order());
        let plain = &mut path.course.plan.plain;
        // A step that was cut short says little of longer ones.
        if factor < 3.0 {
            plain.size = plain.size.min(size * factor);
        }
        error <= tolerance
    }
}

/// That of the `aim`, if the derivatives are good enough for it.
fn tolerance<E: Engine>(aim: &Aim, tangents: &Tangents<E>) -> f64 {
    aim.tolerance.max(16.0 * tangents.epsilon())
}

fn start_time<E: Engine>(path: &PathOf<E>) -> f64 {
    path.clock.roughly_after(0) - path.last_size()
}

fn taken<'a, E: Engine>(
    path: &'a PathOf<E>,
    gamma: &'a [f64],
    stride: usize,
) -> Taken<'a, E::Number> {
    Taken {
        t: start_time::<E>(path),
        h: path.last_size(),
        start: &path.state.start,
        gamma,
        stride,
    }
}
