//! A kernel as a Rust function.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};

use super::kernel::{Fields, Printer};
use super::tokens::whole;
use crate::plan::{Kernel, Monitors};
use crate::system::Properties;

/// The function with the given head that writes the outputs to `__out`.
pub(super) fn storing(head: &TokenStream, kernel: &Kernel) -> TokenStream {
    let fields = Fields::default();
    let printer = Printer::run(kernel, &fields);
    let (doc, body) = (printer.doc(), printer.stores());
    quote!(#doc #head { #body })
}

/// The function that returns the kernel's only output.
pub(super) fn energy(kernel: &Kernel) -> TokenStream {
    let fields = Fields::default();
    let printer = Printer::run(kernel, &fields);
    let (doc, body) = (printer.doc(), printer.value());
    quote! {
        #doc
        #[inline(always)]
        fn energy<V: __rt::Value>(__c: &[V], __t: V, __y: &[V]) -> V { #body }
    }
}

/// A function of `c`, the time and some variables that runs on every lane of a vector.
pub(super) fn vector_kernel(function: &TokenStream, kernel: &Kernel) -> TokenStream {
    let head = quote! {
        #[inline(always)]
        fn #function<V: __rt::Value>(__c: &[V], __t: V, __y: &[V], __out: &mut [V])
    };
    storing(&head, kernel)
}

/// The same in numbers of a wider range, for code that seldom runs.
pub(super) fn wide_kernel(function: &TokenStream, kernel: &Kernel) -> TokenStream {
    let head = quote! {
        fn #function(__c: &[__rt::WideFloat], __t: __rt::WideFloat, __y: &[__rt::WideFloat], __out: &mut [__rt::WideFloat])
    };
    storing(&head, kernel)
}

/// The implementation of `Monitored` for the type `name`.
pub(super) fn monitored(name: &impl ToTokens, monitors: &Monitors) -> TokenStream {
    let count = whole(monitors.kinds.len());
    let items = (!monitors.kinds.is_empty()).then(|| {
        let kinds = monitors.kinds.iter().map(|kind| format_ident!("{kind:?}"));
        let powers = monitors.ramp_powers.iter().copied().map(whole);
        let function = vector_kernel(&quote!(monitors), &monitors.kernel);
        quote! {
            const MONITORS: &'static [__rt::Monitor] = &[#(__rt::Monitor::#kinds),*];
            const RAMP_POWERS: &'static [usize] = &[#(#powers),*];
            #function
        }
    });
    quote!(impl __rt::Monitored for #name { type Monitors = __rt::N<#count>; #items })
}

pub(super) fn properties(properties: Properties, has_tails: bool) -> TokenStream {
    let Properties {
        is_autonomous,
        is_conserved,
        is_guarded,
        has_kinks,
        has_contacts,
        has_jumps,
        jumps_with_param,
    } = properties;
    quote! {
        const PROPERTIES: __rt::Properties = __rt::Properties {
            is_autonomous: #is_autonomous,
            is_conserved: #is_conserved,
            is_guarded: #is_guarded,
            has_kinks: #has_kinks,
            has_contacts: #has_contacts,
            has_jumps: #has_jumps,
            jumps_with_param: #jumps_with_param,
            has_tails: #has_tails,
        };
    }
}
