//! The derivatives of a closure: from its Jacobian if it has one, and else by central differences.

use alloc::vec::Vec;
use core::marker::PhantomData;

use super::derivatives::{Derivatives, Point};
use crate::basics::carve;
use crate::number::{Four, Isa, LANES, Len, Value, largest, scattered};
use crate::system::OdeSystem;

/// The longest state whose Jacobian is asked for.
const LONGEST_DENSE: usize = 512;

/// A component that is smaller than this share of the largest is moved as if it were not.
const LEAST_SHARE: f64 = 1e-3;

/// The ratio of two sizes whose differences are compared.
const RUNG: f64 = 10.0;

/// For a state of length `D`, or of any length if that is 0.
pub struct Differences<D> {
    /// The rounding level of f.
    epsilon: f64,
    /// The Jacobian, and four vectors.
    memory: Vec<f64>,
    least: LeastSize,
    len: PhantomData<D>,
}

/// The size that is added to each component's, and the largest component when that was found.
#[derive(Default)]
struct LeastSize {
    size: f64,
    largest: f64,
}

impl<D> Differences<D> {
    pub fn new(epsilon: f64) -> Self {
        Self {
            epsilon,
            memory: Vec::new(),
            least: LeastSize::default(),
            len: PhantomData,
        }
    }
}

impl<D: Len> Derivatives for Differences<D> {
    const LEN: usize = D::N;

    fn epsilon(&self) -> f64 {
        accuracy(self.epsilon)
    }

    fn product<S: Isa>(
        &mut self,
        _: S,
        system: &mut dyn OdeSystem,
        at: Point<'_>,
        tangents: &[Four],
        out: &mut [Four],
    ) {
        product(
            system,
            (self.epsilon, &mut self.memory, &mut self.least),
            at,
            tangents,
            out,
        );
    }
}

/// That of the best central differences of an f with this rounding level.
fn accuracy(epsilon: f64) -> f64 {
    4.0 * Value::powf(epsilon, 2.0 / 3.0)
}

fn product(
    system: &mut dyn OdeSystem,
    (epsilon, memory, least): (f64, &mut Vec<f64>, &mut LeastSize),
    at: Point<'_>,
    tangents: &[Four],
    out: &mut [Four],
) {
    let (Point { t, y, .. }, len) = (at, at.y.len());
    let entries = usize::from(len <= LONGEST_DENSE) * len * len;
    memory.resize(entries + 6 * len, 0.0);
    let mut scratch = &mut memory[..];
    let [jacobian, moved, slope, found, last] =
        [entries, len, len, len, len].map(|len| carve::<f64>(&mut scratch, len));
    jacobian.fill(0.0);
    if entries > 0 && system.jacobian(t, y, jacobian, scratch) {
        for (out, row) in out.iter_mut().zip(jacobian.chunks(len)) {
            *out = core::array::from_fn(|lane| {
                row.iter()
                    .zip(tangents)
                    .map(|(entry, four)| entry * four[lane])
                    .sum()
            });
        }
        return;
    }
    // Moves no component by more than ∛ε of its size.
    let mut differentiate = |least: f64, tangent: &dyn Fn(usize) -> f64, out: &mut [f64]| {
        let shares = (0..len).map(|at| tangent(at).abs() / (y[at].abs() + least));
        let step = libm::cbrt(epsilon) / shares.fold(0.0, f64::max);
        out.fill(0.0);
        for step in [step, -step].into_iter().filter(|step| step.is_finite()) {
            (0..len).for_each(|at| moved[at] = y[at] + step * tangent(at));
            system.slope(*at.layout, t, moved, slope, scratch);
            (0..len).for_each(|at| out[at] += slope[at] / (2.0 * step));
        }
    };
    let largest = largest(y).max(f64::MIN_POSITIVE);
    if !(1.0 / RUNG..RUNG).contains(&(largest / least.largest)) {
        let mut along_all = |least: f64, out: &mut [f64]| differentiate(least, &scattered, out);
        *least = LeastSize {
            size: best_size(largest, accuracy(epsilon), &mut along_all, [found, last]),
            largest,
        };
    }
    for lane in 0..LANES {
        differentiate(least.size, &|at| tangents[at][lane], found);
        (out.iter_mut().zip(&*found)).for_each(|(out, found)| out[lane] = *found);
    }
}

/// The least size at which the differences agree best with those at the next one, up to the size 1.
///
/// A state may be far smaller than the scale on which f changes, as near an equilibrium at zero. Differences on the
/// state's own scale then show only rounding, or nothing at all.
fn best_size(
    largest: f64,
    accuracy: f64,
    differentiate: &mut dyn FnMut(f64, &mut [f64]),
    [found, last]: [&mut [f64]; 2],
) -> f64 {
    let first = LEAST_SHARE
        * if largest * accuracy > f64::MIN_POSITIVE {
            largest
        } else {
            1.0
        };
    let (mut size, mut best) = (first, (f64::INFINITY, first));
    differentiate(size, last);
    while size < 1.0 {
        differentiate(RUNG * size, found);
        // The digits that are lost, in all components. One that shows nothing has lost all.
        let gaps = found
            .iter()
            .zip(&*last)
            .map(|(a, b)| ((a - b).abs() / (a.abs() + b.abs())).min(1.0));
        let lost: f64 = gaps.map(|gap| libm::log10((gap / accuracy).max(1.0))).sum();
        if lost < best.0 - 1.0 {
            best = (lost, size);
        } else if lost > best.0 + 3.0 {
            break;
        }
        if lost < 1.0 {
            break;
        }
        last.copy_from_slice(found);
        size *= RUNG;
    }
    best.1
}
