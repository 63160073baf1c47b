//! What a stepper has chosen, as the arguments that would choose the same.

use core::fmt;

use super::{Problem, Stepper};
use crate::Step;
use crate::tables::Menu;
use crate::tables::legendre::NODES;

/// The method and the step that a run is using now.
///
/// It prints as two lines: the arguments for `ffcfe_method!`, and a [`Step`]. A run with those takes
/// such steps, but neither checks them nor corrects their energy.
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
        write!(formatter, ".tolerance({tolerance:.0e})")
    }
}

impl<P: Problem> Stepper<P> {
    /// The method and the step that it is using now.
    pub fn choice(&self) -> Choice {
        let pilot = self.pilot.lock();
        let driver = &pilot.crew.driver;
        let tuning = pilot.tuning(&self.path);
        let fitted = tuning.filter(|tuning| tuning.omega > 0.0);
        let longest = pilot
            .settings
            .accuracy
            .map_or(0.0, |accuracy| accuracy.max_step);
        let size = tuning.map_or(self.path.course.plan.plain.size.min(longest), |tuning| {
            tuning.h
        });
        Choice {
            space: fitted.and_then(|tuning| Some(driver.recipe.space(tuning.space)?.0)),
            r: driver.layout.r,
            nodes: match tuning {
                None => NODES,
                Some(tuning)
                    if tuning.is_long()
                        || tuning.nodes == 0 && driver.tables.modal.is_two_scale() =>
                {
                    0
                }
                // An adaptive run fits a small rule's weights to the space. Gauss's own need a node
                // for each radian.
                Some(tuning) if tuning.nodes > 0 => {
                    let radians = (tuning.omega * tuning.h) as usize;
                    tuning
                        .nodes
                        .max((driver.layout.r + radians).saturating_sub(3))
                }
                Some(_) => driver.tables.view().nodes(),
            },
            h: size.copysign(self.clock().h),
            omega: fitted.map_or(0.0, |tuning| tuning.omega),
            tolerance: pilot.iteration_tolerance(),
        }
    }
}
