//! The paper's methods, behind one interface so that they can be chosen at run time.

use std::fmt;

use ffcfe::{Hamiltonian, Stepper};

pub type Fallible<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Cfe2,
    Cfe3,
    Cfe4,
    Tfcfe2,
    Tfcfe3,
    Tfcfe4,
    Tf2cfe4,
    Efcrk2,
    Efgl2,
}

impl Method {
    pub fn order(self) -> i32 {
        match self {
            Self::Cfe2 | Self::Tfcfe2 | Self::Efcrk2 | Self::Efgl2 => 4,
            Self::Cfe3 | Self::Tfcfe3 => 6,
            Self::Cfe4 | Self::Tfcfe4 | Self::Tf2cfe4 => 8,
        }
    }
}

/// The paper's name for the method.
impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&format!("{self:?}").to_uppercase())
    }
}

/// What a run has cost.
#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    /// Passes of the iteration that solves a step.
    pub sweeps: u64,
    /// Evaluations of the nonlinear part of the vector field.
    pub evaluations: u64,
}

/// A run of one of the library's methods, or of a comparison method.
pub trait Integrator {
    fn advance(&mut self, steps: u32) -> Fallible<()>;
    fn state(&self) -> &[f64];
    fn energy(&self) -> f64;
    fn work(&self) -> Work;
}

impl<P: Hamiltonian<Scalar = f64>> Integrator for Stepper<P> {
    fn advance(&mut self, steps: u32) -> Fallible<()> {
        Ok(Stepper::advance(self, steps.into())?)
    }

    fn state(&self) -> &[f64] {
        Stepper::state(self).as_ref()
    }

    fn energy(&self) -> f64 {
        Stepper::energy(self)
    }

    fn work(&self) -> Work {
        let stats = self.stats();
        Work {
            sweeps: stats.sweeps,
            evaluations: stats.evaluations,
        }
    }
}
