//! The iteration of a plain attempt, for a short state, a long one, or one of run-time length.

use core::ops::DerefMut;

use super::aim::Aim;
use super::crew::Crew;
use super::gauge::Gauge;
use crate::basics::{Workspace, carve, convert};
use crate::number::{
    Arr, Cpu, Four, HiLo, Isa, Lanes, Lanewise, Len, N, Packed, Real, Ring, Times, Value,
    align_stack, dispatch, larger,
};
use crate::rows::{Layout, copy_packed, in_fours};
use crate::step::course::{Course, Plain};
use crate::step::engine::{Engine, Floats, PathOf, Scalar};
use crate::step::progress::{Stopping, iterate};
use crate::sweeps::Sweep;
use crate::sweeps::collocation::{Attempt, CollocationSweep, NodeArrays, is_short};
use crate::sweeps::general::{Equations, OdeSystem};
use crate::tables::legendre::{Collocation, NODES, NORMS};

/// The sweeps of an iteration, and whether it converged.
type Outcome = (u32, bool);
/// The aim, the rounding level of f, and the most sweeps.
type Limits<'a> = (&'a Aim, f64, u32);

impl<E: Engine> Crew<E> {
    /// Iterates a step of size `h`, and writes its γ, its end and its edges.
    #[inline(always)]
    pub(super) fn collocate(&mut self, path: &mut PathOf<E>, aim: &Aim, h: f64) -> Outcome {
        let (driver, gauge) = (&mut self.driver, &mut self.gauge);
        let layout = Layout {
            r: aim.r,
            ..driver.layout
        };
        let equations = &mut driver.equations;
        let limits = (aim, Scalar::<E>::EPSILON, driver.settings.max_sweeps);
        if const { is_short(E::Dim::N) } {
            return dispatch!(layout.cpu, isa => {
                Self::in_registers(isa, equations, path, gauge, (layout, limits), h)
            });
        }
        // The sweep's arrays lie over Newton's factors.
        driver.scratch.has_factors = false;
        let outcome = if const { E::Dim::N > 0 } {
            driver.scratch.lend(|mut scratch| {
                dispatch!(layout.cpu, isa => {
                    let attempt = Self::pose(isa, path, gauge, aim, h);
                    let arrays = NodeArrays::within(&mut scratch, E::Dim::N);
                    of_fixed_length::<_, E::Dim, _>(isa, equations, attempt, arrays, limits, None)
                })
            })
        } else {
            let attempt = dispatch!(layout.cpu, isa => Self::pose(isa, path, gauge, aim, h));
            of_any_length(layout.cpu, equations, &mut driver.scratch, attempt, limits)
        };
        dispatch!(layout.cpu, isa => take_end(isa, gauge, h, &path.course.gamma));
        gauge.take_any_edges(layout, &NORMS, &path.course.gamma);
        outcome
    }

    #[inline(always)]
    fn in_registers<S: Isa>(
        isa: S,
        equations: &mut E::Equations,
        path: &mut PathOf<E>,
        gauge: &mut Gauge<Floats<E>>,
        (layout, limits): (Layout, Limits<'_>),
        h: f64,
    ) -> Outcome {
        let mut slopes = Arr::<E::Dim, _>::default();
        let mut factors = Arr::<E::Dim, _>::default();
        let (mut points, mut new) = (factors, factors);
        let arrays = NodeArrays {
            slopes: &mut slopes,
            factors: &mut factors,
            points: &mut points,
            new: &mut new,
        };
        // A load must wait for a row that was stored in halves, so they are put together here.
        let mut gamma = Arr::<Times<N<NODES>, E::Dim>, f64>::default();
        let attempt = Self::pose(isa, path, gauge, limits.0, h);
        let outcome = of_fixed_length::<_, E::Dim, _>(
            isa,
            equations,
            attempt,
            arrays,
            limits,
            Some(&mut gamma),
        );
        copy_packed(isa, &gamma, &mut path.course.gamma);
        take_end(isa, gauge, h, &gamma);
        if layout.r == NODES {
            gauge.take_edges(isa, NODES, &NORMS, &gamma, E::Dim::N);
        } else {
            gauge.take_any_edges(layout, &NORMS, &path.course.gamma);
        }
        outcome
    }

    /// The attempt from the state of `path`, but for the masses.
    #[inline(always)]
    fn pose<'a, S: Isa>(
        isa: S,
        path: &'a mut PathOf<E>,
        gauge: &'a mut Gauge<Floats<E>>,
        aim: &Aim,
        h: f64,
    ) -> Attempt<'a> {
        convert(&path.state.hi, &mut gauge.hi);
        convert(&path.state.lo, &mut gauge.lo);
        let Course {
            plan,
            slope,
            scales,
            noise,
            gamma,
            ..
        } = &mut path.course;
        let Plain {
            earlier, has_moved, ..
        } = plan.plain;
        let mut ratio = h / earlier;
        if !(ratio > 0.0 && ratio < 8.0) {
            gamma.fill(0.0);
            gamma[..slope.len()].copy_from_slice(slope);
            ratio = 1.0;
        }
        let zero = Lanes::<S>::zero(isa);
        let len = scales.len();
        let means = &gamma[..len];
        let trends = &gamma[gamma.len() / NODES..][..len];
        let slack = h.abs() / aim.iteration;
        in_fours(
            len,
            #[inline(always)]
            |part| {
                let speed = part.read(zero, means).abs() + part.read(zero, trends).abs();
                let scale =
                    aim.iteration_scale(part.read(zero, scales), speed * zero.number(h.abs()));
                // A change within the noise of f is no change.
                part.write(
                    part.read(zero, noise).mul_add(zero.number(slack), scale),
                    &mut gauge.scales,
                );
            },
        );
        Attempt {
            tables: Collocation::of(aim.r),
            t: path.clock.roughly_after(0),
            h,
            hi: &gauge.hi,
            inverse_masses: &[],
            scales: &gauge.scales,
            gamma,
            offset: f64::from(has_moved),
            ratio,
        }
    }
}

#[inline(always)]
fn of_fixed_length<Q: OdeSystem, D: Len, S: Isa>(
    isa: S,
    equations: &mut Q,
    attempt: Attempt<'_>,
    arrays: NodeArrays<'_>,
    limits: Limits<'_>,
    gamma: Option<&mut [f64]>,
) -> Outcome {
    let mut masses = Arr::<D, f64>::default();
    let first = usize::from(Q::IS_NEWTONIAN) * D::N / 2;
    masses[..first].copy_from_slice(equations.inverse_masses());
    let attempt = Attempt {
        inverse_masses: &masses[..first],
        ..attempt
    };
    let sweep = CollocationSweep::new(
        isa,
        attempt,
        arrays,
        is_short(D::N),
        #[inline(always)]
        |t, points, new| {
            let mut y = Arr::<D, _>::filled(Lanes::zero(isa));
            let mut dy = y;
            for at in 0..D::N - first {
                y[at] = t.of(points[at]);
            }
            equations.at_lanes::<D, S>(t, &y, &mut dy);
            for at in 0..D::N - first {
                new[at] = dy[first + at].lanes();
            }
        },
    );
    solve(sweep, limits, gamma)
}

/// Compiled once, for all equations.
fn of_any_length(
    cpu: Cpu,
    equations: &mut dyn Equations,
    scratch: &mut Workspace,
    attempt: Attempt<'_>,
    limits: Limits<'_>,
) -> Outcome {
    scratch.lend(|mut scratch| {
        let arrays = NodeArrays::within(&mut scratch, equations.unknowns().len());
        let inverse_masses = carve(&mut scratch, equations.inverse_masses().len());
        inverse_masses.copy_from_slice(equations.inverse_masses());
        let attempt = Attempt { inverse_masses, ..attempt };
        let mut field = |t, nodes: [&mut [Four]; 2]| equations.add_slopes(cpu, t, nodes, scratch);
        dispatch!(cpu, isa => {
            let sweep = CollocationSweep::new(isa, attempt, arrays, false, |t, y, f| field(t.lanes(), [y, f]));
            solve(sweep, limits, None)
        })
    })
}

#[inline(always)]
fn solve<S: Isa>(
    mut sweep: CollocationSweep<'_, S, impl FnMut(Lanes<S>, &mut [Four], &mut [Four])>,
    (aim, epsilon, most): Limits<'_>,
    gamma: Option<&mut [f64]>,
) -> Outcome {
    align_stack();
    let mut stop = Stopping::with(aim.iteration, epsilon, most, sweep.fastest());
    stop.noise = larger(stop.noise, aim.tolerance);
    let progress = iterate(&mut sweep, true, &stop);
    sweep.conclude(gamma);
    (progress.sweeps as u32, progress.converged)
}

/// Writes the end of a step of size `h` with this `mean` slope.
#[inline(always)]
fn take_end<S: Isa>(
    isa: S,
    gauge: &mut Gauge<impl DerefMut<Target = [f64]>>,
    h: f64,
    mean: &[f64],
) {
    let h = Lanes::splat(isa, h);
    let len = gauge.hi.len();
    let hi = &gauge.hi[..len];
    let lo = &gauge.lo[..len];
    let mean = &mean[..len];
    let (end, rest) = (&mut gauge.end[..len], &mut gauge.rest[..len]);
    in_fours(
        len,
        #[inline(always)]
        |part| {
            let sum = HiLo::sum(
                part.read(h, hi),
                h.mul_add(part.read(h, mean), part.read(h, lo)),
            );
            part.write(sum.hi, end);
            part.write(sum.lo, rest);
        },
    );
}
