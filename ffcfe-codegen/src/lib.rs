//! The compiler behind ffcfe.

mod emit;
mod method;
mod number;

pub use method::{Family, MethodError, NodePair, Space, Tables};
