//! Formulas read as whole numbers: lengths, bounds and indices.

use std::collections::BTreeMap;

use super::index::{Atom, Count, Position, Range};
use crate::syntax::{Checked, Formula, Operation, Place, Shape, Symbol};

/// What the indices stand for where a formula is read.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Context {
    /// The index and the range of the enclosing sum.
    pub(super) sum: Option<(String, Range)>,
    /// The index given to the enclosing `let`.
    pub(super) argument: Option<Position>,
}

impl Context {
    /// Checks that `name` is the index of the enclosing sum.
    pub(super) fn require_site(&self, name: &str, place: Place) -> Checked<()> {
        match &self.sum {
            Some((index, _)) if index == name => Ok(()),
            _ => Err(place.error(format!(
                "`{name}` is used outside any `sum({name} in …)`; pass it as an index, as in `let d({name}) = …`"
            ))),
        }
    }
}

pub(super) struct Counter<'h> {
    lets: &'h [Formula],
    known: BTreeMap<(usize, Context), Position>,
}

impl<'h> Counter<'h> {
    /// Chains of `let`s that take an index can double at each link.
    const MAX_USES: usize = 10_000;

    pub(super) fn new(lets: &'h [Formula]) -> Self {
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
            Shape::Symbol(Symbol::Site(name)) => context
                .require_site(name, place)
                .map(|()| Count::atom(Atom::Site))?,
            Shape::Symbol(Symbol::Argument) => {
                return Ok(context.argument.clone().expect("its `let` takes an index"));
            }
            Shape::Named(number, index) => {
                return self.named(*number, index.as_deref(), context, place);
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
                    if period.has_site() || period.as_literal().is_some_and(|period| period < 1) {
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
            _ => {
                return Err(place.error("expected a whole number; lengths and indices are made of integers, sizes, `+`, `-`, `*` and `/`"));
            }
        };
        Ok(Position {
            count,
            modulus: None,
        })
    }

    fn named(
        &mut self,
        number: usize,
        index: Option<&Formula>,
        context: &Context,
        place: Place,
    ) -> Checked<Position> {
        let key = (number, self.enter(index, context)?);
        if let Some(position) = self.known.get(&key) {
            return Ok(position.clone());
        }
        Self::check_uses(self.known.len(), place)?;
        let position = self.position(&self.lets[number], &key.1)?;
        self.known.insert(key, position.clone());
        Ok(position)
    }

    /// The context inside a `let` that is used with `index`.
    pub(super) fn enter(&mut self, index: Option<&Formula>, context: &Context) -> Checked<Context> {
        let argument = index
            .map(|index| self.position(index, context))
            .transpose()?;
        Ok(Context {
            sum: context.sum.clone(),
            argument,
        })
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
                (Operation::Multiply, _) if !(product.has_site() && factor.has_site()) => {
                    product.times(&factor)
                }
                (Operation::Divide, Some(divisor)) if !product.has_site() => product.over(divisor),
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
                    return Err(formula
                        .place
                        .error("an index must be linear in the site; write it as `a*i + b`"));
                }
            };
            product = within_limits(result, formula.place)?;
        }
        Ok(product)
    }
}

pub(super) fn within_limits(count: Option<Count>, place: Place) -> Checked<Count> {
    count.ok_or_else(|| {
        place.error(format!(
            "this passes the limits of a length or an index: {}",
            Count::LIMITS
        ))
    })
}
