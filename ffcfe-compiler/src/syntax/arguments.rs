//! The comma-separated arguments, sorted by key but not yet read.

use proc_macro2::TokenStream;

use super::diagnostic::{Checked, Diagnostic, Place, nearest};
use super::tokens::{Token, items, take_attributes};

const KEYS: [&str; 16] = [
    "r",
    "k",
    "name",
    "scalar",
    "integrals",
    "omega",
    "h",
    "q",
    "p",
    "y",
    "S",
    "params",
    "indices",
    "operators",
    "H",
    "force",
];

/// `key = value`.
#[derive(Clone, Copy)]
pub(super) struct Argument<'t> {
    pub(super) key: &'t Token,
    /// Never empty.
    pub(super) value: &'t [Token],
}

impl<'t> Argument<'t> {
    pub(super) fn place(self) -> Place {
        self.value[0].place()
    }

    /// What stands between the brackets of `key = […]`.
    pub(super) fn list(self) -> Checked<&'t [Token]> {
        match self.value {
            [list] => list.square(),
            _ => None,
        }
        .ok_or_else(|| {
            self.place().error(format!(
                "expected a list; write `{} = […]`",
                self.key.text()
            ))
        })
    }
}

/// `let name = value` or `let name(a, b) = value`.
pub(super) struct Let<'t> {
    pub(super) name: &'t Token,
    pub(super) parameters: Vec<&'t Token>,
    pub(super) value: &'t [Token],
}

#[derive(Default)]
pub(super) struct Arguments<'t> {
    /// The one argument without a key.
    pub(super) space: Option<&'t [Token]>,
    pub(super) lets: Vec<Let<'t>>,
    pub(super) attributes: Vec<TokenStream>,
    keyed: Vec<Argument<'t>>,
}

impl<'t> Arguments<'t> {
    pub(super) fn sort(mut tokens: &'t [Token]) -> Checked<Self> {
        let mut arguments = Self::default();
        loop {
            arguments.attributes.extend(take_attributes(&mut tokens));
            tokens = match tokens {
                [] => return Ok(arguments),
                [separator, rest @ ..] if separator.is(',') || separator.is(';') => rest,
                _ => {
                    let (argument, rest) = tokens.split_at(extent(tokens)?);
                    arguments.add(argument)?;
                    rest
                }
            };
        }
    }

    pub(super) fn get(&self, key: &str) -> Option<Argument<'t>> {
        self.keyed
            .iter()
            .copied()
            .find(|argument| argument.key.word() == Some(key))
    }

    fn add(&mut self, tokens: &'t [Token]) -> Checked<()> {
        match tokens {
            [keyword, rest @ ..] if keyword.word() == Some("let") => {
                self.lets.push(binding(keyword, rest)?)
            }
            [key, equals, value @ ..] if equals.is('=') => {
                let name = key.text();
                if !KEYS.contains(&name.as_str()) {
                    return Err(unknown_key(key));
                }
                if self.get(&name).is_some() {
                    let hint = if name == "h" {
                        " (`h` is the step, `H` the Hamiltonian)"
                    } else {
                        ""
                    };
                    return Err(key.error(format!("`{name}` is given twice{hint}; remove one")));
                }
                if value.is_empty() {
                    return Err(equals.error(format!("`{name}` has no value; write one after `=`")));
                }
                self.keyed.push(Argument { key, value });
            }
            [key, ..] if key.word().is_some_and(|word| KEYS.contains(&word)) => {
                return Err(key.error(format!("expected `=` next; write `{} = …`", key.text())));
            }
            [first, ..] if first.is('#') => {
                return Err(
                    first.error("expected an attribute of the type; write `#[…]` or `/// …`")
                );
            }
            [first, ..] if self.space.is_some() => {
                return Err(
                    first.error("the space is already given; write this argument as `key = value`")
                );
            }
            _ => self.space = Some(tokens),
        }
        Ok(())
    }
}

/// The length of the first argument.
fn extent(tokens: &[Token]) -> Checked<usize> {
    for (position, token) in tokens.iter().enumerate().skip(1) {
        if token.is(',') || token.is(';') || token.is('#') {
            return Ok(position);
        }
        let is_own_name = position == 1 && tokens[0].word() == Some("let");
        let starts_another = token.word().is_some_and(|word| {
            word == "let"
                || KEYS.contains(&word) && tokens.get(position + 1).is_some_and(|next| next.is('='))
        });
        if starts_another && !is_own_name {
            return Err(token.error(format!("a comma is missing before `{}`", token.text())));
        }
    }
    Ok(tokens.len())
}

fn binding<'t>(keyword: &Token, tokens: &'t [Token]) -> Checked<Let<'t>> {
    let misspelt = || keyword.error("write `let name = formula`, or `let name(a, b) = formula`");
    let (name, parameters, value) = match tokens {
        [name, equals, value @ ..] if equals.is('=') => (name, &[][..], value),
        [name, brackets, equals, value @ ..] if equals.is('=') => {
            let inside = brackets.round().filter(|inside| !inside.is_empty());
            (name, inside.ok_or_else(misspelt)?, value)
        }
        _ => return Err(misspelt()),
    };
    let only = |item: &'t [Token]| match item {
        [parameter] => Ok(parameter),
        _ => Err(item[1].error("expected a comma; list each argument by its name alone")),
    };
    let parameters = items(parameters)?
        .into_iter()
        .map(only)
        .collect::<Checked<_>>()?;
    Ok(Let {
        name,
        parameters,
        value,
    })
}

fn unknown_key(key: &Token) -> Diagnostic {
    let name = key.text();
    let meant = match name.to_lowercase().as_str() {
        "w" | "ω" => Some("omega"),
        "dt" | "step" => Some("h"),
        "hamiltonian" | "energy" => Some("H"),
        "parameters" => Some("params"),
        "f" | "damping" | "friction" => Some("force"),
        "bonds" | "edges" => Some("indices"),
        _ => nearest(&name, KEYS),
    };
    key.error(match meant {
        Some(meant) => format!("unknown key `{name}`; did you mean `{meant}`?"),
        None => format!(
            "unknown key `{name}`; the keys are {}, and `let {name} = …` names a formula",
            KEYS.join(", ")
        ),
    })
}
