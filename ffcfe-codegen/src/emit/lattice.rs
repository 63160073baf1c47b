//! A lattice: one type for each term, and a function that tells the runtime where to sum them.

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{format_ident, quote};

use super::constructor::Constructor;
use super::function::{energy, storing, traits, vast_kernel, vector_kernel};
use super::kernel::{Fields, element, stores};
use super::method::scalar;
use super::tokens::{field, fingerprint, whole};
use crate::derivation::Method;
use crate::plan::{Kernel, LatticePlan, TermPlan};
use crate::syntax::Hamiltonian;
use crate::system::{Atom, Count, Index, SiteValue};

pub(super) fn implementation(
    name: &TokenStream,
    method: &Method,
    hamiltonian: &Hamiltonian,
    plan: &LatticePlan<'_>,
) -> TokenStream {
    let scalar = scalar(method);
    let state = quote!(impl __rt::Components<#scalar>);
    let constructors = Constructor::of_system(
        &state,
        |step| quote!(__rt::lattice_stepper(self, y0, #step)),
    )
    .functions(method);
    let fingerprint = fingerprint(hamiltonian);
    let traits = traits(plan.traits, plan.terms.iter().any(TermPlan::has_tails));
    let fields = Fields::of(hamiltonian);
    let declarations = declarations(hamiltonian, plan);
    let names: Vec<_> = (0..plan.terms.len())
        .map(|number| format_ident!("__Term{number}"))
        .collect();
    let sums = plan
        .terms
        .iter()
        .zip(&names)
        .map(|(term, name)| sum(hamiltonian, &fields, term, name));
    let quadratics = quadratics(hamiltonian, &fields, plan);
    let terms = plan
        .terms
        .iter()
        .zip(&names)
        .map(|(plan, name)| term(plan, name));
    quote! {
        impl #name {
            #constructors
            /// The angular frequencies of the system's linearisation at `y`, as candidates for ω.
            ///
            /// # Errors
            /// If the sizes do not agree, or a param, the state or the linearisation is not finite.
            pub fn frequencies(&self, y: #state) -> ::core::result::Result<__rt::Vec<f64>, __ffcfe::Error> {
                __rt::lattice_frequencies(self, y)
            }
        }
        impl __ffcfe::Problem for #name {
            type Scalar = #scalar;
            type State = [#scalar];
            type System = Self;
            type Engine = __rt::LatticeEngine<Self>;
        }
        impl __rt::Lattice for #name {
            #fingerprint
            #traits
            fn describe(&self, __model: &mut impl __rt::Declare) -> ::core::result::Result<(), __ffcfe::Error> {
                #declarations
                #(#sums)*
                #quadratics
                ::core::result::Result::Ok(())
            }
        }
        #(#terms)*
    }
}

fn declarations(hamiltonian: &Hamiltonian, plan: &LatticePlan<'_>) -> TokenStream {
    let mut statements = Vec::new();
    for (number, size) in hamiltonian.sizes.iter().enumerate() {
        let (local, label, field) = (size_name(number), &size.name, field(size));
        statements.push(quote!(let #local = __model.size(#label, self.#field)?;));
    }
    let params = || hamiltonian.params.iter().zip(&plan.lattice.param_lengths);
    for (param, _) in params().filter(|(param, _)| param.length.is_none()) {
        let (label, field) = (&param.name, field(param));
        statements.push(quote!(__model.param(#label, self.#field)?;));
    }
    for (param, length) in params().filter(|(param, _)| param.length.is_some()) {
        let (label, field, length) = (&param.name, field(param), count(length));
        statements.push(quote!(__model.site_param(#label, &self.#field, #length)?;));
    }
    for (variable, length) in hamiltonian
        .variables
        .iter()
        .zip(&plan.lattice.variable_lengths)
    {
        let (label, length) = (&variable.name, count(length));
        statements.push(quote!(__model.array(#label, #length)?;));
    }
    statements.into_iter().collect()
}

/// Statements that leave the `length` outputs of `kernel` in `__out`.
fn computed(kernel: &Kernel, length: usize, fields: &Fields) -> TokenStream {
    let mutable = (!kernel.outputs.is_empty()).then(|| quote!(mut));
    let (length, stores) = (whole(length), stores(kernel, fields));
    quote!(let #mutable __out = [__rt::Vast::ZERO; #length]; #stores)
}

fn sum(
    hamiltonian: &Hamiltonian,
    fields: &Fields,
    plan: &TermPlan<'_>,
    name: &Ident,
) -> TokenStream {
    let term = plan.term;
    let mut next = plan.slots;
    let mut forms = Vec::new();
    for form in &term.forms {
        let entries = form.iter().zip(next..).map(|((_, entry), slot)| {
            let (coefficient, entry) = (element("__out", slot), index(entry, entry.array));
            quote!((#coefficient, #entry))
        });
        forms.push(quote!(&[#(#entries),*]));
        next += form.len();
    }
    let site_values = term.site_values.iter().map(|value| match value {
        SiteValue::Site => quote!(__rt::SiteValue::Site),
        SiteValue::Param(entry) => {
            let earlier_arrays = hamiltonian.params[..entry.array]
                .iter()
                .filter(|param| param.length.is_some());
            let entry = index(entry, earlier_arrays.count());
            quote!(__rt::SiteValue::Param(#entry))
        }
    });
    let constants = computed(&plan.constants, next, fields);
    let (start, end, slots) = (
        count(&term.sites.start),
        count(&term.sites.end),
        whole(plan.slots),
    );
    quote!({
        #constants
        __model.term::<Self, #name>(&__rt::Sum {
            range: #start..#end,
            constants: &__out[..#slots],
            site_values: &[#(#site_values),*],
            forms: &[#(#forms),*],
        })?;
    })
}

fn quadratics(
    hamiltonian: &Hamiltonian,
    fields: &Fields,
    plan: &LatticePlan<'_>,
) -> Option<TokenStream> {
    let quadratics = &plan.lattice.quadratics;
    let factors = computed(&plan.factors, quadratics.len(), fields);
    let calls = quadratics.iter().enumerate().map(|(number, quadratic)| {
        let operator = &hamiltonian.operators[quadratic.operator];
        let (label, field) = (&operator.name, field(operator));
        let (array, factor) = (whole(quadratic.variable), element("__out", number));
        quote!(__model.quadratic(#label, &self.#field, #array, #factor)?;)
    });
    (!quadratics.is_empty()).then(|| quote!(#factors #(#calls)*))
}

fn term(plan: &TermPlan<'_>, name: &Ident) -> TokenStream {
    let (forms, constants) = (
        whole(plan.term.forms.len()),
        whole(plan.slots + plan.term.site_values.len()),
    );
    let is_quadratic = plan.term.is_quadratic;
    let owners = (plan.term.forms.iter().enumerate())
        .flat_map(|(number, form)| vec![whole(number); form.len()])
        .collect::<Vec<_>>();
    let slots = whole(owners.len());
    let site_values = whole(plan.term.site_values.len());
    let energy = energy(&plan.energy);
    let gradient = vector_kernel(&quote!(gradient), &plan.gradient);
    let hessian = vast_kernel(&quote!(hessian), &plan.hessian);
    let terms = plan
        .terms
        .as_ref()
        .map(|kernel| vector_kernel(&quote!(terms), kernel));
    let has_tails = plan.has_tails();
    let stiffness = storing(
        &quote!(#[inline] fn stiffness(__c: &[f64], __out: &mut [f64])),
        &plan.stiffness,
    );
    quote! {
        struct #name;
        impl __rt::Term for #name {
            type Forms = __rt::N<#forms>;
            type Constants = __rt::N<#constants>;
            type SiteValues = __rt::N<#site_values>;
            type Slots = __rt::N<#slots>;
            const FORMS: &'static [usize] = &[#(#owners),*];
            const QUADRATIC: bool = #is_quadratic;
            const HAS_TAILS: bool = #has_tails;
            #energy
            #terms
            #gradient
            #hessian
            #stiffness
        }
    }
}

fn index(index: &Index, array: usize) -> TokenStream {
    let (array, stride, offset) = (whole(array), count(&index.stride), count(&index.offset));
    let modulus = match index.modulus.as_ref().map(count) {
        Some(modulus) => quote!(Some(#modulus)),
        None => quote!(None),
    };
    quote!(__rt::Index { array: #array, stride: #stride, offset: #offset, modulus: ::core::option::Option::#modulus })
}

fn size_name(number: usize) -> Ident {
    format_ident!("__size{number}")
}

/// An expression of type `i128`.
fn count(polynomial: &Count) -> TokenStream {
    let mut sum = TokenStream::new();
    for (atoms, &coefficient) in polynomial.0.iter().rev() {
        let magnitude = Literal::u128_unsuffixed(coefficient.unsigned_abs());
        let number = (atoms.is_empty() || coefficient.abs() != 1).then(|| quote!(#magnitude));
        let product = number
            .into_iter()
            .chain(atoms.iter().map(atom))
            .reduce(|a, b| quote!(#a * #b));
        let sign = if coefficient < 0 {
            Some(quote!(-))
        } else {
            (!sum.is_empty()).then(|| quote!(+))
        };
        sum.extend(quote!(#sign #product));
    }
    if sum.is_empty() { quote!(0) } else { sum }
}

fn atom(atom: &Atom) -> TokenStream {
    match atom {
        Atom::Site => unreachable!("the site has been split off as the stride"),
        Atom::Size(number) => {
            let name = size_name(*number);
            quote!(#name)
        }
        Atom::Quotient(dividend, divisor) => {
            let (dividend, divisor) = (count(dividend), Literal::i128_unsuffixed(*divisor));
            quote!(::core::primitive::i128::div_euclid(#dividend, #divisor))
        }
    }
}
