//! ∫φᵢ f(u) for a field that is evaluated one point at a time, by pairs of nodes.

use crate::contract::MAX_STAGES;
use crate::number::{Arr, Isa, Len, Real};
use crate::tables::Pair;

/// A [`Pair`] in the state's type, with h multiplied into the offset and the trial functions.
#[derive(Clone, Copy, Default)]
pub struct ScaledPair<T> {
    offset: f64,
    test: [T; MAX_STAGES],
    trial: [T; MAX_STAGES],
    /// 0 if the weight is.
    inverse_weight: T,
}

/// Σ `factors[i]`·`entry(i)` over i = `first`, `first` + `by`, … below r.
#[inline(always)]
pub fn combine<T: Real, S: Isa>(
    factors: &[T],
    (first, by, r): (usize, usize, usize),
    entry: impl Fn(usize) -> T,
) -> T {
    if first >= r {
        return T::default();
    }
    let mut sum = factors[first] * entry(first);
    for k in 1..(r - first).div_ceil(by) {
        sum = factors[first + k * by].fused::<S>(entry(first + k * by), sum);
    }
    sum
}

impl<T: Real> ScaledPair<T> {
    #[inline(always)]
    pub fn new(pair: &Pair, h: f64) -> Self {
        Self {
            offset: h * pair.offset,
            test: pair.test.map(T::from_f64),
            trial: pair.trial.map(|value| T::from_f64(h * value)),
            inverse_weight: T::from_f64(if pair.weight == 0.0 {
                0.0
            } else {
                pair.weight.recip()
            }),
        }
    }

    /// Writes u at the right and the left node, where `gamma` gives a row's entry in a column.
    #[inline(always)]
    pub fn points<S: Isa>(
        &self,
        r: usize,
        middle: &[T],
        gamma: impl Fn(usize, usize) -> T,
        [right, left]: [&mut [T]; 2],
    ) {
        for at in 0..middle.len() {
            // χⱼ is odd for even j.
            let odd = combine::<T, S>(&self.trial, (0, 2, r), |i| gamma(i, at));
            let even = middle[at] + combine::<T, S>(&self.trial, (1, 2, r), |i| gamma(i, at));
            (right[at], left[at]) = (even + odd, even - odd);
        }
    }

    /// Σ φᵢ·`coefficient(i)` at the right and the left node.
    #[inline(always)]
    pub fn values<S: Isa>(&self, r: usize, coefficient: impl Fn(usize) -> T) -> (T, T) {
        let even = combine::<T, S>(&self.test, (0, 2, r), &coefficient);
        let odd = combine::<T, S>(&self.test, (1, 2, r), &coefficient);
        (
            (even + odd) * self.inverse_weight,
            (even - odd) * self.inverse_weight,
        )
    }

    /// Evaluates `field`, which takes the time from the middle of the step, at both `points`.
    #[inline(always)]
    pub fn slopes(
        &self,
        mut field: impl FnMut(f64, &[T], &mut [T]),
        points: [&[T]; 2],
        [right, left]: [&mut [T]; 2],
    ) {
        field(self.offset, points[0], right);
        if self.offset == 0.0 {
            left.copy_from_slice(right);
        } else {
            field(-self.offset, points[1], left);
        }
    }

    /// Adds the pair's share of ∫φᵢ `field`(u) to `sums`, whose rows are `D` long. The right node comes first.
    #[inline(always)]
    pub fn integrate<D: Len, S: Isa>(
        &self,
        (r, middle): (usize, &[T]),
        gamma: impl Fn(usize, usize) -> T,
        sums: &mut [T],
        field: impl FnMut(f64, &[T], &mut [T]),
    ) {
        let len = middle.len();
        let [mut ahead, mut behind, mut right, mut left] = [Arr::<D, T>::default(); 4];
        self.points::<S>(r, middle, gamma, [&mut ahead, &mut behind]);
        self.slopes(
            field,
            [&ahead[..len], &behind[..len]],
            [&mut right[..len], &mut left[..len]],
        );
        for i in 0..r {
            for at in 0..len {
                self.add::<S>(i, right[at], left[at], &mut sums[i * D::N + at]);
            }
        }
    }

    /// Adds the pair's share of ∫φᵢ f to `sum`, from f at the right and the left node.
    #[inline(always)]
    pub fn add<S: Isa>(&self, i: usize, right: T, left: T, sum: &mut T) {
        let part = if i.is_multiple_of(2) {
            right + left
        } else {
            right - left
        };
        *sum = self.test[i].fused::<S>(part, *sum);
    }
}
