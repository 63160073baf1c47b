//! Symmetric operators that are supplied at run time, and the shapes that they act on.

#[cfg(feature = "fft")]
mod fourier;
mod shape;
mod symmetric;

#[cfg(feature = "fft")]
pub use fourier::Transform;
pub use shape::{MAX_SIZE, Shape};
pub use symmetric::{Operator, Quadratic};
