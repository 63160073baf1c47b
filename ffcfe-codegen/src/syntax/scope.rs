//! The names that a formula may use, and what to say about one that it may not.

use std::collections::BTreeMap;

use super::diagnostic::{Checked, Diagnostic, nearest};
use super::formula::{Function, Symbol};
use super::tokens::Token;

#[derive(Clone)]
pub(super) enum Meaning {
    Scalar(Symbol),
    Array(Symbol),
    Operator(usize),
    /// `depth` is the nesting of its formula, which every use inherits.
    Let {
        number: usize,
        indexed: bool,
        depth: usize,
    },
    /// A `let` whose formula has not been read yet.
    LaterLet,
}

pub(super) struct Scope {
    meanings: BTreeMap<String, Meaning>,
    /// The remedy for a name that resembles no other.
    advice: &'static str,
}

impl Scope {
    pub(super) fn new(advice: &'static str) -> Self {
        let builtin = [("pi", Symbol::Pi), ("π", Symbol::Pi), ("t", Symbol::Time)];
        let meanings = builtin
            .into_iter()
            .map(|(name, symbol)| (name.to_owned(), Meaning::Scalar(symbol)))
            .collect();
        Self { meanings, advice }
    }

    pub(super) fn get(&self, name: &str) -> Option<&Meaning> {
        self.meanings.get(name)
    }

    pub(super) fn set(&mut self, name: &str, meaning: Meaning) {
        self.meanings.insert(name.to_owned(), meaning);
    }

    /// The name in `token`, if it is free to be given a meaning.
    pub(super) fn fresh<'t>(&self, token: &'t Token) -> Checked<&'t str> {
        let Some(name) = token.word() else {
            return Err(token.error(format!("expected a name, found `{}`", token.text())));
        };
        let cause = match name {
            "t" => "is the time",
            "pi" | "π" => "is the number 3.14159…",
            _ if is_reserved(name) => "is reserved",
            _ if is_function(name) => "is a function",
            _ => match self.get(name) {
                None => return Ok(name),
                Some(Meaning::Scalar(Symbol::Size(_))) => {
                    "is already a field, as the size of an array"
                }
                Some(_) => "is declared twice",
            },
        };
        Err(token.error(format!("`{name}` {cause}; choose another name")))
    }

    pub(super) fn declare(&mut self, token: &Token, meaning: Meaning) -> Checked<()> {
        let name = self.fresh(token)?;
        self.set(name, meaning);
        Ok(())
    }

    /// Explains the unknown name in `token`, which `next` follows.
    pub(super) fn unknown(&self, token: &Token, next: Option<&Token>) -> Diagnostic {
        let name = token.text();
        let functions = || Function::ALL.into_iter().map(Function::name);
        let callable = || functions().chain(["log", "sum", "quad"]);
        let names = || self.meanings.keys().map(String::as_str);
        let is_call = next.is_some_and(|next| next.round().is_some());
        let is_indexed = next.is_some_and(|next| next.square().is_some());

        let remedy = if next.is_some_and(|next| next.is(':')) {
            "formulas have no Rust paths: write `pi` or `sin(x)`, and pass constants in `params = […]`".to_owned()
        } else if let Some(spelling) = other_spelling(&name, is_call) {
            format!("write `{spelling}`")
        } else if let Some(function) =
            callable().find(|function| function.eq_ignore_ascii_case(&name))
        {
            format!("write `{function}(…)`")
        } else if is_call {
            let list = functions().collect::<Vec<_>>().join(", ");
            return token.error(format!(
                "unknown function `{name}`; the functions are {list}"
            ));
        } else if let Some((left, right)) = self.as_two_names(&name).filter(|_| !is_indexed) {
            format!("for a product, write `{left}*{right}`")
        } else if let Some(similar) = nearest(&name, names()) {
            format!("did you mean `{similar}`? Otherwise {}", self.advice)
        } else {
            self.advice.to_owned()
        };
        token.error(format!("unknown name `{name}`; {remedy}"))
    }

    fn as_two_names<'n>(&self, name: &'n str) -> Option<(&'n str, &'n str)> {
        name.char_indices()
            .map(|(middle, _)| name.split_at(middle))
            .find(|(left, right)| self.get(left).is_some() && self.get(right).is_some())
    }
}

/// Whether `name` is a word of our grammar, or one that even `r#` does not make an identifier.
pub(super) fn is_reserved(name: &str) -> bool {
    matches!(
        name,
        "let" | "in" | "_" | "self" | "Self" | "super" | "crate" | "$crate"
    )
}

pub(super) fn is_function(name: &str) -> bool {
    Function::named(name).is_some() || name == "sum" || name == "quad"
}

/// Our spelling of what other languages call `name`.
fn other_spelling(name: &str, is_call: bool) -> Option<&'static str> {
    Some(match (name.to_lowercase().as_str(), is_call) {
        ("e", false) => "exp(x)` for e^x, or declare it in `params = […]",
        ("pow" | "powi" | "powf" | "power", true) => "x^n",
        ("arctan", _) => "atan(x)",
        ("sech", true) => "1/cosh(x)",
        ("abs", true) => "sqrt(x^2)",
        _ => return None,
    })
}
