//! ∫φᵢ ∂V/∂z for sums over pairs and bonds, with four nodes along the lanes.
//!
//! Such a sum reads each entry many times, or in no order. So the whole state is worked out at the nodes
//! once, and all that it drives is projected once.

use core::ops::Range;

use super::summed::CompiledSum;
use crate::basics::carve;
use crate::basics::pieces::{Pieces, Shared};
use crate::number::{
    Cpu, Four, HiLo, LANES, Lanes, MOST_LANES, Narrow, Packed, dispatch, each_lane,
};
use crate::rows::{Layout, over_columns, product, read_column};
use crate::sweeps::general::{NodeRows, StepData};
use crate::tables::{Matrix, Node};

/// Four nodes.
#[derive(Default)]
struct NodeWeights {
    times: Four,
    /// `[node][j]`: h χⱼ.
    trial: Matrix,
    /// `[i][node]`.
    test: Matrix,
}

impl NodeWeights {
    fn new(packet: usize, data: &StepData<'_>) -> Self {
        let mut nodes = Self::default();
        for lane in 0..LANES {
            let node = Node::new(data.tables, packet * LANES + lane);
            nodes.times[lane] = data.middle_time() + data.h * node.offset;
            nodes.trial[lane] = node.trial.map(|value| data.h * value);
            (0..data.layout.r).for_each(|i| nodes.test[i][lane] = node.test[i]);
        }
        nodes
    }
}

/// Adds the `terms`' share of ∫φᵢ f(u) to the residual. They read the first `len` components.
pub fn add_forces<'a>(
    terms: impl Iterator<Item = &'a CompiledSum> + Clone,
    len: usize,
    data: &mut StepData<'_>,
) {
    if terms.clone().next().is_none() {
        return;
    }
    let layout = data.layout;
    let half = data.middle.len() / 2;
    for packet in 0..data.tables.pairs.len().div_ceil(2) {
        let nodes = NodeWeights::new(packet, data);
        let mut scratch = &mut *data.scratch;
        let [points, drives] = [(); 2].map(|()| carve::<Four>(&mut scratch, len));
        over_columns!(layout, 0..len, |R, zero, columns| {
            let gamma = layout.rows::<R>(data.gamma, R);
            for at in columns {
                let rises = product(&nodes.trial, &read_column(zero, &gamma, at));
                write_nodes(zero.read(data.middle, at), rises, &mut points[at..]);
            }
        });
        drives.fill(Four::default());
        for term in terms.clone() {
            add_drives(term, layout.cpu, (nodes.times, points), drives, scratch);
        }
        for (source, target) in [(0, half), (half, 0)]
            .into_iter()
            .filter(|&(source, _)| source < len)
        {
            over_columns!(layout, 0..half, |R, zero, columns| {
                let rows = layout.rows::<R>(data.residual, R);
                for at in columns {
                    let sums: [_; R] =
                        product(&nodes.test, &read_nodes(zero, &drives[source + at..]));
                    for i in 0..R {
                        (zero.read(rows[i], target + at) + sums[i]).write(rows[i], target + at);
                    }
                }
            });
        }
    }
}

/// Writes what the `terms` drive at four points to the slopes, whose rows have `len` entries and are padded.
pub fn write_drives<'a>(
    terms: impl Iterator<Item = &'a CompiledSum> + Clone,
    len: usize,
    rows: &mut NodeRows<'_>,
    mut scratch: &mut [f64],
) {
    if terms.clone().next().is_none() {
        return;
    }
    let (Layout { stride, cpu, .. }, len) = (rows.layout, len.next_multiple_of(LANES));
    let [points, drives] = [(); 2].map(|()| carve::<Four>(&mut scratch, len));
    dispatch!(cpu, isa => {
        let zero = Lanes::zero(isa);
        for (at, points) in (0..).step_by(LANES).zip(points.as_chunks_mut::<LANES>().0) {
            let row = |node: usize| zero.read(rows.points, node * stride + at);
            *points = each_lane(Lanes::transposed([row(0), row(1), row(2), row(3)]), Narrow::lanes);
        }
    });
    drives.fill(Four::default());
    for term in terms {
        add_drives(
            term,
            cpu,
            (core::array::from_fn(|node| rows.times[node]), points),
            drives,
            scratch,
        );
    }
    dispatch!(cpu, isa => {
        for (at, &drives) in (0..).step_by(LANES).zip(drives.as_chunks::<LANES>().0) {
            let columns = Lanes::transposed(each_lane(drives, |four| Lanes::new(isa, four)));
            for node in 0..LANES {
                columns[node].write(rows.slopes, node * stride + at);
            }
        }
    });
}

fn add_drives(
    term: &CompiledSum,
    cpu: Cpu,
    nodes: (Four, &[Four]),
    drives: &mut [Four],
    scratch: &mut [f64],
) {
    add_by_sites(
        term.placed.pieces(cpu),
        [drives.as_flattened_mut(), scratch],
        &|sites, out| {
            (term.add_drives)(&term.placed, sites, cpu, nodes, out.as_chunks_mut().0);
            HiLo::ZERO
        },
    );
}

/// The scratch memory that a `term` takes for a state of length `len`: that at four nodes, what it drives there, and
/// the pieces' copies.
pub fn memory(term: &CompiledSum, cpu: Cpu, len: usize) -> usize {
    let count = term.placed.pieces(cpu).count;
    (2 + if count > 1 { count } else { 0 }) * LANES * len.next_multiple_of(MOST_LANES)
}

/// Lets `add` add to `out` for all the sites of some `pieces`, and sums its results.
pub fn add_by_sites(
    pieces: Pieces,
    [out, scratch]: [&mut [f64]; 2],
    add: &(dyn Fn(Range<usize>, &mut [f64]) -> HiLo + Sync),
) -> HiLo {
    let len = out.len();
    if pieces.count == 1 {
        return add(0..pieces.len, out);
    }
    let (sums, total) = pieces.reduce(
        Shared(&mut scratch[..pieces.count * len.next_multiple_of(MOST_LANES)]),
        |sites, Shared(own)| {
            let own = &mut own[..len];
            own.fill(0.0);
            let total = add(sites, own);
            (own, total)
        },
        |(sums, total), (more, other)| {
            add_to(sums, more);
            (sums, total.plus(other))
        },
    );
    add_to(out, sums);
    total
}

fn add_to(sums: &mut [f64], more: &[f64]) {
    sums.iter_mut()
        .zip(more)
        .for_each(|(sum, more)| *sum += more);
}

/// From a vector for each node to four nodes for each component.
#[inline(always)]
fn write_nodes<V: Narrow>(middle: V, rises: [V; LANES], points: &mut [Four]) {
    let points = &mut points[..V::WIDTH];
    for node in 0..LANES {
        let values = (middle + rises[node]).lanes();
        for k in 0..V::WIDTH {
            points[k][node] = values[k];
        }
    }
}

/// Back again.
#[inline(always)]
fn read_nodes<V: Narrow>(zero: V, values: &[Four]) -> [V; LANES] {
    let values = &values[..V::WIDTH];
    let mut nodes = [zero; LANES];
    for node in 0..LANES {
        let lane = |k: usize| values[k % V::WIDTH][node];
        nodes[node] = zero.of([lane(0), lane(1), lane(2), lane(3)]);
    }
    nodes
}
