//! The functions that start a run.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use crate::derivation::Method;

/// A function that returns a stepper, described without its `step` argument.
pub(super) struct Constructor {
    pub(super) plain: &'static str,
    pub(super) explicit: &'static str,
    pub(super) doc: &'static str,
    pub(super) generics: TokenStream,
    pub(super) arguments: TokenStream,
    /// The type parameter of the stepper.
    pub(super) stepper: TokenStream,
    pub(super) bounds: TokenStream,
    /// The body, given the step.
    pub(super) call: fn(TokenStream) -> TokenStream,
}

impl Constructor {
    /// `stepper` for a type that holds a system's params.
    pub(super) fn of_system(state: &TokenStream, call: fn(TokenStream) -> TokenStream) -> Self {
        Self {
            plain: "stepper",
            explicit: "stepper_with",
            doc: "Starts a trajectory at `y0`",
            generics: quote!(),
            arguments: quote!(&self, y0: #state),
            stepper: quote!(Self),
            bounds: quote!(),
            call,
        }
    }

    /// With a literal step, `plain` takes no `step` argument, and a second function named `explicit`
    /// keeps it.
    pub(super) fn functions(&self, method: &Method) -> TokenStream {
        let Constructor {
            plain,
            explicit,
            doc,
            generics,
            arguments,
            stepper,
            bounds,
            call,
        } = self;
        let function = |name: &str, note: &str, step_argument: TokenStream, step: TokenStream| {
            let name = format_ident!("{name}");
            let doc = format!(" {doc}{note}.");
            let call = call(step);
            quote! {
                #[doc = #doc]
                ///
                /// # Errors
                /// If an argument is not finite, or lies outside the range that the method accepts.
                pub fn #name #generics(#arguments #step_argument) -> ::core::result::Result<__ffcfe::Stepper<#stepper>, __ffcfe::Error>
                #bounds
                {
                    #call
                }
            }
        };
        let taking_step =
            |name, note| function(name, note, quote!(, step: __ffcfe::Step), quote!(step));
        if method.step.is_none() {
            return taking_step(plain, "");
        }
        let fixed = function(plain, ", with [`Self::STEP`]", quote!(), quote!(Self::STEP));
        let free = taking_step(
            explicit,
            ", with settings of its own, such as `Self::STEP.start(1.0)`",
        );
        quote!(#fixed #free)
    }
}
