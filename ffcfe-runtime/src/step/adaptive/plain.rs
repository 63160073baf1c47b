//! A plain step: attempt, estimate, and accept or try again.

use super::aim::{Aim, root};
use super::crew::Crew;
use super::pace::Accepted;
use crate::Error;
use crate::basics::MethodParameters;
use crate::number::larger;
use crate::step::course::Plain;
use crate::step::engine::{Engine, PathOf};
use crate::step::path::Last;
use crate::tables::legendre::NODES;

/// The share of the tolerance that steps aim at, so that few are rejected.
const AIM: f64 = 0.01;
/// The shortest step, as a share of the time so far.
const SHORTEST: f64 = 1e-26;
/// The rejections of one step after which it is given up. They shrink it by about 1e-100.
const MOST_REJECTIONS: u32 = 200;
/// After so many, the noise of f is suspected, and then the range of its numbers.
const NOISE_SUSPECTED: u32 = 2;
const RANGE_SUSPECTED: u32 = 3;

/// The work of an attempt besides its sweeps, in sweeps of a state of length `len`.
#[inline(always)]
pub(super) fn overhead(len: usize) -> f64 {
    3.0 + 24.0 / len as f64
}

impl<E: Engine> Crew<E> {
    /// Takes one step, of at most `reach`. Returns whether it went all that way.
    #[inline(never)]
    pub(super) fn plain_step(
        &mut self,
        path: &mut PathOf<E>,
        aim: &Aim,
        reach: f64,
    ) -> Result<bool, Error> {
        self.driver.audit(path);
        if !path.course.plan.is_surveyed {
            self.survey(path, aim)?;
        }
        // The clock has more digits than it shows, and a jump of f may need them.
        let shortest = SHORTEST * (path.clock.origin.hi - path.clock.start).abs();
        for rejections in 0..MOST_REJECTIONS {
            let Plain {
                size: planned,
                probed,
                ..
            } = path.course.plan.plain;
            // Noise in f would shorten the steps without end.
            if planned < probed / 32.0 || rejections == NOISE_SUSPECTED {
                self.measure_noise(path, aim, true);
                path.course.plan.plain.probed = 0.0;
            }
            if rejections == RANGE_SUSPECTED {
                self.driver.audit_again(path);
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
            let plan = &path.course.plan;
            if plan.has_unborn && (plan.plain.earlier == 0.0 || rejections > 0) {
                path.course.scale_newborn(&path.state.hi, size, aim);
            }
            let h = size.copysign(path.clock.h);
            let (sweeps, has_converged) = self.collocate(path, aim, h);
            path.stats.sweeps += u64::from(sweeps);
            path.stats.evaluations += NODES as u64 * u64::from(sweeps);
            path.course
                .plan
                .trials
                .count(f64::from(sweeps) + overhead(path.state.hi.len()));

            let mut next = size
                / if rejections >= NOISE_SUSPECTED {
                    8.0
                } else {
                    2.0
                };
            path.course.plan.plain.earlier = 0.0;
            if has_converged {
                let verdict = self.judge(path, aim, h, size / 4.0);
                let reading = verdict.reading;
                let plain = &mut path.course.plan.plain;
                let error = verdict.error(aim);
                next = size * root(AIM * aim.tolerance, error, aim.order());
                plain.earlier = if error < f64::INFINITY { h } else { 0.0 };
                plain.has_moved = error <= aim.tolerance;
                if plain.has_moved {
                    plain.follow(&Accepted {
                        size,
                        accurate: next,
                        sweeps: sweeps.into(),
                        misses: (reading.defect > 30.0 * aim.iteration).then_some(reading.misses),
                        was_cut: is_cut,
                    });
                    if !self.accept(path, aim, [h, size / 4.0], &verdict) {
                        path.course.plan.plain.earlier = 0.0;
                        return Err(Error::NotFinite {
                            time: path.clock.time(),
                        });
                    }
                    (path.last, path.course.plan.used) = (Last::None, MethodParameters::default());
                    return Ok(arrives);
                }
            }
            path.course.plan.plain.retreat(next, !has_converged);
            path.stats.rejected += 1;
        }
        // So that the run can go back, or on from another state.
        let plain = &mut path.course.plan.plain;
        plain.size = plain.first.max(1e13 * shortest);
        Err(Error::Singular {
            time: path.clock.time(),
        })
    }
}
