//! The names that a formula may use.

use std::collections::BTreeMap;

use super::diagnostic::Checked;
use super::formula::{Function, Symbol};
use super::tokens::Token;

#[derive(Clone)]
pub(super) enum Meaning {
    Scalar(Symbol),
    /// With its number of axes.
    Array(Symbol, usize),
    Operator(usize),
    /// `depth` is the nesting of its formula, which every use inherits.
    Let {
        number: usize,
        are_indices: Vec<bool>,
        depth: usize,
    },
    /// A `let` whose formula has not been read yet.
    LaterLet,
}

pub(super) struct Scope {
    meanings: BTreeMap<String, Meaning>,
    /// The remedy for a name that resembles no other.
    pub(super) advice: &'static str,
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

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.meanings.keys().map(String::as_str)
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
}

/// Whether `name` is a word of our grammar, or one that even `r#` does not make an identifier.
pub(super) fn is_reserved(name: &str) -> bool {
    matches!(
        name,
        "let" | "in" | "_" | "self" | "Self" | "super" | "crate" | "$crate"
    )
}

/// Whether `name` can only be a function.
pub(super) fn is_function(name: &str) -> bool {
    let reserved = &Function::ALL[..Function::RESERVED];
    Function::named(name).is_some_and(|function| reserved.contains(&function))
        || name == "sum"
        || name == "quad"
}
