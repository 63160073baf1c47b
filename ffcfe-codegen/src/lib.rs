//! The compiler behind ffcfe.

mod method;
mod number;

pub use method::{Family, MethodError, Space};
