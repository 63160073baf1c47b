//! Sums over one component's coefficients. Those past r are zero.

use crate::contract::{MAX_STAGES, Row};
use crate::number::{Narrow, Packet};
use crate::tables::{Modal, Pair};

/// One component's coefficients, in memory and in registers.
pub type Stored = [Packet; MAX_STAGES];
pub type Column<V> = [V; MAX_STAGES];

#[inline(always)]
pub fn load<V: Narrow>(like: V, stored: &Stored) -> Column<V> {
    let mut column = [like; MAX_STAGES];
    for i in 0..MAX_STAGES {
        column[i] = like.of(stored[i].0);
    }
    column
}

/// Returns the size of the `column`.
#[inline(always)]
pub fn add<V: Narrow>(stored: &mut Stored, column: Column<V>) -> V {
    for i in 0..MAX_STAGES {
        stored[i].0 = (column[i].of(stored[i].0) + column[i]).lanes();
    }
    size(column)
}

/// A sum, which cannot drop a NaN.
#[inline(always)]
pub fn size<V: Narrow>([a, b, c, d, e, f, g, h]: Column<V>) -> V {
    ((a.abs() + b.abs()) + (c.abs() + d.abs())) + ((e.abs() + f.abs()) + (g.abs() + h.abs()))
}

/// Σ `row[i]`·`column[i]` over the even i, and over the odd ones.
#[inline(always)]
pub fn by_parity<V: Narrow>(row: &Row, column: &Column<V>) -> [V; 2] {
    let mut sums = [
        column[0] * column[0].number(row[0]),
        column[1] * column[0].number(row[1]),
    ];
    for i in 2..MAX_STAGES {
        sums[i % 2] = column[i].mul_add(sums[0].number(row[i]), sums[i % 2]);
    }
    sums
}

/// (y₀ + y₁)/2.
#[inline(always)]
pub fn middle<V: Narrow>(modal: &Modal, h: V, start: V, gamma: &Column<V>) -> V {
    by_parity(&modal.end, gamma)[0].mul_add(h * h.number(0.5), start)
}

/// u at the right and the left node of a `pair`. χⱼ is odd for even j.
#[inline(always)]
pub fn at_nodes<V: Narrow>(pair: &Pair, h: V, middle: V, gamma: &Column<V>) -> [V; 2] {
    let [odd, even] = by_parity(&pair.trial, gamma);
    let centre = even.mul_add(h, middle);
    [odd.mul_add(h, centre), odd.mul_add(-h, centre)]
}

/// Adds a `pair`'s share of ∫φᵢ f to the `sums`.
#[inline(always)]
pub fn project<V: Narrow>(pair: &Pair, [right, left]: [V; 2], sums: &mut Column<V>) {
    let parts = [right + left, right - left];
    for i in 0..MAX_STAGES {
        sums[i] = parts[i % 2].mul_add(right.number(pair.test[i]), sums[i]);
    }
}
