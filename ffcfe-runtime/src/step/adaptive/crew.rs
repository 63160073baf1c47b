//! What both kinds of step share: the reading of an attempt, and its acceptance.

use super::aim::Aim;
use super::gauge::{Gauge, Reading};
use super::noise::PROBES;
use crate::Error;
use crate::basics::convert;
use crate::number::{Arr, HiLo, Isa, Len, Real, dispatch, larger};
use crate::rows::copy_packed;
use crate::step::driver::Driver;
use crate::step::engine::{CourseOf, Engine, Floats, PathOf, Scalar, Vector};
use crate::step::path::Last;
use crate::step::state::StateParts;
use crate::sweeps::general::{Equations, OdeSystem};

/// A driver with the arrays for judging its steps.
pub struct Crew<E: Engine> {
    pub driver: Driver<E>,
    pub(super) gauge: Gauge<Floats<E>>,
}

/// An attempt that has been read.
#[derive(Clone, Copy)]
pub(super) struct Judgement {
    pub reading: Reading,
    /// The multiple of scale²·∇H that restores the energy.
    pub correction: f64,
    /// What that changes, relative to the components' sizes.
    pub shift: f64,
}

impl Judgement {
    /// The error of a plain step.
    #[inline]
    pub fn error(&self, aim: &Aim) -> f64 {
        // Within the step, the defect oscillates about r times, and so does its integral. What a
        // kink leaves does not cancel, and may hide behind the smooth part of f.
        let error = if aim.has_kinks {
            self.reading.defect / 4.0
        } else if aim.is_dense {
            self.reading.defect / 16.0
        } else {
            self.reading.error
        };
        // A small correction may be rounding, which no shorter step would lessen.
        if self.shift > aim.tolerance {
            larger(self.shift, error)
        } else {
            error
        }
    }
}

impl<E: Engine> Crew<E> {
    /// Lends the scratch memory to `user`. A state of fixed length needs none.
    #[inline(always)]
    pub(super) fn with_room<R>(
        driver: &mut Driver<E>,
        user: impl FnOnce(&mut E::Equations, &mut [f64]) -> R,
    ) -> R {
        if const { E::Dim::N > 0 } {
            user(&mut driver.equations, &mut [])
        } else {
            driver
                .scratch
                .lend(|scratch| user(&mut driver.equations, scratch))
        }
    }

    /// Writes f and ∇H at the gauge's end, whose time is `t`. Returns H there if that is conserved,
    /// and the reading of the attempt.
    #[inline(never)]
    fn examine(
        &mut self,
        course: &CourseOf<E>,
        aim: &Aim,
        t: f64,
        [size, sway]: [f64; 2],
    ) -> (Option<f64>, Reading) {
        let layout = self.driver.layout;
        let gauge = &mut self.gauge;
        let mut energy = None;
        if const { E::Dim::N == 0 } {
            energy = Self::with_room(&mut self.driver, |equations, scratch| {
                equations.survey::<E::Dim>(
                    layout,
                    t,
                    &gauge.end,
                    [&mut gauge.slope, &mut gauge.gradient],
                    scratch,
                )
            });
        }
        dispatch!(layout.cpu, isa => {
            if const { E::Dim::N > 0 } {
                let mut slope = Arr::<E::Dim, f64>::default();
                let mut gradient = slope;
                let equations = &mut self.driver.equations;
                let out = [&mut *slope, &mut *gradient];
                energy = equations.survey::<E::Dim>(layout, t, &gauge.end, out, &mut []);
                copy_packed(isa, &slope, &mut gauge.slope);
                copy_packed(isa, &gradient, &mut gauge.gradient);
            }
            (energy, gauge.read(isa, course, aim, [size, sway, Scalar::<E>::EPSILON]))
        })
    }

    /// Finds what a first step must know: f, H and the scales.
    #[cold]
    #[inline(never)]
    pub(super) fn survey(&mut self, path: &mut PathOf<E>, aim: &Aim) -> Result<(), Error> {
        self.driver.audit(path);
        convert(&path.state.hi, &mut self.gauge.end);
        let (energy, _) = self.examine(&path.course, aim, path.clock.time(), [0.0; 2]);
        path.stats.evaluations += 1;
        (self.gauge).begin(
            &mut path.course,
            aim,
            path.clock.time(),
            energy.unwrap_or(0.0),
        )
    }

    #[cold]
    #[inline(never)]
    pub(super) fn measure_noise(&mut self, path: &mut PathOf<E>, aim: &Aim, is_alarmed: bool) {
        convert(&path.state.hi, &mut self.gauge.hi);
        path.stats.evaluations += PROBES as u64;
        let layout = self.driver.layout;
        let levels = [Scalar::<E>::EPSILON, aim.tolerance];
        Self::with_room(&mut self.driver, |equations, scratch| {
            let f = &mut |t, y: &[f64], dy: &mut [f64]| {
                equations.slope::<E::Dim>(layout, t, y, dy, scratch)
            };
            self.gauge
                .measure_noise(&mut path.course, &path.clock, levels, is_alarmed, f);
        });
    }

    /// Writes the last attempt of `path`, from `start` to `trial`, to the gauge.
    #[inline(always)]
    pub(super) fn load<S: Isa>(
        &mut self,
        isa: S,
        path: &PathOf<E>,
        start: &[E::Number],
        trial: &StateParts<Vector<E>>,
    ) {
        let driver = &self.driver;
        let gauge = &mut self.gauge;
        convert(start, &mut gauge.hi);
        convert(&trial.hi, &mut gauge.end);
        convert(&trial.lo, &mut gauge.rest);
        if E::PRESOLVES && path.last == Last::Presolved {
            let mut first = Arr::<E::Dim, f64>::default();
            let mut last = Arr::<E::Dim, f64>::default();
            let ends = [&*gauge.hi, &*gauge.end];
            (driver.engine).end_slopes(
                driver.tables.view(),
                &path.forces,
                ends,
                [&mut first, &mut last],
            );
            copy_packed(isa, &first, &mut gauge.edges[0]);
            copy_packed(isa, &last, &mut gauge.edges[1]);
        } else {
            let layout = driver.layout;
            let edge = &driver.tables.modal.edge;
            gauge.take_any_edges(layout, edge, &path.gamma);
        }
    }

    /// Reads an attempt of size `h` whose end and edges are in the gauge. In the time `sway`, no
    /// slope moves its component by more than about its own size.
    #[inline(always)]
    pub(super) fn judge(
        &mut self,
        path: &mut PathOf<E>,
        aim: &Aim,
        h: f64,
        sway: f64,
    ) -> Judgement {
        let t = path.clock.roughly_after(0) + h;
        let (energy, reading) = self.examine(&path.course, aim, t, [h.abs(), sway]);
        path.stats.evaluations += 1;
        let (mut correction, mut shift) = (0.0, 0.0);
        if let Some(energy) = energy.filter(|_| aim.is_main) {
            let excess = energy - path.course.plan.energy;
            (correction, shift) = self.gauge.correction(&reading, excess);
            if shift.is_nan() {
                shift = f64::INFINITY;
            } else if shift > aim.tolerance / 4.0 {
                let (share, is_rounding) = self.temper(aim, excess, shift);
                correction *= share;
                shift = if is_rounding { 0.0 } else { shift };
            }
        }
        Judgement {
            reading,
            correction,
            shift,
        }
    }

    /// The share to make of a correction that is near the tolerance, and whether its cause is rounding.
    ///
    /// Near an equilibrium, the rounding of H can outweigh all that the state does to it. Then the
    /// state is left alone, or led back gently once H has truly strayed.
    #[cold]
    #[inline(never)]
    fn temper(&self, aim: &Aim, excess: f64, shift: f64) -> (f64, bool) {
        let epsilon = Scalar::<E>::EPSILON;
        let rounding = epsilon * self.driver.equations.invariant_error(&self.gauge.end);
        match excess.abs() / rounding {
            _ if shift <= 16.0 * epsilon => (1.0, true),
            ..=1.0 => (0.0, true),
            ..=4.0 => (aim.tolerance / 4.0 / shift, true),
            _ => (1.0, false),
        }
    }

    /// Commits the gauge's attempt, with its correction. False if that is not finite.
    #[inline(always)]
    pub(super) fn accept(
        &mut self,
        path: &mut PathOf<E>,
        aim: &Aim,
        [h, sway]: [f64; 2],
        verdict: &Judgement,
    ) -> bool {
        let mut correction = verdict.correction;
        if verdict.shift * verdict.shift > Scalar::<E>::EPSILON / 16.0 {
            correction = self.refine(path, aim, [h, sway], *verdict);
        }
        self.commit(path, h, correction)
    }

    /// A large correction misses by its square, so it is made, and the rest is found anew.
    #[cold]
    #[inline(never)]
    fn refine(
        &mut self,
        path: &mut PathOf<E>,
        aim: &Aim,
        [h, sway]: [f64; 2],
        mut verdict: Judgement,
    ) -> f64 {
        for _ in 0..4 {
            let gauge = &mut self.gauge;
            let last = verdict.shift;
            gauge.correct(verdict.correction);
            for (end, rest) in gauge.end.iter_mut().zip(&mut *gauge.rest) {
                HiLo {
                    hi: *end,
                    lo: *rest,
                } = HiLo::sum(*end, *rest);
            }
            verdict = self.judge(path, aim, h, sway);
            if verdict.shift >= last {
                break;
            } else if verdict.shift * verdict.shift <= Scalar::<E>::EPSILON / 16.0 {
                return verdict.correction;
            }
        }
        0.0
    }

    #[inline(never)]
    fn commit(&mut self, path: &mut PathOf<E>, h: f64, correction: f64) -> bool {
        dispatch!(self.driver.layout.cpu, _isa => self.commit_inline(path, h, correction))
    }

    #[inline(always)]
    fn commit_inline(&mut self, path: &mut PathOf<E>, h: f64, correction: f64) -> bool {
        let gauge = &mut self.gauge;
        gauge.correct(correction);
        let len = path.state.hi.len();
        let (end, rest) = (&gauge.end[..len], &gauge.rest[..len]);
        let proposed = |at: usize| HiLo::new(end[at], rest[at]).rounded();
        let clock = path.clock.later_by(h);
        let largest = self.driver.settings.largest;
        if !(clock.origin.hi.is_finite() && path.state.commit(true, largest, proposed)) {
            return false;
        }
        path.course.slope.copy_from_slice(&gauge.slope);
        path.course.scales.copy_from_slice(&gauge.scales);
        if path.course.plan.has_unborn {
            path.course.unborn.copy_from_slice(&gauge.unborn);
            path.course.plan.has_unborn = gauge.unborn.contains(&1.0);
        }
        path.clock = clock;
        path.stats.steps += 1;
        (path.course.plan.taken, path.course.plan.is_outdated) = (h, false);
        true
    }
}
