//! Rust tokens.

mod closure;
mod declaration;
mod kernel;
mod lattice;
#[cfg(feature = "cli")]
mod listing;
mod method;
pub(crate) mod scheme;
mod system;

use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, quote};

pub(crate) use declaration::{compile_error, stub};
#[cfg(feature = "cli")]
pub(crate) use listing::listing;
pub(crate) use method::Method;

use crate::plan::Plan;
use crate::syntax::{self, Checked, Hamiltonian, Header};

/// The type and its implementations. `krate` is the path of the facade crate.
pub(crate) fn items(
    krate: &TokenStream,
    header: &Header,
    method: &Method<'_>,
    system: Option<(&Hamiltonian, &Plan<'_>)>,
) -> Checked<TokenStream> {
    let structure = declaration::structure(
        krate,
        header,
        method,
        system.map(|(hamiltonian, _)| hamiltonian),
    );
    let name = declaration::identifier(&header.name, header.place).into_token_stream();
    let implementation = match system {
        None => closure::implementation(&name, method),
        Some((hamiltonian, Plan::Fixed(plan))) => {
            system::implementation(&name, method, hamiltonian, plan)?
        }
        Some((hamiltonian, Plan::Lattice(plan))) => {
            lattice::implementation(&name, method, hamiltonian, plan)
        }
    };
    let method = method.implementation(&name);
    let conditions = declaration::named(&header.attributes, "cfg");
    // Inside the block our names hide the user's. The empty functions hide constants, which would
    // turn the arguments of the same names into patterns.
    Ok(quote! {
        #structure
        #(#conditions)*
        #[allow(dead_code, unused_imports, clippy::all, clippy::pedantic)]
        const _: () = {
            use ::core::primitive::{bool, f32, f64, str, u64, usize};
            mod __ffcfe {
                pub(super) use #krate::*;
            }
            use #krate::__private as __rt;
            fn f() {}
            fn jacobian() {}
            fn step() {}
            fn y() {}
            fn y0() {}
            #implementation
            #method
        };
    })
}

fn fingerprint(hamiltonian: &Hamiltonian) -> TokenStream {
    let hash = Literal::u64_unsuffixed(syntax::fingerprint(hamiltonian));
    quote!(const FINGERPRINT: u64 = #hash;)
}
