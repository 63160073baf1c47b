//! Formulas read as whole numbers: lengths, bounds and indices.

use std::collections::BTreeMap;

use super::context::{Argument, Context};
use super::index::{Atom, Count, Index, Position};
use crate::syntax::{Binding, Checked, Diagnostic, Formula, Operation, Place, Shape, Symbol};

pub(super) struct Counter<'h> {
    lets: &'h [Binding],
    known: BTreeMap<(usize, Context), Position>,
}

impl<'h> Counter<'h> {
    /// Chains of `let`s that take an index can double at each link.
    const MAX_USES: usize = 10_000;

    pub(super) fn new(lets: &'h [Binding]) -> Self {
        Self {
            lets,
            known: BTreeMap::new(),
        }
    }

    /// A length or a bound.
    pub(super) fn count(&mut self, formula: &Formula, context: &Context) -> Checked<Count> {
        self.operand(formula, context, None)
    }

    /// An index: a count, which may end in `% size`.
    pub(super) fn position(&mut self, formula: &Formula, context: &Context) -> Checked<Position> {
        self.read(formula, context, None)
    }

    pub(super) fn index(
        &mut self,
        array: usize,
        axes: &[Formula],
        context: &Context,
    ) -> Checked<Index> {
        let axes = axes
            .iter()
            .map(|axis| self.position(axis, context))
            .collect::<Checked<_>>()?;
        Ok(Index { array, axes })
    }

    /// Part of a count that will be reduced by `period`, and so may itself be reduced by that.
    fn operand(
        &mut self,
        formula: &Formula,
        context: &Context,
        period: Option<&Count>,
    ) -> Checked<Count> {
        match self.read(formula, context, period)? {
            Position { count, modulus } if modulus.is_none() || modulus.as_ref() == period => {
                Ok(count)
            }
            _ => Err(formula
                .place
                .error("`%` must apply to a whole index; write `(i + 1) % n`")),
        }
    }

    fn read(
        &mut self,
        formula: &Formula,
        context: &Context,
        period: Option<&Count>,
    ) -> Checked<Position> {
        let place = formula.place;
        let count = match &formula.shape {
            Shape::Number(number) if number.is_integer() => within_limits(
                number
                    .to_i64()
                    .and_then(|value| Count::literal(value.into()).plus(&Count::default())),
                place,
            )?,
            Shape::Symbol(Symbol::Size(size)) => Count::atom(Atom::Size(*size)),
            Shape::Symbol(Symbol::Site(name)) => context.site(name, place)?.clone(),
            &Shape::Symbol(Symbol::Argument(number)) => match &context.arguments[number] {
                Argument::Index(position) => return Ok(position.clone()),
                Argument::Formula(_) => return Err(not_whole(place)),
            },
            Shape::Entry(Symbol::List(list), axes) => {
                let entry = Count::atom(Atom::Lookup(self.index(*list, axes, context)?));
                within_limits(entry.plus(&Count::default()), place)?
            }
            Shape::Named(number, arguments) => {
                return self.named(*number, arguments, context, place);
            }
            Shape::Negation(operand) => within_limits(
                self.operand(operand, context, period)?
                    .times(&Count::literal(-1)),
                place,
            )?,
            Shape::Sum(terms) => terms.iter().try_fold(Count::default(), |sum, term| {
                within_limits(sum.plus(&self.operand(term, context, period)?), term.place)
            })?,
            Shape::Product(factors) => match &factors[..] {
                [factors @ .., (Operation::Modulo, modulus)] => {
                    let period = self.count(modulus, context)?;
                    if period.varies() || period.as_literal().is_some_and(|period| period < 1) {
                        return Err(modulus.place.error(
                            "a period must be positive, and the same at every site; write `% n`",
                        ));
                    }
                    return Ok(Position {
                        count: self.product(factors, context, Some(&period))?,
                        modulus: Some(period),
                    });
                }
                factors => self.product(factors, context, period)?,
            },
            _ => return Err(not_whole(place)),
        };
        Ok(count.into())
    }

    fn named(
        &mut self,
        number: usize,
        arguments: &[Formula],
        context: &Context,
        place: Place,
    ) -> Checked<Position> {
        let index = |argument| self.position(argument, context).map(Argument::Index);
        let arguments = arguments.iter().map(index).collect::<Checked<_>>()?;
        let key = (
            number,
            Context {
                arguments,
                is_nonlinear: false,
                ..context.clone()
            },
        );
        if let Some(position) = self.known.get(&key) {
            return Ok(position.clone());
        }
        Self::check_uses(self.known.len(), place)?;
        let position = self.position(&self.lets[number].formula, &key.1)?;
        self.known.insert(key, position.clone());
        Ok(position)
    }

    pub(super) fn check_uses(uses: usize, place: Place) -> Checked<()> {
        if uses < Self::MAX_USES {
            return Ok(());
        }
        Err(place.error(format!(
            "this passes the limit of {} distinct uses of `let`s; use fewer",
            Self::MAX_USES
        )))
    }

    fn product(
        &mut self,
        factors: &[(Operation, Formula)],
        context: &Context,
        period: Option<&Count>,
    ) -> Checked<Count> {
        // Reduction commutes with multiplication, but not with division.
        let period = period.filter(|_| {
            factors
                .iter()
                .all(|(operation, _)| *operation == Operation::Multiply)
        });
        let mut product = Count::literal(1);
        for (operation, formula) in factors {
            let factor = self.operand(formula, context, period)?;
            let divisor = factor.as_literal().filter(|&divisor| divisor > 0);
            let result = match (operation, divisor) {
                (Operation::Multiply, _) if !(product.varies() && factor.varies()) => {
                    product.times(&factor)
                }
                (Operation::Divide, Some(divisor)) if !product.varies() => product.over(divisor),
                (Operation::Divide, None) => {
                    return Err(formula
                        .place
                        .error("divide a length or an index only by a positive integer"));
                }
                (Operation::Modulo, _) => {
                    return Err(formula
                        .place
                        .error("`%` must come last; write `(i + 1) % (2*n)`"));
                }
                _ => {
                    return Err(formula.place.error(
                        "an index must be linear in the sites; write it as `a*i + b*j + c`",
                    ));
                }
            };
            product = within_limits(result, formula.place)?;
        }
        Ok(product)
    }
}

fn not_whole(place: Place) -> Diagnostic {
    place.error("expected a whole number; lengths and indices are made of integers, sizes, entries of `indices`, `+`, `-`, `*` and `/`")
}

pub(super) fn within_limits(count: Option<Count>, place: Place) -> Checked<Count> {
    count.ok_or_else(|| {
        place.error(format!(
            "this passes the limits of a length or an index: {}",
            Count::LIMITS
        ))
    })
}
