//! Symmetric operators that are supplied at run time.

#[cfg(feature = "fft")]
mod fourier;
mod symmetric;

#[cfg(feature = "fft")]
pub use fourier::Transform;
pub use symmetric::{Operator, Quadratic};
