//! The sweep γ ← γ + M⁻¹(∫φ f(u) − γ), in `f64`, for a state of any length.
//!
//! M only has to be close to the derivative I − h X ⊗ ∂f/∂y: the solution does not depend on it.

mod equations;
mod noise;
mod pointwise;
mod sweep;

pub use equations::{Equations, NodeRows, Preconditioner, StepData};
pub use sweep::GeneralSweep;
