//! The general sweep's equations for Hamiltonians that are sums over sites, with quadratic forms
//! of run-time operators.

mod arrays;
mod forces;
mod model;
mod placed;
mod placing;
mod scattered;
mod separable;
mod sites;
mod sitewise;
mod slopes;
mod solver;
mod solvers;
mod summed;

pub use model::Model;
pub use sites::LatticeSystem;
