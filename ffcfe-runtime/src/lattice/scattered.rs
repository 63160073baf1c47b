//! ∫φᵢ ∂V/∂z for sums over pairs and bonds, with four nodes along the lanes.
//!
//! Such a sum reads each entry many times, or in no order. So the whole state is worked out at the nodes
//! once, and all that it drives is projected once.

use super::summed::CompiledSum;
use crate::basics::carve;
use crate::number::{Four, LANES, Packed};
use crate::rows::{over_columns, product, read_column};
use crate::sweeps::general::StepData;
use crate::tables::{Matrix, Node};

/// The scratch memory for each component: its values at four nodes, and what it drives.
pub const SCRATCH: usize = 2 * LANES;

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
            (term.add_drives)(&term.placed, layout.cpu, nodes.times, [points, drives]);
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

/// From a vector for each node to four nodes for each component.
#[inline(always)]
fn write_nodes<V: Packed>(middle: V, rises: [V; LANES], points: &mut [Four]) {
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
fn read_nodes<V: Packed>(zero: V, values: &[Four]) -> [V; LANES] {
    let values = &values[..V::WIDTH];
    let mut nodes = [zero; LANES];
    for node in 0..LANES {
        let lane = |k: usize| values[k % V::WIDTH][node];
        nodes[node] = zero.of([lane(0), lane(1), lane(2), lane(3)]);
    }
    nodes
}
