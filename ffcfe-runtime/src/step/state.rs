//! The state, and the one place where a step changes it.

use core::ops::DerefMut;

use crate::basics::convert;
use crate::number::{HiLo, Lanewise, Real};

/// The state as `hi` + `lo`, so that small changes add up without loss.
#[derive(Clone, Copy)]
pub struct StateParts<A> {
    pub hi: A,
    pub lo: A,
    /// `hi` before the last step.
    pub start: A,
}

impl<N: Real, A: DerefMut<Target = [N]>> StateParts<A> {
    pub fn set<T: Real>(&mut self, y: &[T]) {
        convert(y, &mut self.hi);
        self.lo.fill(N::default());
    }
}

impl<V: Lanewise, A: DerefMut<Target = [V]>> StateParts<A> {
    #[inline(always)]
    pub fn now(&self) -> HiLo<&[V]> {
        HiLo::new(&self.hi, &self.lo)
    }

    #[inline(always)]
    pub fn arrays(&mut self) -> [&mut A; 3] {
        [&mut self.hi, &mut self.lo, &mut self.start]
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
