//! Numbers and names as tokens.

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::quote;

use crate::syntax::{self, Declaration, Hamiltonian, Place};

/// The words that need `r#` in some edition, apart from those that no name may be.
const KEYWORDS: &str = "abstract as async await become box break const continue do dyn else enum extern false final fn for \
    gen if impl loop macro match mod move mut override priv pub ref return static struct trait true try type typeof unsafe \
    unsized use virtual where while yield";

pub(super) fn identifier(name: &str, place: Place) -> Ident {
    if KEYWORDS.split(' ').any(|keyword| keyword == name) {
        Ident::new_raw(name, place.0)
    } else {
        Ident::new(name, place.0)
    }
}

/// A name as our own code writes it. The user's span would draw the user's lints to that code.
pub(super) fn own(name: &str) -> Ident {
    identifier(name, Place(Span::call_site()))
}

pub(super) fn field(declaration: &Declaration) -> Ident {
    own(&declaration.name)
}

pub(super) fn whole(number: usize) -> Literal {
    Literal::usize_unsuffixed(number)
}

/// The shortest literal that reads back as `value`. [`Literal::f64_unsuffixed`] has no exponents.
pub(super) fn float(value: f64) -> TokenStream {
    if value.is_infinite() {
        return quote!(::core::primitive::f64::INFINITY);
    }
    let magnitude: Literal = format!("{:?}", value.abs())
        .parse()
        .expect("a finite float is a literal");
    if value < 0.0 {
        quote!(-#magnitude)
    } else {
        quote!(#magnitude)
    }
}

pub(super) fn fingerprint(hamiltonian: &Hamiltonian) -> TokenStream {
    let hash = Literal::u64_unsuffixed(syntax::fingerprint(hamiltonian));
    quote!(const FINGERPRINT: u64 = #hash;)
}
