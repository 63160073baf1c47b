//! The settings of a run.

use super::Error;
use crate::number::{Cpu, Real};

/// The step size, the fitting frequency, the start time and the solver's settings.
///
/// ```
/// # use ffcfe_runtime::Step;
/// let backwards = Step::new(-0.2).omega(5.0).start(100.0);
/// ```
///
/// The values are checked when a stepper is made.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Step {
    h: f64,
    omega: Option<f64>,
    start: f64,
    tolerance: Option<f64>,
    max_sweeps: u32,
    portable: bool,
}

impl Step {
    /// Steps of size `h` from t = 0. A negative `h` runs backwards.
    pub const fn new(h: f64) -> Self {
        Self {
            h,
            omega: None,
            start: 0.0,
            tolerance: None,
            max_sweeps: 400,
            portable: false,
        }
    }

    /// The frequency ω that the space is fitted to. CFE ignores it; every other space needs it.
    pub const fn omega(mut self, omega: f64) -> Self {
        self.omega = Some(omega);
        self
    }

    /// The time of the initial state.
    pub const fn start(mut self, t0: f64) -> Self {
        self.start = t0;
        self
    }

    /// Ends a step's iteration once its estimated error, relative to each component's size, is
    /// below `tolerance`, which is at most 1e-3.
    ///
    /// By default it goes on to below rounding. A tolerance saves sweeps, and lets the energy drift
    /// by up to about that much a step.
    pub const fn tolerance(mut self, tolerance: f64) -> Self {
        self.tolerance = Some(tolerance);
        self
    }

    /// The sweeps after which one attempt at a step is given up; 400 by default.
    pub const fn max_sweeps(mut self, sweeps: u32) -> Self {
        self.max_sweeps = sweeps;
        self
    }

    /// Uses no vector or FMA instructions beyond the build's own. This is slower, and gives the
    /// same bits on every processor, except with a Fourier operator.
    pub const fn portable(mut self) -> Self {
        self.portable = true;
        self
    }

    /// Checks the values for a method on `T` that is `fitted` to a frequency, or not.
    pub(crate) fn settings<T: Real>(self, fitted: bool) -> Result<Settings, Error> {
        let Self {
            h,
            start,
            max_sweeps,
            ..
        } = self;
        Error::unless(h.is_finite() && h != 0.0, "h", h, "finite and not zero")?;
        Error::unless_finite("start", start)?;
        Error::unless(
            max_sweeps > 0,
            "max_sweeps",
            max_sweeps.into(),
            "at least 1",
        )?;
        let omega = if fitted {
            self.omega.ok_or(Error::MissingOmega)?
        } else {
            0.0
        };
        Error::unless_finite("omega", omega)?;
        // What the iteration leaves undone has the same sign step after step, unlike rounding, so
        // it must be well below rounding for the energy not to drift.
        let tightest = T::EPSILON / 1024.0;
        let tolerance = self.tolerance.unwrap_or(tightest);
        Error::unless(
            (0.0..=1e-3).contains(&tolerance),
            "tolerance",
            tolerance,
            "from 0 to 1e-3",
        )?;
        Ok(Settings {
            h,
            omega: omega.abs(),
            start,
            tolerance: tolerance.max(tightest),
            default_tolerance: self.tolerance.is_none(),
            epsilon: T::EPSILON,
            largest: T::LARGEST,
            max_sweeps,
            cpu: Cpu::choose(self.portable),
        })
    }
}

/// A [`Step`] that has been checked.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub h: f64,
    /// |ω|, or 0 for a space without it.
    pub omega: f64,
    pub start: f64,
    pub tolerance: f64,
    pub default_tolerance: bool,
    /// The rounding level of the vector field's arithmetic.
    pub epsilon: f64,
    /// The largest component that the state can hold.
    pub largest: f64,
    pub max_sweeps: u32,
    pub cpu: Cpu,
}

impl Settings {
    pub fn with_h(self, h: f64) -> Self {
        Self { h, ..self }
    }
}

/// The work that a stepper has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Steps completed.
    pub steps: u64,
    /// Passes of the iteration over a step's nodes, those of failed attempts included.
    pub sweeps: u64,
    /// Evaluations of the vector field, or of its nonlinear part, at one point each.
    pub evaluations: u64,
    /// Jacobians factorised for Newton's iteration. 0 if the sweeps always converged.
    pub factorisations: u64,
}

impl Stats {
    /// In the order in which checkpoints store them.
    pub(crate) fn counts(&mut self) -> [&mut u64; 4] {
        [
            &mut self.steps,
            &mut self.sweeps,
            &mut self.evaluations,
            &mut self.factorisations,
        ]
    }
}
