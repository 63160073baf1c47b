//! The derivatives of a closure: from its Jacobian if it has one, and else by central differences.

use alloc::vec::Vec;

use super::derivatives::{Derivatives, Points};
use super::field::Field;
use crate::number::{Four, Isa, LANES, Packed, Real, Value};

/// The longest state whose Jacobian is asked for.
const LONGEST_DENSE: usize = 512;

/// A component that is smaller than this share of the largest is moved as if it were not.
const LEAST_SIZE: f64 = 1e-3;

#[derive(Default)]
pub struct Differences<T> {
    point: Vec<f64>,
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
        field: &mut F,
        at: Points<'_, S>,
        tangent: &[Four],
        out: &mut [Four],
    ) {
        let len = at.y.len();
        self.spare.resize(2 * len, T::default());
        for (lane, t) in (0..LANES).zip(at.t.lanes()) {
            self.point.clear();
            self.point.extend(at.y.iter().map(|y| y[lane]));
            self.jacobian.clear();
            self.jacobian
                .resize(usize::from(len <= LONGEST_DENSE) * len * len, 0.0);
            let tangent = || tangent.iter().map(|entry| entry[lane]);
            if len <= LONGEST_DENSE
                && field.jacobian(t, &self.point, &mut self.spare, &mut self.jacobian)
            {
                for (out, row) in out.iter_mut().zip(self.jacobian.chunks(len)) {
                    out[lane] = row
                        .iter()
                        .zip(tangent())
                        .map(|(entry, slope)| entry * slope)
                        .sum();
                }
                continue;
            }
            out.iter_mut().for_each(|out| out[lane] = 0.0);
            let (step, (state, slope)) = (self.step(tangent()), self.spare.split_at_mut(len));
            for step in [step, -step].into_iter().filter(|step| step.is_finite()) {
                for ((moved, y), along) in state.iter_mut().zip(&self.point).zip(tangent()) {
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

    fn by_param<S: Isa>(&mut self, _: &F, _: Points<'_, S>, _: usize, _: &mut [Four]) {
        unreachable!("a closure has no params")
    }
}

impl<T: Real> Differences<T> {
    /// The multiple of a `tangent` that moves no component by more than ∛ε of its size. Infinite for zeros.
    fn step(&self, tangent: impl Iterator<Item = f64>) -> f64 {
        let largest = self
            .point
            .iter()
            .fold(0.0, |size: f64, y| size.max(y.abs()));
        let least = if largest.is_normal() {
            LEAST_SIZE * largest
        } else {
            LEAST_SIZE
        };
        let shares = tangent
            .zip(&self.point)
            .map(|(along, y)| along.abs() / (y.abs() + least));
        libm::cbrt(T::EPSILON) / shares.fold(0.0, f64::max)
    }
}
