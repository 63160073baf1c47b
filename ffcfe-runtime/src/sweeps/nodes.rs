//! ∫φᵢ f(u) for a field that is evaluated one point at a time, by pairs of nodes.

use crate::contract::MAX_STAGES;
use crate::number::{Isa, Real};
use crate::tables::Pair;

/// A [`Pair`] in the state's type, with h multiplied into the offset and the trial functions.
#[derive(Clone, Copy, Default)]
pub struct ScaledPair<T> {
    offset: f64,
    test: [T; MAX_STAGES],
    trial: [T; MAX_STAGES],
}

/// r rows that lie `stride` apart.
#[derive(Clone, Copy)]
pub struct Strided<'a, T> {
    pub rows: &'a [T],
    pub r: usize,
    pub stride: usize,
}

impl<T: Real> Strided<'_, T> {
    /// Σ `factors[i]`·(row i) in component `at`, over i = `first`, `first` + `by`, ….
    #[inline(always)]
    pub fn combine<S: Isa>(
        self,
        factors: &[T; MAX_STAGES],
        at: usize,
        first: usize,
        by: usize,
    ) -> T {
        if first >= self.r {
            return T::default();
        }
        let mut sum = factors[first] * self.rows[first * self.stride + at];
        for k in 1..(self.r - first).div_ceil(by) {
            let i = first + k * by;
            sum = factors[i].fused::<S>(self.rows[i * self.stride + at], sum);
        }
        sum
    }
}

impl<T: Real> ScaledPair<T> {
    #[inline(always)]
    pub fn new(pair: &Pair, h: f64) -> Self {
        Self {
            offset: h * pair.offset,
            test: pair.test.map(T::from_f64),
            trial: pair.trial.map(|value| T::from_f64(h * value)),
        }
    }

    /// Adds the pair's share to `out`, which is laid out as `gamma`. `field` takes the time from
    /// the middle of the step.
    #[inline(always)]
    pub fn add_integrals<S: Isa>(
        &self,
        middle: &[T],
        gamma: Strided<'_, T>,
        [right, left, right_slope, left_slope]: [&mut [T]; 4],
        mut field: impl FnMut(f64, &[T], &mut [T]),
        out: &mut [T],
    ) {
        for at in 0..middle.len() {
            // χⱼ is odd for even j.
            let odd = gamma.combine::<S>(&self.trial, at, 0, 2);
            let even = middle[at] + gamma.combine::<S>(&self.trial, at, 1, 2);
            (right[at], left[at]) = (even + odd, even - odd);
        }
        field(self.offset, right, right_slope);
        if self.offset == 0.0 {
            left_slope.copy_from_slice(right_slope);
        } else {
            field(-self.offset, left, left_slope);
        }
        for i in 0..gamma.r {
            let sums = &mut out[i * gamma.stride..][..middle.len()];
            for ((sum, &right), &left) in sums.iter_mut().zip(&*right_slope).zip(&*left_slope) {
                let part = if i % 2 == 0 {
                    right + left
                } else {
                    right - left
                };
                *sum = self.test[i].fused::<S>(part, *sum);
            }
        }
    }
}
