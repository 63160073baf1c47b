//! What both layouts of the sweep are given, and their guess.

use crate::number::{Isa, LANES, Lanes, Lanewise, Packed, Packet, Ring};
use crate::rows::Layout;
use crate::sweeps::Sweep;
use crate::tables::legendre::{Collocation, Columns, NODES, POWERS};

/// One step's problem.
pub struct Attempt<'a> {
    pub tables: &'static Collocation,
    /// Of `gamma`, with eight rows.
    pub layout: Layout,
    pub t: f64,
    pub h: f64,
    pub hi: &'a [f64],
    /// What a change of each component is measured against, at the least.
    pub scales: &'a [f64],
    /// Brings the γ of an earlier attempt, and takes this one's.
    pub gamma: &'a mut [f64],
    /// Where this step begins and how long it is, both in units of that attempt's.
    pub offset: f64,
    pub ratio: f64,
}

/// A sweep that has made its guess.
pub trait Collocate: Sweep<Size = f64> {
    /// Writes γ.
    fn conclude(&mut self);
}

impl Attempt<'_> {
    /// The columns that take the earlier γ to the slopes at four nodes.
    #[inline(always)]
    pub(super) fn continuation<S: Isa>(&self, isa: S, packet: usize) -> [Lanes<f64, S>; NODES] {
        let zero = Lanes::zero(isa);
        let nodes = zero.read(&self.tables.nodes, packet * LANES);
        let x = nodes.mul_add(
            zero.number(2.0 * self.ratio),
            zero.number(2.0 * self.offset - 1.0),
        );
        let (square, mut columns) = (x * x, [zero; NODES]);
        // Far from the earlier step, its high powers mislead.
        let is_far = self.offset + self.ratio > 3.0;
        for i in 0..NODES {
            let mut value = zero.number(POWERS[i][i]);
            for k in 1..i / 2 + 1 {
                value = value.mul_add(square, zero.number(POWERS[i][i - 2 * k]));
            }
            columns[i] = if i % 2 == 1 { value * x } else { value };
        }
        if is_far {
            columns[4..].fill(zero);
        }
        columns
    }
}

/// Entry (`row`, `column`) of a matrix.
#[inline(always)]
pub(super) fn entry(matrix: &Columns, row: usize, column: usize) -> f64 {
    let Packet(rows) = &matrix[column][row / LANES];
    rows[row % LANES]
}
