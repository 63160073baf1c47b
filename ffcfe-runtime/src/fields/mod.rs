//! Vector fields that are evaluated one point at a time: compiled Hamiltonians, and closures.

mod closure;
mod compiled;
mod container;
#[cfg(feature = "alloc")]
mod derivatives;
#[cfg(feature = "alloc")]
mod differences;
#[cfg(feature = "alloc")]
mod duals;
mod field;
pub mod range;
#[cfg(feature = "alloc")]
pub mod slopes;

pub use closure::{Closure, Jacobian, JacobianSource, NoJacobian};
pub use compiled::Compiled;
pub use container::Container;
#[cfg(feature = "alloc")]
pub use derivatives::{Derivatives, Point};
pub use field::Field;
