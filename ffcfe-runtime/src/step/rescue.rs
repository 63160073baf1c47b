//! The steps that an engine's own sweep does not take: those on which it failed, and short ones.

use super::attempt::{finish, keeps_energy};
use super::driver::Driver;
use super::engine::{Engine, PathOf};
use super::fallback::{self, Opening};
use super::path::Last;
use crate::Error;
use crate::basics::{Settings, Stats, carve, convert, tightest};
use crate::contract::MAX_NODES;
use crate::number::{HiLo, Len, Real};
use crate::sweeps::StepSweep;
use crate::sweeps::general::{Equations, GeneralSweep, OdeSystem};
use crate::tables::{Pair, Recipe, TableView, TablesOf};

/// Heun's step is right to rounding if it differs from Euler's by less than this share.
const LARGEST_BEND: f64 = 1e-11;

impl<E: Engine> Driver<E> {
    #[cold]
    pub(super) fn rescue(&mut self, path: &mut PathOf<E>) -> Result<(), Error> {
        let opening = path
            .kept
            .take()
            .map_or(Opening::FreshJacobian, Opening::KeptFactors);
        match self.keep_energy(path, None, opening) {
            Err(_) if self.audit_again(path) => {
                self.keep_energy(path, None, Opening::FreshJacobian)?
            }
            result => result?,
        }
        path.count(1, Last::Whole);
        Ok(())
    }

    /// Takes one step shorter than the others.
    pub fn short_step(&mut self, path: &mut PathOf<E>, h: f64) -> Result<(), Error> {
        let mut settings = self.settings;
        settings.tuning.h = h;
        let tables = self.recipe.tables(settings.tuning, settings.cpu)?;
        let opening = if E::PRESOLVES {
            Opening::FreshJacobian
        } else {
            Opening::Sweeps
        };
        self.audit(path);
        if tables.modal.is_two_scale() {
            self.refuse_fast_forcing(path, tables.view().slow_nodes(), h)?;
        }
        self.equations.forget_tables();
        let result = self.keep_energy(path, Some((&tables, &settings)), opening);
        self.equations.forget_tables();
        path.kept = None;
        result?;
        path.clock = path.clock.moved_by(h);
        path.stats.steps += 1;
        path.count(0, Last::Short(h));
        self.short_shape = Some(tables.shape);
        Ok(())
    }

    /// Moves `y` along its tangent at the time `t`, for the time `h`.
    pub fn slide<T: Real>(&mut self, t: f64, y: &mut [T], h: f64) {
        self.scratch.has_factors &= E::Dim::N > 0;
        self.scratch.lend(|mut scratch| {
            let [from, slope] = [(); 2].map(|()| carve::<f64>(&mut scratch, y.len()));
            convert(y, from);
            self.equations
                .slope::<E::Dim>(self.layout, t, from, slope, scratch);
            (0..y.len()).for_each(|at| y[at] = T::from_f64(from[at] + h * slope[at]));
        });
    }

    /// Moves the state by a time of the size of rounding, and leaves the last step as it is. False
    /// if that would not be right to rounding.
    pub fn drift(&mut self, path: &mut PathOf<E>, h: f64) -> bool {
        self.audit(path);
        path.stats.evaluations += 2;
        self.scratch.has_factors &= E::Dim::N > 0;
        let layout = self.layout;
        let t = path.clock.time();
        let state = &mut path.state;
        self.scratch.lend(|mut scratch| {
            let [y, first, second] = [(); 3].map(|()| carve::<f64>(&mut scratch, state.hi.len()));
            convert(&state.hi, y);
            self.equations.slope::<E::Dim>(layout, t, y, first, scratch);
            y.iter_mut()
                .zip(&*first)
                .for_each(|(y, slope)| *y += h * slope);
            self.equations
                .slope::<E::Dim>(layout, t + h, y, second, scratch);
            let largest_bend = LARGEST_BEND.max(self.settings.epsilon);
            let is_straight = (0..y.len()).all(|at| {
                let size = y[at].abs() + (h * first[at]).abs();
                (h * (second[at] - first[at])).abs() <= largest_bend * size
                    && size < self.settings.largest
            });
            for at in 0..if is_straight { y.len() } else { 0 } {
                let rise = h * first[at].midpoint(second[at]) + state.lo[at].to_f64();
                HiLo {
                    hi: state.hi[at],
                    lo: state.lo[at],
                } = HiLo::sum(state.hi[at].to_f64(), rise).rounded();
            }
            is_straight
        })
    }

    /// Takes one step with the `short` tables if there are some, and again with the largest rule if
    /// it changes H too much.
    fn keep_energy(
        &mut self,
        path: &mut PathOf<E>,
        short: Option<(&TablesOf<E::Recipe>, &Settings)>,
        opening: Opening,
    ) -> Result<(), Error> {
        let own = short.map(|(tables, settings)| (tables.view(), settings));
        match self.fall_back(path, own, opening) {
            Err(lost @ Error::EnergyLost { .. }) if E::Equations::IS_GUARDED => self
                .with_largest_rule(path, short)
                .then_some(())
                .ok_or(lost),
            result => result,
        }
    }

    #[cold]
    #[inline(never)]
    fn with_largest_rule(
        &mut self,
        path: &mut PathOf<E>,
        short: Option<(&TablesOf<E::Recipe>, &Settings)>,
    ) -> bool {
        let (tables, settings) = short.unwrap_or((&self.tables, &self.settings));
        let mut scratch = [Pair::default(); MAX_NODES / 2];
        let modal = tables.modal;
        if !self.recipe.largest_rule(tables, &mut scratch) {
            return false;
        }
        let tables = TableView {
            modal: &modal,
            pairs: &scratch,
        };
        let settings = Settings {
            tolerance: tightest(settings.epsilon),
            ..*settings
        };
        self.fall_back(path, Some((tables, &settings)), Opening::FreshJacobian)
            .is_ok()
    }

    /// Takes one step by the general sweep, with the `other` tables if there are some.
    fn fall_back(
        &mut self,
        path: &mut PathOf<E>,
        other: Option<(TableView<'_>, &Settings)>,
        opening: Opening,
    ) -> Result<(), Error> {
        let time = path.clock.time();
        let had_factors = core::mem::replace(&mut self.scratch.has_factors, true);
        let (_, mut context) = self.context(path);
        if let Some(other) = other {
            (context.tables, context.settings) = other;
        }
        let settings = context.settings;
        let (result, work) = context.with_general(|general, state, anchor| {
            if let (Opening::KeptFactors(kept), false) = (opening, had_factors) {
                // This was counted when it was first done.
                general.linearise(kept.time, anchor);
                general.data.work = Stats::default();
            }
            general.guess(time, state.now());
            let result = fallback::solve(general, opening, anchor, settings).and_then(|kept| {
                StepSweep::<f64>::conclude(general);
                if settings.guards && loses_energy(general, settings) {
                    return Err(Error::EnergyLost { time });
                }
                let has_moved = finish(general, state, true, settings);
                has_moved.then_some(kept).ok_or(Error::NotFinite { time })
            });
            (result, general.data.work)
        });
        path.stats.add_work(work);
        path.kept = result?.filter(|_| self.scratch.keeps());
        Ok(())
    }
}

/// Whether the step changes H by more than it may, and than rounding explains. An H that has no
/// value at the start, though its force has, promises nothing.
fn loses_energy(general: &mut GeneralSweep<'_>, settings: &Settings) -> bool {
    let [before, after] = [false, true].map(|is_end| StepSweep::<f64>::terms(general, is_end));
    let is_rounding =
        || (after[0] - before[0]).abs() <= 16.0 * settings.epsilon * general.energy_error();
    before[1].is_finite() && !keeps_energy(before, after) && !is_rounding()
}
