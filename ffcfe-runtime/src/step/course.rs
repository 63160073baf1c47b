//! What a trajectory remembers for the choice of its steps.

use crate::basics::MethodParameters;

/// With its vectors in `W`s and eight rows in a `G`.
#[derive(Clone)]
pub struct Course<W, G> {
    pub plan: Plan,
    /// f at the state.
    pub slope: W,
    /// Each component's size over the last step.
    pub scales: W,
    /// The rounding error of f, where it matters.
    pub noise: W,
    /// The largest recent error that was measured in a solved step.
    pub errors: W,
    /// 1 for each component that is still rising from zero, else 0.
    pub unborn: W,
    /// Of the last plain attempt.
    pub gamma: G,
}

#[derive(Clone, Copy, Default)]
pub struct Plan {
    /// Whether the slope, the scales and the energy are known.
    pub is_surveyed: bool,
    pub has_unborn: bool,
    /// The value at which H is held.
    pub energy: f64,
    /// The size of the last step if it has no γ in the path; else 0.
    pub taken: f64,
    /// Whether the last step belongs to a system that has been replaced.
    pub is_outdated: bool,
    /// The step count from which the reviews of the guess are spaced.
    pub tuned_at: u64,
    pub until_review: u64,
    /// The largest noise of f, relative to its component's size.
    pub noise: f64,
    /// The engine's leak, when solved steps were last measured.
    pub leak: f64,
    pub plain: Plain,
    /// The tables of the engine's own sweep, or all zeros while steps are plain.
    pub solved: MethodParameters,
    /// The same of the last step.
    pub used: MethodParameters,
    /// If that was solved: whether it left forces, and whether its error was measured. Tangents ask at once,
    /// so neither is stored.
    pub was_presolved: bool,
    pub was_measured: bool,
    pub calibration: Calibration,
    pub trials: Trials,
}

/// The control of plain steps. Sizes have no sign.
#[derive(Clone, Copy, Default)]
pub struct Plain {
    /// The size to try next; 0 before the first.
    pub size: f64,
    /// The size that the first states suggest, however short a tiny component made the first step.
    pub first: f64,
    /// The size at the last review.
    pub reviewed: f64,
    /// The sign of its last change, the steps for which it has stayed, and the least that they asked for.
    pub motion: i8,
    pub held: u64,
    pub least: f64,
    /// The largest since the noise of f was measured.
    pub probed: f64,
    /// The attempt whose γ the course holds: its h, or 0, and whether it was accepted.
    pub earlier: f64,
    pub has_moved: bool,
    /// Whether the sweeps' convergence has limited the size, and not the accuracy.
    pub is_stiff: bool,
}

/// What has been measured of the solved steps with the present tables.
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
    pub samples: u64,
    /// Those that came early, or were near the tolerance.
    pub alarms: u64,
    /// The step count at which the next is due.
    pub due: u64,
}

/// The search for the cheapest way to step. Work is counted in plain sweeps.
#[derive(Clone, Copy, Default)]
pub struct Trials {
    pub work: f64,
    /// The work and the time of the steps since the last review or change of tables.
    pub recent_work: f64,
    pub recent_time: f64,
    /// The part of the work that trials have taken without a large gain: those of short steps, and
    /// those of long ones. Most systems have no use for the latter, which must not hold up the former.
    pub spent: [f64; 2],
    /// The frequency at the last three looks, the newest first, and whether that stood out and
    /// agreed with another.
    pub looks: [f64; 3],
    pub is_steady: bool,
    /// A size that was tried with the best space and did not pay, or 0.
    pub ceiling: f64,
    /// The nodes by which the best rule exceeds the usual one.
    pub spare: usize,
    /// Whether the trial is of long steps.
    pub is_long: bool,
    /// The long steps in a row that have failed with an ω that was off.
    pub refits: u32,
    /// The number of the next candidate.
    pub next: u64,
    /// During a trial: the way before it with its cost per unit of time, and the work at its
    /// start. That cost is 0 between trials.
    pub incumbent: MethodParameters,
    pub incumbent_cost: f64,
    pub began: f64,
}

impl Trials {
    #[inline(always)]
    pub fn count(&mut self, work: f64) {
        self.work += work;
        self.recent_work += work;
    }
}

impl Plan {
    /// The median of the looks, since one of them can be misled by a faint component.
    pub fn omega(&self) -> f64 {
        let [a, b, c] = self.trials.looks;
        c.clamp(a.min(b), a.max(b))
    }

    /// Passes every number through `visit`, to save it or to restore it.
    #[cfg(feature = "serde")]
    pub fn exchange(&mut self, visit: &mut dyn FnMut(f64) -> f64) {
        macro_rules! each {
            ($convert:expr; $($field:expr),*) => {$($field = $convert(visit($field as u64 as f64));)*};
        }
        let Self {
            plain,
            calibration,
            trials,
            ..
        } = self;
        for tuning in [&mut self.solved, &mut self.used, &mut trials.incumbent] {
            (tuning.h, tuning.omega) = (visit(tuning.h), visit(tuning.omega));
            each!(|x| x as usize; tuning.space, tuning.nodes);
        }
        each!(|x| x != 0.0; self.is_surveyed, self.has_unborn, plain.has_moved, plain.is_stiff, trials.is_steady, trials.is_long);
        each!(|x| x as u64; self.tuned_at, self.until_review, calibration.samples, calibration.due);
        each!(|x| x as u64; trials.next, plain.held, calibration.alarms);
        each!(|x| x as u32; calibration.sweeps, trials.refits);
        plain.motion = visit(plain.motion.into()) as i8;
        each!(|x| x as usize; trials.spare);
        macro_rules! numbers {
            ($($field:expr),*) => {$($field = visit($field);)*};
        }
        numbers!(
            plain.size,
            plain.first,
            plain.reviewed,
            plain.least,
            plain.probed,
            plain.earlier
        );
        numbers!(
            calibration.error,
            calibration.defect,
            calibration.peak,
            calibration.limit
        );
        numbers!(
            trials.work,
            trials.recent_work,
            trials.recent_time,
            trials.spent[0],
            trials.spent[1]
        );
        numbers!(
            self.noise,
            trials.looks[0],
            trials.looks[1],
            trials.looks[2]
        );
        numbers!(
            self.leak,
            trials.ceiling,
            trials.incumbent_cost,
            trials.began
        );
    }
}
