//! What every layer shares: errors, settings, and the forms in which states come and go.

mod clock;
pub mod constants;
mod containers;
mod error;
mod fingerprint;
mod lock;
pub mod pieces;
mod settings;
mod workspace;

pub use clock::Clock;
pub use containers::{Components, InitialState, State, check_state, convert};
#[cfg(feature = "nalgebra")]
pub use error::Brief;
pub use error::Error;
pub use fingerprint::Fingerprint;
pub use lock::Lock;
pub use settings::{MethodParameters, Quadrature, Settings, Stats, Step, resonant_gain, tightest};
pub use workspace::{Workspace, carve};
