//! Neighbouring entries of a long array, four at a time or one.

use super::{Isa, LANES, Lanes, Lanewise};

/// A run of neighbouring `f64`s. Code over this serves a long loop's body and its tail. What makes
/// a new one takes any other as `self`, for the proof of its instructions.
pub trait Packed: Lanewise {
    const WIDTH: usize;
    /// Whether only the processor's own copy of hot code has this type.
    const IS_NATIVE: bool;

    /// The first `WIDTH` of `lanes`.
    fn of(self, lanes: [f64; LANES]) -> Self;
    fn lanes(self) -> [f64; LANES];

    #[inline(always)]
    fn largest_lane(self) -> f64 {
        let [a, b, c, d] = self.lanes();
        a.larger(c).larger(b.larger(d))
    }

    #[inline(always)]
    fn read(self, values: &[f64], at: usize) -> Self {
        let mut lanes = [0.0; LANES];
        lanes[..Self::WIDTH].copy_from_slice(&values[at..at + Self::WIDTH]);
        self.of(lanes)
    }

    #[inline(always)]
    fn write(self, values: &mut [f64], at: usize) {
        values[at..at + Self::WIDTH].copy_from_slice(&self.lanes()[..Self::WIDTH]);
    }
}

impl Packed for f64 {
    const WIDTH: usize = 1;
    const IS_NATIVE: bool = false;

    #[inline(always)]
    fn of(self, lanes: [f64; LANES]) -> Self {
        lanes[0]
    }
    #[inline(always)]
    fn lanes(self) -> [f64; LANES] {
        [self, 0.0, 0.0, 0.0]
    }
}

impl<S: Isa> Packed for Lanes<S> {
    const WIDTH: usize = LANES;
    const IS_NATIVE: bool = S::FUSED;

    #[inline(always)]
    fn of(self, lanes: [f64; LANES]) -> Self {
        Self::new(self.isa(), lanes)
    }
    #[inline(always)]
    fn lanes(self) -> [f64; LANES] {
        self.packet().0
    }
}
