//! A system of fixed size.

use proc_macro2::{Literal, TokenStream};
use quote::quote;

use super::constructor::Constructor;
use super::function::{energy, monitored, properties, storing, vector_kernel, wide_kernel};
use super::kernel::{Fields, stores};
use super::method::scalar;
use super::tokens::{fingerprint, float, whole};
use crate::derivation::Method;
use crate::plan::{Blocks, FixedPlan, Kernel, LaneLayout, Padded, SweepPlan};
use crate::syntax::Hamiltonian;
use crate::system::Moment;

pub(super) fn implementation(
    name: &TokenStream,
    method: &Method,
    hamiltonian: &Hamiltonian,
    plan: &FixedPlan,
) -> TokenStream {
    let scalar = scalar(method);
    let dimension = whole(plan.dimension);
    let modes = whole(plan.dimension / 2);
    let state = quote!(impl __ffcfe::InitialState<#scalar, #dimension>);
    let no_moments = quote!(
        type Moments = __rt::N<0>;
    );
    let (moments, split) = match &plan.sweep {
        SweepPlan::Presolved {
            blocks,
            lanes,
            linear,
            nonlinear,
        } => (
            no_moments,
            split(name, plan.slots, blocks, lanes, linear, nonlinear),
        ),
        SweepPlan::Iterated => (no_moments, quote!()),
        SweepPlan::Moments {
            moments,
            contract,
            remainder,
        } => (contraction(method, moments, contract, remainder), quote!()),
    };
    let kernel_type = match plan.sweep {
        SweepPlan::Presolved { .. } => quote!(PresolvedKernel),
        _ => quote!(IteratedKernel),
    };
    let constructors =
        Constructor::of_system(&state, |step| quote!(__rt::system_stepper(self, y0, #step)))
            .functions(method);
    let system = system(hamiltonian, plan);
    let monitored = monitored(name, &plan.monitors);
    quote! {
        impl #name {
            #constructors
            /// The angular frequencies of the system's linearisation at `y`, as candidates for ω.
            ///
            /// # Errors
            /// If a param, the state or the linearisation is not finite.
            pub fn frequencies(&self, y: #state) -> ::core::result::Result<[f64; #modes], __ffcfe::Error> {
                __rt::system_frequencies(self, y)
            }
        }
        impl __ffcfe::Problem for #name {
            type Scalar = #scalar;
            type State = [#scalar; #dimension];
            type System = Self;
            type Kernel = __rt::#kernel_type<Self>;
        }
        impl __rt::System for #name {
            #moments
            #system
        }
        #monitored
        #split
    }
}

fn system(hamiltonian: &Hamiltonian, plan: &FixedPlan) -> TokenStream {
    let fields = Fields::of(hamiltonian);
    let (dimension, slots) = (whole(plan.dimension), whole(plan.slots));
    let fingerprint = fingerprint(hamiltonian);
    let labels = hamiltonian.params.iter().map(|param| &param.name);
    let params = &fields.params;
    let constants = stores(&plan.constants, &fields);
    let energy = energy(&plan.energy);
    let field = vector_kernel(&quote!(field), &plan.field);
    let jacobian = wide_kernel(&quote!(jacobian), &plan.jacobian);
    let properties = properties(plan.properties, plan.has_tails());
    let is_newtonian = plan.is_newtonian;
    let terms = plan
        .terms
        .as_ref()
        .map(|kernel| vector_kernel(&quote!(terms), kernel));
    let gradient = plan.gradient.as_ref().map(|kernel| {
        let function = vector_kernel(&quote!(gradient), kernel);
        quote!(const IS_CANONICAL: bool = false; #function)
    });
    let structure = plan.structure.as_ref().map(|kernel| {
        let function = vector_kernel(&quote!(structure), kernel);
        quote!(const STRUCTURE_VARIES: bool = true; #function)
    });
    quote! {
        type Dim = __rt::N<#dimension>;
        type Constants = __rt::N<#slots>;
        #fingerprint
        #properties
        const IS_NEWTONIAN: bool = #is_newtonian;
        fn params(
            &self,
            __visit: &mut dyn ::core::ops::FnMut(&'static str, f64) -> ::core::result::Result<(), __ffcfe::Error>,
        ) -> ::core::result::Result<(), __ffcfe::Error> {
            #(__visit(#labels, self.#params)?;)*
            ::core::result::Result::Ok(())
        }
        fn constants<N: __rt::Numbers>(&self, __numbers: N, __out: &mut [N::Value]) { #constants }
        #energy
        #terms
        #field
        #jacobian
        #gradient
        #structure
    }
}

fn split(
    name: &TokenStream,
    slots: usize,
    blocks: &Blocks,
    lanes: &LaneLayout,
    linear: &Kernel,
    nonlinear: &Kernel,
) -> TokenStream {
    let lists = [&blocks.members, &blocks.inputs, &blocks.outputs];
    let count = whole(blocks.count);
    let [members_width, inputs_width, outputs_width] = lists.map(|list| whole(list.width));
    let [members, inputs, outputs] = lists.map(padded);
    let [state_packets, node_packets, unknown_packets] = [
        blocks.members.slots.iter().flatten().count().div_ceil(4),
        lanes.node_packets,
        lanes.unknown_packets,
    ]
    .map(whole);
    let [two_scale_vectors, has_two_scale] =
        [lanes.two_scale_vectors, lanes.two_scale_vectors.min(1)].map(whole);
    let nodal = lanes.nodal;
    let home = if lanes.is_large(slots) {
        quote!(Heap)
    } else {
        quote!(Inline)
    };
    let head = quote! {
        #[inline(always)]
        fn linear<V: __rt::Ring>(__c: &[V], __out: &mut [V])
    };
    let linear = storing(&head, linear);
    let nonlinear = vector_kernel(&quote!(nonlinear), nonlinear);
    quote! {
        impl __rt::Split for #name {
            type Blocks = __rt::N<#count>;
            type Members = __rt::N<#members_width>;
            type Inputs = __rt::N<#inputs_width>;
            type Outputs = __rt::N<#outputs_width>;
            type StatePackets = __rt::N<#state_packets>;
            type NodePackets = __rt::N<#node_packets>;
            type UnknownPackets = __rt::N<#unknown_packets>;
            type TwoScaleVectors = __rt::N<#two_scale_vectors>;
            type HasTwoScale = __rt::N<#has_two_scale>;
            type Storage = __rt::#home;
            const NODAL: bool = #nodal;
            const MEMBERS: &'static [usize] = #members;
            const INPUTS: &'static [usize] = #inputs;
            const OUTPUTS: &'static [usize] = #outputs;
            #linear
            #nonlinear
        }
    }
}

fn padded(list: &Padded) -> TokenStream {
    let slots = list.slots.iter().map(|slot| {
        slot.map(whole)
            .map_or(quote!(__rt::PAD), |index| quote!(#index))
    });
    quote!(&[#(#slots),*])
}

fn contraction(
    method: &Method,
    moments: &[Moment],
    contract: &Kernel,
    remainder: &Kernel,
) -> TokenStream {
    let count = whole(moments.len());
    let values = method.fixed_moments.iter().copied().map(float);
    let moments = moments.iter().map(|Moment { test, trial }| {
        let test = Literal::u8_unsuffixed(*test);
        let trial = trial.iter().copied().map(Literal::u8_unsuffixed);
        quote!(__rt::Moment { test: #test, trial: &[#(#trial),*] })
    });
    let head = quote! {
        #[inline(always)]
        fn contract<V: __rt::Value>(__c: &[V], __moments: &[V], __y: &[V], __slopes: &[V], __out: &mut [V])
    };
    let contract = storing(&head, contract);
    let has_remainder = !remainder.outputs.is_empty();
    let remainder = vector_kernel(&quote!(remainder), remainder);
    quote! {
        type Moments = __rt::N<#count>;
        const MOMENTS: &'static [__rt::Moment] = &[#(#moments),*];
        const FIXED_MOMENTS: &'static [f64] = &[#(#values),*];
        #contract
        const HAS_REMAINDER: bool = #has_remainder;
        #remainder
    }
}
