//! The derivatives of a closure: from its Jacobian if it has one, and else by central differences.

use alloc::vec::Vec;

use super::derivatives::{Derivatives, Point};
use super::field::Field;
use crate::number::{Four, Isa, LANES, Real, Value, largest};

/// The longest state whose Jacobian is asked for.
const LONGEST_DENSE: usize = 512;

/// A component that is smaller than this share of the largest is moved as if it were not.
const LEAST_SIZE: f64 = 1e-3;

#[derive(Default)]
pub struct Differences<T> {
    jacobian: Vec<f64>,
    /// A point, and its slope.
    spare: Vec<T>,
}

impl<T: Real, F: Field<Number = T>> Derivatives<F> for Differences<T> {
    fn new(_: &F, _: bool) -> Self {
        Self::default()
    }

    fn params(&self) -> usize {
        0
    }

    fn epsilon(&self) -> f64 {
        4.0 * Value::powf(T::EPSILON, 2.0 / 3.0)
    }

    fn product<S: Isa>(
        &mut self,
        _: S,
        field: &mut F,
        at: Point<'_>,
        tangent: &[Four],
        out: &mut [Four],
    ) {
        let (Point { t, y, .. }, len) = (at, at.y.len());
        self.spare.resize(2 * len, T::default());
        self.jacobian.clear();
        self.jacobian
            .resize(usize::from(len <= LONGEST_DENSE) * len * len, 0.0);
        let has_jacobian =
            len <= LONGEST_DENSE && field.jacobian(t, y, &mut self.spare, &mut self.jacobian);
        out.fill(Four::default());
        for lane in 0..LANES {
            let tangent = || tangent.iter().map(|entry| entry[lane]);
            if has_jacobian {
                for (out, row) in out.iter_mut().zip(self.jacobian.chunks(len)) {
                    out[lane] = row
                        .iter()
                        .zip(tangent())
                        .map(|(entry, slope)| entry * slope)
                        .sum();
                }
                continue;
            }
            let step = step::<T>(y, tangent());
            let (state, slope) = self.spare.split_at_mut(len);
            for step in [step, -step].into_iter().filter(|step| step.is_finite()) {
                for ((moved, y), along) in state.iter_mut().zip(y).zip(tangent()) {
                    *moved = T::from_f64(y + step * along);
                }
                slope.fill(T::default());
                field.evaluate(t, state, slope);
                out.iter_mut()
                    .zip(&*slope)
                    .for_each(|(out, slope)| out[lane] += slope.to_f64() / (2.0 * step));
            }
        }
    }

    fn by_param(&mut self, _: &F, _: Point<'_>, _: usize, _: &mut [f64]) {
        unreachable!("a closure has no params")
    }
}

/// The multiple of a `tangent` that moves no component of `y` by more than ∛ε of its size. Infinite for zeros.
fn step<T: Real>(y: &[f64], tangent: impl Iterator<Item = f64>) -> f64 {
    let largest = largest(y);
    let least = LEAST_SIZE * if largest.is_normal() { largest } else { 1.0 };
    let shares = tangent
        .zip(y)
        .map(|(along, y)| along.abs() / (y.abs() + least));
    libm::cbrt(T::EPSILON) / shares.fold(0.0, f64::max)
}
