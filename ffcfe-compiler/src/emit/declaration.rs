//! The generated type itself, or the stub that stands in for it after a mistake.

use proc_macro2::{Literal, Span, TokenStream};
use quote::{quote, quote_spanned};

use super::tokens::identifier;
use crate::derivation::Method;
use crate::syntax::{Declaration, Diagnostic, Hamiltonian, Header};

pub(super) fn structure(
    krate: &TokenStream,
    header: &Header,
    method: &Method,
    hamiltonian: Option<&Hamiltonian>,
) -> TokenStream {
    let Header {
        attributes,
        visibility,
        ..
    } = header;
    let name = identifier(&header.name, header.place);
    let (subject, derives, body) = match hamiltonian {
        None => (
            "Solves any y' = f(t, y)".to_owned(),
            quote!(Clone, Copy, Debug, PartialEq, Eq),
            quote!(;),
        ),
        Some(hamiltonian) => {
            let state: Vec<_> = hamiltonian
                .variables
                .iter()
                .map(|variable| format!("`{}`", variable.name))
                .collect();
            let derives = if hamiltonian.is_lattice() {
                quote!(Clone, Debug)
            } else {
                quote!(Clone, Copy, Debug, PartialEq)
            };
            let fields = fields(krate, hamiltonian);
            (
                format!(
                    "A Hamiltonian system with the state ({}), solved",
                    state.join(", ")
                ),
                derives,
                quote!({ #fields }),
            )
        }
    };
    let space = &method.space;
    let order = 2 * space.r();
    let summary =
        format!("{subject} by the energy-preserving method of order {order} on `{space}`.");
    let doc = default_doc(attributes, &summary);
    quote! {
        #doc
        #(#attributes)*
        #[derive(#derives)]
        #[allow(dead_code, non_snake_case, clippy::struct_field_names)]
        #visibility struct #name #body
    }
}

fn fields(krate: &TokenStream, hamiltonian: &Hamiltonian) -> TokenStream {
    let number = quote!(::core::primitive::f64);
    let sizes = hamiltonian
        .sizes
        .iter()
        .map(|size| (size, "The size", quote!(::core::primitive::usize)));
    let params = hamiltonian
        .params
        .iter()
        .map(|param| match param.is_array() {
            true => (
                param,
                "The value at each site of the param",
                quote!(#krate::__private::Vec<#number>),
            ),
            false => (param, "The param", number.clone()),
        });
    let lists = hamiltonian.lists.iter().map(|list| {
        (
            list,
            "The list of indices",
            quote!(#krate::__private::Vec<::core::primitive::usize>),
        )
    });
    let operators = hamiltonian
        .operators
        .iter()
        .map(|operator| (operator, "The operator", quote!(#krate::Operator)));
    (sizes.chain(params).chain(lists).chain(operators))
        .map(
            |(
                Declaration {
                    name,
                    place,
                    attributes,
                    ..
                },
                what,
                kind,
            )| {
                let doc = default_doc(attributes, &format!("{what} `{name}`."));
                let name = identifier(name, *place);
                quote!(#doc #(#attributes)* pub #name: #kind,)
            },
        )
        .collect()
}

/// `text` as a doc comment, unless the user has written one.
fn default_doc(attributes: &[TokenStream], text: &str) -> Option<TokenStream> {
    let text = format!(" {text}");
    named(attributes, "doc")
        .all(|attribute| !attribute.to_string().contains('='))
        .then(|| quote!(#[doc = #text]))
}

/// The attributes whose path is `name`.
pub(super) fn named<'a>(
    attributes: &'a [TokenStream],
    name: &'a str,
) -> impl Iterator<Item = &'a TokenStream> {
    attributes.iter().filter(move |attribute| {
        let text = attribute.to_string();
        text.split(|c: char| !c.is_alphanumeric() && c != '_')
            .find(|word| !word.is_empty())
            == Some(name)
    })
}

/// A type that holds the error. rustc says no more about such a type, however it is used.
pub(crate) fn stub(krate: &TokenStream, header: &Header, mistake: &Diagnostic) -> TokenStream {
    let visibility = &header.visibility;
    let name = identifier(&header.name, header.place);
    let conditions = named(&header.attributes, "cfg");
    let error = compile_error(mistake);
    quote! {
        #(#conditions)*
        #[allow(dead_code, missing_docs)]
        #visibility type #name = #krate::__private::N<{ #error }>;
    }
}

pub(crate) fn compile_error(mistake: &Diagnostic) -> TokenStream {
    let mut message = Literal::string(&mistake.message);
    message.set_span(mistake.place.0);
    // The path keeps our own edition, where `::core` is the crate, and takes only the user's position.
    let span = Span::call_site().located_at(mistake.place.0);
    quote_spanned!(span=> ::core::compile_error! { #message })
}
