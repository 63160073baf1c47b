//! Vector fields that are evaluated one point at a time: compiled Hamiltonians, and closures.

mod closure;
mod compiled;
mod container;
mod field;
pub mod range;

pub use closure::{Closure, Derivative, Jacobian, NoJacobian};
pub use compiled::Compiled;
pub use container::Container;
pub use field::Field;
