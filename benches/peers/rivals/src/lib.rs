//! The Rust peers: three crates' DOP853, and symplectic splittings. Each has a server of its own, as
//! they are fastest with different compiler flags.

pub mod dop853;
pub mod flows;
pub mod problems;
#[path = "../../protocol.rs"]
pub mod protocol;
pub mod schemes;
pub mod splitting;
