//! From a function space to the coefficients of its method (Li and Wu, 2016).

mod basis;
mod error;
mod gauss;
mod majorant;
mod rounded;
mod rules;
mod series;
mod space;

pub use error::MethodError;
pub(crate) use gauss::{GaussRule, MAX_NODES};
pub use rounded::{NodePair, Tables};
pub(crate) use rules::{Quadrature, RulePlan, SizedRule};
pub(crate) use series::basis_series;
pub use space::{Family, Space};
pub(crate) use space::{MAX_DIMENSION, Mode, Wave};
