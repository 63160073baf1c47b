//! A(τ, σ), P(τ, σ) and the lᵢ(τ) as formulas, derived in exact arithmetic.

mod closed;
mod exponential;
mod expression;
mod factor;
mod formulas;
mod polynomial;
mod taylor;

pub(crate) use expression::{Factor, Product, Symbol};
pub use formulas::Formulas;
