//! The settings of a run.

use super::Error;
use crate::number::{Cpu, Real};

/// How a run steps: by a fixed size, or to a tolerance.
///
/// ```
/// # use ffcfe_runtime::Step;
/// let automatic = Step::adaptive(1e-10);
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
    parallel: bool,
    /// The tolerance of an adaptive run. Then only the sign of `h` counts.
    accuracy: Option<f64>,
    absolute: f64,
    max_step: f64,
    max_steps: u64,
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
            parallel: false,
            accuracy: None,
            absolute: 0.0,
            max_step: f64::INFINITY,
            max_steps: u64::MAX,
        }
    }

    /// Steps whose error, relative to each component's size, is below `tolerance`. The stepper
    /// chooses all else, and holds an H without `t` at its first value.
    ///
    /// The tolerance is from 1e-15 (5e-7 in `f32`) to 0.1. The run goes toward the first time that
    /// it is asked for.
    pub const fn adaptive(tolerance: f64) -> Self {
        let mut step = Self::new(1.0);
        step.accuracy = Some(tolerance);
        step
    }

    /// Makes [`Stepper::step`](crate::Stepper::step) go back in time.
    pub const fn backwards(mut self) -> Self {
        self.h = -self.h.abs();
        self
    }

    /// In an adaptive run, an error that is acceptable in any component, however small that is.
    pub const fn absolute(mut self, error: f64) -> Self {
        self.absolute = error;
        self
    }

    /// In an adaptive run, the longest step.
    pub const fn max_step(mut self, size: f64) -> Self {
        self.max_step = size;
        self
    }

    /// In an adaptive run, the most steps on the way to one time or event.
    pub const fn max_steps(mut self, steps: u64) -> Self {
        self.max_steps = steps;
        self
    }

    /// The frequency ω that the space is fitted to. CFE ignores it, and every other named space
    /// needs it for a fixed step. In an adaptive run it is a hint.
    pub const fn omega(mut self, omega: f64) -> Self {
        self.omega = Some(omega);
        self
    }

    /// The time of the initial state.
    pub const fn start(mut self, t0: f64) -> Self {
        self.start = t0;
        self
    }

    /// Ends a fixed step's iteration once its estimated error, relative to each component's size, is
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

    /// Spreads the polynomial steps of one large lattice, or any steps of a sum over pairs, over rayon's
    /// threads. The bits are the same for any number of them. A small system stays on the calling thread.
    #[cfg(feature = "rayon")]
    pub const fn parallel(mut self) -> Self {
        self.parallel = true;
        self
    }

    /// Checks the values for a method on `T` that is `fitted` to a frequency, or not. One that is
    /// `automatic` finds a missing ω later.
    pub(crate) fn settings<T: Real>(
        self,
        fitted: bool,
        automatic: bool,
    ) -> Result<Settings, Error> {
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
        let accuracy = self.accuracy::<T>()?;
        let omega = match self.omega {
            Some(omega) if fitted => omega,
            None if fitted && !automatic && accuracy.is_none() => return Err(Error::MissingOmega),
            _ => 0.0,
        };
        Error::unless_finite("omega", omega)?;
        let tightest = tightest(T::EPSILON);
        let tolerance = self.tolerance.unwrap_or(tightest);
        Error::unless(
            (0.0..=1e-3).contains(&tolerance),
            "tolerance",
            tolerance,
            "from 0 to 1e-3",
        )?;
        Ok(Settings {
            parameters: MethodParameters {
                h,
                omega: omega.abs(),
                ..MethodParameters::default()
            },
            seeks_omega: fitted && self.omega.is_none(),
            accuracy,
            start,
            tolerance: tolerance.max(tightest),
            default_tolerance: self.tolerance.is_none(),
            epsilon: T::EPSILON,
            largest: T::LARGEST,
            max_sweeps,
            cpu: Cpu {
                is_parallel: self.parallel,
                ..Cpu::choose(self.portable)
            },
        })
    }

    fn accuracy<T: Real>(self) -> Result<Option<Accuracy>, Error> {
        let absolute = self.absolute;
        let max_step = self.max_step;
        let steps = self.max_steps as f64;
        let Some(tolerance) = self.accuracy else {
            let unset = "left out with a fixed step; it belongs to `Step::adaptive`";
            Error::unless(absolute == 0.0, "absolute", absolute, unset)?;
            Error::unless(max_step == f64::INFINITY, "max_step", max_step, unset)?;
            Error::unless(self.max_steps == u64::MAX, "max_steps", steps, unset)?;
            return Ok(None);
        };
        let inner = "left out of `Step::adaptive`; `.tolerance` belongs to a fixed step";
        Error::unless(
            self.tolerance.is_none(),
            "tolerance",
            self.tolerance.unwrap_or(0.0),
            inner,
        )?;
        let (least, range) = if T::EPSILON == f64::EPSILON {
            (1e-15, "from 1e-15, the limit of `f64`, to 0.1")
        } else {
            (5e-7, "from 5e-7, the limit of `f32`, to 0.1")
        };
        Error::unless(
            (least..=0.1).contains(&tolerance),
            "tolerance",
            tolerance,
            range,
        )?;
        let is_floor = absolute.is_finite() && absolute >= 0.0;
        Error::unless(is_floor, "absolute", absolute, "finite and not negative")?;
        Error::unless(max_step > 0.0, "max_step", max_step, "positive")?;
        Error::unless(steps > 0.0, "max_steps", steps, "at least 1")?;
        Ok(Some(Accuracy {
            tolerance,
            absolute,
            max_step,
            max_steps: self.max_steps,
        }))
    }
}

/// What the iteration leaves undone has the same sign step after step, unlike rounding, so it must be
/// well below rounding for the energy not to drift.
pub fn tightest(epsilon: f64) -> f64 {
    epsilon / 1024.0
}

/// By how much a step at this ν magnifies errors in its forces: an oscillator gathers what is in
/// tune with it. It is 1 unless the step is long.
#[inline(always)]
pub fn resonant_gain(nu: f64) -> f64 {
    crate::number::larger(nu.abs() * (1.0 / 16.0), 1.0)
}

/// A [`Step`] that has been checked.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Those of a fixed step. In an adaptive run, only the sign of h and the hint for ω count.
    pub parameters: MethodParameters,
    /// Whether ω is to be found from the system.
    pub seeks_omega: bool,
    /// None for a fixed step.
    pub accuracy: Option<Accuracy>,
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

/// What an adaptive run is asked for.
#[derive(Clone, Copy, Debug)]
pub struct Accuracy {
    pub tolerance: f64,
    pub absolute: f64,
    pub max_step: f64,
    pub max_steps: u64,
}

/// What decides a step's tables.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct MethodParameters {
    pub h: f64,
    /// |ω|, or 0 for a space without it.
    pub omega: f64,
    /// The method's own space is 0.
    pub space: usize,
    pub quadrature: Quadrature,
}

/// The rule for a step's integrals.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub enum Quadrature {
    /// The method's own, which a fixed step uses.
    #[default]
    Own,
    /// The small two-scale rule. A part of the step that is not long takes the largest small Gauss rule.
    TwoScale,
    /// The small Gauss rule with so many nodes.
    Gauss(usize),
}

impl MethodParameters {
    /// Whether they are for an adaptive run's steps over many oscillations.
    #[inline(always)]
    pub fn is_long(self) -> bool {
        self.quadrature == Quadrature::TwoScale
    }

    /// ν = |ω·h|.
    #[inline(always)]
    pub fn nu(self) -> f64 {
        (self.omega * self.h).abs()
    }

    /// As numbers, in the order in which checkpoints store them.
    pub fn numbers(self) -> [f64; 4] {
        let nodes = match self.quadrature {
            Quadrature::Own => 0,
            Quadrature::TwoScale => 1,
            Quadrature::Gauss(nodes) => nodes,
        };
        [self.h, self.omega, self.space as f64, nodes as f64]
    }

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
    /// Attempts of an adaptive run that were not good enough, and were made again.
    pub rejected: u64,
}

impl Stats {
    /// Adds all of `work` but its steps.
    pub(crate) fn add_work(&mut self, work: Self) {
        self.sweeps += work.sweeps;
        self.evaluations += work.evaluations;
        self.factorisations += work.factorisations;
    }

    #[cfg(feature = "serde")]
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
