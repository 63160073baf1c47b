//! Exact and arbitrary-precision numbers.
//!
//! Only [`Integer`] knows the backend. Everything else is integer arithmetic on top of it, which is
//! why both backends give the same bits.

mod fixed_point;
mod float;
mod integer;
mod operators;
mod rational;

pub(crate) use fixed_point::Scale;
pub(crate) use float::nearest_double;
pub(crate) use integer::{Integer, factorial};
pub(crate) use rational::Rational;
