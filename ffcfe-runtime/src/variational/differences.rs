//! The derivatives of a closure: from its Jacobian if it has one, and else by central differences.

use alloc::vec::Vec;
use core::marker::PhantomData;

use super::derivatives::{Derivatives, Point};
use crate::basics::carve;
use crate::number::{Four, Isa, LANES, Len, Value, largest};
use crate::system::OdeSystem;

/// The longest state whose Jacobian is asked for.
const LONGEST_DENSE: usize = 512;

/// A component that is smaller than this share of the largest is moved as if it were not.
const LEAST_SIZE: f64 = 1e-3;

/// For a state of length `D`, or of any length if that is 0.
pub struct Differences<D> {
    /// The rounding level of f.
    epsilon: f64,
    /// The Jacobian, and four vectors.
    memory: Vec<f64>,
    len: PhantomData<D>,
}

impl<D> Differences<D> {
    pub fn new(epsilon: f64) -> Self {
        Self {
            epsilon,
            memory: Vec::new(),
            len: PhantomData,
        }
    }
}

impl<D: Len> Derivatives for Differences<D> {
    const LEN: usize = D::N;

    fn epsilon(&self) -> f64 {
        4.0 * Value::powf(self.epsilon, 2.0 / 3.0)
    }

    fn product<S: Isa>(
        &mut self,
        _: S,
        system: &mut dyn OdeSystem,
        at: Point<'_>,
        tangents: &[Four],
        out: &mut [Four],
    ) {
        product(system, (self.epsilon, &mut self.memory), at, tangents, out);
    }
}

fn product(
    system: &mut dyn OdeSystem,
    (epsilon, memory): (f64, &mut Vec<f64>),
    at: Point<'_>,
    tangents: &[Four],
    out: &mut [Four],
) {
    let (Point { t, y, .. }, len) = (at, at.y.len());
    let entries = usize::from(len <= LONGEST_DENSE) * len * len;
    memory.resize(entries + 4 * len, 0.0);
    let mut scratch = &mut memory[..];
    let [jacobian, moved, slope] = [entries, len, len].map(|len| carve::<f64>(&mut scratch, len));
    jacobian.fill(0.0);
    let has_jacobian = entries > 0 && system.jacobian(t, y, jacobian, scratch);
    out.fill(Four::default());
    for lane in 0..LANES {
        let tangent = || tangents.iter().map(|entry| entry[lane]);
        if has_jacobian {
            for (out, row) in out.iter_mut().zip(jacobian.chunks(len)) {
                out[lane] = row
                    .iter()
                    .zip(tangent())
                    .map(|(entry, slope)| entry * slope)
                    .sum();
            }
            continue;
        }
        let step = step(epsilon, y, tangent());
        for step in [step, -step].into_iter().filter(|step| step.is_finite()) {
            for ((moved, y), along) in moved.iter_mut().zip(y).zip(tangent()) {
                *moved = y + step * along;
            }
            system.slope(*at.layout, t, moved, slope, scratch);
            (out.iter_mut().zip(&*slope))
                .for_each(|(out, slope)| out[lane] += slope / (2.0 * step));
        }
    }
}

/// The multiple of a `tangent` that moves no component of `y` by more than ∛ε of its size. Infinite for zeros.
fn step(epsilon: f64, y: &[f64], tangent: impl Iterator<Item = f64>) -> f64 {
    let largest = largest(y);
    let least = LEAST_SIZE * if largest.is_normal() { largest } else { 1.0 };
    let shares = tangent
        .zip(y)
        .map(|(along, y)| along.abs() / (y.abs() + least));
    libm::cbrt(epsilon) / shares.fold(0.0, f64::max)
}
