//! The error of fitted steps, from occasional measurements against a reference solution.
//!
//! A fitted step's error goes as the square of its defect. So a step needs no measurement while its
//! defect stays near those of the steps that were measured.

use super::tolerances::Tolerances;
use crate::basics::constants::{
    DEFECT_GROWTH, FIRST_REVIEW, LONG_ORDER, LONGEST_INTERVAL, MOST_DEFECT, NEAR_SHARE, SLOWEST,
    USUAL_SHARE,
};
use crate::number::{Value, larger};

/// What has been measured of the steps with the present tables.
#[derive(Clone, Copy, Default)]
pub struct Calibration {
    /// The largest error and defect.
    pub error: f64,
    pub defect: f64,
    /// The largest defect of any step, measured or not.
    pub peak: f64,
    /// The largest defect that needs no measurement.
    pub limit: f64,
    /// The sweeps of the first step, which had no guess.
    pub sweeps: u32,
    pub measurements: u64,
    /// Those that came early, or were near the tolerance.
    pub alarms: u64,
    /// The step count at which the next is due.
    pub due: u64,
}

/// A long step's rough error from its `defect` alone, if that is so large that a measurement would be wasted.
pub fn error_from_defect(defect: f64, tolerances: &Tolerances) -> Option<f64> {
    Some(USUAL_SHARE * defect * defect).filter(|error| *error > tolerances.error / NEAR_SHARE)
}

impl Calibration {
    #[inline]
    pub fn record_step(&mut self, defect: f64) {
        self.peak = larger(defect, self.peak);
    }

    /// Takes note of a measurement after so many `steps`.
    pub fn record_error(
        &mut self,
        [error, defect]: [f64; 2],
        tolerances: &Tolerances,
        steps: u64,
        is_long: bool,
    ) {
        self.alarms += u64::from(steps < self.due || error > NEAR_SHARE * tolerances.error);
        // The error varies with the phase, so a small one beside a defect that has outgrown its limit may be luck.
        if defect > self.limit && self.defect > 0.0 && !is_long {
            self.error *= (defect / self.defect).max(1.0);
        }
        (self.error, self.defect) = (error.max(self.error), defect.max(self.defect));
        // A long step's defect tells more than one measurement of its error.
        let usual = f64::from(is_long) * USUAL_SHARE * self.defect * self.defect;
        let growth = Value::sqrt(Value::sqrt(
            tolerances.error / self.error.max(tolerances.iteration).max(usual),
        ));
        self.limit = self.defect * growth.clamp(1.0, DEFECT_GROWTH);
        if is_long {
            self.limit = self.limit.min(MOST_DEFECT);
        }
        // If ω drifts, the error grows as a power of the tables' age. So that at most doubles meanwhile.
        let doublings = self.measurements + u64::from(is_long);
        self.due = steps + LONGEST_INTERVAL.min(FIRST_REVIEW << doublings.min(16));
        self.measurements += 1;
    }

    /// By how much long steps could grow. Their error has a floor that no size changes, so a small
    /// one says little. But above that it goes as the square of the defect, and that as a power of h.
    pub(super) fn long_step_headroom(&self, tolerances: &Tolerances) -> f64 {
        let share =
            ((self.error - 2.0 * tolerances.iteration) / (self.peak * self.peak)).max(USUAL_SHARE);
        let defect =
            Value::sqrt(NEAR_SHARE * tolerances.error / share).min(MOST_DEFECT) / DEFECT_GROWTH;
        let accurate = Value::powf(defect / self.peak, 1.0 / LONG_ORDER);
        // The ratio of two corrections goes as h.
        let ratio = Value::powf(tolerances.iteration, 1.0 / f64::from(self.sweeps.max(1)));
        accurate.min(SLOWEST / ratio)
    }
}
