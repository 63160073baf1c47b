//! Neighbouring entries of a long array, four at a time or one.

use core::ops::Div;

use super::{Isa, LANES, Lanes, Lanewise, Ring};

/// A run of neighbouring `f64`s. Code over this serves a long loop's body and its tail.
pub trait Packed<S: Isa>: Ring + Div<Output = Self> {
    const WIDTH: usize;
    fn broadcast(isa: S, value: f64) -> Self;
    fn from_fn(isa: S, lane: impl Fn(usize) -> f64) -> Self;
    fn read(isa: S, values: &[f64], at: usize) -> Self;
    fn write(self, values: &mut [f64], at: usize);
    fn lane(self, lane: usize) -> f64;
    /// Stores lane l of each of `values` side by side, from `targets[l]` on.
    fn scatter<const W: usize>(values: [Self; W], out: &mut [f64], targets: [usize; LANES]);
    /// The inverse of [`Self::scatter`].
    fn gather<const W: usize>(isa: S, values: &[f64], sources: [usize; LANES]) -> [Self; W];
    fn absolute(self) -> Self;
    /// The larger in each lane; either, if one is NaN.
    fn larger(self, other: Self) -> Self;
}

impl<S: Isa> Packed<S> for f64 {
    const WIDTH: usize = 1;

    #[inline(always)]
    fn broadcast(_: S, value: f64) -> Self {
        value
    }
    #[inline(always)]
    fn from_fn(_: S, lane: impl Fn(usize) -> f64) -> Self {
        lane(0)
    }
    #[inline(always)]
    fn read(_: S, values: &[f64], at: usize) -> Self {
        values[at]
    }
    #[inline(always)]
    fn write(self, values: &mut [f64], at: usize) {
        values[at] = self;
    }
    #[inline(always)]
    fn lane(self, _: usize) -> f64 {
        self
    }
    #[inline(always)]
    fn scatter<const W: usize>(values: [Self; W], out: &mut [f64], targets: [usize; LANES]) {
        out[targets[0]..][..W].copy_from_slice(&values);
    }
    #[inline(always)]
    fn gather<const W: usize>(_: S, values: &[f64], sources: [usize; LANES]) -> [Self; W] {
        core::array::from_fn(|k| values[sources[0] + k])
    }
    #[inline(always)]
    fn absolute(self) -> Self {
        self.abs()
    }
    #[inline(always)]
    fn larger(self, other: Self) -> Self {
        if self > other { self } else { other }
    }
}

impl<S: Isa> Packed<S> for Lanes<f64, S> {
    const WIDTH: usize = LANES;

    #[inline(always)]
    fn broadcast(isa: S, value: f64) -> Self {
        Self::splat(isa, value)
    }
    #[inline(always)]
    fn from_fn(isa: S, lane: impl Fn(usize) -> f64) -> Self {
        Self::new(isa, [lane(0), lane(1), lane(2), lane(3)])
    }
    #[inline(always)]
    fn read(isa: S, values: &[f64], at: usize) -> Self {
        Self::from_slice(isa, &values[at..at + LANES])
    }
    #[inline(always)]
    fn write(self, values: &mut [f64], at: usize) {
        values[at..at + LANES].copy_from_slice(&self.packet().0);
    }
    #[inline(always)]
    fn lane(self, lane: usize) -> f64 {
        self.packet().0[lane]
    }
    #[inline(always)]
    fn scatter<const W: usize>(values: [Self; W], out: &mut [f64], targets: [usize; LANES]) {
        for lane in 0..LANES {
            let entry = &mut out[targets[lane]..][..W];
            for k in 0..W {
                entry[k] = values[k].packet().0[lane];
            }
        }
    }
    #[inline(always)]
    fn gather<const W: usize>(isa: S, values: &[f64], sources: [usize; LANES]) -> [Self; W] {
        let entries = [
            &values[sources[0]..][..W],
            &values[sources[1]..][..W],
            &values[sources[2]..][..W],
            &values[sources[3]..][..W],
        ];
        let mut columns = [Self::zero(isa); W];
        for k in 0..W {
            columns[k] = Self::new(
                isa,
                [entries[0][k], entries[1][k], entries[2][k], entries[3][k]],
            );
        }
        columns
    }
    #[inline(always)]
    fn absolute(self) -> Self {
        self.abs()
    }
    #[inline(always)]
    fn larger(self, other: Self) -> Self {
        self.max(other)
    }
}
