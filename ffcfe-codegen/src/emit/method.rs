//! The part of the output that every invocation has: the method, and how a stepper gets its step.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::kernel::whole;
use super::scheme::{self, FixedNu, SchemeTokens, float};
use crate::method::{MethodError, Quadrature};
use crate::number::Rational;
use crate::syntax::{Checked, Integrals, LiteralStep, Request};
use crate::system::{GENERAL_DEGREE, Moment, System, evaluate};

pub(crate) struct Method<'r> {
    request: &'r Request,
    scheme: SchemeTokens,
    step: Option<Step>,
}

struct Step {
    h: Rational,
    omega: Option<Rational>,
}

impl Step {
    fn new(literal: &LiteralStep) -> Checked<Self> {
        let h = evaluate(&literal.h)?;
        if h.is_zero() {
            return Err(literal
                .h
                .place
                .error("the step must not be zero; write a positive or a negative number"));
        }
        Ok(Self {
            h,
            omega: literal.omega.as_ref().map(evaluate).transpose()?,
        })
    }

    fn nu(&self) -> Option<FixedNu> {
        let omega = self.omega.as_ref()?;
        Some(FixedNu {
            exact: (omega * &self.h).abs(),
            product: omega.to_f64() * self.h.to_f64(),
        })
    }
}

impl<'r> Method<'r> {
    pub(crate) fn new(request: &'r Request, system: Option<&System<'_>>) -> Checked<Self> {
        let step = request.step.as_ref().map(Step::new).transpose()?;
        let quadrature = match request.integrals {
            Integrals::Gauss(nodes) => Quadrature::Gauss(nodes),
            _ => Quadrature::Exact {
                degree: system.map_or(GENERAL_DEGREE, |system| system.degree),
            },
        };
        let derive = |nu| scheme::scheme(&quote!(__rt), &request.space, quadrature, nu);
        let scheme = derive(step.as_ref().and_then(Step::nu)).map_err(|error| {
            let place = match (&error, system, &request.step) {
                (MethodError::Degree(_), Some(system), _) => system.degree_place,
                // The step is to blame if all is well without it.
                (_, _, Some(step)) if derive(None).is_ok() => step.h.place,
                _ => request.integrals_place,
            };
            place.error(error.to_string())
        })?;
        Ok(Self {
            request,
            scheme,
            step,
        })
    }

    /// Half the most nodes that a step can need.
    pub(crate) fn pairs(&self) -> usize {
        self.scheme.pairs
    }

    pub(super) fn scalar(&self) -> TokenStream {
        let scalar = format_ident!("{}", self.request.scalar);
        quote!(#scalar)
    }

    pub(super) fn summary(&self) -> String {
        let space = &self.request.space;
        format!(
            "the energy-preserving method of order {} on `{space}`",
            2 * space.r()
        )
    }

    pub(super) fn implementation(&self, name: &TokenStream) -> TokenStream {
        let (scalar, stages, pairs) = (
            self.scalar(),
            whole(self.request.space.r()),
            whole(self.scheme.pairs),
        );
        let scheme = &self.scheme.expression;
        let step = self.step.as_ref().map(|Step { h, omega }| {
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
                const SCHEME: &'static __rt::Scheme = #scheme;
            }
        }
    }

    /// The values of `moments` at the scheme's fixed ν; none if ν is set at run time.
    pub(super) fn fixed_moments(&self, moments: &[Moment]) -> Checked<Vec<f64>> {
        let space = &self.request.space;
        let nu = if space.is_fitted() {
            self.step.as_ref().and_then(Step::nu).map(|nu| nu.exact)
        } else {
            Some(Rational::zero())
        };
        let Some(nu) = nu else { return Ok(Vec::new()) };
        let wanted: Vec<_> = (moments.iter())
            .map(|Moment { test, trial }| {
                (
                    usize::from(*test),
                    trial.iter().map(|&j| usize::from(j)).collect(),
                )
            })
            .collect();
        scheme::moments(space, &nu, &wanted)
            .map_err(|error| self.request.integrals_place.error(error.to_string()))
    }

    /// The functions that start a run. With a literal step, `plain` takes no `step` argument, and a
    /// second function named `explicit` keeps it.
    pub(super) fn constructors(&self, constructor: &Constructor) -> TokenStream {
        let Constructor {
            plain,
            explicit,
            doc,
            generics,
            arguments,
            stepper,
            bounds,
            call,
        } = constructor;
        let function = |name: &str, note: &str, step_argument: TokenStream, step: TokenStream| {
            let (name, doc) = (format_ident!("{name}"), format!(" {doc}{note}."));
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
        if self.step.is_none() {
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
}
