//! The limit on a space's dimension, which both the spaces and their errors state.

/// The largest dimension r.
pub(crate) const MAX_DIMENSION: usize = 8;
