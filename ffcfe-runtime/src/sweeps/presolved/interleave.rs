//! Four trajectories at once, each on a lane of its own.

use core::ops::{Add, Mul, Neg, Sub};

use super::mapping::LaneMapping;
use super::propagator::Propagator;
use super::solution::LinearSolution;
use crate::contract::Split;
use crate::number::{Arr, Exact, Heap, HiLo, Isa, Item, LANES, Lanes, Lanewise, Len, Packet, Ring};
use crate::sweeps::Mask;

/// The propagators of four trajectories.
pub type FourPropagators<S> = Propagator<S, [Packet; LANES], Heap>;

impl<S: Split> FourPropagators<S> {
    /// Copies all but the guess.
    pub fn set_tables(&mut self, lane: usize, solution: &LinearSolution<S>) {
        let source = &solution.propagator;
        self.constants.set_lane(lane, &source.constants);
        self.reach.set_lane(lane, &source.reach);
        self.free.set_lane(lane, &source.free);
        self.response.set_lane(lane, &source.response);
        if solution.two_scale.count > 0 {
            self.motion.set_lane(lane, &source.motion);
            self.reaction.set_lane(lane, &source.reaction);
        }
        self.carry.set_lane(lane, &source.carry);
        self.push.set_lane(lane, &source.push);
    }
}

/// Holds a `Lane` of each of four trajectories.
pub trait Interleave<Lane: ?Sized> {
    fn set_lane(&mut self, lane: usize, source: &Lane);
}

impl Interleave<Packet> for [Packet; LANES] {
    fn set_lane(&mut self, lane: usize, source: &Packet) {
        (0..LANES).for_each(|k| self[k].0[lane] = source.0[k]);
    }
}

impl<X: Interleave<Y>, Y> Interleave<[Y]> for [X] {
    fn set_lane(&mut self, lane: usize, source: &[Y]) {
        (0..self.len()).for_each(|k| self[k].set_lane(lane, &source[k]));
    }
}

impl<L: Len, X: Item + Interleave<Y>, Y: Item> Interleave<Arr<L, Y>> for Arr<L, X> {
    fn set_lane(&mut self, lane: usize, source: &Arr<L, Y>) {
        self[..].set_lane(lane, source);
    }
}

impl<X: Interleave<Y>, Y> Interleave<HiLo<Y>> for HiLo<X> {
    fn set_lane(&mut self, lane: usize, source: &HiLo<Y>) {
        self.hi.set_lane(lane, &source.hi);
        self.lo.set_lane(lane, &source.lo);
    }
}

/// Four vectors, worked on side by side.
#[derive(Clone, Copy)]
pub struct FourVectors<V>([V; LANES]);

/// The array of `$entry` for each `$k`. A closure might not be compiled for the chosen instructions.
macro_rules! four {
    ($k:ident => $entry:expr) => {
        four!($k => $entry; 0 1 2 3)
    };
    ($k:ident => $entry:expr; $($index:literal)*) => {
        [$({ let $k = $index; $entry }),*]
    };
}

macro_rules! operator {
    ($($operator:ident $method:ident $($other:ident)?),*) => {$(
        impl<V: Ring> $operator for FourVectors<V> {
            type Output = Self;
            #[inline(always)]
            fn $method(self $(, $other: Self)?) -> Self {
                Self(four!(k => self.0[k].$method($($other.0[k])?)))
            }
        }
    )*};
}
operator!(Add add other, Sub sub other, Mul mul other, Neg neg);

impl<V: Ring> Ring for FourVectors<V> {
    #[inline(always)]
    fn mul_add(self, a: Self, b: Self) -> Self {
        Self(four!(k => self.0[k].mul_add(a.0[k], b.0[k])))
    }
}

impl<V: Exact> Exact for FourVectors<V> {
    #[inline(always)]
    fn product_error<S: Isa>(self, other: Self, product: Self) -> Self {
        Self(four!(k => self.0[k].product_error::<S>(other.0[k], product.0[k])))
    }
}

/// The [`LaneMapping`] with a trajectory on each lane.
#[derive(Clone, Copy)]
pub struct TrajectoryLanes<S>(pub S);

impl<S: Isa> LaneMapping for TrajectoryLanes<S> {
    type Isa = S;
    type One = Lanes<S>;
    type Four = FourVectors<Lanes<S>>;
    type Cell = [Packet; LANES];
    type Time = [f64; LANES];
    const VECTORS: usize = LANES;

    #[inline(always)]
    fn isa(self) -> S {
        self.0
    }
    #[inline(always)]
    fn entry(self, cell: &Self::Cell, k: usize) -> Self::One {
        Lanes::load(self.0, &cell[k])
    }
    #[inline(always)]
    fn load(self, cell: &Self::Cell) -> Self::Four {
        FourVectors(four!(k => Lanes::load(self.0, &cell[k])))
    }
    #[inline(always)]
    fn store(four: Self::Four) -> Self::Cell {
        four!(k => four.0[k].packet())
    }
    #[inline(always)]
    fn splat(self, one: Self::One) -> Self::Four {
        FourVectors([one; LANES])
    }
    #[inline(always)]
    fn gather(self, ones: [Self::One; LANES]) -> Self::Four {
        FourVectors(ones)
    }
    #[inline(always)]
    fn vectors(four: &mut Self::Four) -> &mut [Self::One] {
        &mut four.0
    }
    #[inline(always)]
    fn merge(new: Self::Four, open: Mask<Self::One>, old: Self::Four) -> Self::Four {
        FourVectors(four!(k => new.0[k].or_else(open, old.0[k])))
    }
    #[inline(always)]
    fn total(FourVectors([a, b, c, d]): Self::Four) -> Self::One {
        (a + b) + (c + d)
    }
    #[inline(always)]
    fn totals(fours: [Self::Four; LANES]) -> Self::Four {
        FourVectors(four!(k => Self::total(fours[k])))
    }
    #[inline(always)]
    fn times(t: Self::Time, offsets: &Packet, vector: usize) -> [f64; LANES] {
        four!(lane => t[lane] + offsets.0[vector])
    }

    #[inline(always)]
    fn vector(self, cell: &Self::Cell, vector: usize) -> Self::One {
        self.entry(cell, vector)
    }
    #[inline(always)]
    fn shared(self, packet: &Packet) -> Self::Four {
        FourVectors(four!(k => Lanes::splat(self.0, packet.0[k])))
    }
    #[inline(always)]
    fn parts(FourVectors([a, b, c, d]): Self::Four) -> [Self::Four; 2] {
        [
            FourVectors([a + b, a - b, a + b, a - b]),
            FourVectors([c + d, c - d, c + d, c - d]),
        ]
    }
}
