//! Sweeps for f = L y + g(t, y), with L solved at set-up.
//!
//! The linear solve makes the stage values and the new state affine in the forces z, which are the
//! values or the coefficients of g:
//!
//! u = free·y₀ + response·z,   z = g(u),   y₁ = carry·y₀ + push·z.
//!
//! Only the components that g reads appear in u: for a separable H, only q. Rounding `free`,
//! `carry` and `push` would bias every step the same way, so they have high and low parts, as the
//! state does.

#[cfg(feature = "alloc")]
mod interleave;
mod linear;
mod mapping;
mod nodes;
mod propagator;
mod solution;
mod sweep;
mod two_scale;

#[cfg(feature = "alloc")]
pub use interleave::{FourPropagators, Interleave, TrajectoryLanes};
pub use mapping::NodeLanes;
pub use propagator::{Forces, NodeTables, Outputs, Slots};
pub use solution::LinearSolution;
pub use sweep::PresolvedSweep;
#[cfg(feature = "alloc")]
pub use sweep::Scratch;
