//! The error of fitted steps, from occasional measurements against a reference solution.
//!
//! A fitted step's error goes as the square of its defect. So a step needs no measurement while its
//! defect stays near those of the steps that were measured.

use super::tolerances::Tolerances;
use crate::number::{Value, larger};

/// The most steps between two measurements.
const LONGEST_INTERVAL: u64 = 256;
/// The most by which a defect may outgrow the measured ones: the largest need not be the one that
/// causes the error.
const DEFECT_GROWTH: f64 = 2.0;
/// What is left of an error with each later measurement.
const ERROR_DECAY: f64 = 0.8;
/// The same of a defect with each step.
const PEAK_DECAY: f64 = 0.99;
/// The error of a long step over the square of its defect, give or take a factor of ten.
const USUAL_SHARE: f64 = 1e-3;
/// Above this, a long step's defect no longer tells its error.
const MOST_DEFECT: f64 = 0.06;
/// The slowest convergence that a longer step may bring about.
const SLOWEST: f64 = 0.2;
/// ω is not known well enough for long steps to grow by more at once.
const LONG_STEP_GROWTH: f64 = 16.0;

/// What has been measured of the steps with the present tables.
#[derive(Clone, Copy, Default)]
pub struct Calibration {
    /// The largest recent error and defect.
    pub error: f64,
    pub defect: f64,
    /// The largest recent defect of any step, measured or not.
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
    Some(USUAL_SHARE * defect * defect).filter(|error| *error > 10.0 * tolerances.error)
}

impl Calibration {
    /// The share of each component's earlier errors that still counts at a new measurement.
    pub fn memory(&self) -> f64 {
        if self.measurements > 0 {
            ERROR_DECAY
        } else {
            0.0
        }
    }

    #[inline]
    pub fn record_step(&mut self, defect: f64) {
        self.peak = larger(defect, PEAK_DECAY * self.peak);
    }

    /// Takes note of a measurement after so many `steps`.
    pub fn record_error(
        &mut self,
        [error, defect]: [f64; 2],
        tolerances: &Tolerances,
        steps: u64,
        is_long: bool,
    ) {
        self.alarms += u64::from(steps < self.due || error > tolerances.error / 4.0);
        self.error = error.max(self.error * ERROR_DECAY);
        self.defect = defect.max(self.defect * Value::sqrt(ERROR_DECAY));
        // A long step's measurement is dearer, and its defect a better guide.
        let (usual, most_growth, head_start) = match is_long {
            true => (
                USUAL_SHARE * self.defect * self.defect,
                3.0 * DEFECT_GROWTH,
                2,
            ),
            false => (0.0, DEFECT_GROWTH, 0),
        };
        let growth =
            Value::sqrt(tolerances.error / self.error.max(tolerances.iteration.max(usual)));
        self.limit = self.defect * growth.clamp(1.0, most_growth);
        if is_long {
            self.limit = self.limit.min(MOST_DEFECT);
        }
        if tolerances.has_kinks {
            self.limit = self.limit.min(4.0 * tolerances.error);
        }
        self.due = steps + LONGEST_INTERVAL.min(2 << (2 * (self.measurements + head_start).min(5)));
        self.measurements += 1;
    }

    /// By how much long steps could grow. Their error has a floor that no size changes, so a small
    /// one says little. But above that it goes as the square of the defect, and that as h⁵ at most.
    pub(super) fn long_step_headroom(&self, tolerances: &Tolerances) -> f64 {
        if self.error > tolerances.error / 5.0 {
            return 1.0;
        }
        let share =
            (self.error / (self.defect * self.defect)).clamp(USUAL_SHARE / 3.0, 10.0 * USUAL_SHARE);
        let defect = Value::sqrt(tolerances.error / 10.0 / share).min(MOST_DEFECT / 3.0);
        let accurate = Value::powf(defect / self.peak, 0.2);
        // The ratio of two corrections goes as h.
        let ratio = Value::powf(tolerances.iteration, 1.0 / f64::from(self.sweeps.max(1)));
        accurate.min(SLOWEST / ratio).min(LONG_STEP_GROWTH)
    }
}
