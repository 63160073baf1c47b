//! The blocks within which the linear part L couples the components.

use std::collections::BTreeMap;

use crate::system::{Expr, Leaf, connected};

/// The largest block, and the most bytes of tables, that the presolved sweep is good for.
const MAX_MEMBERS: usize = 16;
const MAX_TABLES: usize = 192 << 10;

/// One list for each block, all padded with `None` to one width.
pub(crate) struct Padded {
    pub(crate) width: usize,
    pub(crate) slots: Vec<Option<usize>>,
}

impl Padded {
    fn new(lists: &[Vec<usize>]) -> Self {
        let width = lists.iter().map(Vec::len).max().unwrap_or(0);
        let slots = lists
            .iter()
            .flat_map(|list| (0..width).map(|slot| list.get(slot).copied()))
            .collect();
        Self { width, slots }
    }
}

pub(crate) struct Blocks {
    pub(crate) count: usize,
    /// Indices in the state.
    pub(crate) members: Padded,
    /// Positions among the members, of those that g reads.
    pub(crate) inputs: Padded,
    /// Positions among the members, of those where g is not zero.
    pub(crate) outputs: Padded,
}

impl Blocks {
    /// The blocks of `linear`, given the `nonlinear` part and the leaves that it `reads`.
    pub(super) fn new(linear: &[Expr], nonlinear: &[Expr], reads: &[Leaf]) -> Self {
        let n = nonlinear.len();
        let links = (0..n * n)
            .filter(|&entry| linear[entry] != Expr::ZERO)
            .map(|entry| (entry / n, entry % n));
        let mut blocks = BTreeMap::<usize, Vec<usize>>::new();
        for (component, block) in connected(n, links).into_iter().enumerate() {
            blocks.entry(block).or_default().push(component);
        }
        let blocks: Vec<_> = blocks.into_values().collect();
        let positions = |keep: &dyn Fn(usize) -> bool| {
            let lists = blocks.iter().map(|block| {
                (0..block.len())
                    .filter(|&position| keep(block[position]))
                    .collect()
            });
            Padded::new(&lists.collect::<Vec<_>>())
        };
        Self {
            count: blocks.len(),
            members: Padded::new(&blocks),
            inputs: positions(&|component| reads.contains(&Leaf::Variable(component))),
            outputs: positions(&|component| nonlinear[component] != Expr::ZERO),
        }
    }

    pub(super) fn suit_presolving(&self, r: usize, pairs: usize) -> bool {
        let node_table = self.inputs.width * self.outputs.width * 2 * pairs * r;
        let solver = (self.members.width * r).pow(2);
        self.members.width <= MAX_MEMBERS
            && self.count * (node_table + solver) * size_of::<f64>() <= MAX_TABLES
    }

    /// The component of the state in each slot of the inputs or the outputs.
    pub(super) fn components(&self, positions: &Padded) -> Vec<Option<usize>> {
        let member = |slot: usize, position: usize| {
            self.members.slots[slot / positions.width * self.members.width + position]
        };
        positions
            .slots
            .iter()
            .enumerate()
            .map(|(slot, position)| member(slot, (*position)?))
            .collect()
    }

    /// The blocks of the square `matrix`, one after the other.
    pub(super) fn gather(&self, matrix: &[Expr]) -> Vec<Expr> {
        let n = matrix.len().isqrt();
        let entry = |row: &Option<usize>, column: &Option<usize>| {
            row.zip(*column)
                .map_or(Expr::ZERO, |(row, column)| matrix[row * n + column])
        };
        (self.members.slots.chunks(self.members.width))
            .flat_map(|block| {
                block
                    .iter()
                    .flat_map(move |row| block.iter().map(move |column| entry(row, column)))
            })
            .collect()
    }
}
