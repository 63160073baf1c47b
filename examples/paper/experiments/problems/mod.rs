//! The paper's three small problems, with the CFE and TF methods on each.
//!
//! The tour builds this module with no dependency but `ffcfe`, and pays for every stepper in it.
//! Whatever the tour does not run belongs in `experiments`.

pub mod duffing;
pub mod fpu;
pub mod kepler;
pub mod measure;
pub mod method;
pub mod problem;
