//! What a graph is made of.

use crate::number::Rational;
use crate::syntax::{Binary, Function};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Expr(pub(super) usize);

impl Expr {
    pub(crate) const ZERO: Self = Self(0);
    pub(crate) const ONE: Self = Self(1);
    pub(crate) const MINUS_ONE: Self = Self(2);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Leaf {
    Pi,
    Param(usize),
    Size(usize),
    /// A number that changes from site to site.
    SiteValue(usize),
    Time,
    Variable(usize),
    /// A `sum` or a `quad`, until a lattice is taken apart.
    Total(usize),
    /// A coefficient of some χⱼ in the state.
    Slope(usize),
    Moment(usize),
}

/// A base, and twice its exponent: half-integer powers are algebraic enough to be merged.
pub(crate) type Factor = (Expr, i64);

#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Number(Rational),
    Leaf(Leaf),
    /// A constant that must not be folded with others.
    Held(Expr),
    /// Sorted, with like terms collected.
    Sum(Vec<Expr>),
    /// A number times factors with distinct, sorted bases.
    Product(Expr, Vec<Factor>),
    Call(Function, Expr),
    Pair(Binary, Expr, Expr),
}

impl Node {
    pub(crate) fn operands(&self) -> Vec<Expr> {
        match self {
            Self::Number(_) | Self::Leaf(_) | Self::Held(_) => Vec::new(),
            Self::Sum(terms) => terms.clone(),
            Self::Product(scale, factors) => factors
                .iter()
                .map(|&(base, _)| base)
                .chain([*scale])
                .collect(),
            Self::Pair(_, first, second) => vec![*first, *second],
            Self::Call(_, argument) => vec![*argument],
        }
    }
}
