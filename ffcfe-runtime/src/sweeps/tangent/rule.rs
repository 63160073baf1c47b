//! A step's tables, arranged for tangents. None depends on h.

use alloc::vec::Vec;

use crate::contract::{MAX_STAGES, Row};
use crate::number::{Four, Isa, LANES, Lanes, Lanewise, Packed, Ring};
use crate::tables::{Node, View};

/// A [`Row`] in registers.
pub type Coefficients<S> = [Lanes<S>; 2];

#[inline(always)]
pub fn load<S: Isa>(zero: Lanes<S>, row: &Row) -> Coefficients<S> {
    [zero.read(row, 0), zero.read(row, LANES)]
}

#[inline(always)]
pub fn store<S: Isa>(coefficients: Coefficients<S>, row: &mut Row) {
    coefficients[0].write(row, 0);
    coefficients[1].write(row, LANES);
}

/// `sum` + Σ `columns[k]`·`factors[k]`.
#[inline(always)]
pub fn add_product<S: Isa, const LEN: usize>(
    mut sum: Coefficients<S>,
    columns: &[Row; LEN],
    factors: &[f64; LEN],
) -> Coefficients<S> {
    for k in 0..LEN {
        let (column, factor) = (load(sum[0], &columns[k]), sum[0].number(factors[k]));
        sum = [
            column[0].mul_add(factor, sum[0]),
            column[1].mul_add(factor, sum[1]),
        ];
    }
    sum
}

/// Four points of the step.
#[derive(Clone, Copy, Default)]
pub struct FourPoints {
    pub tau: Four,
    /// `[j]`: ψⱼ.
    trial: [Four; MAX_STAGES],
    /// `[lane]`: the weight times each φᵢ.
    pub test: [Row; LANES],
}

impl FourPoints {
    /// `start` + `h` Σ ψⱼ `gamma[j]`.
    #[inline(always)]
    pub fn values<S: Isa>(&self, start: f64, h: Lanes<S>, gamma: &Row) -> Four {
        // Two sums halve the wait.
        let mut sums = [h; 2];
        for j in 0..MAX_STAGES {
            let (psi, factor) = (h.of(self.trial[j]), h.number(gamma[j]));
            sums[j % 2] = if j < 2 {
                psi * factor
            } else {
                psi.mul_add(factor, sums[j % 2])
            };
        }
        (sums[0] + sums[1]).mul_add(h, h.number(start)).lanes()
    }
}

#[derive(Default)]
pub struct Rule {
    pub r: usize,
    pub nodes: Vec<FourPoints>,
    /// The start and the end of the step, twice.
    pub ends: FourPoints,
    /// The columns of X = ∫φψᵀ.
    pub x: [Row; MAX_STAGES],
    pub mean: Row,
    /// Each φᵢ, at the start and at the end.
    pub edges: [Row; 2],
}

impl Rule {
    pub fn adopt(&mut self, tables: View<'_>) {
        let (modal, x) = (tables.modal, tables.modal.x());
        (self.r, self.mean, self.x) = (
            modal.r,
            modal.mean,
            core::array::from_fn(|j| x.map(|row| row[j])),
        );
        self.edges = [
            core::array::from_fn(|i| [1.0, -1.0][i % 2] * modal.edge[i]),
            modal.edge,
        ];
        self.ends.tau = [0.0, 1.0, 0.0, 1.0];
        self.ends.trial = modal.end.map(|end| [0.0, end, 0.0, end]);
        self.nodes.clear();
        self.nodes
            .extend((0..tables.pairs.len().div_ceil(2)).map(|packet| {
                let nodes: [Node; LANES] =
                    core::array::from_fn(|lane| Node::new(tables, packet * LANES + lane));
                FourPoints {
                    tau: nodes.map(|node| 0.5 + node.offset),
                    trial: core::array::from_fn(|j| {
                        nodes.map(|node| node.trial[j] + modal.end[j] / 2.0)
                    }),
                    test: nodes.map(|node| node.test),
                }
            }));
    }
}

/// The part of (I − hX ⊗ L)⁻¹ that takes the coefficients of the component `source` to those of `target`.
pub struct Block {
    pub target: usize,
    pub source: usize,
    pub columns: [Row; MAX_STAGES],
}
