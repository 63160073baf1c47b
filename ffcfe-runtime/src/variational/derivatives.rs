//! What tangents need of a system.

use crate::number::{Four, Isa};
use crate::rows::Layout;
use crate::system::OdeSystem;

/// The derivatives of a system's f. They are compiled only where they are used.
pub trait Derivatives {
    /// The length of the state, and the number of its masses; 0 if those are set at run time.
    const LEN: usize = 0;
    const MASSES: usize = 0;

    /// The params that they are taken by.
    fn params(&self) -> usize {
        0
    }
    /// Their rounding level.
    fn epsilon(&self) -> f64 {
        f64::EPSILON
    }
    /// Writes ∂f/∂y times four `tangents`. With masses, those have only q, and `out` only the forces.
    fn product<S: Isa>(
        &mut self,
        isa: S,
        system: &mut dyn OdeSystem,
        at: Point<'_>,
        tangents: &[Four],
        out: &mut [Four],
    );
    /// Writes all of ∂f/∂θ for one `param`.
    fn by_param(&mut self, _at: Point<'_>, _param: usize, _out: &mut [f64]) {}
}

#[derive(Clone, Copy)]
pub struct Point<'a> {
    pub layout: &'a Layout,
    /// Whether `f64` is too narrow for the formula.
    pub is_wide: bool,
    pub t: f64,
    pub y: &'a [f64],
}
