//! The forces of a long step.
//!
//! A two-scale rule has too many nodes for a table of each input at each of them. So the inputs go through
//! their coefficients, and share the basis at the nodes. Four pairs lie along the lanes.

use super::mapping::{LaneMapping, constants, nonlinear};
use super::propagator::{
    Force, Forces, Inputs, Outputs, Propagator, Slots, TwoScaleInputs, TwoScaleOutputs,
};
use crate::contract::{MAX_STAGES, Split};
use crate::number::{Arr, HiLo, Item, LANES, Len, N, Packet, Ring, Storage};
use crate::tables::TableView;

/// The vectors of pairs whose values are held at once.
const PAIR_VECTORS_AT_ONCE: usize = 8;

/// The basis at the later nodes of four pairs, and h τ at the later and the earlier ones.
#[derive(Clone, Copy, Default)]
pub struct FourPairs {
    test: [Packet; MAX_STAGES],
    trial: [Packet; MAX_STAGES],
    times: [Packet; 2],
}

/// The tables that depend on the method alone.
#[derive(Clone)]
pub struct TwoScaleTables<Vectors: Len> {
    /// 0 unless the step is long.
    pub count: usize,
    vectors: Arr<Vectors, FourPairs>,
    /// ψᵢ(1)/2.
    half: [f64; MAX_STAGES],
}

impl<Vectors: Len> TwoScaleTables<Vectors> {
    #[inline(always)]
    pub fn new() -> Self {
        Self {
            count: 0,
            vectors: Arr::default(),
            half: [0.0; MAX_STAGES],
        }
    }

    pub fn set(&mut self, tables: TableView<'_>, h: f64) {
        self.count = usize::from(tables.modal.is_two_scale()) * tables.pairs.len().div_ceil(LANES);
        self.half = tables.modal.end.map(|end| end / 2.0);
        for k in 0..self.count * LANES {
            // Lanes past the last pair repeat the first with weight zero.
            let (pair, share) = tables
                .pairs
                .get(k)
                .map_or((&tables.pairs[0], 0.0), |pair| (pair, 1.0));
            let four = &mut self.vectors[k / LANES];
            let lane = k % LANES;
            for i in 0..MAX_STAGES {
                (four.test[i].0[lane], four.trial[i].0[lane]) =
                    (share * pair.test[i], pair.trial[i]);
            }
            (four.times[0].0[lane], four.times[1].0[lane]) =
                (h * (0.5 + pair.offset), h * (0.5 - pair.offset));
        }
    }
}

/// `[vector][side]`.
type Sides<Cell> = Arr<N<PAIR_VECTORS_AT_ONCE>, [Cell; 2]>;

/// The inputs and the outputs at a batch of nodes.
#[derive(Clone)]
pub struct TwoScaleScratch<S: Split, Cell: Item + Default, H: Storage> {
    inputs: H::Array<TwoScaleInputs<S>, Sides<Cell>>,
    outputs: H::Array<TwoScaleOutputs<S>, Sides<Cell>>,
}

impl<S: Split, Cell: Item + Default, H: Storage> Default for TwoScaleScratch<S, Cell, H> {
    #[inline(always)]
    fn default() -> Self {
        Self {
            inputs: Default::default(),
            outputs: Default::default(),
        }
    }
}

/// What a sweep begins with.
pub struct Iterate<S: Split, L: LaneMapping> {
    pub t: L::Time,
    /// `[block][member]`.
    pub y: Arr<S::Blocks, Arr<S::Members, HiLo<L::One>>>,
    pub z: Forces<S, L::Cell>,
}

/// The next z. It is a function of its own, so that it costs the sweeps of short steps no registers.
#[inline(never)]
pub fn forces<S: Split, L: LaneMapping, H: Storage>(
    mapping: L,
    (tables, two_scale): (
        &Propagator<S, L::Cell, H>,
        &TwoScaleTables<S::TwoScaleVectors>,
    ),
    scratch: &mut TwoScaleScratch<S, L::Cell, H>,
    iterate: &Iterate<S, L>,
) -> Forces<S, L::Cell> {
    fearless_simd::Simd::vectorize(
        mapping.isa(),
        #[inline(always)]
        || {
            let mut coefficients = Arr::<Inputs<S>, Force<S, L::Cell>>::default();
            for input in 0..Inputs::<S>::N {
                coefficients[input] = respond(mapping, tables, iterate, input);
            }
            let mut z = Forces::<S, L::Cell>::default();
            for batch in two_scale.vectors[..two_scale.count].chunks(PAIR_VECTORS_AT_ONCE) {
                for input in 0..Inputs::<S>::N {
                    let start = (S::INPUTS[input] < S::Members::N)
                        .then(|| iterate.y[input / S::Inputs::N][S::INPUTS[input]].hi);
                    let start = mapping.splat(start.unwrap_or(mapping.zero()));
                    at_nodes::<S, L>(
                        mapping,
                        (batch, &two_scale.half),
                        start,
                        &coefficients[input],
                        &mut scratch.inputs[input],
                    );
                }
                evaluate(mapping, tables, batch, iterate.t, scratch);
                for output in 0..Outputs::<S>::N {
                    project::<S, L>(mapping, batch, &scratch.outputs[output], &mut z[output]);
                }
            }
            z
        },
    )
}

/// h γ of one input. The low parts come first, so that the FMA's one rounding takes them into account.
#[inline(always)]
fn respond<S: Split, L: LaneMapping, H: Storage>(
    mapping: L,
    tables: &Propagator<S, L::Cell, H>,
    iterate: &Iterate<S, L>,
    input: usize,
) -> Force<S, L::Cell> {
    let block = input / S::Inputs::N;
    let mut cells = Force::<S, L::Cell>::default();
    for packet in 0..S::UnknownPackets::N {
        let mut sums = [mapping.splat(mapping.zero()); 2];
        for low in [true, false] {
            for m in 0..S::Members::N {
                let entry = &tables.motion[input][m][packet];
                sums[0] = mapping
                    .load(if low { &entry.lo } else { &entry.hi })
                    .mul_add(mapping.splat(iterate.y[block][m].hi), sums[0]);
            }
        }
        for output in 0..S::Outputs::N {
            for k in 0..S::Stages::N.min(Slots::<S>::N) {
                let force = mapping.splat(mapping.entry(
                    &iterate.z[block * S::Outputs::N + output][k / LANES],
                    k % LANES,
                ));
                sums[1] = mapping
                    .load(&tables.reaction[input][output][k][packet])
                    .mul_add(force, sums[1]);
            }
        }
        cells[packet] = L::store(sums[0] + sums[1]);
    }
    cells
}

/// u at both nodes of each pair. χⱼ is odd for even j.
#[inline(always)]
fn at_nodes<S: Split, L: LaneMapping>(
    mapping: L,
    (batch, half): (&[FourPairs], &[f64]),
    start: L::Four,
    coefficients: &[L::Cell],
    out: &mut [[L::Cell; 2]],
) {
    let mut entries = [start; MAX_STAGES];
    let mut middle = start;
    for j in 0..S::Stages::N {
        entries[j] = mapping.splat(mapping.entry(&coefficients[j / LANES], j % LANES));
        if j % 2 == 0 {
            middle = entries[j].mul_add(mapping.shared(&Packet([half[j]; LANES])), middle);
        }
    }
    for (four, out) in batch.iter().zip(out) {
        let mut parts = [entries[0] * mapping.shared(&four.trial[0]), middle];
        for j in 1..S::Stages::N {
            parts[j % 2] = entries[j].mul_add(mapping.shared(&four.trial[j]), parts[j % 2]);
        }
        *out = [L::store(parts[1] + parts[0]), L::store(parts[1] - parts[0])];
    }
}

#[inline(always)]
fn evaluate<S: Split, L: LaneMapping, H: Storage>(
    mapping: L,
    tables: &Propagator<S, L::Cell, H>,
    batch: &[FourPairs],
    t: L::Time,
    scratch: &mut TwoScaleScratch<S, L::Cell, H>,
) {
    let constants = constants::<S, L>(mapping, &tables.constants);
    for at in 0..2 * batch.len().min(PAIR_VECTORS_AT_ONCE) {
        let (vector, side) = (at / 2, at % 2);
        let inputs = &scratch.inputs;
        let values = nonlinear::<S, L>(
            mapping,
            &constants,
            (t, &batch[vector].times[side]),
            #[inline(always)]
            |input| &inputs[input][vector][side],
        );
        for output in 0..Outputs::<S>::N {
            scratch.outputs[output][vector][side] = L::store(values[output]);
        }
    }
}

/// Adds a batch's share of ∫φᵢg.
#[inline(always)]
fn project<S: Split, L: LaneMapping>(
    mapping: L,
    batch: &[FourPairs],
    values: &[[L::Cell; 2]],
    z: &mut [L::Cell],
) {
    let mut sums = [mapping.splat(mapping.zero()); MAX_STAGES];
    for (four, [right, left]) in batch.iter().zip(values) {
        let (right, left) = (mapping.load(right), mapping.load(left));
        let parts = [right + left, right - left];
        for i in 0..S::Stages::N {
            sums[i] = parts[i % 2].mul_add(mapping.shared(&four.test[i]), sums[i]);
        }
    }
    for packet in 0..S::Stages::N.div_ceil(LANES) {
        let at = packet * LANES;
        let totals = L::totals([sums[at], sums[at + 1], sums[at + 2], sums[at + 3]]);
        z[packet] = L::store(mapping.load(&z[packet]) + totals);
    }
}
