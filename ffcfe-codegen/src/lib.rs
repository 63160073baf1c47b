//! The coefficients of ffcfe's methods to any number of digits, and the code that its macro emits.

#[doc(hidden)]
pub use ffcfe_compiler::expand;
pub use ffcfe_compiler::{
    Array, Evaluation, Exact, Family, Formulas, MethodError, NodePair, Notation, Space, Tableau,
    TableauFormat, TableauOptions, Tables,
};
#[cfg(feature = "cli")]
pub use ffcfe_compiler::{SourceError, expand_source, parse_span};
