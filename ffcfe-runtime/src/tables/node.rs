//! The nodes of a rule one by one, for the lanes of vectors.
//!
//! Their order is right, left, right, left of the middle. Those past the last repeat the first
//! with weight zero, so that they meet no value that it does not.

use super::modal::TableView;
use crate::contract::Row;

/// The basis at one lane's node.
#[derive(Clone, Copy, Default)]
pub struct Node {
    pub offset: f64,
    pub test: Row,
    /// φᵢ.
    pub value: Row,
    pub trial: Row,
}

impl Node {
    #[inline(always)]
    pub fn new(tables: TableView<'_>, k: usize) -> Self {
        let pair = tables.pairs.get(k / 2).unwrap_or(&tables.pairs[0]);
        let signs = [1.0, [1.0, -1.0][k % 2]];
        let share = f64::from(k / 2 < tables.pairs.len());
        Self {
            offset: signs[1] * pair.offset,
            test: core::array::from_fn(|i| share * signs[i % 2] * pair.test[i]),
            value: core::array::from_fn(|i| signs[i % 2] * pair.test[i] * pair.weight.recip()),
            trial: core::array::from_fn(|i| signs[1 - i % 2] * pair.trial[i]),
        }
    }
}
