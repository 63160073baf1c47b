//! The lowering of arrays, indices and sums.

use super::Lowering;
use crate::syntax::{Checked, Declaration, Force, Formula, Place, SiteSum, Symbol};
use crate::system::context::Context;
use crate::system::counting::within_limits;
use crate::system::index::{Atom, Count, Index, Position, Range};
use crate::system::legend::{SiteValue, Total};
use crate::system::node::{Expr, Leaf};

/// The most sums around a term, not counting those that are written out.
const MAX_NEST: usize = 8;

/// The most terms of a sum that is written out because H is not linear in it.
pub(in crate::system) const MAX_WRITTEN: i128 = 32;

/// The same of one within two others: a loop over a vector's components would cost more than its body.
const COMPONENTS: i128 = 4;

/// A force on the entry `target` of the coordinates, at each site of a `nest`.
pub(in crate::system) struct Push {
    pub(in crate::system) nest: Vec<Range>,
    pub(in crate::system) target: Expr,
    pub(in crate::system) force: Expr,
}

impl Lowering<'_> {
    /// The length of each axis.
    pub(in crate::system) fn shape(&mut self, declaration: &Declaration) -> Checked<Vec<Count>> {
        let length = |formula: &Formula| match self.counter.count(formula, &Context::default())? {
            length if length.as_literal().is_some_and(|length| length < 1) => Err(formula
                .place
                .error("this array is empty; give it a length of at least 1")),
            length => Ok(length),
        };
        declaration.shape.iter().map(length).collect()
    }

    pub(super) fn as_number(&mut self, position: &Position, place: Place) -> Checked<Expr> {
        let mistake =
            || place.error("this index is used as a number, so pass it without `%` or `/`");
        if position.modulus.is_some() {
            return Err(mistake());
        }
        let mut terms = Vec::new();
        for (atoms, &coefficient) in &position.count.0 {
            let mut term = self.graph.number((coefficient as i64).into());
            for atom in atoms {
                let factor = match *atom {
                    Atom::Site(_) | Atom::Lookup(_) => {
                        self.site_value(SiteValue::Whole(atom.clone()))
                    }
                    Atom::Size(size) => self.graph.leaf(Leaf::Size(size)),
                    Atom::Quotient(..) => return Err(mistake()),
                };
                term = self.graph.mul(term, factor);
            }
            terms.push(term);
        }
        Ok(self.graph.sum(terms))
    }

    pub(super) fn entry(
        &mut self,
        array: &Symbol,
        axes: &[Formula],
        context: &Context,
        place: Place,
    ) -> Checked<Expr> {
        let (number, declarations) = match *array {
            Symbol::Variable(number) => (number, &self.declared().variables),
            Symbol::Param(number) => (number, &self.declared().params),
            Symbol::List(number) => (number, &self.declared().lists),
            _ => unreachable!("nothing else is an array"),
        };
        let index = self.counter.index(number, axes, context)?;
        self.check_bounds(&declarations[number], &index, axes, context)?;
        match array {
            Symbol::Variable(_) => Ok(self.variable(index)),
            Symbol::Param(_) => Ok(self.site_value(SiteValue::Param(index))),
            _ => self.as_number(&Count::atom(Atom::Lookup(index)).into(), place),
        }
    }

    fn check_bounds(
        &mut self,
        array: &Declaration,
        index: &Index,
        axes: &[Formula],
        context: &Context,
    ) -> Checked<()> {
        // A chain may be written for sizes at which its sum is empty.
        if axes.len() == 1
            && context
                .nest
                .iter()
                .any(|range| range.as_literal().is_none())
        {
            return Ok(());
        }
        for (axis, length) in self.shape(array)?.iter().enumerate() {
            if let Some((entry, length)) = index.axes[axis]
                .stray(&context.nest, length)
                .zip(length.as_literal())
            {
                let before = "_, ".repeat(axis);
                let after = ", _".repeat(axes.len() - 1 - axis);
                return Err(axes[axis].place.error(format!(
                    "this reaches `{}[{before}{entry}{after}]`, outside `0..{length}`; keep the index inside, or wrap it with `(…) % {length}`",
                    array.name
                )));
            }
        }
        Ok(())
    }

    pub(super) fn variable(&mut self, index: Index) -> Expr {
        self.graph
            .leaf(Leaf::Variable(self.legend.entries.number(index)))
    }

    fn site_value(&mut self, value: SiteValue) -> Expr {
        self.graph
            .leaf(Leaf::SiteValue(self.legend.site_values.number(value)))
    }

    pub(super) fn site_sum(
        &mut self,
        sum: &SiteSum,
        context: &Context,
        place: Place,
    ) -> Checked<Expr> {
        if !self.is_lattice {
            return Err(
                place.error("`sum` runs over arrays; declare them, as in `q = [q[n]], p = [p[n]]`")
            );
        }
        let start = self.counter.count(&sum.start, context)?;
        let end = self
            .counter
            .count(&sum.end, context)?
            .plus(&Count::literal(sum.inclusive.into()));
        let range = Range {
            start,
            end: within_limits(end, sum.end.place)?,
        };
        let most = match context.sites.len() {
            _ if context.is_nonlinear => MAX_WRITTEN,
            0 | 1 => -1,
            _ => COMPONENTS,
        };
        match range.as_literal() {
            // Only a sum that is written out may depend on an outer one in that way.
            Some(sites) if sites.start > sites.end && context.sites.len() == context.nest.len() => {
                Err(sum
                    .start
                    .place
                    .error("this range runs backwards; write the lower bound first"))
            }
            Some(sites) if sites.end - sites.start <= most => {
                let mut terms = Vec::new();
                for site in sites {
                    self.graph.spend(1);
                    terms.push(
                        self.lower(&sum.body, &context.at(&sum.index, Count::literal(site)))?,
                    );
                }
                Ok(self.graph.sum(terms))
            }
            _ if context.nest.len() == MAX_NEST => Err(place.error(format!(
                "this passes the limit of {MAX_NEST} nested sums; merge two into one"
            ))),
            _ => {
                let inside = self.enter(context, &sum.index, range);
                let body = self.lower(&sum.body, &inside)?;
                Ok(self.total(Total::Sum(inside.nest, body), place))
            }
        }
    }

    fn enter(&mut self, context: &Context, index: &str, range: Range) -> Context {
        if self.legend.sites.len() == context.nest.len() {
            self.legend.sites.push(index.to_owned());
        }
        context.over(index, range)
    }

    pub(super) fn total(&mut self, total: Total, place: Place) -> Expr {
        self.legend.totals.push((total, place));
        self.graph.leaf(Leaf::Total(self.legend.totals.len() - 1))
    }

    pub(in crate::system) fn push(&mut self, force: &Force) -> Checked<Push> {
        let variables = &self.declared().variables;
        let mut context = Context::default();
        for (axis, end) in self
            .shape(&variables[force.variable])?
            .into_iter()
            .enumerate()
        {
            let name = force.indices.get(axis).map_or("_", String::as_str);
            context = self.enter(
                &context,
                name,
                Range {
                    start: Count::default(),
                    end,
                },
            );
        }
        let axes = context
            .sites
            .iter()
            .map(|(_, site)| site.clone().into())
            .collect();
        Ok(Push {
            target: self.variable(Index {
                array: force.variable - variables.len() / 2,
                axes,
            }),
            force: self.lower(&force.formula, &context)?,
            nest: context.nest,
        })
    }
}
