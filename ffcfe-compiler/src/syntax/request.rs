//! A whole invocation, validated.

use proc_macro2::TokenStream;
use quote::quote;

use super::arguments::{Argument, Arguments};
use super::diagnostic::{Checked, Diagnostic, Place};
use super::formula::Formula;
use super::hamiltonian::Hamiltonian;
use super::parser::parse;
use super::scope::{Scope, is_reserved};
use super::space;
use super::tokens::{self, Token};
use crate::method::Space;

pub(crate) struct Request {
    /// `TF, r = 8` if the user named none.
    pub(crate) space: Space,
    /// Whether the user named none.
    pub(crate) is_automatic: bool,
    pub(crate) integrals: Integrals,
    /// The value of `integrals`, or the invocation if there is none.
    pub(crate) integrals_place: Place,
    pub(crate) step: Option<LiteralStep>,
    /// `f32` or `f64`.
    pub(crate) scalar: &'static str,
    pub(crate) hamiltonian: Option<Hamiltonian>,
}

/// How the generated type is declared.
pub(crate) struct Header {
    pub(crate) attributes: Vec<TokenStream>,
    pub(crate) visibility: TokenStream,
    pub(crate) name: String,
    pub(crate) place: Place,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Integrals {
    Exact,
    Moments,
    Gauss(usize),
}

pub(crate) struct LiteralStep {
    pub(crate) h: Formula,
    pub(crate) omega: Option<Formula>,
}

/// Reads the arguments. A mistake that leaves the type's name certain still gives the header, so
/// that a stub can take that name.
pub(crate) fn read(stream: TokenStream) -> Checked<(Header, Checked<Request>)> {
    let (tokens, within_limits) = tokens::read(stream);
    let header_and_arguments =
        Arguments::sort(&tokens).and_then(|arguments| Ok((Header::read(&arguments)?, arguments)));
    match header_and_arguments {
        Ok((header, arguments)) => Ok((
            header,
            within_limits.and_then(|()| Request::read(&arguments)),
        )),
        Err(mistake) => within_limits.and(Err(mistake)),
    }
}

impl Header {
    fn read(arguments: &Arguments<'_>) -> Checked<Self> {
        let (visibility, name, place) = match arguments.get("name") {
            Some(argument) => read_name(argument).ok_or_else(|| {
                argument.place().error(
                    "write `name = Duffing`, or with a visibility `name = pub(crate) Duffing`",
                )
            })?,
            None => (
                quote!(pub),
                space::default_name(arguments)?,
                Place::invocation(),
            ),
        };
        Ok(Self {
            attributes: arguments.attributes.clone(),
            visibility,
            name,
            place,
        })
    }
}

/// The visibility, the name and its place.
fn read_name(argument: Argument<'_>) -> Option<(TokenStream, String, Place)> {
    let (token, visibility) = argument.value.split_last()?;
    let name = token
        .word()
        .filter(|word| !is_reserved(word) && *word != "pub")?;
    let visibility = match visibility {
        [] => quote!(pub),
        [keyword, reach @ ..] if keyword.word() == Some("pub") && is_reach(reach) => {
            visibility.iter().map(|token| token.tree.clone()).collect()
        }
        _ => return None,
    };
    Some((visibility, name.to_owned(), token.place()))
}

/// Whether `tokens` may follow `pub`.
fn is_reach(tokens: &[Token]) -> bool {
    match tokens {
        [] => true,
        [brackets] => match brackets.round() {
            Some([only]) => matches!(only.word(), Some("crate" | "super" | "self")),
            Some([first, ..]) => first.word() == Some("in"),
            _ => false,
        },
        _ => false,
    }
}

impl Request {
    fn read(arguments: &Arguments<'_>) -> Checked<Self> {
        let has_dimension = ["r", "k"].iter().any(|key| arguments.get(key).is_some());
        let is_automatic = arguments.space.is_none() && !has_dimension;
        let space = if is_automatic {
            Space::automatic().swap_remove(0)
        } else {
            space::read(arguments)?
        };
        let hamiltonian = Hamiltonian::read(arguments)?;
        let integrals = arguments.get("integrals");
        Ok(Self {
            integrals: integrals.map_or(Ok(Integrals::Exact), |argument| {
                read_integrals(argument, hamiltonian.as_ref())
            })?,
            integrals_place: integrals.map_or_else(Place::invocation, Argument::place),
            step: read_step(arguments, &space)?,
            scalar: arguments.get("scalar").map_or(Ok("f64"), read_scalar)?,
            space,
            is_automatic,
            hamiltonian,
        })
    }
}

fn read_integrals(argument: Argument<'_>, hamiltonian: Option<&Hamiltonian>) -> Checked<Integrals> {
    let refuse = |message: &str| -> Diagnostic { argument.place().error(message) };
    match (argument.value[0].word(), &argument.value[1..]) {
        (Some("exact"), []) => Ok(Integrals::Exact),
        (Some("moments"), []) => match hamiltonian {
            None => Err(refuse(
                "`moments` needs a Hamiltonian; add `H = …`, or write `gauss(s)`",
            )),
            Some(system) if system.is_lattice() => {
                Err(refuse("`moments` does not go with arrays; write `exact`"))
            }
            Some(_) => Ok(Integrals::Moments),
        },
        (Some("gauss"), [nodes]) => (nodes.round().and_then(space::count).map(Integrals::Gauss))
            .ok_or_else(|| nodes.error("write the number of nodes as a literal, as in `gauss(4)`")),
        _ => Err(refuse("write `integrals = exact`, `moments` or `gauss(s)`")),
    }
}

fn read_step(arguments: &Arguments<'_>, space: &Space) -> Checked<Option<LiteralStep>> {
    let scope = Scope::new(
        "write a number here, or leave out `omega` and `h` and pass them in `Step` at run time",
    );
    let number = |argument: Argument<'_>| parse(&scope, argument.value, argument.place());
    match (arguments.get("h"), arguments.get("omega")) {
        (None, None) => Ok(None),
        (None, Some(omega)) => Err(omega
            .key
            .error("`omega` needs `h = …` beside it; or pass both in `Step` at run time")),
        (Some(h), None) if space.is_fitted() => Err(h.key.error(
            "in a fitted space `h` needs `omega = …` beside it; or pass both in `Step` at run time",
        )),
        (Some(h), omega) => Ok(Some(LiteralStep {
            h: number(h)?,
            omega: omega.map(number).transpose()?,
        })),
    }
}

fn read_scalar(argument: Argument<'_>) -> Checked<&'static str> {
    ["f32", "f64"]
        .into_iter()
        .find(|&scalar| matches!(argument.value, [token] if token.word() == Some(scalar)))
        .ok_or_else(|| {
            argument
                .place()
                .error("write `scalar = f32` or `scalar = f64`")
        })
}
