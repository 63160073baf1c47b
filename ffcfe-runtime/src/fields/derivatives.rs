//! What tangents need of a vector field.

use crate::number::{Cpu, Four, Isa, Lanes};

/// The derivatives of the f of `Q`, at four times and points. They are compiled only where they are used.
pub trait Derivatives<Q: ?Sized> {
    /// Those by the state, and `by_params` too if asked.
    fn new(equations: &Q, by_params: bool) -> Self;
    /// The plain params that they are taken by.
    fn params(&self) -> usize;
    /// Their rounding level.
    fn epsilon(&self) -> f64 {
        f64::EPSILON
    }
    /// Writes ∂f/∂y times a `tangent`. With masses, that has only q, and `out` only the forces.
    fn product<S: Isa>(
        &mut self,
        equations: &mut Q,
        at: Points<'_, S>,
        tangent: &[Four],
        out: &mut [Four],
    );
    /// Writes all of ∂f/∂θ for one `param`.
    fn by_param<S: Isa>(
        &mut self,
        equations: &Q,
        at: Points<'_, S>,
        param: usize,
        out: &mut [Four],
    );
}

/// A time and a state on each lane.
#[derive(Clone, Copy)]
pub struct Points<'a, S: Isa> {
    pub cpu: Cpu,
    pub t: Lanes<S>,
    pub y: &'a [Four],
}
