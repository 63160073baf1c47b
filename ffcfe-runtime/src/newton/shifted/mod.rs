//! The solvers for a large A, which is sparse or circulant.

#[cfg(feature = "fft")]
mod circulant;
mod diagonal;
mod ordering;
mod pack;
mod skyline;
mod transfer;

#[cfg(feature = "fft")]
pub use circulant::Circulant;
pub use diagonal::Diagonal;
pub use ordering::Entries;
pub use skyline::Skyline;
