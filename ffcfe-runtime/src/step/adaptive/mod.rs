//! Steps from a tolerance.
//!
//! A step is *plain* or *solved*. A plain step is CFE on eight nodes: it needs no tables, so it may
//! have any size, and its defect tells its error. A solved step is the engine's own, with a fitted
//! space or a solved linear part: its tables are dear, so its size changes rarely, and its error is
//! measured now and then against plain steps on a side path. Trials choose between them by counted
//! work. After either, H is put back to its first value.

mod adapt;
mod aim;
mod birth;
mod candidates;
#[cfg(feature = "alloc")]
mod carry;
mod collocate;
mod crew;
mod frequency;
mod gauge;
mod last_step;
mod long;
mod noise;
mod pace;
mod pilot;
mod plain;
mod side;
mod solved;
mod terms;
mod trials;

pub use adapt::Goal;
#[cfg(feature = "alloc")]
pub(super) use gauge::{ROUNDING, error_share};
pub use pilot::Pilot;
