//! From a function space to the coefficients of its method (Li and Wu, 2016).

mod error;
mod space;

pub use error::MethodError;
pub use space::{Family, Space};
pub(crate) use space::{Mode, Wave};
