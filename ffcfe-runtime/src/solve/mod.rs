//! Solving a step's equations γ = ∫φ f(u(γ)) for a state of any length.

mod iteration;
mod pointwise;
mod progress;
pub mod rows;

pub use iteration::{Equations, Frame, Preconditioner, Work, solve};
pub use pointwise::{Pointwise, Scratch, Slope};
pub use progress::{
    FASTEST_IMPLICIT, FASTEST_PLAIN, Progress, Stopping, UNSETTLED, Verdict, steps_to_review,
    weight,
};
