//! A whole invocation, validated.

use proc_macro2::{Span, TokenStream};
use quote::quote;

use super::arguments::{Argument, Arguments};
use super::diagnostic::{Checked, Diagnostic, Place};
use super::formula::Formula;
use super::hamiltonian::Hamiltonian;
use super::parser::parse;
use super::scope::{Scope, is_reserved};
use super::{space, tokens};
use crate::method::Space;

pub(crate) struct Request {
    pub(crate) space: Space,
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

/// Reads the arguments. The header is there even after a mistake, so that a stub can take its name.
pub(crate) fn read(stream: TokenStream) -> (Header, Checked<Request>) {
    let (tokens, within_limits) = tokens::read(stream);
    let (arguments, sorted) = Arguments::sort(&tokens);
    let (header, named) = Header::read(&arguments);
    (
        header,
        within_limits
            .and(sorted)
            .and(named)
            .and_then(|()| Request::read(&arguments)),
    )
}

impl Header {
    fn read(arguments: &Arguments<'_>) -> (Self, Checked<()>) {
        let mut header = Self {
            attributes: arguments.attributes.clone(),
            visibility: quote!(pub),
            name: space::default_name(arguments).unwrap_or_else(|| "_UnnamedMethod".to_owned()),
            place: Place(Span::call_site()),
        };
        let verdict = arguments
            .get("name")
            .map_or(Ok(()), |name| header.rename(name));
        (header, verdict)
    }

    fn rename(&mut self, argument: Argument<'_>) -> Checked<()> {
        let refuse = || {
            argument
                .place()
                .error("write `name = Duffing`, or with a visibility `name = pub(crate) Duffing`")
        };
        let (name, visibility) = argument.value.split_last().ok_or_else(refuse)?;
        self.name = name
            .word()
            .filter(|word| !is_reserved(word) && *word != "pub")
            .ok_or_else(refuse)?
            .to_owned();
        self.place = name.place();
        let is_visibility = match visibility {
            [] => return Ok(()),
            [keyword] => keyword.word() == Some("pub"),
            [keyword, reach] => {
                let first = reach
                    .round()
                    .and_then(|inside| Some((inside.first()?.word()?, inside.len())));
                keyword.word() == Some("pub")
                    && matches!(first, Some(("crate" | "super" | "self", 1) | ("in", 2..)))
            }
            _ => false,
        };
        if !is_visibility {
            return Err(refuse());
        }
        self.visibility = visibility.iter().map(|token| token.tree.clone()).collect();
        Ok(())
    }
}

impl Request {
    fn read(arguments: &Arguments<'_>) -> Checked<Self> {
        let space = space::read(arguments)?;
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
