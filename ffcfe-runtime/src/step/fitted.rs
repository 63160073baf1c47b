//! A fitted step of an adaptive run: an attempt on a copy of the state, whose error is known from measurements.

use super::adaptive::overhead;
use super::integrator::Integrator;
use super::reference::Segment;
use super::solver::StageSolver;
use super::trajectory::{LastStep, Trajectory, Unknowns};
use crate::Error;
use crate::basics::MethodParameters;
use crate::control::{Tolerances, error_from_defect};
use crate::kernel::{EndPoint, PreviousAttempt, take_any_edges};
use crate::number::larger;
use crate::tables::legendre::NODES;

/// How much dearer the general sweep is than a presolved one, and a Jacobian than a sweep.
const FALLBACK_WORK: f64 = 6.0;
const JACOBIAN_WORK: f64 = 20.0;
/// By how much what the iteration leaves may grow on its way to another component.
const HARMLESS_AMPLIFICATION: f64 = 30.0;

impl Integrator<'_> {
    /// Attempts a step of the `method`, which `is_cut` if it is shorter than the selector's. Returns whether it
    /// was accepted.
    #[inline(never)]
    pub(super) fn fitted_step(
        &mut self,
        method: MethodParameters,
        is_cut: bool,
    ) -> Result<bool, Error> {
        if is_cut {
            self.main.status.forget_tables();
        }
        let parameters = method.with_h(method.h.copysign(self.main.status.clock.h));
        let measured = match self.attempt(parameters) {
            Some(unknowns) => self.accept_if_accurate(parameters, unknowns)?,
            None => Some(f64::INFINITY),
        };
        let is_accepted = measured.is_none_or(|error| error <= self.tolerances.error);
        let status = &mut *self.main.status;
        if !is_accepted {
            status.stats.rejected += 1;
            status.warm_start = None;
        }
        if is_cut {
            status.forget_tables();
        }
        if let Some(error) = measured.filter(|_| !(is_cut && is_accepted)) {
            self.select(0.0, &|selector, context| {
                selector.on_measured_error(error, context)
            });
        }
        Ok(is_accepted)
    }

    /// Solves the step, and counts its work. Returns what it solved for, unless it failed.
    #[inline(always)]
    fn attempt(&mut self, parameters: MethodParameters) -> Option<Unknowns> {
        let (solver, tolerances, status) = (&mut self.solver, &self.tolerances, &*self.main.status);
        solver.use_tables(parameters).ok()?;
        // No iteration gets below the noise of f.
        let noise = (status.noise * parameters.h.abs()).min(tolerances.error / 30.0);
        let wanted =
            tolerances.iteration / larger(status.amplification / HARMLESS_AMPLIFICATION, 1.0);
        let before = status.stats;
        solver.limits.tolerance = larger(wanted, larger(noise, tolerances.epsilon / 64.0));
        let result = solver.attempt_fitted(&mut self.main);
        solver.limits.tolerance = tolerances.iteration;

        let (status, profile) = (&mut *self.main.status, &solver.setup.sweep);
        let nodes = solver.cache.tables.view(solver.pairs).nodes() as u32;
        let mut sweep = profile.work[0] + profile.work[1] * f64::from(nodes);
        if !profile.is_presolved() {
            sweep += solver.kernel.system().solver_work();
        } else if status.warm_start != Some(Unknowns::Forces) {
            sweep *= FALLBACK_WORK;
        }
        let sweeps = (status.stats.sweeps - before.sweeps) as u32;
        let jacobians = (status.stats.factorisations - before.factorisations) as u32;
        if status.selector.calibration.measurements == 0 {
            status.selector.calibration.sweeps = sweeps;
        }
        let solving = f64::from(sweeps) * sweep + f64::from(jacobians) * JACOBIAN_WORK;
        status
            .selector
            .count_work(solving + overhead(self.main.vectors.len) + 2.0);
        result.ok().and(status.warm_start)
    }

    /// Commits the attempt, unless a measurement is due and finds it too far off. Returns the error if it was measured.
    #[inline(always)]
    fn accept_if_accurate(
        &mut self,
        parameters: MethodParameters,
        unknowns: Unknowns,
    ) -> Result<Option<f64>, Error> {
        let (solver, main, tolerances) = (&mut self.solver, &mut self.main, &self.tolerances);
        let end = solver.end_of_fitted(main, unknowns, tolerances);
        let estimate = solver.estimate(main, &end);
        let projection = solver.projection(main, &estimate, tolerances);
        let known = &main.status.selector.calibration;
        let is_trusted = main.status.stats.steps < known.due
            && estimate.defect <= known.limit
            && projection.shift <= tolerances.error
            && !estimate.exposes_error;
        let measured = (!is_trusted).then(|| {
            solver
                .fitted_error(
                    [main, &mut self.reference],
                    unknowns,
                    estimate.defect,
                    tolerances,
                )
                .max(projection.shift)
        });
        if measured.is_none_or(|error| error <= tolerances.error) {
            let step = LastStep::Fitted {
                parameters,
                unknowns,
                was_measured: !is_trusted,
            };
            solver
                .commit(main, &end, projection, step)
                .inspect_err(|_| main.status.warm_start = None)?;
            main.status
                .selector
                .calibration
                .record_step(estimate.defect);
            main.status.previous = PreviousAttempt::None;
        }
        Ok(measured)
    }
}

impl<'a> StageSolver<'a> {
    /// Takes a step with the present tables on a copy of the state, and leaves its end as the attempt's.
    #[inline(always)]
    pub(super) fn attempt_fitted(
        &mut self,
        Trajectory { status, vectors }: &mut Trajectory<'_>,
    ) -> Result<(), Error> {
        let before = (status.clock, status.stats.steps, status.last_step);
        status.clock.h = self.cache.parameters.h;
        let result = self.fitted_steps(
            &mut Trajectory {
                status,
                vectors: vectors.on_copy(),
            },
            1,
        );
        (status.clock, status.stats.steps, status.last_step) = before;
        result
    }

    /// Writes the edges of that attempt, and describes its end.
    #[inline(always)]
    pub(super) fn end_of_fitted<'t>(
        &self,
        Trajectory { status, vectors }: &mut Trajectory<'_>,
        unknowns: Unknowns,
        tolerances: &'t Tolerances,
    ) -> EndPoint<'t> {
        let (tables, layout) = (self.cache.tables.view(self.pairs), self.cache.layout);
        match unknowns {
            Unknowns::Forces => self.kernel.take_edges(tables, vectors, layout.cpu),
            Unknowns::Gamma => {
                let mut vectors = vectors.reborrow();
                let gamma = core::mem::take(&mut vectors.gamma);
                take_any_edges(
                    &mut vectors.parts().attempt,
                    layout,
                    &tables.modal.edge,
                    gamma,
                );
            }
        }
        let MethodParameters { h, omega, .. } = self.cache.parameters;
        EndPoint {
            t: status.clock.roughly_after(0) + h,
            size: h.abs(),
            // An oscillation's amplitude is its top speed over ω.
            slope_time: h.abs() / larger(2.0 * omega * h.abs(), 4.0),
            tolerances,
            has_unborn: status.has_unborn,
            is_fitted: true,
        }
    }

    /// The error of the attempt, which has this `defect`. A long one also tells a better ω.
    #[cold]
    #[inline(never)]
    fn fitted_error(
        &mut self,
        [main, reference]: [&mut Trajectory<'a>; 2],
        unknowns: Unknowns,
        defect: f64,
        tolerances: &Tolerances,
    ) -> f64 {
        if !self.cache.parameters.is_long() {
            return self.calibrate([main, reference], defect, tolerances);
        }
        let omega = self.frequency_of_long_step(main, unknowns);
        let error = error_from_defect(defect, tolerances)
            .unwrap_or_else(|| self.calibrate([main, reference], defect, tolerances));
        main.status.selector.set_frequency(omega);
        error
    }

    /// The frequency that a long attempt shows, far better than a polynomial step could; none if nothing
    /// oscillates any more.
    fn frequency_of_long_step(&self, main: &mut Trajectory<'_>, unknowns: Unknowns) -> Option<f64> {
        let (MethodParameters { h, omega, .. }, mut vectors) =
            (self.cache.parameters, main.vectors.reborrow());
        let gamma = core::mem::take(&mut vectors.gamma);
        if unknowns == Unknowns::Forces {
            self.write_gamma(vectors.y(), vectors.forces, gamma);
        }
        let mut sums = [0.0; 2];
        for (at, scale) in vectors.parts().attempt.scales.iter().enumerate() {
            let column = self
                .cache
                .layout
                .column(gamma, at)
                .map(|entry| entry / scale * h);
            let parts = self.cache.tables.shape.detuning(&column);
            sums = [sums[0] + parts[0], sums[1] + parts[1]];
        }
        Some(omega + sums[0] / sums[1] / h.abs()).filter(|&omega| sums[1] > 1.0 && omega > 0.0)
    }

    /// Measures the error of the attempt against a reference solution, and takes note of it with its `defect`.
    fn calibrate(
        &mut self,
        [main, reference]: [&mut Trajectory<'a>; 2],
        defect: f64,
        tolerances: &Tolerances,
    ) -> f64 {
        let (parameters, status) = (self.cache.parameters, &mut *main.status);
        status.amplification = self.kernel.error_amplification(&mut main.vectors);
        let parts = main.vectors.parts();
        let segment = Segment {
            method: Some(parameters),
            ..Segment::ahead_of(status, parameters.h, Some(status.controller.size))
        };
        // Polynomial steps stay far below their tolerance.
        let divisor = if parameters.is_long() { 64.0 } else { 1.0 };
        let finer = tolerances.for_reference(tolerances.error / divisor);
        let (mut error, mut frequency) = (None, None);
        let mut measure = |solver: &mut StageSolver<'_>| {
            error = solver
                .measure_error(
                    reference,
                    [parts.state.hi, parts.attempt.hi],
                    &segment,
                    finer,
                    &mut frequency,
                )
                .ok();
        };
        if parameters.is_long() {
            self.keeping_tables(&mut measure);
        } else {
            measure(self);
        }
        // The tables may now be the reference solution's. These have been made before.
        _ = self.use_tables(parameters);

        let (selector, found) = (&mut status.selector, &*reference.status);
        status.stats.add_work(found.stats);
        selector.work += found.selector.work;
        // The first few are frequent only at first, and so no part of the cost.
        if selector.calibration.measurements > 2 {
            selector.recent_work += found.selector.work;
        }
        if let Some(frequency) = frequency {
            selector.record_frequency(frequency);
        }
        if error.is_some() {
            // The reference solution has r = 8. With a lower r, its size serves only to begin the next one.
            let is_polynomial = matches!(found.last_step, LastStep::Polynomial(_));
            if is_polynomial
                && !parameters.is_long()
                && (tolerances.r == NODES || found.stats.steps > 2)
            {
                status.controller.size = found.controller.size;
            }
            for ((known, end), truth) in parts
                .history
                .errors
                .iter_mut()
                .zip(parts.attempt.hi)
                .zip(reference.vectors.y())
            {
                *known = larger(selector.calibration.memory() * *known, (*end - truth).abs());
            }
        }
        let error = error.unwrap_or(f64::INFINITY);
        selector.calibration.record_error(
            [error, defect],
            tolerances,
            status.stats.steps,
            parameters.is_long(),
        );
        error
    }
}
