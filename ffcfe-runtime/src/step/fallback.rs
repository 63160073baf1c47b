//! The fitted steps that the general sweep takes: those on which the kernel's own sweep failed, and short ones.

use super::newton::{self, FirstTry};
use super::solver::StageSolver;
use super::trajectory::{LastStep, Trajectory, Unknowns};
use crate::Error;
use crate::basics::{MethodParameters, Stats, tightest};
use crate::contract::MAX_NODES;
use crate::kernel::{Limits, StateParts, finish, keeps_energy};
use crate::sweeps::StepSweep;
use crate::sweeps::general::GeneralSweep;
use crate::tables::{Pair, TableView, Tables, with_pairs};

/// Tables to use in place of the solver's.
type OtherTables<'a> = Option<(&'a Tables, &'a [Pair], MethodParameters)>;

impl StageSolver<'_> {
    /// Takes a whole step.
    #[cold]
    pub(super) fn fallback_step(&mut self, trajectory: &mut Trajectory<'_>) -> Result<(), Error> {
        let first_try = (trajectory.status.jacobian.take())
            .map_or(FirstTry::FreshJacobian, FirstTry::KeptFactors);
        match self.keep_energy(trajectory, None, first_try) {
            Err(_) if self.recheck_range(trajectory) => {
                self.keep_energy(trajectory, None, FirstTry::FreshJacobian)?
            }
            result => result?,
        }
        let status = &mut *trajectory.status;
        status.count(1, status.clock.after(1), LastStep::Whole(Unknowns::Gamma));
        status.warm_start = Some(Unknowns::Gamma);
        Ok(())
    }

    /// Takes one step shorter than the fixed ones, with tables of its own.
    pub(super) fn short_fitted_step(
        &mut self,
        trajectory: &mut Trajectory<'_>,
        h: f64,
    ) -> Result<(), Error> {
        let (setup, parameters) = (self.setup, self.cache.parameters.with_h(h));
        let first_try = if setup.sweep.is_presolved() {
            FirstTry::FreshJacobian
        } else {
            FirstTry::Sweeps
        };
        self.cache.short_shape = with_pairs(self.pairs.len(), |pairs| {
            let tables = setup.family.tables(parameters, setup.settings.cpu, pairs)?;
            self.check_range(trajectory);
            if tables.modal.is_two_scale() && !setup.system.properties.is_autonomous {
                self.refuse_fast_forcing(trajectory, tables.view(pairs).slow_nodes(), h)?;
            }
            let result =
                self.keep_energy(trajectory, Some((&tables, pairs, parameters)), first_try);
            trajectory.status.jacobian = None;
            result.map(|()| tables.shape)
        })?;
        let status = &mut *trajectory.status;
        status.count(1, status.clock.moved_by(h), LastStep::Short(h));
        status.warm_start = None;
        Ok(())
    }

    /// Takes one step, and again with the largest rule if it changes H too much.
    fn keep_energy(
        &mut self,
        trajectory: &mut Trajectory<'_>,
        other: OtherTables<'_>,
        first_try: FirstTry,
    ) -> Result<(), Error> {
        let step = other.map(|(tables, pairs, parameters)| (tables.view(pairs), parameters));
        match self.solve_generally(trajectory, step, self.limits, first_try) {
            Err(Error::EnergyLost { .. }) if self.with_largest_rule(trajectory, other) => Ok(()),
            result => result,
        }
    }

    #[cold]
    #[inline(never)]
    fn with_largest_rule(
        &mut self,
        trajectory: &mut Trajectory<'_>,
        other: OtherTables<'_>,
    ) -> bool {
        let (tables, _, parameters) =
            other.unwrap_or((&self.cache.tables, &[], self.cache.parameters));
        let (modal, mut pairs) = (tables.modal.clone(), [Pair::default(); MAX_NODES / 2]);
        let limits = Limits {
            tolerance: tightest(self.limits.epsilon),
            ..self.limits
        };
        tables.largest_rule(&mut pairs) && {
            let step = (
                TableView {
                    modal: &modal,
                    pairs: &pairs,
                },
                parameters,
            );
            self.solve_generally(trajectory, Some(step), limits, FirstTry::FreshJacobian)
                .is_ok()
        }
    }

    /// Solves one step and commits it, but does not count it.
    fn solve_generally(
        &mut self,
        trajectory: &mut Trajectory<'_>,
        other: Option<(TableView<'_>, MethodParameters)>,
        limits: Limits,
        first_try: FirstTry,
    ) -> Result<(), Error> {
        let time = trajectory.status.clock.time();
        let (result, work) = self.with_general(trajectory, other, |sweep, state, anchor| {
            if let FirstTry::KeptFactors(kept) = first_try
                && !sweep.data.has_factors(sweep.equations, kept.time, anchor)
            {
                // This was counted when it was first done.
                sweep.data.factorise(sweep.equations, kept.time, anchor);
                sweep.data.work = Stats::default();
            }
            sweep.guess(time, state.now());
            let result = newton::solve(sweep, first_try, anchor, &limits).and_then(|kept| {
                sweep.conclude();
                if limits.guards && loses_energy(sweep, limits.epsilon) {
                    return Err(Error::EnergyLost { time });
                }
                finish(sweep, state, true, &limits)
                    .then_some(kept)
                    .ok_or(Error::NotFinite { time })
            });
            (result, sweep.data.work)
        });
        trajectory.status.stats.add_work(work);
        trajectory.status.jacobian = result?.filter(|_| self.cache.workspace.keeps_factors());
        Ok(())
    }

    /// Lends the general sweep for the trajectory's next step, with the state and Newton's anchor.
    pub(super) fn with_general<R>(
        &mut self,
        Trajectory { status, vectors }: &mut Trajectory<'_>,
        other: Option<(TableView<'_>, MethodParameters)>,
        user: impl FnOnce(&mut GeneralSweep<'_>, &mut StateParts<&mut [f64]>, &mut [f64]) -> R,
    ) -> R {
        let cache = &mut *self.cache;
        let step = other.unwrap_or_else(|| (cache.tables.view(self.pairs), cache.parameters));
        cache.workspace.lend_all(|memory| {
            let mut sweep = GeneralSweep::new(
                self.kernel.system_mut(),
                step,
                cache.layout,
                vectors.gamma,
                memory,
            );
            sweep.order = status.orders[Unknowns::Gamma as usize];
            sweep.is_warm =
                status.warm_start == Some(Unknowns::Gamma) && status.clock.h == step.1.h;
            user(
                &mut sweep,
                &mut StateParts::within(vectors.state, vectors.len),
                vectors.anchor,
            )
        })
    }
}

/// Whether the step changes H by more than it may, and than rounding explains. An H that has no
/// value at the start, though its force has, promises nothing.
fn loses_energy(sweep: &mut GeneralSweep<'_>, epsilon: f64) -> bool {
    let [before, after] = [false, true].map(|is_end| sweep.terms(is_end));
    let is_rounding = || {
        (after[0] - before[0]).abs()
            <= 16.0
                * epsilon
                * sweep
                    .equations
                    .energy_error(sweep.data.layout, sweep.data.hi)
    };
    before[1].is_finite() && !keeps_energy(before, after) && !is_rounding()
}
