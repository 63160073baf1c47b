//! The number types: scalars, vectors, double length, and arrays sized by a type.

mod array;
mod cpu;
#[cfg(feature = "alloc")]
mod dual;
mod elementary;
mod error_bounded;
mod functions;
mod hi_lo;
mod lanes;
mod lanewise;
mod packed;
mod real;
mod ring;
mod storage;
mod wide_float;

pub use array::{Arr, Item, Len, N, Times, unrolled};
pub use cpu::{Cpu, Floats, Isa, LANES, MOST_LANES, Portable, align_stack, portable};
pub(crate) use cpu::{dispatch, dispatch_widest};
#[cfg(feature = "alloc")]
pub use dual::Dual;
pub use error_bounded::ErrorBounded;
pub use hi_lo::HiLo;
#[cfg(feature = "alloc")]
pub use lanes::Widest;
pub use lanes::{Four, Lanes, Packet, Register, each_lane, splat, widest};
pub use lanewise::{Lanewise, larger};
pub use packed::{Eight, Narrow, Packed, padded};
pub use real::{Real, faint, largest, scattered};
pub use ring::{Exact, Ring, Value};
#[cfg(feature = "alloc")]
pub use storage::{AnyLength, Boxed};
pub use storage::{Heap, Inline, Storage};
pub use wide_float::{WideFloat, widen};
