//! The number types: scalars, vectors of four, double length, and arrays sized by a type.

mod array;
mod cpu;
mod double;
mod lanes;
mod packed;
mod real;

pub use array::{Arr, Item, Len, N, Times};
pub(crate) use cpu::dispatch;
pub use cpu::{Cpu, Isa, Portable, portable};
pub use double::{Double, Exact};
pub use lanes::{LANES, Lanes, Mask, Quad};
pub use packed::Packed;
pub use real::{Real, Ring, Value};
