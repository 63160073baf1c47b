//! The last step: its error and the states within it, from the side path, and its undoing.

use super::aim::Aim;
use super::crew::Crew;
use super::pilot::Pilot;
use super::side::{Cover, THIRDS};
use crate::Error;
use crate::number::Len;
use crate::step::engine::{Engine, PathOf, Scalar};
use crate::sweeps::collocation::is_short;
use crate::tables::Menu;
use crate::tables::legendre::NODES;

impl<E: Engine> Pilot<E> {
    pub(super) fn last_cover<'a>(&self, path: &'a PathOf<E>) -> Cover<'a, E::Number> {
        let h = path.last_size();
        let plain = self
            .settings
            .accuracy
            .map_or(0.0, |_| path.course.plan.plain.size);
        Cover {
            y0: &path.state.start,
            clock: path.clock.later_by(-h),
            h,
            plain,
            tuning: match self.settings.accuracy {
                None => Some(self.settings.tuning),
                Some(_) => Some(path.course.plan.used).filter(|tuning| tuning.h != 0.0),
            },
            audit: path.audit,
        }
    }

    /// The error of the last step, relative to each component's size.
    pub fn step_error(&mut self, path: &PathOf<E>) -> Result<f64, Error> {
        if path.last_size() == 0.0 || path.course.plan.is_outdated {
            return Err(Error::NoStep);
        }
        self.equip(path);
        self.forget_path();
        let cover = self.last_cover(path);
        let aim = Aim::exact::<E::Equations>(self.aim.floor);
        let error = (self.crew).measure(&mut self.side, &cover, &path.state.hi, aim, &mut None);
        self.forget_path();
        self.tune().and(error)
    }

    /// Puts `path` back at the start of its last step.
    pub fn take_back(&mut self, path: &mut PathOf<E>) -> Result<(), Error> {
        let h = path.last_size();
        let energy = path.course.plan.energy;
        path.undo();
        self.has_side = false;
        if self.settings.accuracy.is_some() {
            // Steps that are always cut short must not grow.
            let plain = &mut path.course.plan.plain;
            plain.size = plain.size.min(h.abs().max(plain.size / 4.0));
            self.crew.survey(path, &self.aim)?;
            path.course.plan.energy = energy;
        }
        Ok(())
    }

    /// Writes the state at `tau` in a last step that has no γ of its own.
    pub fn state_within(
        &mut self,
        path: &PathOf<E>,
        tau: f64,
        out: &mut [Scalar<E>],
    ) -> Result<(), Error> {
        if tau == 0.0 {
            crate::basics::convert(&path.state.start, out);
            return Ok(());
        }
        let aim = Aim {
            r: NODES,
            is_dense: true,
            is_main: false,
            max_step: f64::INFINITY,
            ..self.aim
        };
        let cover = self.last_cover(path);
        let has_begun = core::mem::take(&mut self.has_side);
        let had_factors = core::mem::take(&mut self.crew.driver.scratch.has_factors);
        let (mut cover, mut tau, mut has_begun) = (cover, tau, has_begun);
        // A long step's own u(τ) lacks harmonics that its end takes into account. So a shorter long
        // step goes most of the way, and plain ones the rest.
        let part = cover
            .tuning
            .filter(|tuning| tuning.is_long())
            .and_then(|tuning| {
                self.crew
                    .driver
                    .recipe
                    .long_step(tuning.with_h(tau * cover.h))
            });
        let part = part.filter(|part| part.omega * part.h.abs() > THIRDS);
        if let Some(part) = part {
            Crew::<E>::begin_cover(&mut self.side, &cover, part.h);
            self.crew.driver.tune(part)?;
            self.crew.driver.advance(&mut self.side, 1)?;
            self.trial.hi.copy_from_slice(&self.side.state.hi);
            let h = cover.h - part.h;
            (tau, has_begun) = ((tau * cover.h - part.h) / h, false);
            cover = Cover {
                y0: &self.trial.hi,
                clock: cover.clock.later_by(part.h),
                h,
                ..cover
            };
        }
        let within = (self.crew).seek(&mut self.side, &cover, (tau, has_begun), &aim)?;
        let presolved = self.crew.driver.presolved_gamma(&self.side);
        let u = self.crew.output(&self.side, presolved.as_ref());
        u.evaluate(&u.shape.psi(within), out);
        self.crew.driver.scratch.has_factors =
            had_factors && is_short(E::Dim::N) && part.is_none() && cover.stiff_tuning().is_none();
        self.has_side = part.is_none();
        Ok(())
    }
}
