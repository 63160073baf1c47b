//! From formulas to expressions.
//!
//! In a lattice each distinct array entry becomes a variable, and each `sum` or `quad` a leaf.

use std::collections::BTreeMap;

use super::counting::{Context, Counter, within_limits};
use super::glossary::Glossary;
use super::graph::Graph;
use super::index::{Atom, Count, Index, Position, Range};
use super::node::{Expr, Leaf};
use super::numbering::Numbering;
use crate::syntax::{
    Checked, Declaration, Formula, Hamiltonian, Operation, Place, Shape, SiteSum, Symbol,
};

/// A number that depends on the site. The index counts all params, not only the arrays.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum SiteValue {
    Site,
    Param(Index),
}

#[derive(Clone)]
pub(super) enum Total {
    Sum(Range, Expr),
    Quad { operator: usize, variable: usize },
}

/// What the leaves of a lattice stand for, by their numbers.
#[derive(Default)]
pub(super) struct Legend {
    pub(super) entries: Numbering<Index>,
    pub(super) site_values: Numbering<SiteValue>,
    pub(super) totals: Vec<(Total, Place)>,
    /// What the first sum calls its index. It serves for all, since sums are merged.
    pub(super) site: Option<String>,
}

pub(super) struct Lowering<'h> {
    pub(super) graph: Graph,
    pub(super) legend: Legend,
    /// The first place at which each polynomial degree occurs.
    pub(super) degrees: BTreeMap<usize, Place>,
    hamiltonian: Option<&'h Hamiltonian>,
    is_lattice: bool,
    counter: Counter<'h>,
    named: BTreeMap<(usize, Context), Expr>,
}

impl<'h> Lowering<'h> {
    pub(super) fn new(hamiltonian: Option<&'h Hamiltonian>) -> Self {
        Self {
            graph: Graph::new(),
            legend: Legend::default(),
            degrees: BTreeMap::new(),
            hamiltonian,
            is_lattice: hamiltonian.is_some_and(Hamiltonian::is_lattice),
            counter: Counter::new(hamiltonian.map_or(&[], |hamiltonian| &hamiltonian.lets)),
            named: BTreeMap::new(),
        }
    }

    fn declared(&self) -> &'h Hamiltonian {
        self.hamiltonian
            .expect("only the formulas of a system hold declared names")
    }

    /// The names of what has been lowered so far.
    pub(super) fn glossary(&self) -> Glossary {
        let lets = self
            .named
            .iter()
            .map(|(&(number, _), &expr)| (number, expr));
        Glossary::new(&self.graph, self.declared(), lets)
    }

    /// A formula outside any sum.
    pub(super) fn formula(&mut self, formula: &Formula) -> Checked<Expr> {
        self.lower(formula, &Context::default())
    }

    /// The length of an array; 1 for a plain variable.
    pub(super) fn length(&mut self, declaration: &Declaration) -> Checked<Count> {
        let Some(formula) = &declaration.length else {
            return Ok(Count::literal(1));
        };
        let length = self.counter.count(formula, &Context::default())?;
        if length.as_literal().is_some_and(|length| length < 1) {
            return Err(formula
                .place
                .error("this array is empty; give it a length of at least 1"));
        }
        Ok(length)
    }

    fn lower(&mut self, formula: &Formula, context: &Context) -> Checked<Expr> {
        let place = formula.place;
        let expr = match &formula.shape {
            Shape::Number(number) => self.graph.number(number.clone()),
            Shape::Symbol(symbol) => self.symbol(symbol, context, place)?,
            Shape::Entry(array, index) => self.entry(array, index, context)?,
            Shape::Negation(operand) => {
                let operand = self.lower(operand, context)?;
                self.graph.neg(operand)
            }
            Shape::Sum(terms) => {
                let terms = terms
                    .iter()
                    .map(|term| self.lower(term, context))
                    .collect::<Checked<_>>()?;
                self.graph.sum(terms)
            }
            Shape::Product(factors) => self.product(factors, context)?,
            Shape::Power(base, exponent) => {
                let (base, exponent) = (self.lower(base, context)?, self.lower(exponent, context)?);
                self.graph.power(base, exponent)
            }
            Shape::Call(function, argument) => {
                let argument = self.lower(argument, context)?;
                self.graph.call(*function, argument)
            }
            Shape::Joined(function, arguments) => {
                let mut joined = self.lower(&arguments[0], context)?;
                for argument in &arguments[1..] {
                    let argument = self.lower(argument, context)?;
                    joined = self.graph.pair(*function, joined, argument);
                }
                joined
            }
            Shape::Named(number, index) => self.named(*number, index.as_deref(), context, place)?,
            Shape::OverSites(_) | Shape::Quad { .. } if context.sum.is_some() => {
                return Err(place.error("sums do not nest; move this out of the enclosing `sum`"));
            }
            Shape::OverSites(sum) => self.site_sum(sum, context, place)?,
            &Shape::Quad { operator, variable } => {
                self.total(Total::Quad { operator, variable }, place)
            }
        };
        self.graph.check(place)?;
        if let Some(degree) = self.graph.facts(expr).degree {
            self.degrees.entry(degree).or_insert(place);
        }
        Ok(expr)
    }

    fn product(&mut self, factors: &[(Operation, Formula)], context: &Context) -> Checked<Expr> {
        let mut powers = Vec::new();
        for (operation, factor) in factors {
            powers.push(match (operation, self.lower(factor, context)?) {
                (Operation::Multiply, base) => (base, 2),
                (Operation::Divide, Expr::ZERO) => return Err(factor.place.error("this divisor is zero; change it")),
                (Operation::Divide, base) => (base, -2),
                (Operation::Modulo, _) => {
                    return Err(factor.place.error("`%` belongs in an index, as in `q[(i + 1) % n]`; to alternate, write `(-1)^i`"));
                }
            });
        }
        Ok(self.graph.monomial(powers))
    }

    fn symbol(&mut self, symbol: &Symbol, context: &Context, place: Place) -> Checked<Expr> {
        let leaf = match *symbol {
            Symbol::Pi => Leaf::Pi,
            Symbol::Time => Leaf::Time,
            Symbol::Param(param) => Leaf::Param(param),
            Symbol::Size(size) => Leaf::Size(size),
            Symbol::Variable(array) if self.is_lattice => self.variable(Index::new(
                array,
                Position {
                    count: Count::default(),
                    modulus: None,
                },
            )),
            Symbol::Variable(variable) => Leaf::Variable(variable),
            Symbol::Site(ref name) => context
                .require_site(name, place)
                .map(|()| self.site_value(SiteValue::Site))?,
            Symbol::Argument => {
                let plain = context
                    .argument
                    .as_ref()
                    .filter(|argument| argument.modulus.is_none());
                return (plain.and_then(|argument| self.as_number(&argument.count))).ok_or_else(
                    || place.error("this index is used as a number, so pass it without `%` or `/`"),
                );
            }
        };
        Ok(self.graph.leaf(leaf))
    }

    fn as_number(&mut self, count: &Count) -> Option<Expr> {
        let mut terms = Vec::new();
        for (atoms, &coefficient) in &count.0 {
            let mut term = self.graph.number(i64::try_from(coefficient).ok()?.into());
            for atom in atoms {
                let leaf = match *atom {
                    Atom::Site => self.site_value(SiteValue::Site),
                    Atom::Size(size) => Leaf::Size(size),
                    Atom::Quotient(..) => return None,
                };
                let factor = self.graph.leaf(leaf);
                term = self.graph.mul(term, factor);
            }
            terms.push(term);
        }
        Some(self.graph.sum(terms))
    }

    fn entry(&mut self, array: &Symbol, formula: &Formula, context: &Context) -> Checked<Expr> {
        let (number, declaration) = match *array {
            Symbol::Variable(number) => (number, &self.declared().variables[number]),
            Symbol::Param(number) => (number, &self.declared().params[number]),
            _ => unreachable!("only variables and params are arrays"),
        };
        let index = Index::new(number, self.counter.position(formula, context)?);
        let sites = context
            .sum
            .as_ref()
            .map_or_else(Range::once, |(_, sites)| sites.clone());
        let length = self.length(declaration)?;
        if let Some((entry, length)) = index.stray(&sites, &length).zip(length.as_literal()) {
            return Err(formula.place.error(format!(
                "this reaches `{}[{entry}]`, outside `0..{length}`; keep the index inside, or wrap it with `(…) % {length}`",
                declaration.name
            )));
        }
        let leaf = match array {
            Symbol::Variable(_) => self.variable(index),
            _ => self.site_value(SiteValue::Param(index)),
        };
        Ok(self.graph.leaf(leaf))
    }

    fn variable(&mut self, index: Index) -> Leaf {
        Leaf::Variable(self.legend.entries.number(index))
    }

    fn site_value(&mut self, value: SiteValue) -> Leaf {
        Leaf::SiteValue(self.legend.site_values.number(value))
    }

    fn named(
        &mut self,
        number: usize,
        index: Option<&Formula>,
        context: &Context,
        place: Place,
    ) -> Checked<Expr> {
        let key = (number, self.counter.enter(index, context)?);
        if let Some(&expr) = self.named.get(&key) {
            return Ok(expr);
        }
        Counter::check_uses(self.named.len(), place)?;
        let expr = self.lower(&self.declared().lets[number], &key.1)?;
        self.named.insert(key, expr);
        Ok(expr)
    }

    fn site_sum(&mut self, sum: &SiteSum, context: &Context, place: Place) -> Checked<Expr> {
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
        let sites = Range {
            start,
            end: within_limits(end, sum.end.place)?,
        };
        if let Some((start, end)) = sites.start.as_literal().zip(sites.end.as_literal())
            && start > end
        {
            return Err(sum
                .start
                .place
                .error("this range runs backwards; write the lower bound first"));
        }
        self.legend.site.get_or_insert_with(|| sum.index.clone());
        let inside = Context {
            sum: Some((sum.index.clone(), sites.clone())),
            argument: context.argument.clone(),
        };
        let body = self.lower(&sum.body, &inside)?;
        Ok(self.total(Total::Sum(sites, body), place))
    }

    fn total(&mut self, total: Total, place: Place) -> Expr {
        self.legend.totals.push((total, place));
        self.graph.leaf(Leaf::Total(self.legend.totals.len() - 1))
    }
}
