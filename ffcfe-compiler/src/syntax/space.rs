//! The function space: a family with `r` (and `k`), or `span[…]`.

use super::arguments::{Argument, Arguments};
use super::diagnostic::{Checked, Place};
use super::formula::{Formula, Function, Operation, Shape, Symbol};
use super::literal;
use super::parser::parse;
use super::scope::{Meaning, Scope};
use super::tokens::{Kind, Token, items};
use crate::method::{Family, MethodError, Mode, Space, Wave};
use crate::number::Rational;

const CHOICES: &str = "write `CFE`, `TF`, `TF2`, `TF3`, `EF` or `span[…]`";

pub(super) fn read(arguments: &Arguments<'_>) -> Checked<Space> {
    let Some(tokens) = arguments.space else {
        return Err(Place::invocation().error(format!(
            "the function space is missing; {CHOICES}, as in `TF, r = 3`, or give a `name` and no `r`"
        )));
    };
    let [r, k] = ["r", "k"].map(|key| arguments.get(key));
    let name = tokens[0].text();
    if let Some(k) = k
        && !name.eq_ignore_ascii_case("TF3")
    {
        return Err(k
            .key
            .error("`k` belongs to `TF3`; remove it, or declare a param in `params = [k]`"));
    }
    if name.eq_ignore_ascii_case("span") {
        let space = span(tokens)?;
        return match r {
            Some(r) if whole_number(r)? != space.r() => Err(r.place().error(format!(
                "the span has {0} functions; write `r = {0}`, or leave `r` out",
                space.r()
            ))),
            _ => Ok(space),
        };
    }

    let mut family: Family = name
        .parse()
        .map_err(|_| tokens[0].error(format!("unknown space `{name}`; {CHOICES}")))?;
    if let Some(stray) = tokens.get(1) {
        return Err(stray.error(format!("expected a comma; write `{name}, r = 3`")));
    }
    if let Some(k) = k {
        family = Family::Tf3 {
            k: whole_number(k)?,
        };
    }
    let r = r.ok_or_else(|| {
        tokens[0].error(format!("the dimension is missing; write `{name}, r = 4`"))
    })?;
    Space::new(family, whole_number(r)?).map_err(|error| {
        let culprit = if matches!(error, MethodError::Dimension { .. }) {
            r
        } else {
            k.unwrap_or(r)
        };
        culprit.place().error(error.to_string())
    })
}

/// The name of the type if none is given.
pub(super) fn default_name(arguments: &Arguments<'_>) -> Checked<String> {
    let r = read(arguments)?.r();
    let family = arguments
        .space
        .and_then(|tokens| tokens[0].text().parse().ok());
    let stem = match family {
        Some(Family::Cfe) => "Cfe",
        Some(Family::Tf) => "Tfcfe",
        Some(Family::Tf2) => "Tf2cfe",
        Some(Family::Tf3 { .. }) => "Tf3cfe",
        Some(Family::Ef) => "Efcfe",
        None => "Spancfe",
    };
    Ok(format!("{stem}{r}"))
}

fn whole_number(argument: Argument<'_>) -> Checked<usize> {
    count(argument.value).ok_or_else(|| {
        argument.place().error(format!(
            "`{}` is fixed at compile time; write a whole number up to the limit of 8",
            argument.key.text()
        ))
    })
}

/// The value of a lone literal that is a natural number.
pub(super) fn count(tokens: &[Token]) -> Option<usize> {
    let [
        token @ Token {
            kind: Kind::Literal(text),
            ..
        },
    ] = tokens
    else {
        return None;
    };
    literal::number(text, token.place())
        .ok()?
        .to_i64()?
        .try_into()
        .ok()
}

/// Reads `span[…]` from tokens that are not empty.
pub(super) fn span(tokens: &[Token]) -> Checked<Space> {
    let list = match tokens {
        [keyword, list] if keyword.text().eq_ignore_ascii_case("span") => list.square(),
        _ => None,
    };
    let list =
        list.ok_or_else(|| tokens[0].error("write a span as `span[1, cos(w*t), sin(w*t)]`"))?;
    let mut scope = Scope::new("a span is written in `t` and the frequency `w`");
    for frequency in ["w", "omega", "ω"] {
        scope.set(frequency, Meaning::Scalar(Symbol::Param(0)));
    }
    let place = tokens[1].place();
    let modes = items(list)?
        .into_iter()
        .map(|item| mode(&parse(&scope, item, place)?))
        .collect::<Checked<Vec<_>>>()?;
    Space::span(&modes).map_err(|error| place.error(error.to_string()))
}

fn mode(formula: &Formula) -> Checked<Mode> {
    let Monomial {
        scale, power, wave, ..
    } = Monomial::of(formula)?;
    if scale.is_zero() {
        return Err(formula.place.error("this function is zero; remove it"));
    }
    let (wave, multiple) = wave.unwrap_or((Wave::One, Rational::zero()));
    Ok(Mode {
        power,
        wave,
        multiple,
    })
}

/// `scale` · w^`frequency` · t^`power` · wave(multiple · wt).
struct Monomial {
    scale: Rational,
    frequency: usize,
    power: usize,
    wave: Option<(Wave, Rational)>,
}

impl Monomial {
    fn number(scale: Rational) -> Self {
        Self {
            scale,
            frequency: 0,
            power: 0,
            wave: None,
        }
    }

    fn of(formula: &Formula) -> Checked<Self> {
        let refuse = || {
            formula.place.error(
                "write each function as `t^j`, or `t^j*cos(k*w*t)` with cos, sin, cosh or sinh, a fraction k, and j below 8",
            )
        };
        let one = || Self::number(Rational::one());
        match &formula.shape {
            Shape::Number(number) => Some(Self::number(number.clone())),
            Shape::Symbol(Symbol::Time) => Some(Self { power: 1, ..one() }),
            Shape::Symbol(Symbol::Param(_)) => Some(Self {
                frequency: 1,
                ..one()
            }),
            Shape::Negation(operand) => Self::number(Rational::from(-1)).times(&Self::of(operand)?),
            Shape::Product(factors) => {
                let mut product = one();
                for (operation, factor) in factors {
                    let factor = match (operation, Self::of(factor)?) {
                        (Operation::Multiply, factor) => factor,
                        (
                            Operation::Divide,
                            Self {
                                scale,
                                frequency: 0,
                                power: 0,
                                wave: None,
                            },
                        ) if !scale.is_zero() => Self::number(scale.recip()),
                        _ => return Err(refuse()),
                    };
                    product = product.times(&factor).ok_or_else(refuse)?;
                }
                Some(product)
            }
            Shape::Power(base, exponent) => match (Self::of(base)?, &exponent.shape) {
                (base, Shape::Number(exponent)) => (exponent
                    .to_i64()
                    .filter(|exponent| (0..8).contains(exponent)))
                .and_then(|exponent| {
                    (0..exponent).try_fold(one(), |product, _| product.times(&base))
                }),
                _ => None,
            },
            Shape::Call(function, argument) => match (wave(*function), Self::of(argument)?) {
                (
                    Some(wave),
                    Self {
                        scale,
                        frequency: 1,
                        power: 1,
                        wave: None,
                    },
                ) => Some(Self {
                    wave: Some((wave, scale)),
                    ..one()
                }),
                _ => None,
            },
            _ => None,
        }
        .ok_or_else(refuse)
    }

    /// The product, unless it leaves the form or grows past any use.
    fn times(self, other: &Self) -> Option<Self> {
        let product = Self {
            scale: self.scale * &other.scale,
            frequency: self.frequency + other.frequency,
            power: self.power + other.power,
            wave: match (self.wave, &other.wave) {
                (Some(_), Some(_)) => return None,
                (own, other) => own.or_else(|| other.clone()),
            },
        };
        (product.power.max(product.frequency) < 8 && product.scale.bits() <= 256).then_some(product)
    }
}

fn wave(function: Function) -> Option<Wave> {
    match function {
        Function::Cos => Some(Wave::Cos),
        Function::Sin => Some(Wave::Sin),
        Function::Cosh => Some(Wave::Cosh),
        Function::Sinh => Some(Wave::Sinh),
        _ => None,
    }
}
