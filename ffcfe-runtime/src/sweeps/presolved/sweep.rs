//! The hot loops. Each has a constant count, and unrolls.

use super::propagator::{Force, Forces, Inputs, NodeTables, Outputs, Propagator, StageRows};
use super::spread::Spread;
use crate::contract::{PAD, Split};
use crate::number::{
    Arr, HiLo, Home, Item, LANES, Lanes, Lanewise, Len, Real, Ring, Times, each_lane, unrolled,
};
use crate::sweeps::{FASTEST_IMPLICIT, Mask, Propose, Round, Sweep};

/// `[block][member]`.
type ByBlocks<S, V> = Arr<<S as Split>::Blocks, Arr<<S as Split>::Members, HiLo<V>>>;

/// The arrays that are indexed by a count known only at run time. They lie apart from the others,
/// which can then stay in registers.
pub struct Scratch<S: Split, L: Spread<S::Scalar>, H: Home> {
    constants: Arr<S::Constants, Lanes<S::Scalar, L::Isa>>,
    /// `[row]`: free·y₀.
    free: H::Array<StageRows<S>, L::Cell>,
    /// `[output]`: g at the nodes.
    values: H::Array<Outputs<S>, Arr<S::NodePackets, L::Cell>>,
}

impl<S: Split, L: Spread<S::Scalar>, H: Home> Scratch<S, L, H> {
    #[inline(always)]
    pub fn new(spread: L, constants: &[L::Cell]) -> Self {
        let mut wide = Arr::filled(Lanes::zero(spread.isa()));
        for at in 0..S::Constants::N {
            wide[at] = L::vectors(&mut spread.load(&constants[at]))[0];
        }
        Self {
            constants: wide,
            free: Default::default(),
            values: Default::default(),
        }
    }
}

/// The sweep, with its tables at home in `H` and its scratch in `W`.
pub struct Presolved<'a, S: Split, L: Spread<S::Scalar>, H: Home, W: Home> {
    spread: L,
    tables: &'a Propagator<S, L::Cell, H>,
    nodes: &'a NodeTables<S>,
    scratch: &'a mut Scratch<S, L, W>,
    /// False if the guess is zero for every trajectory.
    is_guessed: bool,
    t: L::Time,
    y: ByBlocks<S, L::One>,
    weights: Arr<Outputs<S>, L::One>,
    z: Forces<S, L::Cell>,
    next: Arr<S::StatePackets, HiLo<L::Cell>>,
    /// The last step's z.
    pub last: Forces<S, L::Cell>,
}

impl<'a, S: Split, L: Spread<S::Scalar>, H: Home, W: Home> Presolved<'a, S, L, H, W> {
    #[inline(always)]
    pub fn new(
        spread: L,
        tables: &'a Propagator<S, L::Cell, H>,
        nodes: &'a NodeTables<S>,
        scratch: &'a mut Scratch<S, L, W>,
        is_guessed: bool,
    ) -> Self {
        let zero = spread.zero();
        Self {
            spread,
            tables,
            nodes,
            scratch,
            is_guessed,
            t: Default::default(),
            y: Arr::filled(Arr::filled(HiLo::new(zero, zero))),
            weights: Arr::filled(zero),
            z: Arr::default(),
            next: Arr::default(),
            last: Arr::default(),
        }
    }

    #[inline(always)]
    fn zeros(&self) -> L::Four {
        self.spread.splat(self.spread.zero())
    }

    /// Adds Σₖ columnₖ·zₖ to each of `sums`, whose columns and force `factors` gives.
    ///
    /// Several sums grow together, since each waits for its own last FMA; too few are split in two.
    #[inline(always)]
    fn add_products<'b>(
        &self,
        sums: &mut [L::Four],
        factors: impl Fn(usize) -> (&'b [L::Cell], &'b [L::Cell]),
    ) where
        L::Cell: 'b,
    {
        const IN_FLIGHT: usize = 4;
        const REGISTERS: usize = 12;
        let (spread, count) = (self.spread, NodeTables::<S>::UNKNOWNS);
        let together = if L::VECTORS == 1 { REGISTERS } else { 1 };
        let is_split = count > 4 && sums.len() * L::VECTORS < IN_FLIGHT;
        let mut spare = [self.zeros(); IN_FLIGHT];
        for group in 0..sums.len().div_ceil(together) {
            for k in 0..count {
                for at in group * together..sums.len().min((group + 1) * together) {
                    let (columns, force) = factors(at);
                    let column = spread.load(&columns[k]);
                    let factor = spread.splat(spread.entry(&force[k / LANES], k % LANES));
                    match k {
                        1 if is_split => spare[at] = column * factor,
                        _ if is_split && k % 2 == 1 => {
                            spare[at] = column.mul_add(factor, spare[at])
                        }
                        _ => sums[at] = column.mul_add(factor, sums[at]),
                    }
                }
            }
        }
        for at in 0..if is_split { sums.len() } else { 0 } {
            sums[at] = sums[at] + spare[at];
        }
    }

    /// free·y₀. The low parts come first, so that the FMA's one rounding takes them into account.
    #[inline(always)]
    fn move_freely(&mut self) {
        let spread = self.spread;
        for packet in 0..self.nodes.packets() {
            for input in 0..Inputs::<S>::N {
                let row = input * S::NodePackets::N + packet;
                let mut sum = self.zeros();
                for low in [true, false] {
                    for m in 0..S::Members::N {
                        let entry = &self.tables.free[row][m];
                        let member = spread.splat(self.y[input / S::Inputs::N][m].hi);
                        sum = spread
                            .load(if low { &entry.lo } else { &entry.hi })
                            .mul_add(member, sum);
                    }
                }
                self.scratch.free[row] = L::store(sum);
            }
        }
    }

    /// Evaluates g(free·y₀ + response·z) at `P` packets of nodes, from the `first` on.
    #[inline(always)]
    fn evaluate<P: Len>(&mut self, first: usize, is_z_zero: bool) {
        let (spread, zeros) = (self.spread, self.zeros());
        let row = |at: usize| at / P::N * S::NodePackets::N + first + at % P::N;
        let mut stages = Arr::<Times<Inputs<S>, P>, _>::filled(zeros);
        for at in 0..stages.len() {
            stages[at] = spread.load(&self.scratch.free[row(at)]);
        }
        if !is_z_zero {
            let z = from_memory::<S, L>(&self.z);
            for output in 0..S::Outputs::N {
                self.add_products(
                    &mut stages,
                    #[inline(always)]
                    |at| {
                        let block = at / P::N / S::Inputs::N;
                        (
                            &self.tables.response[row(at)][output],
                            &z[block * S::Outputs::N + output],
                        )
                    },
                );
            }
        }
        let zero = Lanes::zero(spread.isa());
        for packet in 0..P::N {
            let mut values = Arr::<Outputs<S>, _>::filled(zeros);
            for vector in 0..L::VECTORS {
                let mut x = Arr::<Inputs<S>, _>::filled(zero);
                for input in 0..Inputs::<S>::N {
                    x[input] = L::vectors(&mut stages[input * P::N + packet])[vector];
                }
                let times = L::times(self.t, &self.nodes.times[first + packet], vector);
                let times = Lanes::new(spread.isa(), each_lane(times, Real::from_f64));
                let mut g = Arr::<Outputs<S>, _>::filled(zero);
                S::nonlinear(&self.scratch.constants, times, &x, &mut g);
                for output in 0..Outputs::<S>::N {
                    L::vectors(&mut values[output])[vector] = g[output];
                }
            }
            for output in 0..Outputs::<S>::N {
                self.scratch.values[output][first + packet] = L::store(values[output]);
            }
        }
    }

    /// Replaces an output's z by what the nodes gave, and returns the size of the change.
    #[inline(always)]
    fn update(&mut self, output: usize, open: Mask<L::One>) -> L::Four {
        let (spread, values) = (self.spread, &self.scratch.values[output]);
        let pairs = if S::NODAL { 0 } else { self.nodes.pairs };
        let projected = spread.project(&self.nodes.test, values, pairs);
        let mut change = self.zeros();
        for packet in 0..S::UnknownPackets::N {
            let new = if S::NODAL {
                spread.load(&values[packet])
            } else {
                projected[packet]
            };
            let old = spread.load(&self.z[output][packet]);
            self.z[output][packet] = L::store(L::merge(new, open, old));
            let size = L::abs(new - old);
            change = if packet == 0 { size } else { change + size };
        }
        change
    }

    /// carry·y₀ for four components.
    #[inline(always)]
    fn carried(&self, packet: usize) -> HiLo<L::Four> {
        let (spread, zeros) = (self.spread, self.zeros());
        let mut sum = HiLo::new(zeros, zeros);
        for m in 0..S::Members::N {
            let [mut hi, mut lo] = [[spread.zero(); LANES]; 2];
            for k in 0..LANES.min(S::Dim::N - packet * LANES) {
                let block = usize::from(NodeTables::<S>::BLOCK_OF[packet * LANES + k]);
                (hi[k], lo[k]) = (self.y[block][m].hi, self.y[block][m].lo);
            }
            let entry = &self.tables.carry[packet][m];
            let term = HiLo::new(spread.load(&entry.hi), spread.load(&entry.lo))
                .times_fast::<L::Isa>(HiLo::new(spread.gather(hi), spread.gather(lo)));
            sum = if m == 0 { term } else { sum.plus(term) };
        }
        sum
    }

    /// Four numbers whose total is push·z for one component.
    #[inline(always)]
    fn pushed(&self, at: usize) -> L::Four {
        let (spread, block) = (self.spread, usize::from(NodeTables::<S>::BLOCK_OF[at]));
        let mut sum = self.zeros();
        for low in [true, false] {
            for output in 0..S::Outputs::N {
                for packet in 0..S::UnknownPackets::N {
                    let entry = &self.tables.push[at][output][packet];
                    let force = spread.load(&self.z[block * S::Outputs::N + output][packet]);
                    sum = spread
                        .load(if low { &entry.lo } else { &entry.hi })
                        .mul_add(force, sum);
                }
            }
        }
        sum
    }
}

impl<S: Split, L: Spread<S::Scalar>, H: Home, W: Home> Sweep for Presolved<'_, S, L, H, W> {
    type Size = L::One;
    const ITERATES: bool = S::Outputs::N > 0;

    #[inline(always)]
    fn fastest(&self) -> f64 {
        FASTEST_IMPLICIT
    }

    #[inline(always)]
    fn zero(&self) -> L::One {
        self.spread.zero()
    }

    #[inline(always)]
    fn sweep(&mut self, round: Round<Mask<L::One>>) -> L::One {
        let is_z_zero = round.is_first && !self.is_guessed;
        if const { S::NODAL && L::VECTORS == 1 } {
            self.evaluate::<S::NodePackets>(0, is_z_zero);
        } else {
            for packet in 0..self.nodes.packets() {
                self.evaluate::<crate::number::N<1>>(packet, is_z_zero);
            }
        }
        let mut changes = Arr::<Outputs<S>, _>::filled(self.zeros());
        unrolled::<Outputs<S>>(
            #[inline(always)]
            |output| changes[output] = self.update(output, round.open),
        );
        if L::One::any(round.unsettled) {
            for output in 0..Outputs::<S>::N {
                let (reach, y) = (&self.tables.reach[output], &self.y[output / S::Outputs::N]);
                let weight = weight::<S, L>(self.spread, reach, y, &self.z[output]);
                self.weights[output] = weight.or_else(round.unsettled, self.weights[output]);
            }
        }
        let mut delta = changes[0] * self.spread.splat(self.weights[0]);
        for output in 1..Outputs::<S>::N {
            delta = changes[output].mul_add(self.spread.splat(self.weights[output]), delta);
        }
        L::total(delta)
    }
}

impl<S: Split, L: Spread<S::Scalar>, H: Home, W: Home> Propose<L::One>
    for Presolved<'_, S, L, H, W>
{
    type Time = L::Time;

    #[inline(always)]
    fn guess(&mut self, t: L::Time, y: HiLo<&[L::One]>) {
        (self.t, self.y) = (t, by_blocks::<S, _>(y, self.zero()));
        let packets = S::UnknownPackets::N;
        let mut sums = Arr::<Times<Outputs<S>, S::UnknownPackets>, _>::filled(self.zeros());
        if self.is_guessed {
            let last = from_memory::<S, L>(&self.last);
            self.add_products(
                &mut sums,
                #[inline(always)]
                |at| (&self.tables.guess[at % packets], &last[at / packets]),
            );
        }
        for at in 0..sums.len() {
            self.z[at / packets][at % packets] = L::store(sums[at]);
        }
        self.move_freely();
    }

    #[inline(always)]
    fn conclude(&mut self) {
        unrolled::<S::StatePackets>(
            #[inline(always)]
            |packet| {
                let mut pushes = [self.zeros(); LANES];
                for k in 0..LANES.min(S::Dim::N - packet * LANES) {
                    pushes[k] = self.pushed(packet * LANES + k);
                }
                // The push carries rounding errors of its own size, so one more does no harm.
                let carried = self.carried(packet);
                self.next[packet] = HiLo::new(
                    L::store(carried.hi),
                    L::store(carried.lo + L::totals(pushes)),
                );
            },
        );
    }

    #[inline(always)]
    fn proposed(&self, at: usize) -> HiLo<L::One> {
        let HiLo { hi, lo } = &self.next[at / LANES];
        HiLo::new(
            self.spread.entry(hi, at % LANES),
            self.spread.entry(lo, at % LANES),
        )
    }

    #[inline(always)]
    fn keep(&mut self, moved: Mask<L::One>) {
        let spread = self.spread;
        if !L::One::any(!moved) {
            self.last = self.z;
            return;
        }
        for output in 0..if L::One::any(moved) {
            Outputs::<S>::N
        } else {
            0
        } {
            for packet in 0..S::UnknownPackets::N {
                let (new, old) = (&self.z[output][packet], &self.last[output][packet]);
                self.last[output][packet] =
                    L::store(L::merge(spread.load(new), moved, spread.load(old)));
            }
        }
    }
}

#[inline(always)]
pub(super) fn by_blocks<S: Split, V: Item>(y: HiLo<&[V]>, zero: V) -> ByBlocks<S, V> {
    let mut blocks = ByBlocks::<S, V>::filled(Arr::filled(HiLo::new(zero, zero)));
    for slot in 0..S::MEMBERS.len() {
        let at = S::MEMBERS[slot];
        if at != PAD {
            blocks[slot / S::Members::N][slot % S::Members::N] = HiLo::new(y.hi[at], y.lo[at]);
        }
    }
    blocks
}

/// What turns an output's summed change of z into a share of its component's size: that of the
/// linear motion from its block's `members`, and that of the force itself.
#[inline(always)]
pub(super) fn weight<S: Split, L: Spread<S::Scalar>>(
    spread: L,
    reach: &[L::Cell],
    members: &[HiLo<L::One>],
    force: &Force<S, L::Cell>,
) -> L::One {
    let mut sizes = L::abs(spread.load(&force[0]));
    for packet in 1..S::UnknownPackets::N {
        sizes = sizes + L::abs(spread.load(&force[packet]));
    }
    let mut scale = spread.zero().number(S::Scalar::TINY);
    for m in 0..S::Members::N {
        scale = spread
            .entry(&reach[m], 0)
            .mul_add(members[m].hi.abs(), scale);
    }
    scale.number(1.0) / (scale + L::total(sizes))
}

/// A copy whose entries are spread over the lanes by loads, where there are too few products to
/// hide the shuffles behind.
#[inline(always)]
fn from_memory<S: Split, L: Spread<S::Scalar>>(z: &Forces<S, L::Cell>) -> Forces<S, L::Cell> {
    let mut copy = *z;
    if const { L::VECTORS == 1 && S::NODAL && S::NodePackets::N <= 2 && Outputs::<S>::N > 1 } {
        core::hint::black_box(&mut copy);
    }
    copy
}
