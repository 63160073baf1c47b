//! The errors that the steps of one trajectory may have.

use crate::basics::Settings;
use crate::number::{Lanewise, faint, larger};
use crate::system::SystemKind;
use crate::tables::legendre::NODES;

/// In the iteration, a component's scale is at most this many times its motion over the step.
const MOTIONS: f64 = 30.0;

#[derive(Clone, Copy, Default)]
pub struct Tolerances {
    /// The most error of a step, relative to each component's size.
    pub error: f64,
    /// What an iteration may leave. Its error has the same sign step after step.
    pub iteration: f64,
    /// The rounding level of f.
    pub epsilon: f64,
    /// The least share of its scale that the iteration measures a component against. Less would ask for more
    /// than rounding allows.
    least_share: f64,
    /// What the user's absolute error adds to every component's size.
    floor: f64,
    /// See [`faint`].
    faint_share: f64,
    /// What is added to the size of an unborn component, per unit of the smallest other.
    pub birth_floor: f64,
    pub max_step: f64,
    /// The r of polynomial steps.
    pub r: usize,
    /// Whether the tolerance also holds between step ends.
    pub is_dense: bool,
    /// Whether f is not smooth.
    pub has_kinks: bool,
    /// Whether they are for the run's own trajectory, on which H is held, and not for a reference solution.
    pub is_main: bool,
}

impl Tolerances {
    /// Those of a run. With a fixed step, they are for the polynomial steps that stand in for a short one.
    pub fn new(settings: &Settings, kind: &SystemKind, r: usize) -> Self {
        let accuracy = settings.accuracy;
        let of_system = Self {
            epsilon: settings.epsilon,
            floor: accuracy.map_or(0.0, |accuracy| accuracy.absolute / accuracy.tolerance),
            faint_share: kind.faint_share,
            has_kinks: kind.properties.has_kinks,
            ..Self::default()
        };
        Self {
            r,
            is_main: accuracy.is_some(),
            ..of_system.for_reference(accuracy.map_or(0.0, |accuracy| accuracy.tolerance))
        }
    }

    /// Those of a reference solution with this `tolerance`, or at rounding if that is larger.
    pub fn for_reference(&self, tolerance: f64) -> Self {
        let error = tolerance.max(self.epsilon);
        let iteration = (error * 1e-3).max(self.epsilon / 64.0);
        Self {
            error,
            iteration,
            least_share: self.epsilon / 4.0 / iteration,
            birth_floor: f64::EPSILON / error,
            max_step: f64::INFINITY,
            r: NODES,
            is_dense: false,
            is_main: false,
            ..*self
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

    /// The power of h that a polynomial step's error goes as.
    #[inline]
    pub fn order(&self) -> f64 {
        f64::from(self.r as u8 * (2 - u8::from(self.is_dense || self.has_kinks)) + 1)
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
