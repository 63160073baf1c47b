//! Tables and formulas as text for people and for other programs.

mod formula;
mod table;

pub use formula::Notation;
pub use table::TableauFormat;
