//! Systems y' = f(t, y): what a step needs of one, and the two kinds that are evaluated one point at a time.

mod closure;
mod compiled;
mod container;
mod monitor;
pub mod range;
mod traits;

pub use closure::{Closure, Jacobian, JacobianSource, NoJacobian};
pub use compiled::Compiled;
pub use container::Container;
pub use monitor::{Findings, SAMPLE_TIMES, Samples, has_jump};
pub use traits::{Field, OdeSystem, SystemKind};
