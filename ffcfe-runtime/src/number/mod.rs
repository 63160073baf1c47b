//! The number types: scalars, vectors of four, double length, and arrays sized by a type.

mod array;
mod cpu;
#[cfg(feature = "alloc")]
mod dual;
mod elementary;
mod functions;
mod hi_lo;
mod lanes;
mod lanewise;
mod packed;
mod real;
mod ring;
mod rough;
mod storage;
mod vast;

pub use array::{Arr, Item, Len, N, Times, unrolled};
pub(crate) use cpu::dispatch;
pub use cpu::{Cpu, Isa, Portable, align_stack, portable};
#[cfg(feature = "alloc")]
pub use dual::Dual;
pub use hi_lo::HiLo;
pub use lanes::{Four, LANES, Lanes, Packet, each_lane, splat};
pub use lanewise::{Lanewise, larger};
pub use packed::Packed;
pub use real::{Real, faint, largest};
pub use ring::{Exact, Ring, Value};
pub use rough::Rough;
#[cfg(feature = "alloc")]
pub use storage::AnyLength;
pub use storage::{Heap, Home, Inline};
pub use vast::{Vast, vast};
