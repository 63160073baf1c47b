//! What the steps of one path are held to.

use crate::number::{Lanewise, Real, faint, larger};
use crate::sweeps::general::OdeSystem;
use crate::tables::legendre::NODES;

/// The most of its own motions that a component counts as large in the iteration.
const MOTIONS: f64 = 30.0;

#[derive(Clone, Copy)]
pub struct Aim {
    pub tolerance: f64,
    /// What an iteration may leave. Its error has the same sign step after step.
    pub iteration: f64,
    /// The share of a component at which that is rounding.
    pub least_share: f64,
    /// What the user adds to every component's size.
    pub floor: f64,
    pub faint_share: f64,
    /// What is added to that of an unborn one, per unit of the smallest other.
    pub birth_floor: f64,
    pub max_step: f64,
    /// Of plain steps.
    pub r: usize,
    /// Whether the tolerance also holds between step ends.
    pub is_dense: bool,
    /// Whether f is not smooth.
    pub has_kinks: bool,
    /// Whether it is the run's own path, on which H is held.
    pub is_main: bool,
}

impl Aim {
    /// For a side path.
    pub fn new<Q: OdeSystem>(tolerance: f64, floor: f64) -> Self {
        let iteration = (tolerance * 1e-3).max(Q::Scalar::EPSILON / 64.0);
        Self {
            tolerance,
            iteration,
            least_share: Q::Scalar::EPSILON / 4.0 / iteration,
            floor,
            faint_share: Q::FAINT,
            birth_floor: f64::EPSILON / tolerance,
            max_step: f64::INFINITY,
            r: NODES,
            is_dense: false,
            has_kinks: Q::HAS_KINKS,
            is_main: false,
        }
    }

    /// What is added to every size in a state with this `largest` component.
    #[inline(always)]
    pub fn floor_beside(&self, largest: f64) -> f64 {
        self.floor + faint(self.faint_share, largest)
    }

    /// What the iteration measures a component of this `scale` against, if the step moves it by
    /// `motion`. One that hardly moves may drive a much smaller one, which then inherits its error.
    #[inline(always)]
    pub fn iteration_scale<V: Lanewise>(&self, scale: V, motion: V) -> V {
        let wanted = larger(
            motion * motion.number(MOTIONS),
            scale * scale.number(self.least_share),
        );
        -larger(-wanted, -scale)
    }

    /// The power of h that a plain step's error goes as.
    #[inline]
    pub fn order(&self) -> f64 {
        f64::from(self.r as u8 * (2 - u8::from(self.is_dense || self.has_kinks)) + 1)
    }

    /// For steps that stand in for the exact flow.
    pub fn exact<Q: OdeSystem>(floor: f64) -> Self {
        Self::new::<Q>(Q::Scalar::EPSILON, floor)
    }
}

/// About the `order`-th root of `wanted`/`found`, from ⅛ to 4. It is quick, and the same on every
/// machine.
#[inline]
pub fn root(wanted: f64, found: f64, order: f64) -> f64 {
    let bits = (wanted.to_bits() as i64).wrapping_sub(found.to_bits() as i64);
    let power = (bits as f64 * (f64::EPSILON / order)).clamp(-2.0, 2.0);
    (1.0 + 0.693 * power) + (power * power) * (0.24 + 0.055 * power)
}
