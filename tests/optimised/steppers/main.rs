//! What the steppers promise, with one module for each promise.
//!
//! Every system that is stepped costs compile time, so this is one binary, and `fixtures` declares
//! what several modules use.

mod fixtures;

mod adaptive;
mod checkpoints;
mod dense_output;
mod ensembles;
mod events;
mod extremes;
mod failures;
mod forces;
mod guard;
mod integrals;
mod kinks;
mod lattices;
mod long_steps;
mod operators;
mod poisson;
mod random_steps;
mod reference;
mod round_off;
mod runtime_method;
mod scales;
mod setting;
mod stiff;
mod structure;
mod tables;
mod tangents;
mod theorems;
mod time;
mod work;
