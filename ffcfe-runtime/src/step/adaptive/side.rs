//! The side path, which covers a step again in shorter ones: to measure its error, or to give the
//! states within it to the tolerance.

use super::aim::Aim;
use super::crew::Crew;
use super::frequency::Frequency;
use crate::Error;
use crate::basics::{MethodParameters, Stats};
use crate::contract::Row;
use crate::number::{Real, Value};
use crate::rows::Layout;
use crate::step::clock::Clock;
use crate::step::course::Plan;
use crate::step::engine::{Engine, PathOf, Rows};
use crate::step::path::{Audit, Last};
use crate::tables::ShapeFunctions;
use crate::tables::legendre::{NODES, Polynomial};

/// A step that needs more plain ones than this is stiff, and is covered by its own kind.
pub const MOST_PLAIN_STEPS: u64 = 64;

/// The ν from which a third of a long step is long too.
pub const THIRDS: f64 = 72.0;

/// A step to be covered.
pub struct Cover<'a, N> {
    pub y0: &'a [N],
    /// At its start.
    pub clock: Clock,
    pub h: f64,
    /// The size of a plain step there; 0 if that is not known.
    pub plain: f64,
    /// Its tables, unless it is plain itself.
    pub tuning: Option<MethodParameters>,
    pub audit: Audit,
}

impl<'a, N: Real> Cover<'a, N> {
    /// A plain step of size `h` from the state of `path`.
    pub fn ahead_of<E: Engine<Number = N>>(path: &'a PathOf<E>, h: f64, plain: f64) -> Self {
        Self {
            y0: &path.state.hi,
            clock: path.clock,
            h,
            plain,
            tuning: None,
            audit: path.audit,
        }
    }

    /// The first plain step within it.
    pub fn first_part(&self) -> f64 {
        if self.plain > 0.0 {
            self.plain.min(self.h.abs()).copysign(self.h)
        } else {
            self.h
        }
    }

    /// Its tables, if plain steps would be too many.
    pub fn stiff_tuning(&self) -> Option<MethodParameters> {
        let is_stiff = self.plain > 0.0 && self.h.abs() > MOST_PLAIN_STEPS as f64 * self.plain;
        self.tuning
            .filter(|tuning| is_stiff || tuning.is_long() && tuning.omega * self.h.abs() > THIRDS)
    }
}

impl<E: Engine> Crew<E> {
    /// Puts `side` at the start of the step, with a clock that shows steps of size `h`.
    #[inline(never)]
    pub(super) fn begin_cover(side: &mut PathOf<E>, cover: &Cover<'_, E::Number>, h: f64) {
        side.state.hi.copy_from_slice(cover.y0);
        side.state.lo.fill(Default::default());
        side.clock = Clock {
            start: cover.clock.time(),
            h,
            ..cover.clock.later_by(0.0)
        };
        side.forget_tables();
        // Only a run that has not begun has had no audit.
        side.audit = Audit {
            due: u64::from(cover.audit.due > 0) * u64::MAX,
            ..cover.audit
        };
        (side.gamma_order, side.force_order) = (0, 0);
        (side.stats, side.course.plan) = (Stats::default(), Plan::default());
        side.course.plan.plain.size = h.abs();
    }

    /// How much of the step lies ahead of `side`.
    pub(super) fn ahead(side: &PathOf<E>, cover: &Cover<'_, E::Number>) -> f64 {
        side.clock.between(&cover.clock.later_by(cover.h)) * cover.h.signum()
    }

    /// Takes `side` through the step in at `most` so many plain ones. False if they fail.
    pub(super) fn cover_plainly(
        &mut self,
        side: &mut PathOf<E>,
        cover: &Cover<'_, E::Number>,
        aim: &Aim,
        most: u64,
    ) -> bool {
        let first = if cover.plain > 0.0 {
            cover.plain
        } else {
            cover.h.abs()
        };
        Self::begin_cover(side, cover, first.copysign(cover.h));
        self.go_on_plainly(side, cover, aim, most)
    }

    #[inline(never)]
    fn go_on_plainly(
        &mut self,
        side: &mut PathOf<E>,
        cover: &Cover<'_, E::Number>,
        aim: &Aim,
        most: u64,
    ) -> bool {
        for _ in 0..most {
            match self.plain_step(side, aim, Self::ahead(side, cover)) {
                Ok(false) => {}
                outcome => return outcome.is_ok(),
            }
        }
        false
    }

    /// The error of `end` as the end of the step, if that is well above `aim`'s tolerance. The
    /// frequency is `seen` on the way, and each component's error is left in the gauge's tail.
    pub(super) fn measure(
        &mut self,
        side: &mut PathOf<E>,
        cover: &Cover<'_, E::Number>,
        end: &[E::Number],
        mut aim: Aim,
        seen: &mut Option<Frequency>,
    ) -> Result<f64, Error> {
        aim.max_step = 0.6 * cover.h.abs();
        let most = if cover.tuning.is_some() {
            2 * MOST_PLAIN_STEPS
        } else {
            1 << 20
        };
        let is_plain = cover.stiff_tuning().is_none() && {
            self.cover_plainly(side, cover, &aim, 1);
            *seen = Some(Frequency::of(&side.course));
            side.stats.steps == 1 && self.go_on_plainly(side, cover, &aim, most)
        };
        let mut shared = 0.0;
        if !is_plain {
            let tuning = cover.tuning.ok_or(Error::Singular {
                time: cover.clock.time(),
            })?;
            // Uneven parts, since halves can share a resonance with the whole.
            Self::begin_cover(side, cover, cover.h / 3.0);
            self.survey(side, &aim)?;
            let third = tuning.with_h(cover.h / 3.0);
            self.driver.tune(third)?;
            self.driver.advance(side, 3 - u64::from(third.is_long()))?;
            if third.is_long() {
                shared = self.last_third(side, &aim, third)?;
            }
        }
        let mut largest = 0.0_f64;
        for (at, scale) in side.course.scales.iter().enumerate() {
            let [y0, y1, truth] = [cover.y0, end, &side.state.hi].map(|y| y[at].to_f64());
            let scale = scale.max(y0.abs()).max(y1.abs()) + f64::TINY;
            self.gauge.tail[at] = (y1 - truth).abs();
            largest = largest.max(self.gauge.tail[at] / scale);
        }
        Ok(largest + shared)
    }

    /// Takes `side` on through a step whose dense output is wanted, until it has passed `tau`.
    /// Returns where that lies in the side's last step.
    pub(super) fn seek(
        &mut self,
        side: &mut PathOf<E>,
        cover: &Cover<'_, E::Number>,
        (tau, has_begun): (f64, bool),
        aim: &Aim,
    ) -> Result<f64, Error> {
        // Dense output has the order r + 1, and step ends 2r.
        let r = self.driver.layout.r as f64;
        let parts = || Value::powf(aim.tolerance, -r / ((2.0 * r + 1.0) * (r + 1.0)));
        let stiff = cover
            .stiff_tuning()
            .filter(|tuning| !tuning.is_long())
            .map(|tuning| tuning.with_h(cover.h / libm::ceil(parts() + 2.0)));
        // From the start of the side's last step, so that a small τ keeps its digits.
        let within = |side: &PathOf<E>| {
            let last = side.last_size();
            let before = if side.stats.steps > 1 {
                cover.clock.between(&side.clock.later_by(-last))
            } else {
                0.0
            };
            (tau * cover.h - before) / last
        };
        if !has_begun || within(side) < 0.0 {
            Self::begin_cover(
                side,
                cover,
                stiff.map_or(cover.first_part() / 3.0, |tuning| tuning.h),
            );
        }
        while side.stats.steps == 0
            || (within(side) - 1.0) * side.last_size() / cover.h > 4.0 * f64::EPSILON
        {
            if let Some(tuning) = stiff {
                self.driver.tune(tuning)?;
                self.driver.advance(side, 1)?;
            } else if self.plain_step(side, aim, Self::ahead(side, cover))? {
                break;
            }
        }
        Ok(within(side))
    }

    /// u(τ) of the last step of `path`, which has a γ: its own, or this `presolved` one.
    pub fn output<'a>(
        &'a self,
        path: &'a PathOf<E>,
        presolved: Option<&'a Rows<E>>,
    ) -> Output<'a, E::Number> {
        let driver = &self.driver;
        let mut output = Output {
            start: &path.state.start,
            h: path.last_size(),
            gamma: presolved.unwrap_or(&path.gamma),
            layout: driver.layout,
            shape: &driver.tables.shape,
        };
        match (path.last, &driver.short_shape) {
            _ if path.course.plan.taken != 0.0 => {
                (output.gamma, output.shape) = (&path.course.gamma, &Polynomial);
                output.layout.r = NODES;
            }
            (Last::Short(_), Some(shape)) => output.shape = shape,
            _ => {}
        }
        output
    }
}

/// The solution over one step: u(τ) = `start` + h Σ ψᵢ(τ) γᵢ.
pub struct Output<'a, N> {
    start: &'a [N],
    h: f64,
    pub gamma: &'a [f64],
    layout: Layout,
    pub shape: &'a dyn ShapeFunctions,
}

impl<N: Real> Output<'_, N> {
    /// Writes u at the point where the ψᵢ have the values `psi`.
    pub fn evaluate<T: Real>(&self, psi: &Row, out: &mut [T]) {
        let Layout { r, stride, .. } = self.layout;
        for (at, (out, start)) in out.iter_mut().zip(self.start).enumerate() {
            let rise: f64 = (0..r).map(|i| psi[i] * self.gamma[i * stride + at]).sum();
            *out = T::from_f64(start.to_f64() + self.h * rise);
        }
    }
}
