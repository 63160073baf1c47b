//! Solvers for (I − μA) w = ρ, with one μ for each eigenvalue of X, by the structure of A.

mod dense;
#[cfg(feature = "alloc")]
pub mod shifted;

pub use dense::Dense;
