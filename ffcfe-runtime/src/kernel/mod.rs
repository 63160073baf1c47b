//! The arithmetic of a step. This is all that is compiled for each system, beside its formula.

mod batch;
mod estimate;
mod interface;
mod iterated;
mod iteration;
#[cfg(feature = "alloc")]
mod members;
mod polynomial;
mod presolved;
mod state;
mod vectors;

pub use batch::{Batch, finish, keeps_energy, take_steps};
#[cfg(feature = "alloc")]
pub use estimate::error_share;
pub use estimate::{EndPoint, ErrorEstimate, take_any_edges};
pub use interface::{FittedSteps, Kernel, StepKernel, SweepKind, SweepProfile};
pub use iterated::FixedPointKernel;
#[cfg(feature = "alloc")]
pub use iterated::{ClosureKernel, LatticeKernel};
pub use iteration::{Convergence, Limits, Progress, Stopping, iterate};
#[cfg(feature = "alloc")]
pub use members::{Attempts, MemberLanes};
pub use polynomial::{Iterated, PolynomialAttempt, PreviousAttempt, memory_of_any_length};
pub use presolved::PresolvedKernel;
pub use state::StateParts;
pub use vectors::{ATTEMPT_VECTORS, HISTORY_VECTORS, Parts, STATE_VECTORS, Vectors};
