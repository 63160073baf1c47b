//! A run for the length of one call: its trajectory, its reference solution and its solver.

use super::dense::DenseOutput;
use super::reference::Segment;
use super::solver::StageSolver;
use super::trajectory::{LastStep, Trajectory, Unknowns};
use crate::Error;
use crate::basics::Clock;
use crate::control::Tolerances;
use crate::kernel::SweepKind;
use crate::number::HiLo;
use crate::tables::legendre::NODES;

/// Heun's step is right to rounding if it differs from Euler's by less than this share.
const LARGEST_BEND: f64 = 1e-11;

pub struct Integrator<'a> {
    pub solver: StageSolver<'a>,
    pub main: Trajectory<'a>,
    pub reference: Trajectory<'a>,
    /// Those of the setup, with the `max_step` of the present step.
    pub tolerances: Tolerances,
    /// The step count from which `max_steps` is counted.
    pub first_step: u64,
    /// Whether the call searches for events.
    pub has_events: bool,
    /// The time for which the run is sure to go on.
    pub(super) ahead: f64,
    /// What a polynomial step costs, over what it does in a single run.
    pub(super) polynomial_price: f64,
}

impl<'a> Integrator<'a> {
    #[inline]
    pub fn new(solver: StageSolver<'a>, main: Trajectory<'a>, reference: Trajectory<'a>) -> Self {
        Self {
            tolerances: solver.setup.tolerances,
            first_step: main.status.stats.steps,
            has_events: false,
            ahead: 0.0,
            polynomial_price: 1.0,
            solver,
            main,
            reference,
        }
    }

    pub fn clock(&self) -> &Clock {
        &self.main.status.clock
    }

    pub fn time(&self) -> f64 {
        self.clock().time()
    }

    pub fn is_adaptive(&self) -> bool {
        self.solver.setup.is_adaptive()
    }

    pub fn dense_output(&mut self) -> DenseOutput<'_> {
        DenseOutput::new(
            self.solver.reborrow(),
            self.reference.reborrow(),
            self.main.last_step(),
        )
    }

    /// To be called when the kernel has been given another system.
    pub fn on_new_system(&mut self) -> Result<(), Error> {
        let is_adaptive = self.is_adaptive();
        match self.main.status.last_step {
            // Forces mean something only with the linear part that they were solved for.
            LastStep::Whole(unknowns) => {
                self.solver.recover_gamma(&mut self.main, unknowns);
                self.main.status.last_step = LastStep::Whole(Unknowns::Gamma);
                self.main.status.warm_start = Some(Unknowns::Gamma);
            }
            LastStep::Short(_) | LastStep::None if !is_adaptive => {}
            _ => self.main.status.forget_step(),
        }
        let status = &mut *self.main.status;
        (status.jacobian, status.is_outdated, status.range.due) = (None, true, 0);
        self.solver.on_new_system();
        self.solver.use_fixed_tables()
    }

    /// Undoes the last step.
    pub fn take_back(&mut self) -> Result<(), Error> {
        let (size, energy) = (self.main.status.last_size().abs(), self.main.status.energy);
        self.main.undo();
        if self.is_adaptive() {
            // Steps that are always cut short must not grow.
            let controller = &mut self.main.status.controller;
            controller.size = controller.size.min(size.max(controller.size / 4.0));
            self.solver.initialize(&mut self.main, &self.tolerances)?;
            self.main.status.energy = energy;
        }
        Ok(())
    }

    /// Takes one step shorter than the fixed ones. Where polynomial steps get to its end to rounding,
    /// they stand in for it, as they need no tables.
    pub(super) fn short_step(&mut self, h: f64) -> Result<(), Error> {
        let Self {
            solver,
            main,
            reference,
            tolerances,
            ..
        } = self;
        let size = Some(main.status.controller.size).filter(|&size| size > 0.0);
        // With a lower r, several steps would be better than the method's own one.
        let most = if tolerances.r == NODES { 4 } else { 1 };
        if solver.setup.sweep.kind != SweepKind::General
            && size.is_none_or(|size| h.abs() <= most as f64 * size)
        {
            let segment = Segment::ahead_of(main.status, h, size);
            let has_arrived = solver.cover(reference, main.vectors.y(), &segment, tolerances, most);
            let (status, mut state, end) = (
                &mut *main.status,
                main.vectors.state(),
                reference.vectors.state(),
            );
            status.stats.add_work(reference.status.stats);
            status.controller.size = reference.status.controller.size;
            end.lo
                .iter_mut()
                .zip(&*state.lo)
                .for_each(|(end, lo)| *end += lo);
            if state.commit(has_arrived, solver.limits.largest, |at| {
                HiLo::new(end.hi[at], end.lo[at])
            }) {
                status.count(1, status.clock.moved_by(h), LastStep::Polynomial(h));
                status.warm_start = None;
                return Ok(());
            }
        }
        solver.short_fitted_step(main, h)
    }

    /// Moves the state by a time `h` of the size of rounding, with Heun's method, and leaves the last step as it
    /// is. False if that would not be right to rounding.
    pub(super) fn drift(&mut self, h: f64) -> bool {
        self.solver.check_range(&mut self.main);
        self.main.status.stats.evaluations += 2;
        let (t, limits, state) = (self.time(), self.solver.limits, self.main.vectors.state());
        self.solver
            .with_slope(state.hi.len(), |f, [y, first, second]| {
                f(t, state.hi, first);
                (0..y.len()).for_each(|at| y[at] = state.hi[at] + h * first[at]);
                f(t + h, y, second);
                let is_straight = (0..y.len()).all(|at| {
                    let size = y[at].abs() + (h * first[at]).abs();
                    (h * (second[at] - first[at])).abs() <= LARGEST_BEND.max(limits.epsilon) * size
                        && size < limits.largest
                });
                for at in 0..if is_straight { y.len() } else { 0 } {
                    let end = HiLo::sum(
                        state.hi[at],
                        h * first[at].midpoint(second[at]) + state.lo[at],
                    );
                    (state.hi[at], state.lo[at]) = (end.hi, end.lo);
                }
                is_straight
            })
    }
}
