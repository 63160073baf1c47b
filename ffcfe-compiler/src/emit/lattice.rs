//! A lattice: one type for each term, and a function that tells the runtime where to sum them.

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{format_ident, quote};

use super::constructor::Constructor;
use super::function::{energy, monitored, properties, storing, vector_kernel, wide_kernel};
use super::index::{axis, index, range, shape, site_name, size_name};
use super::kernel::{Fields, element, stores};
use super::method::scalar;
use super::tokens::{field, fingerprint, whole};
use crate::derivation::Method;
use crate::plan::{Kernel, LatticePlan, TermPlan};
use crate::syntax::Hamiltonian;
use crate::system::{Count, Range, SiteValue, SlotKind};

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
    let properties = properties(plan.properties, plan.terms.iter().any(TermPlan::has_tails));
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
        .map(|(plan, name)| term(plan, name, hamiltonian.variables.len() / 2));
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
            type Kernel = __rt::LatticeKernel<Self>;
        }
        impl __rt::Lattice for #name {
            #fingerprint
            #properties
            fn describe<N: __rt::Numbers>(&self, __numbers: N, __model: &mut impl __rt::Declare<N::Value>) -> ::core::result::Result<(), __ffcfe::Error> {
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
        let local = size_name(number);
        let label = &size.name;
        let field = field(size);
        statements.push(quote!(let #local = __model.size(#label, self.#field)?;));
    }
    let params = || hamiltonian.params.iter().zip(&plan.lattice.param_shapes);
    for (param, _) in params().filter(|(param, _)| !param.is_array()) {
        let (label, field) = (&param.name, field(param));
        statements.push(quote!(__model.param(#label, self.#field)?;));
    }
    for (param, lengths) in params().filter(|(param, _)| param.is_array()) {
        let label = &param.name;
        let field = field(param);
        let shape = shape(lengths);
        statements.push(quote!(__model.site_param(#label, &self.#field, #shape)?;));
    }
    for (list, lengths) in hamiltonian.lists.iter().zip(&plan.lattice.list_shapes) {
        let label = &list.name;
        let field = field(list);
        let shape = shape(lengths);
        statements.push(quote!(__model.list(#label, &self.#field, #shape)?;));
    }
    for (variable, lengths) in hamiltonian
        .variables
        .iter()
        .zip(&plan.lattice.variable_shapes)
    {
        let label = &variable.name;
        let shape = shape(lengths);
        statements.push(quote!(__model.array(#label, #shape)?;));
    }
    statements.into_iter().collect()
}

/// Statements that leave the `length` outputs of `kernel` in `__out`.
fn computed(kernel: &Kernel, length: usize, fields: &Fields) -> TokenStream {
    let mutable = (!kernel.outputs.is_empty()).then(|| quote!(mut));
    let length = whole(length);
    let stores = stores(kernel, fields);
    quote!(let #mutable __out = [__numbers.number(0.0); #length]; #stores)
}

fn sum(
    hamiltonian: &Hamiltonian,
    fields: &Fields,
    plan: &TermPlan<'_>,
    name: &Ident,
) -> TokenStream {
    let term = plan.term;
    let numbers = computed(
        &plan.constants,
        plan.slots + term.forms.iter().flatten().count(),
        fields,
    );
    let level = term.row_level();
    let slots = term
        .forms
        .iter()
        .flatten()
        .map(|(_, entry)| index(entry, entry.array, level));
    let site_values = term.site_values.iter().map(|value| match value {
        SiteValue::Whole(atom) => {
            let axis = axis(&Count::atom(atom.clone()).into(), level);
            quote!(__rt::SiteValue::Whole(#axis))
        }
        SiteValue::Param(entry) => {
            let earlier_arrays = hamiltonian.params[..entry.array]
                .iter()
                .filter(|param| param.is_array());
            let entry = index(entry, earlier_arrays.count(), level);
            quote!(__rt::SiteValue::Param(#entry))
        }
    });
    let sites = range(term.nest.get(level).unwrap_or(&Range::once()));
    let mut rows = quote! {
        __model.row(&__rt::SumRow { range: #sites, slots: &[#(#slots),*], site_values: &[#(#site_values),*], })?;
    };
    for (outer, sites) in term.nest[..level].iter().enumerate().rev() {
        let (site, sites) = (site_name(outer), range(sites));
        rows = quote!(for #site in __model.rows(#sites)? { #rows });
    }
    quote!({
        #numbers
        __model.term::<Self, #name>(&__out)?;
        #rows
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
        let label = &operator.name;
        let field = field(operator);
        let array = whole(quadratic.variable);
        let factor = element("__out", number);
        quote!(__model.quadratic(#label, &self.#field, #array, #factor)?;)
    });
    (!quadratics.is_empty()).then(|| quote!(#factors #(#calls)*))
}

/// The first so many arrays are the `coordinates`.
fn term(plan: &TermPlan<'_>, name: &Ident, coordinates: usize) -> TokenStream {
    let forms = whole(plan.term.forms.len());
    let constants = whole(plan.slots + plan.term.site_values.len());
    let is_quadratic = plan.term.is_quadratic;
    let kinds = plan.term.slot_kinds(coordinates).into_iter().map(|SlotKind { form, sign, is_momentum, moves, anchor, shift, span }| {
        let sign = Literal::i8_unsuffixed(sign);
        let [form, anchor, shift, span] = [form, anchor, shift, span].map(whole);
        quote!(__rt::SlotKind { form: #form, sign: #sign, is_momentum: #is_momentum, moves: #moves, anchor: #anchor, shift: #shift, span: #span })
    });
    let slots = whole(kinds.len());
    let values_move = plan.term.values_move();
    let site_values = whole(plan.term.site_values.len());
    let energy = energy(&plan.energy);
    let gradient = vector_kernel(&quote!(gradient), &plan.gradient);
    let hessian = wide_kernel(&quote!(hessian), &plan.hessian);
    let terms = plan
        .terms
        .as_ref()
        .map(|kernel| vector_kernel(&quote!(terms), kernel));
    let has_tails = plan.has_tails();
    let stiffness = storing(
        &quote!(#[inline] fn stiffness(__c: &[f64], __out: &mut [f64])),
        &plan.stiffness,
    );
    let monitored = monitored(name, &plan.monitors);
    quote! {
        struct #name;
        #monitored
        impl __rt::Term for #name {
            type Forms = __rt::N<#forms>;
            type Constants = __rt::N<#constants>;
            type SiteValues = __rt::N<#site_values>;
            type Slots = __rt::N<#slots>;
            const SLOTS: &'static [__rt::SlotKind] = &[#(#kinds),*];
            const VALUES_MOVE: &'static [bool] = &[#(#values_move),*];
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
