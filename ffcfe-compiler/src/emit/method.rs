//! The part of the output that every invocation has: the method, and its step if that is fixed.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::scheme;
use super::tokens::{float, whole};
use crate::derivation::{Method, Step};

pub(super) fn scalar(method: &Method) -> Ident {
    format_ident!("{}", method.scalar)
}

pub(super) fn implementation(name: &TokenStream, method: &Method) -> TokenStream {
    let scalar = scalar(method);
    let stages = whole(method.space.r());
    let pairs = whole(method.scheme.pairs());
    let all_pairs = whole(method.scheme.pairs().max(method.two_scale_pairs()));
    let scheme = scheme::expression(&method.scheme);
    let others = method.other_spaces.iter().map(scheme::expression);
    let others = (!method.other_spaces.is_empty())
        .then(|| quote!(const OTHER_SPACES: &'static [&'static __rt::Scheme] = &[#(#others),*];));
    let step = method.step.as_ref().map(|Step { h, omega }| {
        let h = float(h.to_f64());
        let omega = omega.iter().map(|omega| float(omega.to_f64()));
        quote! {
            impl #name {
                /// The step that the tables were compiled for.
                pub const STEP: __ffcfe::Step = __ffcfe::Step::new(#h)#(.omega(#omega))*;
            }
        }
    });
    quote! {
        #step
        impl __rt::Method for #name {
            type Scalar = #scalar;
            type Stages = __rt::N<#stages>;
            type Pairs = __rt::N<#pairs>;
            type AllPairs = __rt::N<#all_pairs>;
            const SCHEME: &'static __rt::Scheme = #scheme;
            #others
        }
    }
}
