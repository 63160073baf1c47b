//! A solved step: the engine's own, on a copy of the state, with its error known from measurements.

use super::aim::Aim;
use super::crew::Crew;
use super::frequency::Frequency;
use super::plain::overhead;
use super::side::Cover;
use crate::Error;
use crate::basics::{Tuning, convert};
use crate::number::larger;
use crate::number::{Arr, Isa, Len, Real, Value, dispatch};
use crate::rows::copy_packed;
use crate::step::course::Calibration;
use crate::step::engine::{Engine, PathOf, Scalar, Vector};
use crate::step::path::Last;
use crate::step::state::StateParts;
use crate::sweeps::collocation::is_short;
use crate::tables::legendre::NODES;

/// The most steps between two measurements.
const LONGEST_TRUST: u64 = 256;
/// The most by which a defect may outgrow the measured ones: the largest need not be the one that
/// causes the error.
const MOST_GROWTH: f64 = 2.0;
/// What is left of an error with each later measurement.
const FADING: f64 = 0.8;
/// How much dearer the fall-back's sweeps are than a presolved one, and a Jacobian than a sweep.
const FALL_BACK: f64 = 6.0;
const JACOBIAN: f64 = 20.0;
/// By how much what the iteration leaves may grow on its way to another component.
const HARMLESS_LEAK: f64 = 30.0;

/// What became of a solved attempt.
pub(super) struct Outcome {
    pub is_accepted: bool,
    /// Its error, if that was measured.
    pub measured: Option<f64>,
}

impl<E: Engine> Crew<E> {
    /// Attempts a step with these tables.
    #[inline(always)]
    pub(super) fn solved_step(
        &mut self,
        [path, side]: [&mut PathOf<E>; 2],
        trial: &mut StateParts<Vector<E>>,
        aim: &Aim,
        tuning: Tuning,
    ) -> Result<Outcome, Error> {
        let mut measured = Some(f64::INFINITY);
        let (cpu, size) = (self.driver.layout.cpu, tuning.h.abs());
        let sway = size / larger(2.0 * tuning.omega * size, 4.0);
        if self.attempt(path, trial, aim, tuning) {
            measured = None;
            // A measurement overwrites the gauge, so the attempt is then read again.
            let verdict = loop {
                dispatch!(cpu, isa => self.load(isa, path, trial));
                let verdict = self.judge(path, aim, tuning.h, sway);
                let (known, defect) = (&path.course.plan.calibration, verdict.reading.defect);
                // A component that passes through zero lays bare an error that was harmless before.
                let sizes = path.course.errors.iter().zip(&*self.gauge.scales);
                let is_bare = sizes.fold(false, |is_bare, (error, scale)| {
                    is_bare | (*error > aim.tolerance / 2.0 * scale)
                });
                let is_trusted = path.stats.steps < known.due
                    && defect <= known.limit
                    && verdict.shift <= aim.tolerance
                    && !is_bare;
                if is_trusted || measured.is_some() {
                    break verdict;
                }
                let error = self.calibrate([path, side], trial, aim, tuning, defect);
                measured = Some(error.max(verdict.shift));
            };
            if measured.is_none_or(|error| error <= aim.tolerance) {
                if !self.accept(path, aim, [tuning.h, sway], &verdict) {
                    path.last = Last::None;
                    return Err(Error::NotFinite {
                        time: path.clock.time(),
                    });
                }
                path.course.plan.plain.earlier = 0.0;
                return Ok(Outcome {
                    is_accepted: true,
                    measured,
                });
            }
        }
        path.stats.rejected += 1;
        path.last = Last::None;
        Ok(Outcome {
            is_accepted: false,
            measured,
        })
    }

    /// Leaves the end of the step in `trial`. False if there is none.
    #[inline(always)]
    fn attempt(
        &mut self,
        path: &mut PathOf<E>,
        trial: &mut StateParts<Vector<E>>,
        aim: &Aim,
        tuning: Tuning,
    ) -> bool {
        if self.driver.tune(tuning).is_err() {
            return false;
        }
        // No iteration gets below the noise of f.
        let noise = (path.course.plan.noise * tuning.h.abs()).min(aim.tolerance / 30.0);
        let usual = self.driver.settings.tolerance;
        self.driver.settings.tolerance = larger(
            aim.iteration / larger(path.course.plan.leak / HARMLESS_LEAK, 1.0),
            larger(noise, Scalar::<E>::EPSILON / 64.0),
        );
        let (clock, before, taken) = (path.clock, path.stats, path.course.plan.taken);
        path.clock.h = tuning.h;
        let result = dispatch!(self.driver.layout.cpu, _isa => {
            for (kept, part) in trial.arrays().into_iter().zip(path.state.arrays()) {
                kept.copy_from_slice(part);
            }
            let result = self.driver.advance(path, 1);
            core::mem::swap(&mut path.state, trial);
            result
        });
        (path.clock, path.stats.steps, path.course.plan.taken) = (clock, before.steps, taken);
        self.driver.settings.tolerance = usual;

        let mut sweep = E::COST[0] + E::COST[1] * self.driver.tables.view().nodes() as u32 as f64;
        if E::PRESOLVES && path.last != Last::Presolved {
            sweep *= FALL_BACK;
        }
        let sweeps = (path.stats.sweeps - before.sweeps) as u32;
        let jacobians = (path.stats.factorisations - before.factorisations) as u32;
        (path.course.plan.trials).count(
            f64::from(sweeps) * sweep
                + f64::from(jacobians) * JACOBIAN
                + overhead(trial.hi.len())
                + 2.0,
        );
        result.is_ok()
    }

    /// Writes the attempt in `trial` to the gauge.
    #[inline(always)]
    fn load<S: Isa>(&mut self, isa: S, path: &PathOf<E>, trial: &StateParts<Vector<E>>) {
        let (driver, gauge) = (&self.driver, &mut self.gauge);
        convert(&path.state.hi, &mut gauge.hi);
        convert(&trial.hi, &mut gauge.end);
        convert(&trial.lo, &mut gauge.rest);
        if E::PRESOLVES && path.last == Last::Presolved {
            let (mut first, mut last) =
                (Arr::<E::Dim, f64>::default(), Arr::<E::Dim, f64>::default());
            let ends = [&*gauge.hi, &*gauge.end];
            (driver.engine).end_slopes(
                driver.tables.view(),
                &path.forces,
                ends,
                [&mut first, &mut last],
            );
            copy_packed(isa, &first, &mut gauge.edges[0]);
            copy_packed(isa, &last, &mut gauge.edges[1]);
        } else {
            let (layout, edge) = (driver.layout, &driver.tables.modal.edge);
            gauge.take_any_edges(layout, edge, &path.gamma);
        }
    }

    /// Measures the error of the attempt in `trial`, and takes note of it with its `defect`.
    #[cold]
    #[inline(never)]
    fn calibrate(
        &mut self,
        [path, side]: [&mut PathOf<E>; 2],
        trial: &StateParts<Vector<E>>,
        aim: &Aim,
        tuning: Tuning,
        defect: f64,
    ) -> f64 {
        path.course.plan.leak = self.driver.engine.leak(path);
        let plan = &mut path.course.plan;
        let cover = Cover {
            y0: &path.state.hi,
            clock: path.clock,
            h: tuning.h,
            plain: plan.plain.size,
            tuning: Some(tuning),
            audit: path.audit,
        };
        // Plain steps stay far below their tolerance.
        let finer = Aim::new::<E::Equations>(aim.tolerance, aim.floor);
        let mut seen = None::<Frequency>;
        let error = self.measure(side, &cover, &trial.hi, finer, &mut seen);
        // The tables and the factors may now be the side path's. These have been made before.
        _ = self.driver.tune(tuning);
        self.driver.room.has_factors &= side.course.plan.taken != 0.0 && is_short(E::Dim::N);
        path.stats.add_work(side.stats);
        plan.trials.work += side.course.plan.trials.work;
        // The first few are frequent only at first, and so no part of the cost.
        if plan.calibration.samples > 2 {
            plan.trials.recent_work += side.course.plan.trials.work;
        }
        // The side path has r = 8. With a lower r, its size serves only to begin the next one.
        if error.is_ok()
            && side.course.plan.taken != 0.0
            && (aim.r == NODES || side.stats.steps > 2)
        {
            plan.plain.size = side.course.plan.plain.size;
        }
        if let Some(seen) = seen {
            plan.see(seen);
        }
        let kept = if plan.calibration.samples > 0 {
            FADING
        } else {
            0.0
        };
        if error.is_ok() {
            for (known, found) in path.course.errors.iter_mut().zip(&*self.gauge.tail) {
                *known = larger(kept * *known, *found);
            }
        }
        let error = error.unwrap_or(f64::INFINITY);
        plan.calibration.add([error, defect], aim, path.stats.steps);
        error
    }
}

impl Calibration {
    fn add(&mut self, [error, defect]: [f64; 2], aim: &Aim, steps: u64) {
        self.alarms += u64::from(steps < self.due || error > aim.tolerance / 4.0);
        self.error = error.max(self.error * FADING);
        self.defect = defect.max(self.defect * Value::sqrt(FADING));
        // The error goes as the square of the defect.
        let growth = Value::sqrt(aim.tolerance / self.error.max(aim.iteration));
        self.limit = self.defect * growth.clamp(1.0, MOST_GROWTH);
        if aim.has_joints {
            self.limit = self.limit.min(4.0 * aim.tolerance);
        }
        self.due = steps + LONGEST_TRUST.min(2 << (2 * self.samples.min(5)));
        self.samples += 1;
    }
}
