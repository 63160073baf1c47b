//! The engines. Each joins a sweep to the driver.

#[cfg(feature = "alloc")]
mod any_length;
mod fixed_point;
mod presolved;

#[cfg(feature = "alloc")]
pub use any_length::{LatticeEngine, SliceEngine};
pub use fixed_point::FixedPointEngine;
pub use presolved::PresolvedEngine;
