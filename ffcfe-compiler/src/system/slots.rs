//! How the entries that a term reads move along a row of its sites.

use super::index::{Count, Index, Position};
use super::legend::SiteValue;
use super::node::Expr;
use super::term::Term;

/// As the runtime's.
pub(crate) struct SlotKind {
    pub(crate) form: usize,
    pub(crate) sign: i8,
    pub(crate) is_momentum: bool,
    pub(crate) moves: bool,
    pub(crate) anchor: usize,
    pub(crate) shift: usize,
    pub(crate) span: usize,
}

impl Term {
    fn entries(&self) -> impl Iterator<Item = &Index> {
        self.forms.iter().flatten().map(|(_, index)| index)
    }

    /// The index along a row, which the runtime loops over: the innermost. If that picks entries of a
    /// list, it is none of them, and each row has one site.
    pub(crate) fn row_level(&self) -> usize {
        let innermost = self.nest.len() - 1;
        let mut axes = self
            .entries()
            .flat_map(|index| index.axes.clone())
            .chain(self.site_values.iter().flat_map(axes));
        innermost + usize::from(axes.any(|axis| axis.count.looks_up(innermost)))
    }

    pub(crate) fn values_move(&self) -> Vec<bool> {
        let level = self.row_level();
        self.site_values
            .iter()
            .map(|value| moves(&axes(value), level))
            .collect()
    }

    /// The first so many arrays are the `coordinates`.
    pub(crate) fn slot_kinds(&self, coordinates: usize) -> Vec<SlotKind> {
        let level = self.row_level();
        let entries = Vec::from_iter(self.entries());
        let slots = (self.forms.iter().enumerate())
            .flat_map(|(form, slots)| slots.iter().map(move |slot| (form, slot)));
        let kind = |(form, (coefficient, index)): (usize, &(Expr, Index))| {
            let near = entries
                .iter()
                .enumerate()
                .filter_map(|(slot, other)| Some((distance(other, index)?, slot)));
            let (lowest, anchor) = near.clone().min().expect("a slot is near itself");
            SlotKind {
                form,
                sign: i8::from(*coefficient == Expr::ONE)
                    - i8::from(*coefficient == Expr::MINUS_ONE),
                is_momentum: index.array >= coordinates,
                moves: moves(&index.axes, level),
                anchor,
                shift: -lowest as usize,
                span: (near.max().map_or(0, |(highest, _)| highest) - lowest + 1) as usize,
            }
        };
        slots.map(kind).collect()
    }
}

fn axes(value: &SiteValue) -> Vec<Position> {
    match value {
        SiteValue::Whole(atom) => vec![Count::atom(atom.clone()).into()],
        SiteValue::Param(index) => index.axes.clone(),
    }
}

fn moves(axes: &[Position], level: usize) -> bool {
    axes.iter().any(|axis| axis.count.moves_with(level))
}

/// How far the entry `a` lies past `b`, if that is the same at all sizes and sites.
fn distance(a: &Index, b: &Index) -> Option<i128> {
    if a == b {
        return Some(0);
    }
    let ((a_last, a_rest), (b_last, b_rest)) = (a.axes.split_last()?, b.axes.split_last()?);
    let is_in_line = a.array == b.array
        && a_rest == b_rest
        && a_last.modulus.is_none()
        && b_last.modulus.is_none();
    let (a, b) = (a_last.count.split_literal(), b_last.count.split_literal());
    (is_in_line && a.1 == b.1).then_some(a.0 - b.0)
}
