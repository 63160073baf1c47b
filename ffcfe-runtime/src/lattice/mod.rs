//! The general sweep's equations for Hamiltonians that are sums over sites, with quadratic forms
//! of run-time operators.

mod arrays;
mod blocks;
mod equations;
mod forces;
mod model;
mod placed;
mod placing;
mod scattered;
mod separable;
mod sitewise;
mod solver;
mod solvers;
mod summed;

pub use equations::{LatticeSystem, to_conjugates};
pub use forces::add_operator_slopes;
pub use model::Model;
pub use placed::PlacedSum;
pub use sitewise::{drive, over_sites};
