//! Tangents: the derivative of each step, once it has been taken, along some δy₀:
//!
//! δγᵢ = ∫φᵢ (∂f/∂y·δu + ∂f/∂θ),   δu = δy₀ + h Σ ψⱼ δγⱼ,
//!
//! by the step's own rule, at its own u. So it needs only the step's tables and its γ, whichever sweep
//! found that. Four tangents lie along the lanes. Where q' = p/m, only the δγ of p is iterated.

mod arrays;
mod column;
mod control;
mod derivatives;
mod differences;
mod differentiable;
mod duals;
mod kernel;
mod lattice;
mod orthonormal;
mod slopes;
mod sweep;
mod tangents;
mod units;

pub use differentiable::Differentiable;
pub use tangents::Tangents;
