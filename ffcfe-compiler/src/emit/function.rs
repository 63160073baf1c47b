//! A kernel as a Rust function.

use proc_macro2::TokenStream;
use quote::quote;

use super::kernel::{Fields, Printer};
use crate::plan::Kernel;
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

pub(super) fn properties(properties: Properties, has_tails: bool) -> TokenStream {
    let Properties {
        is_autonomous,
        is_conserved,
        is_guarded,
        has_kinks,
        has_jumps,
    } = properties;
    quote! {
        const PROPERTIES: __rt::Properties = __rt::Properties {
            is_autonomous: #is_autonomous,
            is_conserved: #is_conserved,
            is_guarded: #is_guarded,
            has_kinks: #has_kinks,
            has_jumps: #has_jumps,
            has_tails: #has_tails,
        };
    }
}
