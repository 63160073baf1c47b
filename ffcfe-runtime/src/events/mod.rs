//! Events: the zeros of functions along the run. Sets of functions are the bits of a `u64`.

mod departure;
mod locator;
mod probe;
mod roots;
mod search;
mod state;
mod turns;
mod window;

pub use locator::{EventRequest, locate};
pub use probe::MOST_FUNCTIONS;
pub use search::Crossing;
pub use state::EventState;
pub use window::Samples;
