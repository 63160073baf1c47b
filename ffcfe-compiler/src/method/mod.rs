//! From a function space to the coefficients of its method (Li and Wu, 2016).

mod basis;
#[cfg(feature = "coefficients")]
mod decimal;
mod dimension;
mod error;
mod exact;
mod gauss;
mod long_basis;
mod majorant;
mod mode;
mod rounded;
mod rules;
mod scheme;
mod series;
mod space;
#[cfg(feature = "coefficients")]
mod symbolic;
mod waves;

#[cfg(feature = "coefficients")]
pub use decimal::{Array, Evaluation, Tableau, TableauOptions};
pub use error::MethodError;
pub use exact::Exact;
pub use rounded::{NodePair, Tables};
pub use space::{Family, Space};
#[cfg(feature = "coefficients")]
pub use symbolic::Formulas;

pub(crate) use dimension::MAX_DIMENSION;
pub(crate) use mode::{Mode, Wave};
pub(crate) use rules::{Quadrature, SizedRule};
pub(crate) use scheme::{FixedNu, FixedTables, Long, RoundedRule, Scheme};
#[cfg(feature = "coefficients")]
pub(crate) use symbolic::{Factor, Product, Symbol};
pub(crate) use waves::{Term, TwoScaleRule};
