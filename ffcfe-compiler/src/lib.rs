//! The compiler behind ffcfe. Use it through `ffcfe::ffcfe_method!` or the crate `ffcfe-codegen`.

// Some arithmetic serves only the printed coefficients.
#![cfg_attr(not(feature = "coefficients"), allow(dead_code))]

// A module imports only from those before it in this list: number, method, syntax, system,
// derivation, plan, emit, print.

mod derivation;
mod emit;
mod method;
mod number;
mod plan;
#[cfg(feature = "coefficients")]
mod print;
mod syntax;
mod system;

use proc_macro2::{TokenStream, TokenTree};

#[cfg(feature = "coefficients")]
pub use method::{Array, Evaluation, Formulas, Tableau, TableauOptions};
pub use method::{Exact, Family, MethodError, NodePair, Space, Tables};
#[cfg(feature = "coefficients")]
pub use print::{Notation, TableauFormat};
#[cfg(feature = "source")]
pub use syntax::{SourceError, parse_span};

/// Expands `path::to::ffcfe; arguments`. A mistake gives one compile error.
#[doc(hidden)]
pub fn expand(input: TokenStream) -> TokenStream {
    let mut input = input.into_iter();
    let is_separator =
        |tree: &TokenTree| matches!(tree, TokenTree::Punct(punct) if punct.as_char() == ';');
    let krate = input
        .by_ref()
        .take_while(|tree| !is_separator(tree))
        .collect();
    match syntax::read(input.collect()) {
        Ok((header, request)) => request
            .and_then(|request| compile(&krate, &header, &request))
            .unwrap_or_else(|mistake| emit::stub(&krate, &header, &mistake)),
        Err(mistake) => emit::compile_error(&mistake),
    }
}

/// The Rust that `ffcfe_method!` emits, formatted, with the operation count of each kernel.
///
/// `source` holds the macro's arguments, bare or inside the whole invocation.
///
/// # Errors
/// With the line and column of the first mistake.
#[cfg(feature = "source")]
pub fn expand_source(source: &str) -> Result<String, SourceError> {
    let (header, request) = syntax::read(syntax::arguments_in(source)?)?;
    let code = compile(&quote::quote!(::ffcfe), &header, &request?)?;
    Ok(emit::listing(source, code))
}

fn compile(
    krate: &TokenStream,
    header: &syntax::Header,
    request: &syntax::Request,
) -> syntax::Checked<TokenStream> {
    // The system comes first, because its degree decides the method's Gauss rule.
    let mut system = system::lower(request)?;
    let method = derivation::derive(request, system.as_ref())?;
    let plan = system
        .as_mut()
        .map(|system| plan::plan(system, &method))
        .transpose()?;
    let system = request.hamiltonian.as_ref().zip(plan.as_ref());
    Ok(emit::items(krate, header, &method, system))
}
