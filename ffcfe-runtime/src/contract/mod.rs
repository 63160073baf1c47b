//! The traits that emitted code implements, and the data that it carries.

#[cfg(feature = "alloc")]
mod lattice;
mod monitor;
mod numbers;
mod properties;
mod scheme;
mod system;

#[cfg(feature = "alloc")]
pub use lattice::{Axis, Declare, Index, Lattice, SiteValue, SlotKind, SumRow, Term};
pub use monitor::{Monitor, Monitored};
#[cfg(feature = "alloc")]
pub use numbers::ByParam;
pub use numbers::{Numbers, Values};
pub use properties::Properties;
pub use scheme::{
    Fixed, Long, MAX_CLOSURE_NODES, MAX_NODES, MAX_NU, MAX_STAGES, MAX_TWO_SCALE_NODES, Method,
    NodePair, Row, Rule, Scheme, TwoScaleRule, Wave,
};
pub use system::{MAX_COMPONENTS, Moment, PAD, Split, System, canonical_gradient};
