//! The attempt at a polynomial step.
//!
//! It seeks u with u(0) = y₀ and u' = Σ γᵢφᵢ, where the φᵢ are the first r Legendre polynomials and γᵢ = ∫φᵢ f(u), by
//! Gauss's rule of eight nodes. With r = 8 that is Gauss collocation, of order 16. [`CollocationSweep`] iterates these
//! equations from the last attempt's polynomial, until a thousandth of the tolerance is left.
//!
//! It writes γ, the end y₁ = y₀ + hγ₀, and the *edges*: u' at both ends. A short state stays in registers, and a longer
//! one uses the workspace.

use super::estimate::{take_any_edges, take_edges};
use super::iteration::{Stopping, iterate};
use super::vectors::{Parts, Vectors};
use crate::basics::constants::ROUNDING;
use crate::basics::pieces::Pieces;
use crate::basics::{Workspace, carve};
use crate::control::Tolerances;
use crate::number::{
    Arr, Floats, HiLo, Isa, Lanes, Lanewise, Len, N, Packed, Register, Times, align_stack,
    dispatch, dispatch_widest, larger, widest,
};
use crate::rows::{Layout, copy_packed, in_vectors};
use crate::sweeps::Sweep;
use crate::sweeps::collocation::{CollocationProblem, CollocationSweep, NodeArrays, is_short};
use crate::sweeps::general::Equations;
use crate::sweeps::row_collocation::RowSweep;
use crate::system::Field;
use crate::tables::legendre::{Collocation, NODES, NORMS};

pub struct PolynomialAttempt<'a> {
    pub t: f64,
    pub h: f64,
    pub previous: PreviousAttempt,
    pub tolerances: &'a Tolerances,
    pub max_sweeps: u32,
}

/// The polynomial attempt whose γ a trajectory holds, with its h. That γ makes the next guess.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum PreviousAttempt {
    #[default]
    None,
    /// It began where the next one does.
    Rejected(f64),
    /// It ended there.
    Accepted(f64),
}

impl PreviousAttempt {
    /// Where an attempt of size `h` begins and how long it is, in units of this one; none if this makes no guess.
    #[inline(always)]
    pub fn continuation(self, h: f64) -> Option<[f64; 2]> {
        let (offset, previous) = match self {
            Self::None => return None,
            Self::Rejected(previous) => (0.0, previous),
            Self::Accepted(previous) => (1.0, previous),
        };
        Some([offset, h / previous]).filter(|&[_, ratio]| ratio > 0.0 && ratio < 8.0)
    }
}

/// How the iteration of an attempt ended.
#[derive(Clone, Copy)]
pub struct Iterated {
    pub sweeps: u32,
    pub has_converged: bool,
    /// Whether its last correction was no smaller than an earlier one.
    pub has_stalled: bool,
}

#[inline(always)]
pub fn of_fixed_length<F: Field, D: Len>(
    field: &mut F,
    vectors: &mut Vectors<'_>,
    (layout, workspace): (&Layout, &mut Workspace),
    step: &PolynomialAttempt<'_>,
) -> Iterated {
    if const { !is_short(D::N) } {
        let outcome = workspace.lend(|mut scratch| {
            dispatch!(layout.cpu, isa => {
                let arrays = NodeArrays::within(&mut scratch, D::N);
                solve_inline::<F, D, _>(Lanes::zero(isa), field, &mut vectors.parts_of::<D>(), (step, arrays), None)
            })
        });
        conclude(vectors, layout, step);
        return outcome;
    }
    // A closure is called lane by lane, so more lanes would gain it nothing.
    let outcome = if const { F::KIND.is_formula } {
        dispatch_widest!(layout.cpu, isa => in_registers::<F, D, _>(isa, field, vectors, step))
    } else {
        dispatch!(layout.cpu, isa => in_registers::<F, D, _>(isa, field, vectors, step))
    };
    if step.tolerances.r < NODES {
        conclude(vectors, layout, step);
    }
    outcome
}

#[inline(always)]
fn in_registers<F: Field, D: Len, S: Isa>(
    isa: S,
    field: &mut F,
    vectors: &mut Vectors<'_>,
    step: &PolynomialAttempt<'_>,
) -> Iterated {
    let (mut slopes, mut factors) = (Arr::<D, _>::default(), Arr::<D, _>::default());
    let [mut points, mut new, mut gamma] = [Arr::<Times<N<NODES>, D>, f64>::default(); 3];
    let arrays = NodeArrays {
        slopes: &mut slopes,
        factors: &mut factors,
        points: &mut points,
        new: &mut new,
    };
    let mut parts = vectors.parts_of::<D>();
    // A load must wait for a row that was stored in halves, so they are put together here.
    let outcome = solve_inline::<F, D, _>(
        widest(isa),
        field,
        &mut parts,
        (step, arrays),
        Some(&mut gamma),
    );
    copy_packed(isa, &gamma, parts.history.legendre);
    take_end(Lanes::splat(isa, step.h), &mut parts, &gamma);
    take_edges(
        Lanes::zero(isa),
        &mut parts.attempt,
        (NODES, &NORMS),
        &gamma,
        D::N,
    );
    outcome
}

/// The scratch memory of [`of_any_length`], beside the system's own.
pub fn memory_of_any_length(system: &dyn Equations) -> usize {
    Layout::padded(system.inverse_masses().len()) + RowSweep::memory(system.unknowns().len())
}

/// The same as [`of_fixed_length`], compiled once for all systems.
pub fn of_any_length(
    system: &mut dyn Equations,
    vectors: &mut Vectors<'_>,
    (layout, workspace): (&Layout, &mut Workspace),
    step: &PolynomialAttempt<'_>,
) -> Iterated {
    let (len, mut parts) = (vectors.len, vectors.parts());
    let continuation = choose_guess(&mut parts, step);
    let gamma = &*core::mem::take(&mut parts.history.legendre);
    Pieces::new(layout.cpu, len).each(parts, |span, mut parts| {
        let rows = (&gamma[span.start..], gamma.len() / NODES);
        dispatch_widest!(layout.cpu, isa => write_scales(widest(isa), &mut parts, step, rows));
    });
    let mut parts = vectors.parts();
    let outcome = workspace.lend(|mut scratch| {
        let count = system.inverse_masses().len();
        let inverse_masses = &mut carve(&mut scratch, Layout::padded(count))[..count];
        inverse_masses.copy_from_slice(system.inverse_masses());
        let problem = problem(&mut parts, step, continuation, inverse_masses);
        let mut sweep = RowSweep::new(system, problem, *layout, scratch);
        let outcome = solve(&mut sweep, step);
        sweep.conclude();
        outcome
    });
    conclude(vectors, layout, step);
    outcome
}

/// The same for a system that can go to another thread.
#[cfg(feature = "alloc")]
pub fn of_lattice(
    system: &mut crate::lattice::LatticeSystem,
    vectors: &mut Vectors<'_>,
    memory: (&Layout, &mut Workspace),
    step: &PolynomialAttempt<'_>,
) -> Iterated {
    crate::basics::pieces::among_threads(system.is_divided(memory.0.cpu), || {
        of_any_length(system, vectors, memory, step)
    })
}

/// Solves the step with f inlined. γ goes to the history, or `elsewhere`.
#[inline(always)]
fn solve_inline<F: Field, D: Len, X: Floats>(
    zero: Register<X>,
    field: &mut F,
    parts: &mut Parts<'_>,
    (step, arrays): (&PolynomialAttempt<'_>, NodeArrays<'_>),
    elsewhere: Option<&mut [f64]>,
) -> Iterated {
    // With q' = p/m only the forces are unknowns, and they depend on these many components.
    let mut masses = Arr::<D, f64>::default();
    let positions = usize::from(F::IS_NEWTONIAN) * D::N / 2;
    masses[..positions].copy_from_slice(field.inverse_masses());
    let continuation = choose_guess(parts, step);
    let gamma = core::mem::take(&mut parts.history.legendre);
    write_scales(Lanes::zero(zero.isa()), parts, step, (gamma, D::N));
    parts.history.legendre = gamma;
    let mut sweep = CollocationSweep::new(
        zero,
        problem(parts, step, continuation, &masses[..positions]),
        arrays,
        is_short(D::N),
        #[inline(always)]
        |t, points, new| {
            let mut y = Arr::<D, _>::filled(zero);
            let mut dy = y;
            for at in 0..D::N - positions {
                y[at] = zero.read(points, at * X::LEN);
            }
            field.at_lanes::<D, _>(t, &y, &mut dy);
            for at in 0..D::N - positions {
                dy[positions + at].write(new, at * X::LEN);
            }
        },
    );
    let outcome = solve(&mut sweep, step);
    sweep.conclude(elsewhere);
    outcome
}

/// See [`PreviousAttempt::continuation`]. Without one, the guess is a constant slope.
#[inline(always)]
fn choose_guess(Parts { history, .. }: &mut Parts<'_>, step: &PolynomialAttempt<'_>) -> [f64; 2] {
    let continuation = step.previous.continuation(step.h);
    if continuation.is_none() {
        history.legendre.fill(0.0);
        history.legendre[..history.slope.len()].copy_from_slice(history.slope);
    }
    continuation.unwrap_or([0.0, 1.0])
}

/// Writes the scales against which the iteration measures its changes, from the guess's `gamma`. They borrow the
/// attempt's `scales` until the estimate writes them.
#[inline(always)]
fn write_scales<V: Packed>(
    zero: V,
    Parts {
        history, attempt, ..
    }: &mut Parts<'_>,
    step: &PolynomialAttempt<'_>,
    (gamma, stride): (&[f64], usize),
) {
    let len = attempt.scales.len();
    let rows = [&gamma[..len], &gamma[stride..][..len]];
    in_vectors(
        zero,
        len,
        #[inline(always)]
        |part| {
            let motion = motion_of(part.column(&rows), zero.number(step.h));
            let (scale, floor) = (part.read(history.scales), part.read(attempt.floors));
            part.write(
                step.tolerances
                    .iteration_scale(larger(scale, motion), motion, floor),
                attempt.scales,
            );
        },
    );
}

#[inline(always)]
fn problem<'a>(
    Parts {
        state,
        history,
        attempt,
    }: &'a mut Parts<'_>,
    step: &PolynomialAttempt<'_>,
    [offset, ratio]: [f64; 2],
    inverse_masses: &'a [f64],
) -> CollocationProblem<'a> {
    CollocationProblem {
        tables: Collocation::of(step.tolerances.r),
        t: step.t,
        h: step.h,
        hi: state.hi,
        inverse_masses,
        scales: attempt.scales,
        gamma: history.legendre,
        offset,
        ratio,
    }
}

/// About how far a step of size `h` moves a component whose γ begins like this.
#[inline(always)]
pub(super) fn motion_of<V: Lanewise>([mean, linear]: [V; 2], h: V) -> V {
    (mean.abs() + linear.abs()) * h.abs()
}

/// When the iteration ends. `fastest` is the smallest θ that is believed.
#[inline(always)]
pub(super) fn stopping(tolerances: &Tolerances, max_sweeps: u32, fastest: f64) -> Stopping {
    let stop = Stopping::with(
        tolerances.iteration,
        tolerances.epsilon,
        max_sweeps,
        fastest,
    );
    // A stall well within the step's tolerance is put down to the noise of f.
    Stopping {
        noise: larger(stop.noise, ROUNDING * tolerances.iteration),
        ..stop
    }
}

#[inline(always)]
fn solve(
    sweep: &mut impl Sweep<Size = f64>,
    PolynomialAttempt {
        tolerances,
        max_sweeps,
        ..
    }: &PolynomialAttempt<'_>,
) -> Iterated {
    align_stack();
    let stop = stopping(tolerances, *max_sweeps, sweep.fastest());
    let progress = iterate(sweep, true, &stop);
    Iterated {
        sweeps: progress.sweeps as u32,
        has_converged: progress.converged,
        has_stalled: progress.idle > 0.0,
    }
}

/// Writes the end and the edges from the history's γ, for any length and r.
fn conclude(vectors: &mut Vectors<'_>, layout: &Layout, step: &PolynomialAttempt<'_>) {
    let (len, mut parts) = (vectors.len, vectors.parts());
    let gamma = &*core::mem::take(&mut parts.history.legendre);
    let layout = Layout {
        r: step.tolerances.r,
        stride: gamma.len() / NODES,
        ..*layout
    };
    Pieces::new(layout.cpu, len).each(parts, |span, mut parts| {
        let gamma = &gamma[span.start..];
        dispatch_widest!(layout.cpu, isa => take_end(widest(isa).number(step.h), &mut parts, gamma));
        take_any_edges(&mut parts.attempt, layout, &NORMS, gamma);
    });
}

/// Writes the end of a step of size `h` with this `mean` slope.
#[inline(always)]
fn take_end<V: Packed>(h: V, Parts { state, attempt, .. }: &mut Parts<'_>, mean: &[f64]) {
    let len = state.hi.len();
    let (hi, lo, mean) = (&state.hi[..len], &state.lo[..len], &mean[..len]);
    let (end_hi, end_lo) = (&mut attempt.hi[..len], &mut attempt.lo[..len]);
    in_vectors(
        h,
        len,
        #[inline(always)]
        |part| {
            let sum = HiLo::sum(part.read(hi), h.mul_add(part.read(mean), part.read(lo)));
            part.write(sum.hi, end_hi);
            part.write(sum.lo, end_lo);
        },
    );
}
