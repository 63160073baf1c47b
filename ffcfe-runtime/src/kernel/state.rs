//! The state, and the one place where a step changes it.

use core::ops::DerefMut;

use crate::basics::convert;
use crate::number::{Arr, HiLo, Lanewise, Len, Real};

/// The state as `hi` + `lo`, so that small changes add up without loss.
#[derive(Clone, Copy)]
pub struct StateParts<A> {
    pub hi: A,
    pub lo: A,
    /// `hi` before the last step.
    pub start: A,
}

impl<'a> StateParts<&'a mut [f64]> {
    /// Its three vectors of length `len`, one after the other in `all`.
    #[inline(always)]
    pub fn within(all: &'a mut [f64], len: usize) -> Self {
        let (hi, rest) = all[..3 * len].split_at_mut(len);
        let (lo, start) = rest.split_at_mut(len);
        Self { hi, lo, start }
    }

    pub fn set<T: Real>(&mut self, y: &[T]) {
        convert(y, self.hi);
        self.lo.fill(0.0);
    }
}

impl<D: Len, T: Real> StateParts<Arr<D, T>> {
    /// A copy of a stored state, which can stay in registers.
    #[inline(always)]
    pub fn load(all: &mut [f64]) -> Self {
        let stored = StateParts::within(all, D::N);
        let [mut hi, mut lo, mut start] = [Arr::<D, T>::default(); 3];
        convert(stored.hi, &mut hi);
        convert(stored.lo, &mut lo);
        convert(stored.start, &mut start);
        for at in 0..if size_of::<T>() < size_of::<f64>() {
            D::N
        } else {
            0
        } {
            lo[at] = HiLo::new(stored.hi[at], stored.lo[at]).rounded().lo;
        }
        Self { hi, lo, start }
    }

    #[inline(always)]
    pub fn store(self, all: &mut [f64]) {
        let stored = StateParts::within(all, D::N);
        convert(&self.hi, stored.hi);
        convert(&self.lo, stored.lo);
        convert(&self.start, stored.start);
    }
}

impl<V: Lanewise, A: DerefMut<Target = [V]>> StateParts<A> {
    #[inline(always)]
    pub fn now(&self) -> HiLo<&[V]> {
        HiLo::new(&self.hi, &self.lo)
    }

    /// Moves the `wanted` trajectories whose `proposed` components are at most `largest` in size,
    /// and returns those.
    #[inline(always)]
    pub fn commit(
        &mut self,
        wanted: V::Mask,
        largest: f64,
        proposed: impl Fn(usize) -> HiLo<V>,
    ) -> V::Mask {
        let len = self.hi.len();
        let mut moves = wanted;
        for at in 0..len {
            let HiLo { hi, lo } = proposed(at);
            moves = moves & (hi + lo).abs().at_most(hi.number(largest));
        }
        let hi = &mut self.hi[..len];
        let lo = &mut self.lo[..len];
        let start = &mut self.start[..len];
        for at in 0..if V::any(moves) { len } else { 0 } {
            let next = proposed(at).normalised();
            start[at] = hi[at].or_else(moves, start[at]);
            hi[at] = next.hi.or_else(moves, hi[at]);
            lo[at] = next.lo.or_else(moves, lo[at]);
        }
        moves
    }
}
