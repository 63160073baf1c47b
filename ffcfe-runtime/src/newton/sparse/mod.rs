//! Solvers for a sparse A.

mod diagonal;
mod ordering;
mod pack;
mod skyline;
mod transfer;

pub use diagonal::Diagonal;
#[cfg(feature = "fft")]
pub use skyline::Entries;
pub use skyline::Skyline;
