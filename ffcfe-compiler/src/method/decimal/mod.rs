//! The paper's coefficients to any number of digits.
//!
//! P(τ, σ) = Σ φᵢ(τ)φᵢ(σ) and A(τ, σ) = Σ ψᵢ(τ)φᵢ(σ). The lᵢ are the basis of X = span{1, ψ₀, …} that
//! is 1 at dᵢ = (i − 1)/r and 0 at the other such points.

mod digits;
mod evaluation;
mod kernel;
mod table;

pub use evaluation::Evaluation;
pub use table::{Array, Tableau, TableauOptions};
