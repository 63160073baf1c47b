//! The hot loops. Each has a constant count, and unrolls.

use core::ops::Range;

use super::mapping::{LaneMapping, constants, nonlinear};
use super::propagator::{Force, Forces, Inputs, NodeTables, Outputs, Propagator, Slots, StageRows};
use super::two_scale::{self, Iterate, TwoScaleScratch, TwoScaleTables};
use crate::contract::{PAD, Split};
use crate::number::{Arr, HiLo, Item, LANES, Lanewise, Len, Real, Ring, Storage, Value, unrolled};
use crate::sweeps::{FASTEST_IMPLICIT, Mask, Round, StepSweep, Sweep};

/// `[block][member]`.
type ByBlocks<S, V> = Arr<<S as Split>::Blocks, Arr<<S as Split>::Members, HiLo<V>>>;

/// The arrays that are indexed by a count known only at run time. They lie apart from the others,
/// which can then stay in registers, and are kept, because clearing them would slow a single step.
#[derive(Clone)]
pub struct Scratch<S: Split, Cell: Item + Default, H: Storage> {
    /// `[row]`: free·y₀, and that plus response·z.
    free: H::Array<StageRows<S>, Cell>,
    stages: H::Array<StageRows<S>, Cell>,
    two_scale: TwoScaleScratch<S, Cell, H>,
}

impl<S: Split, Cell: Item + Default, H: Storage> Default for Scratch<S, Cell, H> {
    #[inline(always)]
    fn default() -> Self {
        Self {
            free: Default::default(),
            stages: Default::default(),
            two_scale: Default::default(),
        }
    }
}

/// The sweep, with its arrays stored in `H`.
pub struct PresolvedSweep<'a, S: Split, L: LaneMapping, H: Storage> {
    mapping: L,
    tables: &'a Propagator<S, L::Cell, H>,
    nodes: &'a NodeTables<S>,
    two_scale: &'a TwoScaleTables<S::TwoScaleVectors>,
    scratch: &'a mut Scratch<S, L::Cell, H>,
    /// False if the guess is zero for every trajectory.
    is_guessed: bool,
    /// The packets of nodes that a sweep visits: the coarse rule's, or the rule's.
    packets: Range<usize>,
    t: L::Time,
    y: ByBlocks<S, L::One>,
    weights: Arr<Outputs<S>, L::One>,
    z: Forces<S, L::Cell>,
    next: Arr<S::StatePackets, HiLo<L::Cell>>,
    /// The last step's z.
    pub last: Forces<S, L::Cell>,
}

impl<'a, S: Split, L: LaneMapping, H: Storage> PresolvedSweep<'a, S, L, H> {
    /// A lone force's sweep waits for its sums and not for its nodes, so a coarse rule would save nothing.
    const USES_COARSE_RULE: bool =
        NodeTables::<S>::HAS_COARSE_RULE && Outputs::<S>::N * L::VECTORS > 1;

    #[inline(always)]
    pub fn new(
        mapping: L,
        tables: &'a Propagator<S, L::Cell, H>,
        (nodes, two_scale): (&'a NodeTables<S>, &'a TwoScaleTables<S::TwoScaleVectors>),
        scratch: &'a mut Scratch<S, L::Cell, H>,
        is_guessed: bool,
    ) -> Self {
        let zero = mapping.zero();
        Self {
            mapping,
            tables,
            nodes,
            two_scale,
            scratch,
            is_guessed,
            packets: 0..nodes.packets(),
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
        self.mapping.splat(self.mapping.zero())
    }

    /// The optimiser sees where they begin, if that never changes.
    #[inline(always)]
    fn packets(&self) -> Range<usize> {
        if Self::USES_COARSE_RULE {
            self.packets.clone()
        } else {
            0..self.packets.end
        }
    }

    /// The entries of one `force`.
    #[inline(always)]
    fn entries(&self, force: &[L::Cell]) -> Arr<Slots<S>, L::Four> {
        let mut entries = Arr::filled(self.zeros());
        for k in 0..NodeTables::<S>::UNKNOWNS {
            entries[k] = (self.mapping).splat(self.mapping.entry(&force[k / LANES], k % LANES));
        }
        entries
    }

    /// `sum` + Σₖ `columns[k]`·`entries[k]`. A long chain on one vector is split, to halve the wait.
    #[inline(always)]
    fn add_product(&self, sum: L::Four, columns: &[L::Cell], entries: &[L::Four]) -> L::Four {
        let count = NodeTables::<S>::UNKNOWNS;
        let mut sums = [sum; 2];
        let is_split = count > 4 && L::VECTORS == 1;
        for k in 0..count {
            let column = self.mapping.load(&columns[k]);
            let chain = usize::from(is_split) * (k % 2);
            sums[chain] = match k {
                1 if is_split => column * entries[k],
                _ => column.mul_add(entries[k], sums[chain]),
            };
        }
        if is_split { sums[0] + sums[1] } else { sums[0] }
    }

    /// free·y₀. The low parts come first, so that the FMA's one rounding takes them into account.
    #[inline(always)]
    fn move_freely(&mut self) {
        let mapping = self.mapping;
        let count = if Self::USES_COARSE_RULE {
            self.nodes.all_packets()
        } else {
            self.packets.end
        };
        for packet in 0..count {
            for input in 0..Inputs::<S>::N {
                let row = input * S::NodePackets::N + packet;
                let mut sum = self.zeros();
                for low in [true, false] {
                    for m in 0..S::Members::N {
                        let entry = &self.tables.free[row][m];
                        let member = mapping.splat(self.y[input / S::Inputs::N][m].hi);
                        sum = mapping
                            .load(if low { &entry.lo } else { &entry.hi })
                            .mul_add(member, sum);
                    }
                }
                self.scratch.free[row] = L::store(sum);
            }
        }
    }

    /// Writes free·y₀ + response·z for so many `outputs` of each block. A force's entries stay in
    /// registers for all of its nodes.
    #[inline(always)]
    fn respond(&mut self, outputs: usize) {
        let z = from_memory::<S, L>(&self.z);
        for input in 0..Inputs::<S>::N {
            if outputs == 0 {
                for packet in self.packets() {
                    let row = input * S::NodePackets::N + packet;
                    self.scratch.stages[row] = self.scratch.free[row];
                }
            }
            for output in 0..outputs {
                let entries = self.entries(&z[input / S::Inputs::N * S::Outputs::N + output]);
                for packet in self.packets() {
                    let row = input * S::NodePackets::N + packet;
                    let before = if output == 0 {
                        &self.scratch.free
                    } else {
                        &self.scratch.stages
                    };
                    let columns = &self.tables.response[row][output];
                    let sum = self.add_product(self.mapping.load(&before[row]), columns, &entries);
                    self.scratch.stages[row] = L::store(sum);
                }
            }
        }
    }

    /// The z that the `stages` give.
    #[inline(always)]
    fn forces(&self, stages: &[L::Cell]) -> Arr<Outputs<S>, Arr<S::UnknownPackets, L::Four>> {
        let constants = constants::<S, L>(self.mapping, &self.tables.constants);
        // A lone sum is split, to halve the wait.
        let is_split = !S::NODAL && Outputs::<S>::N * L::VECTORS == 1;
        let mut sums = [Arr::<Outputs<S>, _>::filled(Arr::filled(self.zeros())); 2];
        for packet in self.packets() {
            let values = nonlinear::<S, L>(
                self.mapping,
                &constants,
                (self.t, &self.nodes.times[packet]),
                #[inline(always)]
                |input| &stages[input * S::NodePackets::N + packet],
            );
            for output in 0..Outputs::<S>::N {
                if const { S::NODAL } {
                    sums[0][output][packet] = values[output];
                    continue;
                }
                let parts = L::parts(values[output]);
                for pair in 0..2 {
                    let sums = &mut sums[usize::from(is_split) * pair][output];
                    for k in 0..S::UnknownPackets::N {
                        let test = self.mapping.shared(&self.nodes.test[packet][pair][k]);
                        sums[k] = test.mul_add(parts[pair], sums[k]);
                    }
                }
            }
        }
        for k in 0..if is_split { S::UnknownPackets::N } else { 0 } {
            sums[0][0][k] = sums[0][0][k] + sums[1][0][k];
        }
        sums[0]
    }

    /// The same on a two-scale rule.
    #[inline(always)]
    fn two_scale_forces(&mut self) -> Arr<Outputs<S>, Arr<S::UnknownPackets, L::Four>> {
        let iterate = Iterate {
            t: self.t,
            y: self.y,
            z: self.z,
        };
        let z = two_scale::forces(
            self.mapping,
            (self.tables, self.two_scale),
            &mut self.scratch.two_scale,
            &iterate,
        );
        let mut new =
            Arr::<Outputs<S>, Arr<S::UnknownPackets, _>>::filled(Arr::filled(self.zeros()));
        for output in 0..Outputs::<S>::N {
            for packet in 0..S::UnknownPackets::N {
                new[output][packet] = self.mapping.load(&z[output][packet]);
            }
        }
        new
    }

    /// Replaces an output's z by the `new` one, and returns the size of the change.
    #[inline(always)]
    fn update(&mut self, output: usize, new: &[L::Four], open: Mask<L::One>) -> L::Four {
        let mut change = self.zeros();
        for packet in 0..S::UnknownPackets::N {
            let old = self.mapping.load(&self.z[output][packet]);
            self.z[output][packet] = L::store(L::merge(new[packet], open, old));
            let size = L::abs(new[packet] - old);
            change = if packet == 0 { size } else { change + size };
        }
        change
    }

    /// carry·y₀ for four components.
    #[inline(always)]
    fn carried(&self, packet: usize) -> HiLo<L::Four> {
        let (mapping, zeros) = (self.mapping, self.zeros());
        let mut sum = HiLo::new(zeros, zeros);
        for m in 0..S::Members::N {
            let [mut hi, mut lo] = [[mapping.zero(); LANES]; 2];
            for k in 0..LANES.min(S::Dim::N - packet * LANES) {
                let block = usize::from(NodeTables::<S>::BLOCK_OF[packet * LANES + k]);
                (hi[k], lo[k]) = (self.y[block][m].hi, self.y[block][m].lo);
            }
            let entry = &self.tables.carry[packet][m];
            let term = HiLo::new(mapping.load(&entry.hi), mapping.load(&entry.lo))
                .times_fast::<L::Isa>(HiLo::new(mapping.gather(hi), mapping.gather(lo)));
            sum = if m == 0 { term } else { sum.plus(term) };
        }
        sum
    }

    /// Four numbers whose total is push·z for one component.
    #[inline(always)]
    fn pushed(&self, at: usize) -> L::Four {
        let mapping = self.mapping;
        let block = usize::from(NodeTables::<S>::BLOCK_OF[at]);
        let mut sum = self.zeros();
        for low in [true, false] {
            for output in 0..S::Outputs::N {
                for packet in 0..S::UnknownPackets::N {
                    let entry = &self.tables.push[at][output][packet];
                    let force = mapping.load(&self.z[block * S::Outputs::N + output][packet]);
                    sum = mapping
                        .load(if low { &entry.lo } else { &entry.hi })
                        .mul_add(force, sum);
                }
            }
        }
        sum
    }
}

impl<S: Split, L: LaneMapping, H: Storage> Sweep for PresolvedSweep<'_, S, L, H> {
    type Size = L::One;
    const ITERATES: bool = S::Outputs::N > 0;

    #[inline(always)]
    fn fastest(&self) -> f64 {
        FASTEST_IMPLICIT
    }

    #[inline(always)]
    fn zero(&self) -> L::One {
        self.mapping.zero()
    }

    #[inline(always)]
    fn sweep(&mut self, round: Round<Mask<L::One>>) -> L::One {
        let new = if S::TwoScaleVectors::N > 0 && self.packets.end == 0 {
            self.two_scale_forces()
        } else {
            let follows_coarse = self.has_coarse_rule() && self.packets.start == 0;
            if round.is_first && !self.is_guessed && !follows_coarse {
                self.respond(0);
            } else {
                self.respond(S::Outputs::N);
            }
            self.forces(&self.scratch.stages)
        };
        let mut changes = Arr::<Outputs<S>, _>::filled(self.zeros());
        unrolled::<Outputs<S>>(
            #[inline(always)]
            |output| changes[output] = self.update(output, &new[output], round.open),
        );
        if L::One::any(round.unsettled) {
            for output in 0..Outputs::<S>::N {
                let reach = &self.tables.reach[output];
                let y = &self.y[output / S::Outputs::N];
                let weight = weight::<S, L>(self.mapping, reach, y, &self.z[output]);
                self.weights[output] = weight.or_else(round.unsettled, self.weights[output]);
            }
        }
        let mut delta = changes[0] * self.mapping.splat(self.weights[0]);
        for output in 1..Outputs::<S>::N {
            delta = changes[output].mul_add(self.mapping.splat(self.weights[output]), delta);
        }
        L::total(delta)
    }
}

impl<S: Split, L: LaneMapping, H: Storage> StepSweep<L::One> for PresolvedSweep<'_, S, L, H> {
    type Time = L::Time;
    const MAY_GUARD: bool = S::PROPERTIES.is_guarded;

    #[inline(always)]
    fn has_coarse_rule(&self) -> bool {
        Self::USES_COARSE_RULE && self.nodes.coarse_count > 0
    }

    #[inline(always)]
    fn set_coarse(&mut self, is_coarse: bool) {
        if self.has_coarse_rule() {
            let rule = self.nodes.packets();
            self.packets = if is_coarse {
                rule..self.nodes.all_packets()
            } else {
                0..rule
            };
        }
    }

    #[inline(always)]
    fn guess(&mut self, t: L::Time, y: HiLo<&[L::One]>) {
        (self.t, self.y) = (t, by_blocks::<S, _>(y, self.zero()));
        self.z = Arr::default();
        if self.is_guessed {
            let last = from_memory::<S, L>(&self.last);
            for output in 0..Outputs::<S>::N {
                let entries = self.entries(&last[output]);
                for packet in 0..S::UnknownPackets::N {
                    let guess =
                        self.add_product(self.zeros(), &self.tables.guess[packet], &entries);
                    self.z[output][packet] = L::store(guess);
                }
            }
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
            self.mapping.entry(hi, at % LANES),
            self.mapping.entry(lo, at % LANES),
        )
    }

    #[inline(always)]
    fn terms(&mut self, is_end: bool) -> [L::One; 2] {
        let zero = self.zero();
        let mut c = Arr::<S::Constants, _>::filled(zero);
        let mut y = Arr::<S::Dim, _>::filled(zero);
        for at in 0..S::Constants::N {
            c[at] = self.mapping.entry(&self.tables.constants[at], 0);
        }
        for slot in 0..S::MEMBERS.len() {
            let at = S::MEMBERS[slot];
            let start = self.y[slot / S::Members::N][slot % S::Members::N];
            if at != PAD {
                y[at] = if is_end {
                    self.proposed(at).normalised().hi
                } else {
                    start.hi
                };
            }
        }
        let mut terms = [zero; 2];
        S::terms(&c, zero, &y, &mut terms);
        terms
    }

    #[inline(always)]
    fn keep(&mut self, moved: Mask<L::One>) {
        let mapping = self.mapping;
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
                    L::store(L::merge(mapping.load(new), moved, mapping.load(old)));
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
pub(super) fn weight<S: Split, L: LaneMapping>(
    mapping: L,
    reach: &[L::Cell],
    members: &[HiLo<L::One>],
    force: &Force<S, L::Cell>,
) -> L::One {
    let mut sizes = L::abs(mapping.load(&force[0]));
    for packet in 1..S::UnknownPackets::N {
        sizes = sizes + L::abs(mapping.load(&force[packet]));
    }
    let mut scale = mapping.zero().number(f64::TINY);
    for m in 0..S::Members::N {
        scale = mapping
            .entry(&reach[m], 0)
            .mul_add(members[m].hi.abs(), scale);
    }
    scale.number(1.0) / (scale + L::total(sizes))
}

/// A copy whose entries are spread over the lanes by loads, where there are too few products to
/// hide the shuffles behind.
#[inline(always)]
fn from_memory<S: Split, L: LaneMapping>(z: &Forces<S, L::Cell>) -> Forces<S, L::Cell> {
    let mut copy = *z;
    if const { L::VECTORS == 1 && S::NODAL && S::NodePackets::N <= 2 && Outputs::<S>::N > 1 } {
        core::hint::black_box(&mut copy);
    }
    copy
}
