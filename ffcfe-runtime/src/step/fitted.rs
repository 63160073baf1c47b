//! A fitted step of an adaptive run: an attempt on a copy of the state, whose error is known from measurements.

use super::integrator::Integrator;
use super::polynomial::overhead;
use super::reference::Segment;
use super::solver::StageSolver;
use super::trajectory::{LastStep, Trajectory, Unknowns};
use crate::Error;
use crate::basics::MethodParameters;
use crate::basics::constants::{
    FALLBACK_WORK, JACOBIAN_WORK, LEAST_ITERATION, MARGIN, MOTIONS, REFERENCE_SHARE, SLOPE_SHARE,
    TARGET_SHARE,
};
use crate::contract::Monitor;
use crate::control::{Tolerances, error_from_defect};
use crate::kernel::{EndPoint, PreviousAttempt, take_any_edges};
use crate::number::larger;
use crate::tables::legendre::NODES;

/// What has become of a fitted attempt.
pub enum Outcome {
    Accepted,
    Inaccurate,
    /// A kink, a pulse or a barrier lies after this share of it.
    Obstructed(f64),
}

impl Integrator<'_> {
    /// Attempts a step of the `method`, which `is_cut` if it is shorter than the selector's.
    #[inline(never)]
    pub(super) fn fitted_step(
        &mut self,
        method: MethodParameters,
        is_cut: bool,
    ) -> Result<Outcome, Error> {
        if is_cut {
            self.main.status.forget_tables();
        }
        let parameters = method.with_h(method.h.copysign(self.main.status.clock.h));
        let unknowns = self.attempt(parameters);
        let mut clear = 1.0;
        if let (Some(unknowns), Some(Monitor::Divisor | Monitor::Exponent | Monitor::Switch)) =
            (unknowns, self.solver.cache.last_monitor)
        {
            let findings = self.solver.monitor_fitted(&mut self.main, unknowns);
            clear = findings.resolved_share().min(findings.kink);
        }
        let measured = match unknowns {
            _ if clear < 1.0 => None,
            Some(unknowns) => self.accept_if_accurate(parameters, unknowns)?,
            None => Some(f64::INFINITY),
        };
        let is_accepted =
            clear == 1.0 && measured.is_none_or(|error| error <= self.tolerances.error);
        let status = &mut *self.main.status;
        if !is_accepted {
            status.stats.rejected += 1;
            status.warm_start = None;
        }
        if is_cut {
            status.forget_tables();
        }
        if let Some(error) = measured.filter(|_| !(is_cut && is_accepted)) {
            self.select(&|selector, context| selector.on_measured_error(error, context));
        }
        Ok(match is_accepted {
            true => Outcome::Accepted,
            false if clear < 1.0 => {
                Outcome::Obstructed(larger(clear * (1.0 - MARGIN), f64::EPSILON))
            }
            false => Outcome::Inaccurate,
        })
    }

    /// Solves the step, and counts its work. Returns what it solved for, unless it failed.
    #[inline(always)]
    fn attempt(&mut self, parameters: MethodParameters) -> Option<Unknowns> {
        let (solver, tolerances) = (&mut self.solver, &self.tolerances);
        solver.use_tables(parameters).ok()?;
        solver.write_floors(
            &mut self.main,
            [parameters.h.abs(), slope_time(parameters)],
            tolerances,
        );
        let status = &*self.main.status;
        // No iteration gets below the noise of f.
        let noise =
            (status.floors.rounding * parameters.h.abs()).min(TARGET_SHARE * tolerances.error);
        let wanted = tolerances.iteration / larger(status.amplification / MOTIONS, 1.0);
        let before = status.stats;
        solver.limits.tolerance =
            larger(wanted, larger(noise, LEAST_ITERATION * tolerances.epsilon));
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

/// An oscillation's amplitude is its top speed over ω.
fn slope_time(parameters: MethodParameters) -> f64 {
    parameters.h.abs() / larger(2.0 * parameters.nu(), 1.0 / SLOPE_SHARE)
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
        let h = self.cache.parameters.h;
        EndPoint {
            t: status.clock.roughly_after(0) + h,
            size: h.abs(),
            slope_time: slope_time(self.cache.parameters),
            tolerances,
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
        let MethodParameters { h, omega, .. } = self.cache.parameters;
        let (gamma, mut vectors) = self.gamma_of_attempt(&mut main.vectors, unknowns);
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
        let share = if parameters.is_long() {
            REFERENCE_SHARE
        } else {
            1.0
        };
        let finer = tolerances.for_reference(share * tolerances.error);
        let (mut error, mut frequency) = (None, None);
        let mut measure = |solver: &mut StageSolver<'_>| {
            error = solver
                .measure_error(
                    reference,
                    [parts.state.hi, parts.attempt.hi, parts.attempt.floors],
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
                *known = larger(
                    f64::from(selector.calibration.measurements > 0) * *known,
                    (*end - truth).abs(),
                );
            }
        }
        let error = error.unwrap_or(f64::INFINITY);
        selector.calibration.record_error(
            [error, defect],
            tolerances,
            status.stats.steps,
            parameters.is_long(),
        );
        if error > TARGET_SHARE * tolerances.error {
            status.review_rounding();
        }
        error
    }
}
