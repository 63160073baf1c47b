//! Rust tokens.

pub(crate) mod scheme;
