//! ∫φᵢ ∂V/∂z for sums over pairs and bonds, with four nodes along the lanes.
//!
//! Such a sum reads each entry many times, or in no order. So the whole state is worked out at the nodes
//! once, and all that it drives is projected once.

use super::summed::Summed;
use crate::basics::carve;
use crate::number::{Four, LANES, Packed};
use crate::rows::{over_columns, product, read_column};
use crate::sweeps::general::Frame;
use crate::tables::{Matrix, Pair};

/// The room for each component: its values at four nodes, and what it drives.
pub const ROOM: usize = 2 * LANES;

/// Four nodes. A missing pair repeats the one before it, with the weight zero.
#[derive(Default)]
struct Nodes {
    times: Four,
    /// `[node][j]`: h χⱼ.
    trial: Matrix,
    /// `[i][node]`.
    test: Matrix,
}

impl Nodes {
    fn new(pairs: &[Pair], frame: &Frame<'_>) -> Self {
        let mut nodes = Self::default();
        for lane in 0..LANES {
            let (pair, share) = pairs
                .get(lane / 2)
                .map_or((&pairs[0], 0.0), |pair| (pair, 1.0));
            let signs = [1.0, [1.0, -1.0][lane % 2]];
            nodes.times[lane] = frame.middle_time() + signs[1] * frame.h * pair.offset;
            for i in 0..frame.layout.r {
                // χⱼ is odd for even j.
                nodes.trial[lane][i] = signs[1 - i % 2] * frame.h * pair.trial[i];
                nodes.test[i][lane] = share * signs[i % 2] * pair.test[i];
            }
        }
        nodes
    }
}

/// Adds the `terms`' share of ∫φᵢ f(u) to the residual. They read the first `len` components.
pub fn add_forces<'a>(
    terms: impl Iterator<Item = &'a Summed> + Clone,
    len: usize,
    frame: &mut Frame<'_>,
) {
    if terms.clone().next().is_none() {
        return;
    }
    let (layout, half) = (frame.layout, frame.middle.len() / 2);
    for pairs in frame.tables.pairs.chunks(2) {
        let (nodes, mut room) = (Nodes::new(pairs, frame), &mut *frame.room);
        let [points, drives] = [(); 2].map(|()| carve::<Four>(&mut room, len));
        over_columns!(layout, 0..len, |R, zero, columns| {
            let gamma = layout.rows::<R>(frame.gamma, R);
            for at in columns {
                let rises = product(&nodes.trial, &read_column(zero, &gamma, at));
                write_nodes(zero.read(frame.middle, at), rises, &mut points[at..]);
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
                let rows = layout.rows::<R>(frame.residual, R);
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
    let (values, mut nodes) = (&values[..V::WIDTH], [zero; LANES]);
    for node in 0..LANES {
        let lane = |k: usize| values[k % V::WIDTH][node];
        nodes[node] = zero.of([lane(0), lane(1), lane(2), lane(3)]);
    }
    nodes
}
