//! The decisions of an adaptive run: the size of each step, and the method. They never call the system.

mod calibration;
mod candidates;
mod context;
mod controller;
mod frequency;
mod kink;
mod selector;
mod tolerances;

pub use calibration::error_from_defect;
pub use candidates::ROUND;
pub use context::SelectionContext;
pub use controller::{Accepted, Proposal, StepSizeController};
pub use frequency::Frequency;
pub use kink::KinkApproach;
pub use selector::MethodSelector;
#[cfg(feature = "serde")]
pub use selector::Trial;
pub use tolerances::Tolerances;
#[cfg(feature = "alloc")]
pub use tolerances::root;
