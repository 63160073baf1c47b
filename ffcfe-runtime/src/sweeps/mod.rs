//! The ways to solve a step's equations γ = ∫φ f(u(γ)). They own no state and no time.

pub mod collocation;
pub mod fixed_point;
pub mod general;
mod nodes;
mod poisson;
pub mod presolved;
pub mod row_collocation;
mod sweep;

pub use sweep::{FASTEST_EXPLICIT, FASTEST_IMPLICIT, Mask, Round, StepSweep, Sweep, weight};
