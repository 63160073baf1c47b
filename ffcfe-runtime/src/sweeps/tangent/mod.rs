//! The derivative of a step that has been taken, along some tangents δy₀:
//!
//! δγᵢ = ∫φᵢ (∂f/∂y·δu + ∂f/∂θ),   δu = δy₀ + h Σ ψⱼ δγⱼ,
//!
//! by the step's own rule, at its own u. So it needs only the step's tables and its γ, whichever sweep
//! found that. Four tangents lie along the lanes. Where q' = p/m, only the δγ of p is iterated.

mod arrays;
mod column;
mod sweep;
mod units;

pub use arrays::{Arrays, Block, Defects, Inverse, Taken};
pub use sweep::TangentSweep;
pub use units::{scattered, units};
