//! Formulas, read as mathematics.
//!
//! ```text
//! sum     = product { ("+" | "-") product }
//! product = signed { ("*" | "/" | "%") signed }
//! signed  = ("+" | "-") signed | atom [ ("^" | "**") signed ]
//! atom    = number | "(" sum ")" | name [ "[" … "]" | "(" … ")" ]
//! ```

use super::advice::{leftover, unknown_name};
use super::diagnostic::{Checked, Diagnostic, Place};
use super::formula::{Binary, Formula, Function, Operation, Shape, SiteSum, Symbol};
use super::literal;
use super::scope::{Meaning, Scope, is_function};
use super::tokens::{Kind, MAX_NESTING, Token, items, too_deep};

pub(super) struct Parser<'a> {
    scope: &'a Scope,
    /// The indices in reach, innermost last.
    indices: Vec<(String, Symbol)>,
    /// How many of those no sum of this formula binds.
    given: usize,
    /// Whether a whole number is being read, and the arguments that have occurred in one.
    is_counting: bool,
    pub(super) counted: Vec<usize>,
    depth: usize,
    pub(super) deepest: usize,
}

/// Reads all of `tokens`. `before` is blamed if there are none.
pub(super) fn parse(scope: &Scope, tokens: &[Token], before: Place) -> Checked<Formula> {
    Parser::new(scope, Vec::new()).whole(tokens, before)
}

impl<'a> Parser<'a> {
    pub(super) fn new(scope: &'a Scope, indices: Vec<(String, Symbol)>) -> Self {
        Self {
            scope,
            given: indices.len(),
            indices,
            is_counting: false,
            counted: Vec::new(),
            depth: 0,
            deepest: 0,
        }
    }

    pub(super) fn whole(&mut self, mut tokens: &[Token], before: Place) -> Checked<Formula> {
        let all = tokens;
        let formula = self.sum(&mut tokens, before)?;
        match tokens {
            [] => Ok(formula),
            rest => Err(leftover(&all[all.len() - rest.len() - 1], rest)),
        }
    }

    /// The same where it `counts`: an index, a bound, or an argument that becomes one.
    fn part(&mut self, tokens: &[Token], before: Place, counts: bool) -> Checked<Formula> {
        let was_counting = self.is_counting;
        self.is_counting |= counts;
        let formula = self.whole(tokens, before);
        self.is_counting = was_counting;
        formula
    }

    fn sum(&mut self, tokens: &mut &[Token], before: Place) -> Checked<Formula> {
        let mut terms = vec![self.product(tokens, before)?];
        while let [sign, rest @ ..] = *tokens
            && (sign.is('+') || sign.is('-'))
        {
            *tokens = rest;
            terms.push(with_sign(sign, self.product(tokens, sign.place())?));
        }
        Ok(match terms.len() {
            1 => terms.remove(0),
            _ => Formula {
                place: terms[0].place,
                shape: Shape::Sum(terms),
            },
        })
    }

    fn product(&mut self, tokens: &mut &[Token], before: Place) -> Checked<Formula> {
        let mut factors = vec![(Operation::Multiply, self.signed(tokens, before)?)];
        while let [operator, rest @ ..] = *tokens {
            let operation = match operator.kind {
                Kind::Punct('*') => Operation::Multiply,
                Kind::Punct('/') => Operation::Divide,
                Kind::Punct('%') => Operation::Modulo,
                _ => break,
            };
            *tokens = rest;
            factors.push((operation, self.signed(tokens, operator.place())?));
        }
        Ok(match factors.len() {
            1 => factors.remove(0).1,
            _ => Formula {
                place: factors[0].1.place,
                shape: Shape::Product(factors),
            },
        })
    }

    fn signed(&mut self, tokens: &mut &[Token], before: Place) -> Checked<Formula> {
        let [first, rest @ ..] = *tokens else {
            return Err(before.error("a formula is missing here; write a number, a name or `(…)`"));
        };
        *tokens = rest;
        self.depth += 1;
        self.reach(0, first)?;
        let formula = if first.is('+') || first.is('-') {
            with_sign(first, self.signed(tokens, first.place())?)
        } else {
            let base = self.atom(first, tokens)?;
            self.power(base, tokens)?
        };
        self.depth -= 1;
        Ok(formula)
    }

    /// Notes that the formula at `token` goes `further` levels below the present one.
    fn reach(&mut self, further: usize, token: &Token) -> Checked<()> {
        self.deepest = self.deepest.max(self.depth + further);
        if self.deepest > MAX_NESTING {
            Err(too_deep(token.place()))
        } else {
            Ok(())
        }
    }

    fn power(&mut self, base: Formula, tokens: &mut &[Token]) -> Checked<Formula> {
        let (operator, rest) = match *tokens {
            [caret, rest @ ..] if caret.is('^') => (caret, rest),
            [first, second, rest @ ..] if first.is('*') && second.is('*') => (first, rest),
            _ => return Ok(base),
        };
        *tokens = rest;
        let exponent = self.signed(tokens, operator.place())?;
        Ok(Formula {
            shape: Shape::Power(Box::new(base), Box::new(exponent)),
            place: operator.place(),
        })
    }

    fn atom(&mut self, token: &Token, rest: &mut &[Token]) -> Checked<Formula> {
        let shape = match &token.kind {
            Kind::Literal(text) => Shape::Number(literal::number(text, token.place())?),
            Kind::Round(inside) => {
                let shape = self.whole(inside, token.place())?.shape;
                return Ok(Formula {
                    shape,
                    place: token.place(),
                });
            }
            Kind::Word(name) if is_function(name) || self.is_call(name, rest) => {
                self.call(name, token, rest)?
            }
            Kind::Word(name) => self.name(name, token, rest)?,
            Kind::Square(_) | Kind::Curly => {
                return Err(token.error("only round brackets group; write `(…)`"));
            }
            Kind::Punct('.') => {
                return Err(token.error("a number starts with a digit; write `0.5` for `.5`"));
            }
            Kind::Punct(punct) => {
                return Err(token.error(format!(
                    "expected a number, a name or `(…)`, found `{punct}`"
                )));
            }
        };
        Ok(Formula {
            shape,
            place: token.place(),
        })
    }

    /// Whether a word that may also be a name stands for its function, before the `rest`.
    fn is_call(&self, name: &str, rest: &[Token]) -> bool {
        let has_brackets = rest.first().is_some_and(|next| next.round().is_some());
        let is_index = self.indices.iter().any(|(index, _)| index == name);
        (Function::named(name).is_some() || Binary::named(name).is_some())
            && match self.scope.get(name) {
                Some(Meaning::Let { are_indices, .. }) if !are_indices.is_empty() => false,
                None if !is_index => true,
                _ => has_brackets,
            }
    }

    fn name(&mut self, name: &str, token: &Token, rest: &mut &[Token]) -> Checked<Shape> {
        if let Some((_, symbol)) = self.indices.iter().rfind(|(index, _)| index == name) {
            if let (&Symbol::Argument(number), true) = (symbol, self.is_counting) {
                self.counted.push(number);
            }
            return Ok(Shape::Symbol(symbol.clone()));
        }
        let Some(meaning) = self.scope.get(name) else {
            return Err(unknown_name(self.scope, token, rest.first()));
        };
        match meaning {
            Meaning::Scalar(symbol) => Ok(Shape::Symbol(symbol.clone())),
            &Meaning::Array(ref symbol, axes) => {
                let usage = format!("`{name}[{}]`", ["i", "j", "k", "l"][..axes].join(", "));
                let (inside, place) = take(rest, Token::square)
                    .ok_or_else(|| token.error(format!("`{name}` is an array; write {usage}")))?;
                let mistake = || {
                    place.error(format!(
                        "`{name}` takes {}; write {usage}",
                        counted(axes, "index", "indices")
                    ))
                };
                Ok(Shape::Entry(
                    symbol.clone(),
                    self.list(inside, &vec![true; axes], mistake)?,
                ))
            }
            &Meaning::Let {
                number,
                ref are_indices,
                depth,
            } => {
                self.reach(depth, token)?;
                if are_indices.is_empty() {
                    return Ok(Shape::Named(number, Vec::new()));
                }
                let mistake = || {
                    let arguments = counted(are_indices.len(), "argument", "arguments");
                    token.error(format!("`{name}` takes {arguments}; write `{name}(…)`"))
                };
                let (inside, _) = take(rest, Token::round).ok_or_else(mistake)?;
                Ok(Shape::Named(
                    number,
                    self.list(inside, are_indices, mistake)?,
                ))
            }
            Meaning::Operator(_) => {
                Err(token.error(format!("`{name}` is an operator; write `quad({name}, q)`")))
            }
            Meaning::LaterLet => Err(token.error(format!(
                "`{name}` is not defined yet; a `let` may use only those above it"
            ))),
        }
    }

    /// One formula for each of `are_indices`.
    fn list(
        &mut self,
        tokens: &[Token],
        are_indices: &[bool],
        mistake: impl Fn() -> Diagnostic,
    ) -> Checked<Vec<Formula>> {
        let items = items(tokens)?;
        if items.len() != are_indices.len() {
            return Err(mistake());
        }
        let read = |(item, &counts): (&[Token], &bool)| self.part(item, item[0].place(), counts);
        items.into_iter().zip(are_indices).map(read).collect()
    }

    fn call(&mut self, name: &str, token: &Token, rest: &mut &[Token]) -> Checked<Shape> {
        let (inside, place) = take(rest, Token::round).ok_or_else(|| {
            token.error(format!("`{name}` needs round brackets; write `{name}(…)`"))
        })?;
        let arguments = items(inside)?;
        if let Some(function) = Binary::named(name) {
            return match (function, arguments.len()) {
                (_, 2) | (Binary::Min | Binary::Max, 3..) => {
                    let formulas = arguments.iter().map(|argument| self.whole(argument, place));
                    Ok(Shape::Joined(function, formulas.collect::<Checked<_>>()?))
                }
                (Binary::Atan2, _) => {
                    Err(place.error("`atan2` takes two arguments; write `atan2(y, x)`"))
                }
                _ => Err(place.error(format!(
                    "`{name}` takes two arguments or more; write `{name}(a, b)`"
                ))),
            };
        }
        match (Function::named(name), &arguments[..]) {
            (Some(function), [argument]) => Ok(Shape::Call(
                function,
                Box::new(self.whole(argument, place)?),
            )),
            (Some(_), _) => {
                Err(place.error(format!("`{name}` takes one argument; write `{name}(x)`")))
            }
            (None, _) if name == "sum" => self.site_sum(&arguments, place),
            (None, _) => self.quad(&arguments, place),
        }
    }

    fn site_sum(&mut self, arguments: &[&[Token]], place: Place) -> Checked<Shape> {
        const FORM: &str = "write a sum as `sum(i in 0..n, formula)`";
        let [[index, keyword, range @ ..], body] = arguments else {
            return Err(place.error(FORM));
        };
        if keyword.word() != Some("in") {
            return Err(keyword.error(format!("expected `in`; {FORM}")));
        }
        let token = index;
        let index = self.scope.fresh(index)?.to_owned();
        if self.indices[self.given..]
            .iter()
            .any(|(outer, _)| *outer == index)
        {
            return Err(token.error(format!(
                "`{index}` is the index of an enclosing sum; choose another name"
            )));
        }
        let dots = range
            .windows(2)
            .position(|pair| pair[0].is('.') && pair[1].is('.'))
            .ok_or_else(|| {
                range
                    .first()
                    .unwrap_or(keyword)
                    .error(format!("expected a range; {FORM}"))
            })?;
        let inclusive = range.get(dots + 2).is_some_and(|token| token.is('='));
        let start = self.part(&range[..dots], range[dots].place(), true)?;
        let end = self.part(
            &range[dots + 2 + usize::from(inclusive)..],
            range[dots + 1].place(),
            true,
        )?;

        self.indices
            .push((index.clone(), Symbol::Site(index.clone())));
        let body = self.whole(body, place)?;
        self.indices.pop();
        Ok(Shape::OverSites(Box::new(SiteSum {
            index,
            start,
            end,
            inclusive,
            body,
        })))
    }

    fn quad(&self, arguments: &[&[Token]], place: Place) -> Checked<Shape> {
        let [[operator], [array]] = arguments else {
            return Err(
                place.error("`quad` takes an operator and a whole array; write `quad(d2, q)`")
            );
        };
        let meaning = |token: &Token| token.word().and_then(|name| self.scope.get(name));
        let Some(&Meaning::Operator(operator)) = meaning(operator) else {
            let name = operator.text();
            return Err(operator.error(format!(
                "`{name}` is not an operator; declare it in `operators = […]`"
            )));
        };
        let Some(&Meaning::Array(Symbol::Variable(variable), _)) = meaning(array) else {
            let name = array.text();
            return Err(array.error(format!(
                "`{name}` is not an array of variables; name one from `q` or `p`"
            )));
        };
        Ok(Shape::Quad { operator, variable })
    }
}

pub(super) fn counted(count: usize, one: &str, several: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { several })
}

fn with_sign(sign: &Token, formula: Formula) -> Formula {
    if sign.is('-') {
        Formula {
            place: sign.place(),
            shape: Shape::Negation(Box::new(formula)),
        }
    } else {
        formula
    }
}

/// Takes the next token if `inside` can open it.
fn take<'t>(
    tokens: &mut &'t [Token],
    inside: fn(&Token) -> Option<&[Token]>,
) -> Option<(&'t [Token], Place)> {
    let (first, rest) = tokens.split_first()?;
    let inside = inside(first)?;
    *tokens = rest;
    Some((inside, first.place()))
}
