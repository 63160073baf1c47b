//! The numbers that a step needs, for one ν.
//!
//! With m = (y₀ + y₁)/2 the step is
//!
//! u(τ) = m + h Σ χⱼ(τ) γⱼ,   γᵢ = ∫ φᵢ f(u),   y₁ = y₀ + h Σ ψᵢ(1) γᵢ.
//!
//! Only the nodes right of the middle are stored, and parity gives the others. So the *rounded*
//! tables still define an exactly symmetric method, and their rounding causes no energy drift.

mod basis;
#[cfg(feature = "nalgebra")]
pub mod built;
mod eigenbasis;
mod family;
pub mod legendre;
mod matrix;
mod modal;
mod node;
mod series;
mod shift;
mod two_scale;
mod waves;

pub use eigenbasis::Eigenbasis;
pub use family::{
    COARSE_PAIRS, MethodFamily, ShapeFunctions, Tables, compiled_tables, settings_for, with_pairs,
};
pub use matrix::Matrix;
pub use modal::{Modal, Pair, TableView};
pub use node::Node;
pub use shift::GuessErrors;
