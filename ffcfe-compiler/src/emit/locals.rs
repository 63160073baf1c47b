//! The names of a kernel's locals.
//!
//! Macro hygiene does not cover items: `let c` would be a pattern if the user had a constant `c`. So a
//! local is either one of the user's names, which [`shields`] makes free, or starts with `__`.

use std::collections::BTreeSet;

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::tokens::own;
use crate::syntax::Hamiltonian;

/// The arguments of public functions, which cannot hide behind underscores.
const ARGUMENTS: [&str; 5] = ["f", "jacobian", "step", "y", "y0"];

/// An empty function for each plain name that we bind. It hides any item of the user's with that
/// name, and unlike a constant, a static or a unit struct it may itself be hidden by a local.
pub(super) fn shields(hamiltonian: Option<&Hamiltonian>) -> TokenStream {
    let mut words = BTreeSet::from(ARGUMENTS);
    if let Some(hamiltonian) = hamiltonian {
        let declared = (hamiltonian.variables.iter())
            .chain(&hamiltonian.params)
            .chain(&hamiltonian.sizes)
            .map(|declaration| &declaration.name);
        let lets = hamiltonian.lets.iter().map(|binding| &binding.name);
        words.extend(declared.chain(lets).map(String::as_str));
        words.insert("t");
    }
    let names = words.into_iter().filter(|word| is_plain(word)).map(own);
    quote!(#(fn #names() {})*)
}

fn is_plain(word: &str) -> bool {
    !word.starts_with("__")
}

/// Hands out names that differ from each other, and from all else that we emit.
#[derive(Default)]
pub(super) struct Locals {
    taken: BTreeSet<String>,
    numbered: usize,
}

impl Locals {
    /// The user's `word`; or `__v3_word`, say, if that is in use or could be one of ours.
    pub(super) fn named(&mut self, word: &str) -> Ident {
        if is_plain(word) && self.taken.insert(word.to_owned()) {
            own(word)
        } else {
            self.number(&format!("_{word}"))
        }
    }

    /// For a function of a named value, as in `__sqrt_r2`.
    pub(super) fn derived(&mut self, function: &str, word: &str) -> Ident {
        let name = format!("__{function}_{word}");
        if self.taken.insert(name.clone()) {
            own(&name)
        } else {
            self.number(&format!("_{function}_{word}"))
        }
    }

    pub(super) fn unnamed(&mut self) -> Ident {
        self.number("")
    }

    fn number(&mut self, suffix: &str) -> Ident {
        let name = own(&format!("__v{}{suffix}", self.numbered));
        self.numbered += 1;
        name
    }
}
