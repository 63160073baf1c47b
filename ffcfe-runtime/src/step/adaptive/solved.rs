//! A solved step: the engine's own, on a copy of the state, with its error known from measurements.

use super::aim::Aim;
use super::crew::Crew;
use super::frequency::Frequency;
use super::long::{MOST_DEFECT, USUAL_SHARE, hopeless};
use super::plain::overhead;
use super::side::Cover;
use crate::Error;
use crate::basics::MethodParameters;
use crate::number::{Len, Real, Value, dispatch, larger};
use crate::step::course::Calibration;
use crate::step::engine::{Engine, PathOf, Scalar, Vector};
use crate::step::path::Last;
use crate::step::state::StateParts;
use crate::sweeps::collocation::is_short;
use crate::sweeps::general::Equations;
use crate::tables::legendre::NODES;

/// The most steps between two measurements.
const LONGEST_TRUST: u64 = 256;
/// The most by which a defect may outgrow the measured ones: the largest need not be the one that
/// causes the error.
const MOST_GROWTH: f64 = 2.0;
/// What is left of an error with each later measurement.
const FADING: f64 = 0.8;
/// The same of a defect with each step.
const PEAK_FADING: f64 = 0.99;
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
        tuning: MethodParameters,
    ) -> Result<Outcome, Error> {
        let mut measured = Some(f64::INFINITY);
        let cpu = self.driver.layout.cpu;
        let size = tuning.h.abs();
        let sway = size / larger(2.0 * tuning.omega * size, 4.0);
        if self.attempt(path, trial, aim, tuning) {
            measured = None;
            // A measurement overwrites the gauge, so the attempt is then read again.
            let verdict = loop {
                dispatch!(cpu, isa => self.load(isa, path, &path.state.hi, trial));
                let verdict = self.judge(path, aim, tuning.h, sway);
                let known = &path.course.plan.calibration;
                let defect = verdict.reading.defect;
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
                let detuned = tuning
                    .is_long()
                    .then(|| self.true_frequency(path, trial, tuning));
                let error = match detuned.and_then(|_| hopeless(defect, aim)) {
                    Some(error) => error,
                    None => self.calibrate([path, side], trial, aim, tuning, defect),
                };
                if let Some(omega) = detuned {
                    let trials = &mut path.course.plan.trials;
                    trials.is_steady = omega > 0.0;
                    trials.looks = if trials.is_steady {
                        [omega; 3]
                    } else {
                        trials.looks
                    };
                }
                measured = Some(error.max(verdict.shift));
            };
            if measured.is_none_or(|error| error <= aim.tolerance) {
                if !self.accept(path, aim, [tuning.h, sway], &verdict) {
                    path.last = Last::None;
                    return Err(Error::NotFinite {
                        time: path.clock.time(),
                    });
                }
                let plan = &mut path.course.plan;
                plan.calibration.peak =
                    larger(verdict.reading.defect, PEAK_FADING * plan.calibration.peak);
                (plan.plain.earlier, plan.used) = (0.0, tuning);
                (plan.was_presolved, plan.was_measured) =
                    (path.last == Last::Presolved, measured.is_some());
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
        tuning: MethodParameters,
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
        let clock = path.clock;
        let before = path.stats;
        let taken = path.course.plan.taken;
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
        sweep += self.driver.equations.solver_work();
        if E::PRESOLVES && path.last != Last::Presolved {
            sweep *= FALL_BACK;
        }
        let sweeps = (path.stats.sweeps - before.sweeps) as u32;
        if path.course.plan.calibration.samples == 0 {
            path.course.plan.calibration.sweeps = sweeps;
        }
        let jacobians = (path.stats.factorisations - before.factorisations) as u32;
        (path.course.plan.trials).count(
            f64::from(sweeps) * sweep
                + f64::from(jacobians) * JACOBIAN
                + overhead(trial.hi.len())
                + 2.0,
        );
        result.is_ok()
    }

    /// Measures the error of the attempt in `trial`, and takes note of it with its `defect`.
    #[cold]
    #[inline(never)]
    fn calibrate(
        &mut self,
        [path, side]: [&mut PathOf<E>; 2],
        trial: &StateParts<Vector<E>>,
        aim: &Aim,
        tuning: MethodParameters,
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
        let share = if tuning.is_long() { 1.0 / 64.0 } else { 1.0 };
        let finer = Aim::new::<E::Equations>(
            larger(share * aim.tolerance, Scalar::<E>::EPSILON),
            aim.floor,
        );
        let mut seen = None::<Frequency>;
        let mut measure = |crew: &mut Self| crew.measure(side, &cover, &trial.hi, finer, &mut seen);
        let error = if tuning.is_long() {
            self.keeping_tables(measure)
        } else {
            measure(self)
        };
        // The tables and the factors may now be the side path's. These have been made before.
        _ = self.driver.tune(tuning);
        self.driver.scratch.has_factors &= side.course.plan.taken != 0.0 && is_short(E::Dim::N);
        path.stats.add_work(side.stats);
        plan.trials.work += side.course.plan.trials.work;
        // The first few are frequent only at first, and so no part of the cost.
        if plan.calibration.samples > 2 {
            plan.trials.recent_work += side.course.plan.trials.work;
        }
        // The side path has r = 8. With a lower r, its size serves only to begin the next one.
        if error.is_ok()
            && side.course.plan.taken != 0.0
            && !tuning.is_long()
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
        plan.calibration
            .add([error, defect], aim, path.stats.steps, tuning);
        error
    }
}

impl Calibration {
    fn add(&mut self, [error, defect]: [f64; 2], aim: &Aim, steps: u64, tuning: MethodParameters) {
        // A long step's measurement is dearer, and its defect a better guide.
        let patience = u64::from(tuning.is_long());
        self.alarms += u64::from(steps < self.due || error > aim.tolerance / 4.0);
        self.error = error.max(self.error * FADING);
        self.defect = defect.max(self.defect * Value::sqrt(FADING));
        // The error goes as the square of the defect.
        let least = aim
            .iteration
            .max(patience as f64 * USUAL_SHARE * self.defect * self.defect);
        let growth = Value::sqrt(aim.tolerance / self.error.max(least));
        self.limit = self.defect * growth.clamp(1.0, MOST_GROWTH * (1 + 2 * patience) as f64);
        if tuning.is_long() {
            self.limit = self.limit.min(MOST_DEFECT);
        }
        if aim.has_kinks {
            self.limit = self.limit.min(4.0 * aim.tolerance);
        }
        self.due = steps + LONGEST_TRUST.min(2 << (2 * (self.samples + 2 * patience).min(5)));
        self.samples += 1;
    }
}
