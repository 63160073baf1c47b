//! The integrator. It is compiled once, and reaches a system only through its
//! [`StepKernel`](crate::kernel::StepKernel).
//!
//! A step is *polynomial* or *fitted*. A polynomial step is CFE on eight nodes: it needs no tables, so it
//! may have any size, and its defect tells its error. A fitted step has tables for one space, ω, h and rule.
//! Every whole fixed step is fitted. In an adaptive run the size of fitted steps changes rarely, since tables
//! are dear, and their error is measured now and then against a reference solution.

mod adaptive;
mod batches;
mod dense;
mod fallback;
mod fitted;
mod floors;
mod forcing;
mod integrator;
mod monitors;
mod newton;
#[cfg(feature = "alloc")]
mod ordinary;
mod polynomial;
mod projection;
mod quadrature;
mod reference;
mod selection;
mod solver;
mod stall;
mod start;
mod trajectory;
mod travel;

pub use adaptive::Goal;
pub use dense::DenseOutput;
pub use integrator::Integrator;
#[cfg(feature = "serde")]
pub use newton::KeptJacobian;
#[cfg(feature = "alloc")]
pub use newton::PATIENT_IDLE;
#[cfg(feature = "alloc")]
pub use ordinary::{Decision, Leg};
pub use solver::{Cache, GUESS_SAMPLE, Setup, StageSolver};
#[cfg(feature = "alloc")]
pub use trajectory::{Backoff, Unknowns};
pub use trajectory::{LastStep, Status, StepView, Trajectory};
