//! Rust tokens.

mod closure;
mod constructor;
mod declaration;
mod function;
mod index;
mod kernel;
mod lattice;
#[cfg(feature = "source")]
mod listing;
mod locals;
mod method;
mod scheme;
mod system;
mod tokens;

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};

pub(crate) use declaration::{compile_error, stub};
#[cfg(feature = "source")]
pub(crate) use listing::listing;

use crate::derivation::Method;
use crate::plan::Plan;
use crate::syntax::{Hamiltonian, Header};

/// The type and its implementations. `krate` is the path of the facade crate.
pub(crate) fn items(
    krate: &TokenStream,
    header: &Header,
    method: &Method,
    system: Option<(&Hamiltonian, &Plan<'_>)>,
) -> TokenStream {
    let hamiltonian = system.map(|(hamiltonian, _)| hamiltonian);
    let structure = declaration::structure(krate, header, method, hamiltonian);
    let name = tokens::identifier(&header.name, header.place).into_token_stream();
    let implementation = match system {
        None => closure::implementation(&name, method),
        Some((hamiltonian, Plan::Fixed(plan))) => {
            system::implementation(&name, method, hamiltonian, plan)
        }
        Some((hamiltonian, Plan::Lattice(plan))) => {
            lattice::implementation(&name, method, hamiltonian, plan)
        }
    };
    let method = method::implementation(&name, method);
    let conditions = declaration::named(&header.attributes, "cfg");
    let shields = locals::shields(hamiltonian);
    // Inside the block our names hide the user's.
    quote! {
        #structure
        #(#conditions)*
        #[allow(dead_code, non_snake_case, unused_imports, clippy::all, clippy::pedantic)]
        const _: () = {
            use ::core::primitive::{bool, f32, f64, str, u64, usize};
            mod __ffcfe {
                pub(super) use #krate::*;
            }
            use #krate::__private as __rt;
            #shields
            #implementation
            #method
        };
    }
}
