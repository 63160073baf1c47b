//! The traits that emitted code implements, and the data that it carries.

#[cfg(feature = "alloc")]
mod lattice;
mod numbers;
mod scheme;
mod system;
mod traits;

#[cfg(feature = "alloc")]
pub use lattice::{Axis, Declare, Index, Lattice, SiteValue, SlotKind, SumRow, Term};
#[cfg(feature = "alloc")]
pub use numbers::ByParam;
pub use numbers::{Numbers, Values};
pub use scheme::{
    Fixed, Grid, Long, MAX_CLOSURE_GRID, MAX_GRID, MAX_NODES, MAX_NU, MAX_STAGES, Method, NodePair,
    Row, Rule, Scheme, Wave,
};
pub use system::{MAX_COMPONENTS, Moment, PAD, Split, System, canonical_gradient};
pub use traits::Traits;
