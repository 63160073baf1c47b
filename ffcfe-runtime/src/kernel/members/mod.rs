//! Polynomial attempts of several members of an ensemble, one on each lane, each with its own step.
//!
//! The arithmetic is that of a single run without floors. A lane whose iteration has ended keeps its unknowns, so no
//! lane's numbers depend on another's.

mod carried;
mod lanes;
mod sweep;
mod vectors;

pub use carried::Attempts;
pub use lanes::MemberLanes;
