//! Takes tangents through each step that the state has made, and controls their error.
//!
//! A step that is too long for them stands. They then follow the reference solution through it in shorter
//! polynomial steps, and the run's next steps are shortened. Their defect tells their error on a polynomial step. On a
//! fitted one it is measured against the reference solution, whenever the state's was.

use super::arrays::TakenStep;
use super::tangents::Tangents;
use crate::Error;
use crate::basics::MethodParameters;
use crate::basics::constants::{MOST_REJECTIONS, REFERENCE_SHARE, TANGENT_SHARE};
use crate::control::{StepSizeController, Tolerances, root};
use crate::rows::Layout;
use crate::step::{Integrator, LastStep, StageSolver, Trajectory};
use crate::tables::with_pairs;

impl Tangents {
    /// Steps the `run` to `t`, and follows it. If they fail on a step, the state goes back to its start too.
    pub fn advance_to(&mut self, run: &mut Integrator<'_>, t: f64) -> Result<(), Error> {
        run.head_for(t)?;
        while !run.has_reached(t) {
            self.step_up_to(run, t)?;
        }
        // What is left is rounding.
        run.advance_to(t, None)
    }

    /// One step of that.
    pub fn step_up_to(&mut self, run: &mut Integrator<'_>, t: f64) -> Result<(), Error> {
        if run.has_reached(t) {
            return run.advance_to(t, None);
        }
        run.step_up_to(t)?;
        self.before.copy_from_slice(&self.vectors);
        self.least_sizes.fill(0.0);
        self.follow_step(run).or_else(|error| {
            self.vectors.copy_from_slice(&self.before);
            run.take_back().and(Err(error))
        })
    }

    fn follow_step(&mut self, run: &mut Integrator<'_>) -> Result<(), Error> {
        let (time, tolerance) = (start_time(&run.main), run.solver.setup.limits.tolerance);
        let Integrator { solver, main, .. } = run;
        let is_solved = match main.status.last_step {
            LastStep::Whole(unknowns) => {
                solver.recover_gamma(main, unknowns);
                self.attempt_fitted(solver, None, &taken(solver, main, None), tolerance)
            }
            LastStep::Short(h) => with_pairs(solver.pairs.len(), |pairs| {
                let parameters = solver.cache.parameters.with_h(h);
                let tables =
                    solver
                        .setup
                        .family
                        .tables(parameters, solver.cache.layout.cpu, pairs)?;
                Ok(self.attempt_fitted(
                    solver,
                    Some((&tables, pairs, parameters)),
                    &taken(solver, main, None),
                    tolerance,
                ))
            })?,
            LastStep::Fitted {
                parameters,
                unknowns,
                was_measured,
            } => {
                solver.use_tables(parameters)?;
                solver.recover_gamma(main, unknowns);
                return self.follow_fitted(run, parameters, was_measured);
            }
            // Polynomial steps have stood in for the flow.
            _ if !solver.setup.is_adaptive() => return self.follow_reference(run, 0.0),
            _ => match self.is_accurate(solver, main, &run.tolerances) {
                true => true,
                false => return self.follow_reference(run, run.tolerances.error),
            },
        };
        if is_solved {
            self.accept(time)
        } else {
            Err(Error::NotConverged { time })
        }
    }

    fn follow_fitted(
        &mut self,
        run: &mut Integrator<'_>,
        parameters: MethodParameters,
        was_measured: bool,
    ) -> Result<(), Error> {
        let (asked, tolerance) = (run.tolerances.error, self.tolerance(&run.tolerances));
        let taken = taken(&run.solver, &run.main, None);
        let is_solved = self.attempt_fitted(&mut run.solver, None, &taken, TANGENT_SHARE * asked);
        if is_solved && self.is_trusted && !was_measured {
            return self.accept(taken.t);
        }
        self.set_aside();
        self.follow_reference(run, REFERENCE_SHARE * tolerance)?;
        let error = if is_solved {
            self.error_of_attempt()
        } else {
            f64::INFINITY
        };
        self.is_trusted = error <= tolerance;
        let (selector, error) = (&mut run.main.status.selector, error * asked / tolerance);
        if selector.method == Some(parameters.with_h(parameters.h.abs()))
            && error > selector.calibration.error
        {
            selector.calibration.error = error.min(f64::MAX);
            selector.calibration.alarms += u64::from(!self.is_trusted);
            run.select(&|selector, context| selector.on_measured_error(error, context));
        }
        Ok(())
    }

    /// Goes through the last step in polynomial ones, each within the `tolerance` or rounding.
    fn follow_reference(&mut self, run: &mut Integrator<'_>, tolerance: f64) -> Result<(), Error> {
        let Integrator {
            solver,
            main,
            reference,
            ..
        } = run;
        let (segment, tolerances) = (
            solver.last_segment(main.status),
            run.tolerances.for_reference(tolerance),
        );
        solver.restart(
            reference,
            Some(main.vectors.start()),
            &segment,
            segment.first_part(),
        );
        let mut rejections = 0;
        while rejections < MOST_REJECTIONS {
            let has_arrived =
                solver.polynomial_step(reference, &tolerances, segment.left_for(reference))?;
            if self.is_accurate(solver, reference, &tolerances) {
                self.accept(segment.clock.time())?;
                if has_arrived {
                    return Ok(());
                }
                rejections = 0;
            } else {
                reference.undo();
                rejections += 1;
            }
        }
        Err(Error::Singular {
            time: reference.status.clock.time(),
        })
    }

    /// Attempts the trajectory's last step, which was polynomial, and limits the next. False if it is too long.
    fn is_accurate(
        &mut self,
        solver: &mut StageSolver<'_>,
        trajectory: &mut Trajectory<'_>,
        tolerances: &Tolerances,
    ) -> bool {
        let (taken, tolerance) = (
            taken(solver, trajectory, Some(tolerances.r)),
            self.tolerance(tolerances),
        );
        let error = self.attempt_polynomial(
            solver,
            (&taken, trajectory.status.has_kink),
            TANGENT_SHARE * tolerances.error,
        );
        if error > tolerance && error.is_finite() {
            self.record_sizes_ahead(tolerance);
        }
        let h = taken.h;
        self.limit_next_step(&mut trajectory.status.controller, [h, error], tolerances);
        error <= tolerance
    }

    /// After a polynomial step of size `h` in which they had this `error`.
    #[inline]
    pub fn limit_next_step(
        &self,
        controller: &mut StepSizeController,
        [h, error]: [f64; 2],
        tolerances: &Tolerances,
    ) {
        let factor = root(
            TANGENT_SHARE * self.tolerance(tolerances),
            error,
            tolerances.order(),
        );
        // A step that was cut short says little of longer ones.
        if factor < 3.0 {
            controller.size = controller.size.min(h.abs() * factor);
        }
    }

    /// That of the state, if the derivatives are good enough for it.
    #[inline]
    pub fn tolerance(&self, tolerances: &Tolerances) -> f64 {
        tolerances.error.max(16.0 * self.epsilon)
    }
}

fn start_time(Trajectory { status, .. }: &Trajectory<'_>) -> f64 {
    status.clock.roughly_after(0) - status.last_size()
}

/// The trajectory's last step, which was fitted, or polynomial with some r.
fn taken<'a>(
    solver: &StageSolver<'_>,
    trajectory: &'a Trajectory<'_>,
    polynomial: Option<usize>,
) -> TakenStep<'a> {
    let (vectors, layout) = (&trajectory.vectors, solver.cache.layout);
    TakenStep {
        t: start_time(trajectory),
        h: trajectory.status.last_size(),
        start: vectors.start(),
        gamma: polynomial.map_or(vectors.gamma, |_| vectors.legendre()),
        layout: Layout {
            r: polynomial.unwrap_or(layout.r),
            ..layout
        },
        is_wide: solver.cache.is_wide,
    }
}
