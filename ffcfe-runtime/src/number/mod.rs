//! The number types: scalars, vectors of four, double length, and arrays sized by a type.

mod array;
mod cpu;
mod double;
mod elementary;
mod lanes;
mod packed;
mod real;

pub use array::{Arr, Item, Len, N, Times};
pub(crate) use cpu::dispatch;
pub use cpu::{Cpu, Isa, Portable, portable};
pub use double::{Double, Exact};
#[cfg(feature = "alloc")]
pub use lanes::Mask;
pub use lanes::{LANES, Lanes, Quad};
pub use packed::Packed;
pub use real::{Real, Ring, Value};
