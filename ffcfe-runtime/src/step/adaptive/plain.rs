//! A plain step: attempt, estimate, and accept or try again.

use super::aim::{Aim, root};
use super::crew::Crew;
use super::gauge::{Gauge, larger};
use super::pace::Taken;
use crate::Error;
use crate::basics::{Room, convert};
use crate::number::{Arr, HiLo, Home, Isa, Len, Real, dispatch};
use crate::rows::Layout;
use crate::step::course::Plain;
use crate::step::engine::{Engine, PathOf, Scalar};
use crate::step::path::Last;
use crate::step::progress::{Stopping, iterate};
use crate::sweeps::collocation::{Attempt, Collocate, InLanes, InRows};
use crate::sweeps::general::Equations;
use crate::tables::legendre::{Collocation, NODES, NORMS};

/// The share of the tolerance that steps aim at, so that few are rejected.
const AIM: f64 = 0.01;
/// The rejections of one step after which it is given up. They shrink it by about 1e-100.
const MOST_REJECTIONS: u32 = 200;
/// The work of an attempt besides its sweeps, in sweeps.
const OVERHEAD: f64 = 6.0;

impl<E: Engine> Crew<E> {
    /// Takes one step, of at most `reach`. Returns whether it went all that way.
    #[inline(never)]
    pub(super) fn plain_step(
        &mut self,
        path: &mut PathOf<E>,
        aim: &Aim,
        reach: f64,
    ) -> Result<bool, Error> {
        if !path.course.plan.is_surveyed {
            self.survey(path, aim)?;
        }
        let shortest = f64::EPSILON * (path.clock.origin.hi - path.clock.start).abs();
        for rejections in 0..MOST_REJECTIONS {
            let Plain {
                size: planned,
                probed,
                ..
            } = path.course.plan.plain;
            // Noise in f would shorten the steps without end.
            if planned < probed / 32.0 || rejections == 2 {
                self.measure_noise(path, aim);
            }
            path.course.plan.plain.probed = larger(planned, path.course.plan.plain.probed);
            let arrives = reach <= 1.03 * planned && reach <= aim.max_step;
            let is_cut = arrives && reach < planned || aim.max_step < planned;
            let size = if arrives {
                reach
            } else if is_cut {
                aim.max_step
            } else {
                planned
            };
            if !arrives && size <= shortest {
                break;
            }
            let h = size.copysign(path.clock.h);
            let (sweeps, has_converged) =
                dispatch!(self.driver.layout.cpu, isa => self.collocate(isa, path, aim, h));
            path.stats.sweeps += u64::from(sweeps);
            path.stats.evaluations += NODES as u64 * u64::from(sweeps);
            path.course.plan.trials.count(f64::from(sweeps) + OVERHEAD);

            let mut next = size / if rejections > 1 { 8.0 } else { 2.0 };
            path.course.plan.plain.earlier = 0.0;
            if has_converged {
                let verdict = self.judge(path, aim, h, size / 4.0);
                let (reading, plain) = (verdict.reading, &mut path.course.plan.plain);
                let error = verdict.error(aim);
                next = size * root(AIM * aim.tolerance, error, aim.order());
                plain.earlier = if error < f64::INFINITY { h } else { 0.0 };
                plain.has_moved = error <= aim.tolerance;
                if plain.has_moved {
                    plain.follow(&Taken {
                        size,
                        accurate: next,
                        sweeps: sweeps.into(),
                        misses: reading.misses,
                        was_cut: is_cut,
                    });
                    if !self.accept(path, aim, [h, size / 4.0], &verdict) {
                        path.course.plan.plain.earlier = 0.0;
                        return Err(Error::NotFinite {
                            time: path.clock.time(),
                        });
                    }
                    path.last = Last::None;
                    return Ok(arrives);
                }
            }
            path.course.plan.plain.retreat(next, !has_converged);
            path.stats.rejected += 1;
        }
        // So that the run can go back, or on from another state.
        let plain = &mut path.course.plan.plain;
        plain.size = plain.first.max(1e3 * shortest);
        Err(Error::Singular {
            time: path.clock.time(),
        })
    }

    /// Iterates a step of size `h`, and writes its γ, its end and its edges if that converges.
    /// Returns the sweeps, and whether it did.
    #[inline(always)]
    fn collocate<S: Isa>(
        &mut self,
        isa: S,
        path: &mut PathOf<E>,
        aim: &Aim,
        h: f64,
    ) -> (u32, bool) {
        let (course, gauge) = (&mut path.course, &mut self.gauge);
        convert(&path.state.hi, &mut gauge.hi);
        convert(&path.state.lo, &mut gauge.lo);
        let Plain {
            earlier, has_moved, ..
        } = course.plan.plain;
        let mut ratio = h / earlier;
        if !(ratio > 0.0 && ratio < 8.0) {
            course.gamma.fill(0.0);
            course.gamma[..gauge.hi.len()].copy_from_slice(&course.slope);
            ratio = 1.0;
        }
        // A change within the noise of f is no change.
        let slack = h.abs() / aim.iteration;
        for (scale, (size, noise)) in gauge
            .scales
            .iter_mut()
            .zip(course.scales.iter().zip(&*course.noise))
        {
            *scale = size + noise * slack;
        }
        let layout = Layout {
            r: NODES,
            ..self.driver.layout
        };
        let mut attempt = Attempt {
            tables: Collocation::of(aim.r),
            layout,
            t: path.clock.roughly_after(0),
            h,
            hi: &gauge.hi,
            scales: &gauge.scales,
            gamma: &mut course.gamma,
            offset: f64::from(has_moved),
            ratio,
        };
        let limits = (aim, Scalar::<E>::EPSILON, self.driver.settings.max_sweeps);
        let outcome = if const { E::Dim::N > 0 } {
            let (equations, mut slopes) = (&mut self.driver.equations, Arr::default());
            solve(
                InLanes::<_, E::Dim, _>::new(isa, equations, &mut attempt, &mut slopes),
                limits,
            )
        } else {
            // The rows lie over Newton's factors.
            self.driver.room.has_factors = false;
            in_rows(
                &mut self.driver.equations,
                &mut self.driver.room,
                &mut attempt,
                limits,
            )
        };
        let stride = E::Home::stride(gauge.hi.len());
        conclude(gauge, h, aim.r, &course.gamma, stride);
        outcome
    }
}

fn in_rows(
    equations: &mut dyn Equations,
    room: &mut Room,
    attempt: &mut Attempt<'_>,
    limits: (&Aim, f64, u32),
) -> (u32, bool) {
    room.lend(|room| solve(InRows::new(equations, attempt, room), limits))
}

#[inline(always)]
fn solve(mut sweep: impl Collocate, (aim, epsilon, most): (&Aim, f64, u32)) -> (u32, bool) {
    let mut stop = Stopping::with(aim.iteration, epsilon, most, sweep.fastest());
    stop.noise = larger(stop.noise, aim.tolerance);
    let progress = iterate(&mut sweep, true, &stop);
    if progress.converged {
        sweep.conclude();
    }
    (progress.sweeps as u32, progress.converged)
}

#[inline(always)]
fn conclude(
    gauge: &mut Gauge<impl core::ops::DerefMut<Target = [f64]>>,
    h: f64,
    r: usize,
    gamma: &[f64],
    stride: usize,
) {
    let len = gauge.hi.len();
    let (hi, lo, mean) = (&gauge.hi[..len], &gauge.lo[..len], &gamma[..len]);
    let (end, rest) = (&mut gauge.end[..len], &mut gauge.rest[..len]);
    for at in 0..len {
        HiLo {
            hi: end[at],
            lo: rest[at],
        } = HiLo::sum(hi[at], h * mean[at] + lo[at]);
    }
    if r == NODES {
        gauge.take_edges(NODES, &NORMS, gamma, stride);
    } else {
        gauge.take_any_edges(r, &NORMS, gamma, stride);
    }
}
