//! The solution within the last step.
//!
//! A fixed step gives its own u(τ). That is too inaccurate for an adaptive run, so there the reference solution
//! covers the step with shorter ones, as far as the τ that is asked for, and their u is taken.

use super::reference::Segment;
use super::solver::StageSolver;
use super::trajectory::{LastStep, StepView, Trajectory, Unknowns};
use crate::Error;
use crate::basics::constants::SURELY_LONG;
use crate::basics::convert;
use crate::contract::Row;
use crate::number::{Real, Value};
use crate::rows::{Layout, with_rows};
use crate::tables::ShapeFunctions;
use crate::tables::legendre::{NODES, Polynomial};

pub struct DenseOutput<'a> {
    pub solver: StageSolver<'a>,
    reference: Trajectory<'a>,
    pub step: StepView<'a>,
    /// Where the reference's last step lies, if that was polynomial and can serve any τ within it.
    part: Option<Part>,
    /// The last τ within that, with its ψᵢ. A search for events asks for one many times.
    last: (f64, Row),
}

/// A step of the reference solution, within one of size `whole`.
#[derive(Clone, Copy)]
struct Part {
    before: f64,
    size: f64,
    whole: f64,
}

impl Part {
    fn new(Trajectory { status, .. }: &Trajectory<'_>, segment: &Segment) -> Self {
        let size = status.last_size();
        let before = match status.stats.steps {
            0 | 1 => 0.0,
            _ => segment.clock.between(&status.clock.later_by(-size)),
        };
        Self {
            before,
            size,
            whole: segment.h,
        }
    }

    /// Where the share `tau` of the whole lies in it. It is measured from its start, so that a small τ keeps its digits.
    fn within(self, tau: f64) -> f64 {
        (tau * self.whole - self.before) / self.size
    }

    fn ends_before(self, tau: f64) -> bool {
        (self.within(tau) - 1.0) * self.size / self.whole > 4.0 * f64::EPSILON
    }
}

/// The point `start` + h Σ ψᵢγᵢ.
pub struct Interpolant<'a> {
    start: &'a [f64],
    h: f64,
    psi: Row,
    gamma: &'a [f64],
    layout: Layout,
}

impl Interpolant<'_> {
    pub fn write<T: Real>(&self, out: &mut [T]) {
        let Layout { r, stride, .. } = self.layout;
        if r == 0 {
            return convert(self.start, out);
        }
        with_rows!(r, R => {
            let len = out.len().min(self.start.len());
            let rows: [_; R] = core::array::from_fn(|i| &self.gamma[i * stride..][..len]);
            for at in 0..len {
                let rise: f64 = (0..R).map(|i| self.psi[i] * rows[i][at]).sum();
                out[at] = T::from_f64(self.start[at] + self.h * rise);
            }
        });
    }
}

impl<'a> DenseOutput<'a> {
    pub fn new(solver: StageSolver<'a>, reference: Trajectory<'a>, step: StepView<'a>) -> Self {
        if step.status.last_step == LastStep::Whole(Unknowns::Forces) {
            // The reference solution is not in use, and lends its memory.
            solver.write_gamma(step.start, step.forces, reference.vectors.gamma);
        }
        Self {
            solver,
            reference,
            step,
            part: None,
            last: (f64::NAN, Row::default()),
        }
    }

    /// The ψᵢ of the step, if its own u is the output.
    pub fn own_shape(&self) -> Option<&ShapeFunctions> {
        match self.step.status.last_step {
            LastStep::Whole(_) => Some(&self.solver.cache.tables.shape),
            LastStep::Short(_) => Some(&self.solver.cache.short_shape),
            _ => None,
        }
    }

    /// That u, where the ψᵢ have these values.
    pub fn own_point(&self, psi: Row) -> Interpolant<'_> {
        let StepView {
            status,
            start,
            gamma,
            ..
        } = self.step;
        let is_presolved = status.last_step == LastStep::Whole(Unknowns::Forces);
        let gamma = if is_presolved {
            &*self.reference.vectors.gamma
        } else {
            gamma
        };
        Interpolant {
            start,
            h: status.last_size(),
            psi,
            gamma,
            layout: self.solver.cache.layout,
        }
    }

    /// The state at the share `tau` of the step.
    pub fn at(&mut self, tau: f64) -> Result<Interpolant<'_>, Error> {
        if let Some(shape) = self.own_shape() {
            return Ok(self.own_point(shape.psi(tau)));
        }
        let mut layout = self.solver.cache.layout;
        if tau == 0.0 {
            layout.r = 0;
            return Ok(Interpolant {
                layout,
                ..self.own_point(Row::default())
            });
        }
        let tau = match self
            .part
            .filter(|part| part.within(tau) >= 0.0 && !part.ends_before(tau))
        {
            Some(part) => part.within(tau),
            None => self.advance_reference(tau)?,
        };
        let h = self.reference.status.last_size();
        if let LastStep::Whole(unknowns) = self.reference.status.last_step {
            self.solver.recover_gamma(&mut self.reference, unknowns);
            let (psi, StepView { start, gamma, .. }) = (
                self.solver.cache.tables.shape.psi(tau),
                self.reference.last_step(),
            );
            return Ok(Interpolant {
                start,
                h,
                psi,
                gamma,
                layout,
            });
        }
        if tau != self.last.0 {
            self.last = (tau, Polynomial::integrals(tau));
        }
        let (psi, vectors) = (self.last.1, &self.reference.vectors);
        layout.r = NODES;
        Ok(Interpolant {
            start: vectors.start(),
            h,
            psi,
            gamma: vectors.legendre(),
            layout,
        })
    }

    /// Takes the reference solution on until it has passed `tau`. Returns where that lies in its own last step.
    fn advance_reference(&mut self, mut tau: f64) -> Result<f64, Error> {
        let Self {
            solver,
            reference,
            step,
            ..
        } = self;
        self.part = None;
        let (mut segment, mut y0) = (solver.last_segment(step.status), Some(step.start));
        let this_step = [step.status.stats.steps, step.status.stats.rejected];
        let has_begun = solver.cache.dense_step.take() == Some(this_step);
        // A long step's own u(τ) lacks harmonics that its end takes into account. So a shorter long
        // step goes most of the way, and polynomial ones the rest.
        let long = segment.method.filter(|method| method.is_long());
        let most =
            long.and_then(|long| solver.setup.family.long_step(long.with_h(tau * segment.h)));
        if let Some(part) = most.filter(|part| part.nu() > SURELY_LONG) {
            solver.restart(reference, y0.take(), &segment, part.h);
            solver.use_tables(part)?;
            solver.fitted_steps(reference, 1)?;
            let h = segment.h - part.h;
            tau = (tau * segment.h - part.h) / h;
            segment = Segment {
                clock: segment.clock.later_by(part.h),
                h,
                ..segment
            };
        }
        let mut tolerances = solver
            .setup
            .tolerances
            .for_reference(solver.setup.tolerances.error);
        tolerances.is_dense = true;
        // Dense output has the order r + 1, and step ends 2r.
        let r = solver.cache.layout.r as f64;
        let parts =
            || libm::ceil(Value::powf(tolerances.error, -r / ((2.0 * r + 1.0) * (r + 1.0))) + 2.0);
        let stiff = segment.stiff_method().filter(|method| !method.is_long());
        let stiff = stiff.map(|method| method.with_h(segment.h / parts()));
        if !has_begun || y0.is_none() || Part::new(reference, &segment).within(tau) < 0.0 {
            solver.restart(
                reference,
                y0,
                &segment,
                stiff.map_or(segment.first_part() / 3.0, |method| method.h),
            );
        }
        while reference.status.stats.steps == 0 || Part::new(reference, &segment).ends_before(tau) {
            if let Some(method) = stiff {
                solver.use_tables(method)?;
                solver.fitted_steps(reference, 1)?;
            } else if solver.polynomial_step(reference, &tolerances, segment.left_for(reference))? {
                break;
            }
        }
        solver.cache.dense_step = y0.and(Some(this_step));
        let part = Part::new(reference, &segment);
        self.part = Some(part).filter(|_| long.is_none() && stiff.is_none());
        Ok(part.within(tau))
    }
}
