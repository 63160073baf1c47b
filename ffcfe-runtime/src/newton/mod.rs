//! Solvers for (I − μA) w = ρ, with one μ for each eigenvalue of X, by the structure of A.

#[cfg(feature = "fft")]
mod circulant;
mod dense;
#[cfg(feature = "alloc")]
mod sparse;

#[cfg(feature = "fft")]
pub use circulant::Circulant;
pub use dense::Dense;
#[cfg(feature = "alloc")]
pub use sparse::{Diagonal, Skyline};
