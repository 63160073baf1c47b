//! The derivative of a step that has been taken, along some tangents δy₀:
//!
//! δγᵢ = ∫φᵢ (∂f/∂y·δu + ∂f/∂θ),   δu = δy₀ + h Σ ψⱼ δγⱼ,
//!
//! by the step's own rule, at its own u. So it needs only the step's tables and its γ, whichever sweep
//! found that. Nodes lie along the lanes, and a component's r coefficients fill two vectors.

mod rule;
mod sweep;

pub use rule::{Block, Rule};
pub use sweep::{Arrays, Misses, Solver, Taken, Tangent};
