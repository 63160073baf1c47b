//! What the lanes are given.

use crate::contract::System;
use crate::kernel::vectors::Parts;
use crate::number::{Arr, Eight, Len};
use crate::tables::legendre::NODES;

/// One for each component.
pub type Vector<S, V> = Arr<<S as System>::Dim, V>;

/// The number of components that are not iterated, and of those that are.
pub const fn split<S: System>() -> [usize; 2] {
    let first = S::IS_NEWTONIAN as usize * S::Dim::N / 2;
    [first, S::Dim::N - first]
}

/// What the trajectories carry from step to step, for each component.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Carried {
    pub hi: Eight,
    pub lo: Eight,
    pub start: Eight,
    pub slope: Eight,
    pub scale: Eight,
    pub gamma: [Eight; NODES],
    /// Of a coordinate, if q' = p/m.
    pub inverse_mass: Eight,
}

impl Carried {
    /// Visits each number of one lane, with its place in a trajectory's `parts`.
    pub fn pair_up(
        &mut self,
        lane: usize,
        at: usize,
        parts: &mut Parts<'_>,
        visit: impl Fn(&mut f64, &mut f64),
    ) {
        let Parts { state, history, .. } = parts;
        let len = state.hi.len();
        visit(&mut self.hi[lane], &mut state.hi[at]);
        visit(&mut self.lo[lane], &mut state.lo[at]);
        visit(&mut self.start[lane], &mut state.start[at]);
        visit(&mut self.slope[lane], &mut history.slope[at]);
        visit(&mut self.scale[lane], &mut history.scales[at]);
        for (i, gamma) in self.gamma.iter_mut().enumerate() {
            visit(&mut gamma[lane], &mut history.legendre[i * len + at]);
        }
    }
}

/// Each lane's attempt.
#[derive(Clone, Copy, Default)]
pub struct Attempts {
    pub t: Eight,
    pub h: Eight,
    /// Where it begins and how long it is, in units of the last one.
    pub offset: Eight,
    pub ratio: Eight,
    /// 1 where there is one.
    pub is_live: Eight,
}
