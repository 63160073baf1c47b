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
mod grid;
pub mod legendre;
mod modal;
mod node;
mod recipe;
mod series;
mod shift;
mod waves;

pub use eigenbasis::Eigenbasis;
pub use modal::{Matrix, Modal, Pair, Shape, Tables, View};
pub use node::Node;
pub use recipe::{Derived, Menu, Recipe, Snug, TablesOf, compiled_tables, draft, settings_for};
pub use shift::Misses;
