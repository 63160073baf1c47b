//! What a step over many oscillations adds to the control of solved steps.

use super::aim::Aim;
use super::crew::Crew;
use crate::Error;
use crate::basics::MethodParameters;
use crate::number::{Value, portable};
use crate::step::course::Calibration;
use crate::step::engine::{Engine, PathOf, Vector};
use crate::step::state::StateParts;
use crate::sweeps::general::Equations;
use crate::tables::ShapeFunctions;

/// The error of a long step over the square of its defect, give or take a factor of ten.
pub(super) const USUAL_SHARE: f64 = 1e-3;
/// Above this, a defect no longer tells the error.
pub(super) const MOST_DEFECT: f64 = 0.06;
/// The slowest convergence that a longer step may bring about.
const SLOWEST: f64 = 0.2;
/// ω is not known well enough for more at once.
const MOST_GROWTH: f64 = 16.0;

/// A rough error from the `defect` alone, if that is so large that a measurement would be wasted.
pub(super) fn hopeless(defect: f64, aim: &Aim) -> Option<f64> {
    Some(USUAL_SHARE * defect * defect).filter(|error| *error > 10.0 * aim.tolerance)
}

impl Calibration {
    /// By how much long steps could grow. Their error has a floor that no size changes, so a small
    /// one says little. But above that it goes as the square of the defect, and that as h⁵ at most.
    pub(super) fn room_for_long(&self, aim: &Aim) -> f64 {
        let share =
            (self.error / (self.defect * self.defect)).clamp(USUAL_SHARE / 3.0, 10.0 * USUAL_SHARE);
        let defect = Value::sqrt(aim.tolerance / 10.0 / share).min(MOST_DEFECT / 3.0);
        let accurate = Value::powf(defect / self.peak, 0.2);
        // The ratio of two corrections goes as h.
        let ratio = Value::powf(aim.iteration, 1.0 / f64::from(self.sweeps.max(1)));
        if self.error > aim.tolerance / 5.0 {
            1.0
        } else {
            accurate.min(SLOWEST / ratio).min(MOST_GROWTH)
        }
    }
}

impl<E: Engine> Crew<E> {
    /// Lets `work` retune the driver, and puts its tables back. A copy costs far less than a set-up.
    #[cold]
    #[inline(never)]
    pub(super) fn keeping_tables<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        let tables = self.driver.tables.clone();
        let tuning = self.driver.settings.tuning;
        // An engine with tables on the heap could not be copied without allocating.
        let engine = (!core::mem::needs_drop::<E>()).then(|| self.driver.engine.clone());
        let result = work(self);
        let driver = &mut self.driver;
        (driver.tables, driver.settings.tuning, driver.is_tuned) =
            (tables, tuning, engine.is_some());
        if let Some(engine) = engine {
            driver.engine = engine;
        }
        driver.equations.forget_tables();
        driver.scratch.has_factors = false;
        result
    }

    /// Takes the last of three steps that stand in for a long one. Returns the error that they
    /// share with it: a harmonic that the space lacks shifts the frequency in the second order,
    /// whatever the size of the steps. That harmonic is nearly all of so short a step's defect.
    #[cold]
    #[inline(never)]
    pub(super) fn last_third(
        &mut self,
        side: &mut PathOf<E>,
        aim: &Aim,
        third: MethodParameters,
    ) -> Result<f64, Error> {
        self.survey(side, aim)?;
        self.driver.advance(side, 1)?;
        self.load(portable(), side, &side.state.start, &side.state);
        let defect = self
            .judge(side, aim, third.h, 0.5 / third.omega)
            .reading
            .defect;
        side.course.scales.copy_from_slice(&self.gauge.scales);
        Ok(3.0 * defect * defect / (third.omega * third.h).abs())
    }

    /// The frequency that the long attempt in `trial` shows, far better than a plain step could; or
    /// NaN if nothing oscillates any more.
    #[cold]
    #[inline(never)]
    pub(super) fn true_frequency(
        &self,
        path: &mut PathOf<E>,
        trial: &mut StateParts<Vector<E>>,
        tuning: MethodParameters,
    ) -> f64 {
        let taken = core::mem::take(&mut path.course.plan.taken);
        core::mem::swap(&mut path.state, trial);
        let presolved = self.driver.presolved_gamma(path);
        core::mem::swap(&mut path.state, trial);
        path.course.plan.taken = taken;
        let gamma = presolved.as_ref().unwrap_or(&path.gamma);
        let mut sums = [0.0; 2];
        for (at, scale) in self.gauge.scales.iter().enumerate() {
            let column = self
                .driver
                .layout
                .column(gamma, at)
                .map(|entry| entry / scale * tuning.h);
            let parts = self.driver.tables.shape.detuning(&column);
            sums = [sums[0] + parts[0], sums[1] + parts[1]];
        }
        if sums[1] > 1.0 {
            tuning.omega + sums[0] / sums[1] / tuning.h.abs()
        } else {
            f64::NAN
        }
    }
}
