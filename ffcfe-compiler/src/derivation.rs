//! The method that a request asks for, fitted to its system: numbers only, and no tokens.

use crate::method::{FixedNu, MethodError, Quadrature, Scheme, Space};
use crate::number::Rational;
use crate::syntax::{Checked, Integrals, LiteralStep, Request};
use crate::system::{GENERAL_DEGREE, Moment, System, evaluate};

pub(crate) struct Method {
    pub(crate) space: Space,
    /// `f32` or `f64`.
    pub(crate) scalar: &'static str,
    pub(crate) scheme: Scheme,
    /// The others that an adaptive run may choose.
    pub(crate) other_spaces: Vec<Scheme>,
    pub(crate) step: Option<Step>,
    /// The values of the system's moments at the scheme's fixed ν; none if ν is set at run time.
    pub(crate) fixed_moments: Vec<f64>,
}

/// A step that is fixed at compile time.
pub(crate) struct Step {
    pub(crate) h: Rational,
    pub(crate) omega: Option<Rational>,
}

pub(crate) fn derive(request: &Request, system: Option<&System<'_>>) -> Checked<Method> {
    let step = request.step.as_ref().map(Step::new).transpose()?;
    let scheme = scheme(request, system, step.as_ref().and_then(Step::nu))?;
    let fixed_moments = match (&scheme.fixed, system.and_then(System::moments)) {
        (Some(tables), Some(moments)) => tables.moments(&indices(moments)),
        _ => Vec::new(),
    };
    let other = |space| Scheme::other(&space, quadrature(request, system), most_nodes(system));
    let others = Space::automatic().into_iter().skip(1);
    Ok(Method {
        other_spaces: others.filter(|_| request.is_automatic).map(other).collect(),
        space: request.space.clone(),
        scalar: request.scalar,
        scheme,
        step,
        fixed_moments,
    })
}

fn quadrature(request: &Request, system: Option<&System<'_>>) -> Quadrature {
    match request.integrals {
        Integrals::Gauss(nodes) => Quadrature::Gauss(nodes),
        _ => Quadrature::Exact {
            degree: system.map_or(GENERAL_DEGREE, |system| system.degree),
        },
    }
}

/// All closures on slices share one kernel, and so the room for its nodes.
fn most_nodes(system: Option<&System<'_>>) -> usize {
    if system.is_some() { 512 } else { 256 }
}

/// The scheme, or an error on the argument that stands in its way.
fn scheme(request: &Request, system: Option<&System<'_>>, nu: Option<FixedNu>) -> Checked<Scheme> {
    let at = |nu| {
        Scheme::new(
            &request.space,
            quadrature(request, system),
            nu,
            most_nodes(system),
        )
    };
    at(nu).map_err(|error| {
        let place = match (&error, system, &request.step) {
            (MethodError::Degree(_), Some(system), _) => system.degree_place,
            // The step is to blame if all is well without it.
            (_, _, Some(step)) if at(None).is_ok() => step.h.place,
            _ => request.integrals_place,
        };
        place.error(error.to_string())
    })
}

fn indices(moments: &[Moment]) -> Vec<(usize, Vec<usize>)> {
    let of = |Moment { test, trial }: &Moment| {
        (
            usize::from(*test),
            trial.iter().copied().map(usize::from).collect(),
        )
    };
    moments.iter().map(of).collect()
}

impl Method {
    /// The pairs of nodes of its largest two-scale rule; 0 if it takes no long steps.
    pub(crate) fn two_scale_pairs(&self) -> usize {
        self.other_spaces
            .iter()
            .map(Scheme::two_scale_pairs)
            .fold(self.scheme.two_scale_pairs(), usize::max)
    }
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
