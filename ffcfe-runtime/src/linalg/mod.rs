//! The dense linear algebra that has to work without an allocator.

pub mod eigen;
pub mod lu;

pub use num_complex::Complex64 as Complex;
