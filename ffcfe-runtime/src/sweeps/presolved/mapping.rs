//! What lies along the lanes. The sweep is written in numbers and in fours of them, and a
//! [`LaneMapping`] says how those map to vectors.

use super::propagator::{Inputs, Outputs};
use crate::contract::Split;
use crate::number::{
    Arr, Exact, Isa, Item, LANES, Lanes, Lanewise, Len, Packet, Ring, Value, each_lane,
};
use crate::sweeps::Mask;

pub trait LaneMapping: Copy {
    type Isa: Isa;
    /// A number of each trajectory.
    type One: Lanewise;
    /// Four neighbouring numbers of each trajectory, in registers and in memory.
    type Four: Exact + Item;
    type Cell: Item + Default;
    /// The time of each trajectory.
    type Time: Copy + Default;
    /// The vectors in a `Four`.
    const VECTORS: usize;

    fn isa(self) -> Self::Isa;
    fn entry(self, cell: &Self::Cell, k: usize) -> Self::One;
    fn load(self, cell: &Self::Cell) -> Self::Four;
    fn store(four: Self::Four) -> Self::Cell;
    fn splat(self, one: Self::One) -> Self::Four;
    fn gather(self, ones: [Self::One; LANES]) -> Self::Four;
    fn vectors(four: &mut Self::Four) -> &mut [Lanes<Self::Isa>];
    /// `new` for the trajectories that are `open`, of which there is at least one.
    fn merge(new: Self::Four, open: Mask<Self::One>, old: Self::Four) -> Self::Four;
    fn total(four: Self::Four) -> Self::One;
    /// Entry k is the total of `fours[k]`.
    fn totals(fours: [Self::Four; LANES]) -> Self::Four;
    /// The times in one vector of four nodes that lie `offsets` after `t`.
    fn times(t: Self::Time, offsets: &Packet, vector: usize) -> [f64; LANES];
    /// One vector of a cell.
    fn vector(self, cell: &Self::Cell, vector: usize) -> Lanes<Self::Isa>;
    /// Four numbers that are the same for every trajectory.
    fn shared(self, packet: &Packet) -> Self::Four;
    /// For each of two pairs of nodes: their sum and their difference, twice. Parity then gives a
    /// pair for the price of one node.
    fn parts(four: Self::Four) -> [Self::Four; 2];

    #[inline(always)]
    fn zero(self) -> Self::One {
        self.entry(&Default::default(), 0)
    }

    #[inline(always)]
    fn abs(mut four: Self::Four) -> Self::Four {
        for vector in Self::vectors(&mut four) {
            *vector = vector.abs();
        }
        four
    }
}

/// One trajectory, with four neighbouring nodes, unknowns or components in a vector.
#[derive(Clone, Copy)]
pub struct NodeLanes<S>(pub S);

impl<S: Isa> LaneMapping for NodeLanes<S> {
    type Isa = S;
    type One = f64;
    type Four = Lanes<S>;
    type Cell = Packet;
    type Time = f64;
    const VECTORS: usize = 1;

    #[inline(always)]
    fn isa(self) -> S {
        self.0
    }
    #[inline(always)]
    fn entry(self, cell: &Packet, k: usize) -> f64 {
        cell.0[k]
    }
    #[inline(always)]
    fn load(self, cell: &Packet) -> Self::Four {
        Lanes::load(self.0, cell)
    }
    #[inline(always)]
    fn store(four: Self::Four) -> Packet {
        four.packet()
    }
    #[inline(always)]
    fn splat(self, one: f64) -> Self::Four {
        Lanes::splat(self.0, one)
    }
    #[inline(always)]
    fn gather(self, ones: [f64; LANES]) -> Self::Four {
        Lanes::new(self.0, ones)
    }
    #[inline(always)]
    fn vectors(four: &mut Self::Four) -> &mut [Self::Four] {
        core::slice::from_mut(four)
    }
    #[inline(always)]
    fn merge(new: Self::Four, _: bool, _: Self::Four) -> Self::Four {
        new
    }
    #[inline(always)]
    fn total(four: Self::Four) -> f64 {
        four.total()
    }
    #[inline(always)]
    fn totals(fours: [Self::Four; LANES]) -> Self::Four {
        Lanes::totals(fours)
    }
    #[inline(always)]
    fn times(t: f64, offsets: &Packet, _: usize) -> [f64; LANES] {
        each_lane(offsets.0, |offset| t + offset)
    }

    #[inline(always)]
    fn vector(self, cell: &Packet, _: usize) -> Self::Four {
        self.load(cell)
    }
    #[inline(always)]
    fn shared(self, packet: &Packet) -> Self::Four {
        self.load(packet)
    }
    #[inline(always)]
    fn parts(four: Self::Four) -> [Self::Four; 2] {
        let isa = four.isa();
        let signs = [1.0, -1.0, 1.0, -1.0];
        let [a, b, c, d] = four
            .mul_add(Lanes::new(isa, signs), four.swapped::<1>())
            .packet()
            .0;
        [Lanes::new(isa, [a, b, a, b]), Lanes::new(isa, [c, d, c, d])]
    }
}

/// The kernels' `c`, from cells whose four entries are alike.
#[inline(always)]
pub fn constants<S: Split, L: LaneMapping>(
    mapping: L,
    cells: &[L::Cell],
) -> Arr<S::Constants, Lanes<L::Isa>> {
    let mut constants = Arr::filled(Lanes::zero(mapping.isa()));
    for at in 0..S::Constants::N {
        constants[at] = mapping.vector(&cells[at], 0);
    }
    constants
}

/// g at four nodes that lie `offsets` after `t`, where each input has the values `cell(input)`.
#[inline(always)]
pub fn nonlinear<'a, S: Split, L: LaneMapping<Cell: 'a>>(
    mapping: L,
    constants: &[Lanes<L::Isa>],
    (t, offsets): (L::Time, &Packet),
    cell: impl Fn(usize) -> &'a L::Cell,
) -> Arr<Outputs<S>, L::Four> {
    let zero = Lanes::zero(mapping.isa());
    let mut values = Arr::<Outputs<S>, _>::filled(mapping.splat(mapping.zero()));
    for vector in 0..L::VECTORS {
        let mut x = Arr::<Inputs<S>, _>::filled(zero);
        for input in 0..Inputs::<S>::N {
            x[input] = mapping.vector(cell(input), vector);
        }
        let times = Lanes::new(mapping.isa(), L::times(t, offsets, vector));
        let mut g = Arr::<Outputs<S>, _>::filled(zero);
        S::nonlinear(constants, times, &x, &mut g);
        for output in 0..Outputs::<S>::N {
            L::vectors(&mut values[output])[vector] = g[output];
        }
    }
    values
}
