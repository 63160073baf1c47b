//! What a stepper has chosen, as the arguments that would choose the same.

use core::fmt;

use super::{Problem, Stepper};
use crate::Step;
use crate::basics::{MethodParameters, Quadrature};
use crate::tables::legendre::NODES;

/// The method and the step that a run is using now.
///
/// It prints as two lines: the arguments for `ffcfe_method!`, and a [`Step`]. A run with those takes
/// such steps, but neither checks them nor corrects their energy. Unless its steps are long, an adaptive run adds a
/// comment that says why.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Choice {
    /// The space as a `span[…]`, or none for CFE.
    pub space: Option<&'static str>,
    /// Its dimension.
    pub r: usize,
    /// The nodes of a Gauss rule that suits the step; 0 if it spans so many oscillations that none does.
    pub nodes: usize,
    /// The size of the step; 0 before an adaptive run's first.
    pub h: f64,
    /// The fitted frequency, or 0.
    pub omega: f64,
    /// What the iteration may leave.
    pub tolerance: f64,
    why_not_long: Option<&'static str>,
}

impl Choice {
    /// The fixed step with these settings.
    pub fn step(&self) -> Step {
        Step::new(self.h)
            .omega(self.omega)
            .tolerance(self.tolerance)
    }
}

impl fmt::Display for Choice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            r,
            nodes,
            h,
            omega,
            tolerance,
            ..
        } = self;
        match self.space {
            Some(space) => formatter.write_str(space)?,
            None => write!(formatter, "CFE, r = {r}")?,
        }
        match nodes {
            0 => formatter.write_str(", integrals = exact")?,
            _ => write!(formatter, ", integrals = gauss({nodes})")?,
        }
        write!(formatter, "\nStep::new({h:?})")?;
        if self.space.is_some() {
            write!(formatter, ".omega({omega:?})")?;
        }
        write!(
            formatter,
            ".tolerance({tolerance:.0e}) // of the iteration, not of the step's error"
        )?;
        (self.why_not_long).map_or(Ok(()), |reason| {
            write!(formatter, "\n// No steps over many oscillations: {reason}.")
        })
    }
}

impl<P: Problem> Stepper<P> {
    /// The method and the step that it is using now.
    pub fn choice(&self) -> Choice {
        let (setup, status) = (&self.setup, &self.trajectory.status);
        let (method, r) = (setup.method(status), setup.family.r());
        let fitted = method.filter(|method| method.omega > 0.0);
        let longest = setup
            .settings
            .accuracy
            .map_or(0.0, |accuracy| accuracy.max_step);
        let size = method.map_or(status.controller.size.min(longest), |method| method.h);
        let is_short = setup.is_adaptive() && !method.is_some_and(MethodParameters::is_long);
        Choice {
            why_not_long: is_short.then(|| {
                setup
                    .bar_to_long_steps()
                    .unwrap_or(status.selector.why_not_long())
            }),
            space: fitted.map(|method| setup.family.span(method.space)),
            r,
            nodes: method.map_or(NODES, |method| match method.quadrature {
                Quadrature::Own => setup.family.own_nodes(method),
                Quadrature::TwoScale => 0,
                // An adaptive run fits a small rule's weights to the space. Gauss's own need a node
                // for each radian.
                Quadrature::Gauss(nodes) => nodes.max((r + method.nu() as usize).saturating_sub(3)),
            }),
            h: size.copysign(status.clock.h),
            omega: fitted.map_or(0.0, |method| method.omega),
            tolerance: setup.limits.tolerance,
        }
    }
}
