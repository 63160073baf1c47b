//! Events: the zeros of functions along the run.

mod departure;
mod hunt;
mod methods;
mod probe;
mod roots;
mod search;
mod track;
mod turns;
mod watch;
mod window;

pub use methods::Event;
pub use search::Crossing;
pub(super) use watch::Watch;
