//! The Rust peers: three crates' DOP853, Verner's method, and symplectic splittings. The splittings have a server
//! of their own, as they are fastest with different compiler flags.

pub mod dop853;
pub mod flows;
pub mod large;
pub mod problems;
#[path = "../../protocol.rs"]
pub mod protocol;
pub mod schemes;
pub mod splitting;
pub mod verner;
