//! The one rule for the error that a step may have in a component:
//!
//! allowed = tolerance·size + floor,   floor = h·(the rounding of f) + ε·(a size beside it).
//!
//! A component's *scale* is its allowed error over the tolerance. The iteration, the estimate, the reference solution
//! and the projection all measure against it. `step/floors.rs` works out the floors.

use crate::basics::Settings;
use crate::basics::constants::{FLOOR_SHARE, ITERATION_SHARE, LEAST_ITERATION, MOTIONS, ROUNDING};
use crate::number::{Lanewise, larger};
use crate::system::SystemKind;
use crate::tables::legendre::NODES;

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
    absolute_size: f64,
    /// What a unit of its floor adds to a component's scale, and to that of the iteration.
    floor_weights: [f64; 2],
    /// See [`faint`](crate::number::faint).
    faint_share: f64,
    pub max_step: f64,
    /// The r of polynomial steps.
    pub r: usize,
    /// Whether the tolerance also holds between step ends.
    pub is_dense: bool,
    /// Whether they are for the run's own trajectory, on which H is held, and not for a reference solution.
    pub is_main: bool,
}

impl Tolerances {
    /// Those of a run. With a fixed step, they are for the polynomial steps that stand in for a short one.
    pub fn new(settings: &Settings, kind: &SystemKind, r: usize) -> Self {
        let accuracy = settings.accuracy;
        let of_system = Self {
            epsilon: settings.epsilon,
            absolute_size: accuracy.map_or(0.0, |accuracy| accuracy.absolute / accuracy.tolerance),
            faint_share: kind.faint_share,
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
        let iteration = (error * ITERATION_SHARE).max(LEAST_ITERATION * self.epsilon);
        Self {
            error,
            iteration,
            least_share: self.epsilon / 4.0 / iteration,
            // An iteration that stalls within some roundings of its scale must be near the floor too.
            floor_weights: [1.0 / error, 1.0 / iteration.max(self.epsilon / FLOOR_SHARE)],
            max_step: f64::INFINITY,
            r: NODES,
            is_dense: false,
            is_main: false,
            ..*self
        }
    }

    /// Those of a tangent, whose components all have its size as a whole.
    #[cfg(feature = "alloc")]
    #[inline(always)]
    pub fn for_tangents(&self) -> Self {
        Self {
            least_share: 1.0,
            ..*self
        }
    }

    /// What is added to every size in a state with this `largest` component.
    #[inline(always)]
    pub fn least_size<V: Lanewise>(&self, largest: V) -> V {
        let one = largest.number(1.0);
        let faint = largest.or_else(largest.below(one), one) * one.number(self.faint_share);
        faint + one.number(self.absolute_size + f64::MIN_POSITIVE)
    }

    /// The scale of a component with this `size` over the step and this `floor`.
    #[inline(always)]
    pub fn scale<V: Lanewise>(&self, size: V, floor: V) -> V {
        floor.mul_add(floor.number(self.floor_weights[0]), size)
    }

    /// What rounding can add to h times the defect of a step of this `size`, with these `slopes` at its ends together.
    #[inline(always)]
    pub fn noise<V: Lanewise>(&self, size: V, slopes: V, floor: V) -> V {
        floor.number(ROUNDING) * (size * size.number(self.epsilon)).mul_add(slopes, floor)
    }

    /// What the iteration measures a component of this `scale` against, if the step moves it by
    /// `motion`. One that hardly moves may drive a much smaller one, which then inherits its error.
    #[inline(always)]
    pub fn iteration_scale<V: Lanewise>(&self, scale: V, motion: V, floor: V) -> V {
        let wanted = larger(
            motion * motion.number(MOTIONS),
            scale * scale.number(self.least_share),
        );
        floor.mul_add(
            floor.number(self.floor_weights[1]),
            -larger(-wanted, -scale),
        )
    }

    /// The power of h that a polynomial step's error goes as.
    #[inline]
    pub fn order(&self) -> f64 {
        f64::from(self.r as u8 * (2 - u8::from(self.is_dense)) + 1)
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
