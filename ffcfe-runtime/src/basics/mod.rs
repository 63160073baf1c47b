//! What every layer shares: errors, settings, and the forms in which states come and go.

mod containers;
mod error;
mod fingerprint;
mod lock;
mod room;
mod settings;

pub use containers::{Components, InitialState, State, check_state, convert};
#[cfg(feature = "nalgebra")]
pub use error::Brief;
pub use error::Error;
pub use fingerprint::Fingerprint;
pub use lock::Lock;
pub use room::{Room, carve};
pub use settings::{Settings, Stats, Step, Tuning, stretch, tightest};
