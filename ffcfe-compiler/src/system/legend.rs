//! What the leaves of a lattice stand for.

use super::index::{Atom, Index, Range};
use super::node::Expr;
use super::numbering::Numbering;
use crate::syntax::Place;

/// A number that depends on the site.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum SiteValue {
    /// The index of a sum, or an entry of a list.
    Whole(Atom),
    /// The index counts all params, not only the arrays.
    Param(Index),
}

#[derive(Clone)]
pub(super) enum Total {
    /// The ranges of the enclosing sums and then its own, and what is summed.
    Sum(Vec<Range>, Expr),
    Quad {
        operator: usize,
        variable: usize,
    },
}

/// By the leaves' numbers.
#[derive(Default)]
pub(super) struct Legend {
    pub(super) entries: Numbering<Index>,
    pub(super) site_values: Numbering<SiteValue>,
    pub(super) totals: Vec<(Total, Place)>,
    /// What the first sum at each level calls its index. It serves for all, since sums are merged.
    pub(super) sites: Vec<String>,
}
