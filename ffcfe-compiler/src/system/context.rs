//! What the indices and the arguments stand for where a formula is read.

use super::index::{Atom, Count, Position, Range};
use super::node::Expr;
use crate::syntax::{Checked, Place};

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Argument {
    Index(Position),
    Formula(Expr),
}

#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Context {
    /// The index of each enclosing sum, innermost last. It is a number if the sum is written out.
    pub(super) sites: Vec<(String, Count)>,
    /// The ranges of those that are not.
    pub(super) nest: Vec<Range>,
    /// What the enclosing `let` was given.
    pub(super) arguments: Vec<Argument>,
    /// Whether H would not be linear in a sum here.
    pub(super) is_nonlinear: bool,
}

impl Context {
    pub(super) fn site(&self, name: &str, place: Place) -> Checked<&Count> {
        let found = self.sites.iter().rfind(|(index, _)| index == name);
        found.map(|(_, value)| value).ok_or_else(|| {
            place.error(format!(
                "`{name}` is used outside any `sum({name} in …)`; pass it as an index, as in `let d({name}) = …`"
            ))
        })
    }

    /// Where the index `name` has this `value`.
    pub(super) fn at(&self, name: &str, value: Count) -> Self {
        let mut inside = self.clone();
        inside.sites.push((name.to_owned(), value));
        inside
    }

    /// Where it runs over a `range`.
    pub(super) fn over(&self, name: &str, range: Range) -> Self {
        let mut inside = self.at(name, Count::atom(Atom::Site(self.nest.len())));
        inside.nest.push(range);
        inside
    }

    pub(super) fn nonlinear(&self) -> Self {
        Self {
            is_nonlinear: true,
            ..self.clone()
        }
    }
}
