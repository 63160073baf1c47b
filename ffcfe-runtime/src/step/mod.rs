//! The step, written once: the state, the iteration, the fall-back to Newton and the guess.

mod attempt;
mod clock;
mod driver;
mod engine;
mod engines;
mod fallback;
#[cfg(feature = "alloc")]
mod lockstep;
mod path;
mod progress;
mod state;

pub use clock::Clock;
pub use driver::Driver;
pub use engine::Engine;
#[cfg(feature = "serde")]
pub use engine::exchange_warm;
pub use engines::*;
#[cfg(feature = "alloc")]
pub use lockstep::{Leg, Lockstep, Member};
pub use path::Last;
