//! From formulas to expressions.
//!
//! In a lattice each distinct array entry becomes a variable, and each `sum` or `quad` a leaf. A short
//! sum in which H is not linear, such as the square of a distance, is written out instead.

mod sites;

use std::collections::BTreeMap;

pub(super) use sites::{MAX_WRITTEN, Push};

use super::context::{Argument, Context};
use super::counting::Counter;
use super::glossary::Glossary;
use super::graph::Graph;
use super::index::Index;
use super::legend::{Legend, Total};
use super::node::{Expr, Leaf};
use crate::syntax::{Binding, Checked, Formula, Hamiltonian, Operation, Place, Shape, Symbol};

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
        Glossary::new(&self.graph, self.declared(), lets, &self.legend.sites)
    }

    /// A formula outside any sum.
    pub(super) fn formula(&mut self, formula: &Formula) -> Checked<Expr> {
        self.lower(formula, &Context::default())
    }

    fn lets(&self) -> &'h [Binding] {
        self.hamiltonian
            .map_or(&[], |hamiltonian| &hamiltonian.lets)
    }

    fn lower(&mut self, formula: &Formula, context: &Context) -> Checked<Expr> {
        let place = formula.place;
        let expr = match &formula.shape {
            Shape::Number(number) => self.graph.number(number.clone()),
            Shape::Symbol(symbol) => self.symbol(symbol, context, place)?,
            Shape::Entry(array, axes) => self.entry(array, axes, context, place)?,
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
                let context = &context.nonlinear();
                let (base, exponent) = (self.lower(base, context)?, self.lower(exponent, context)?);
                self.graph.power(base, exponent)
            }
            Shape::Call(function, argument) => {
                let argument = self.lower(argument, &context.nonlinear())?;
                self.graph.call(*function, argument)
            }
            Shape::Joined(function, arguments) => {
                let context = &context.nonlinear();
                let mut joined = self.lower(&arguments[0], context)?;
                for argument in &arguments[1..] {
                    let argument = self.lower(argument, context)?;
                    joined = self.graph.pair(*function, joined, argument);
                }
                joined
            }
            Shape::Named(number, arguments) => self.named(*number, arguments, context, place)?,
            Shape::Quad { .. } if !context.sites.is_empty() => {
                return Err(
                    place.error("`quad` is over a whole array; write it in `H`, outside any `sum`")
                );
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
        let with_sums = factors
            .iter()
            .filter(|(_, factor)| factor.sum_depth(self.lets()) > 0)
            .count();
        let mut powers = Vec::new();
        let nonlinear = context.nonlinear();
        for (operation, factor) in factors {
            let is_linear = with_sums < 2 && *operation == Operation::Multiply;
            powers.push(match (operation, self.lower(factor, if is_linear { context } else { &nonlinear })?) {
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
            Symbol::Variable(array) if self.is_lattice => {
                return Ok(self.variable(Index {
                    array,
                    axes: Vec::new(),
                }));
            }
            Symbol::Variable(variable) => Leaf::Variable(variable),
            Symbol::Site(ref name) => {
                return self.as_number(&context.site(name, place)?.clone().into(), place);
            }
            Symbol::Argument(number) => match &context.arguments[number] {
                Argument::Index(position) => return self.as_number(position, place),
                Argument::Formula(expr) => return Ok(*expr),
            },
            Symbol::List(_) => unreachable!("a list is an array"),
        };
        Ok(self.graph.leaf(leaf))
    }

    fn named(
        &mut self,
        number: usize,
        given: &[Formula],
        context: &Context,
        place: Place,
    ) -> Checked<Expr> {
        let binding = &self.lets()[number];
        let mut arguments = Vec::new();
        for (formula, &is_index) in given.iter().zip(&binding.are_indices) {
            let index =
                |counter: &mut Counter<'_>| counter.position(formula, context).map(Argument::Index);
            arguments.push(match is_index {
                true => index(&mut self.counter)?,
                // An argument that is not used may be any index, with a `%` too.
                false => match self.lower(formula, &context.nonlinear()) {
                    Ok(expr) => Argument::Formula(expr),
                    Err(mistake) => index(&mut self.counter).map_err(|_| mistake)?,
                },
            });
        }
        let is_nonlinear = context.is_nonlinear && binding.sum_depth > 0;
        let key = (
            number,
            Context {
                arguments,
                is_nonlinear,
                ..context.clone()
            },
        );
        if let Some(&expr) = self.named.get(&key) {
            return Ok(expr);
        }
        Counter::check_uses(self.named.len(), place)?;
        let expr = self.lower(&binding.formula, &key.1)?;
        self.named.insert(key, expr);
        Ok(expr)
    }
}
