//! The step, written once: the state, the iteration, the fall-back to Newton and the guess.

mod adaptive;
mod attempt;
mod clock;
mod course;
mod driver;
mod engine;
mod engines;
mod fallback;
mod forcing;
#[cfg(feature = "alloc")]
mod lockstep;
#[cfg(feature = "alloc")]
mod orthonormal;
mod path;
mod progress;
mod rescue;
mod state;
#[cfg(feature = "alloc")]
mod tangents;

pub use adaptive::{Goal, Pilot};
pub use clock::Clock;
#[cfg(feature = "serde")]
pub use engine::exchange_warm;
pub use engine::{Array, Engine, PathOf, Rows};
pub use engines::*;
#[cfg(feature = "alloc")]
pub use lockstep::{Lockstep, Member, Slot, each};
#[cfg(feature = "serde")]
pub use path::Last;
#[cfg(feature = "alloc")]
pub use tangents::Tangents;
