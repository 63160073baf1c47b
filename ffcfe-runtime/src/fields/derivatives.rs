//! What tangents need of a vector field.

use crate::number::{Cpu, Four, Isa};

/// The derivatives of the f of `Q`. They are compiled only where they are used.
pub trait Derivatives<Q: ?Sized> {
    /// Those by the state, and `by_params` too if asked.
    fn new(equations: &Q, by_params: bool) -> Self;
    /// The plain params that they are taken by.
    fn params(&self) -> usize;
    /// Their rounding level.
    fn epsilon(&self) -> f64 {
        f64::EPSILON
    }
    /// Writes ∂f/∂y times four `tangents`. With masses, those have only q, and `out` only the forces.
    fn product<S: Isa>(
        &mut self,
        isa: S,
        equations: &mut Q,
        at: Point<'_>,
        tangents: &[Four],
        out: &mut [Four],
    );
    /// Writes all of ∂f/∂θ for one `param`.
    fn by_param(&mut self, equations: &Q, at: Point<'_>, param: usize, out: &mut [f64]);
}

#[derive(Clone, Copy)]
pub struct Point<'a> {
    pub cpu: Cpu,
    pub t: f64,
    pub y: &'a [f64],
}
