//! From the macro's tokens to a validated request, with the place of everything in it.

mod advice;
mod arguments;
mod declarations;
mod diagnostic;
mod fingerprint;
mod force;
mod formula;
mod hamiltonian;
mod lets;
mod literal;
mod parser;
mod request;
mod scope;
#[cfg(feature = "source")]
mod source;
mod space;
mod structure;
mod tokens;

pub(crate) use declarations::Declaration;
pub(crate) use diagnostic::{Checked, Diagnostic, Place};
pub(crate) use fingerprint::fingerprint;
pub(crate) use force::Force;
pub(crate) use formula::{Binary, Binding, Formula, Function, Operation, Shape, SiteSum, Symbol};
pub(crate) use hamiltonian::Hamiltonian;
pub(crate) use request::{Header, Integrals, LiteralStep, Request, read};
#[cfg(feature = "source")]
pub(crate) use source::arguments_in;
#[cfg(feature = "source")]
pub use source::{SourceError, parse_span};
