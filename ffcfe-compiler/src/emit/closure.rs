//! A method without a Hamiltonian, for any y' = f(t, y).

use proc_macro2::TokenStream;
use quote::quote;

use super::constructor::Constructor;
use super::method::scalar;
use crate::derivation::Method;

pub(super) fn implementation(name: &TokenStream, method: &Method) -> TokenStream {
    let scalar = scalar(method);
    let bounds = quote!(where Y: __ffcfe::OdeState<#scalar>, F: ::core::ops::FnMut(f64, &Y::View, &mut Y::View));
    let plain = Constructor {
        plain: "stepper",
        explicit: "stepper_with",
        doc: "Starts the solution of y' = f(t, y) at `y0`",
        generics: quote!(<Y, F>),
        arguments: quote!(f: F, y0: Y),
        stepper: quote!(__ffcfe::Ode<Self, Y::Owned, F, __ffcfe::NoJacobian>),
        bounds: bounds.clone(),
        call: |step| quote!(__rt::ode_stepper(f, y0, #step)),
    }
    .functions(method);
    let with_jacobian = Constructor {
        plain: "stepper_with_jacobian",
        explicit: "stepper_with_jacobian_and_step",
        doc: "Starts the solution of y' = f(t, y) at `y0`, given ∂f/∂y for stiff steps",
        generics: quote!(<Y, F, J>),
        arguments: quote!(f: F, jacobian: J, y0: Y),
        stepper: quote!(__ffcfe::Ode<Self, Y::Owned, F, J>),
        bounds: quote!(#bounds, J: ::core::ops::FnMut(f64, &Y::View, &mut __ffcfe::Jacobian<'_>)),
        call: |step| quote!(__rt::ode_stepper_with_jacobian(f, jacobian, y0, #step)),
    }
    .functions(method);
    quote!(impl #name { #plain #with_jacobian })
}
