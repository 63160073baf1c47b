//! The iteration γ ← γ + M⁻¹(∫φ f(u) − γ), and the choice of M when it does not converge.
//!
//! M only has to be close to the derivative I − h X ⊗ ∂f/∂y: the solution does not depend on it.

mod noise;

use core::ops::Range;

use super::rows::Layout;
use super::{Progress, Stopping, UNSETTLED, Verdict, weight};
use crate::Error;
use crate::number::Value;
use crate::step::{Settings, Stats};
use crate::tables::View;

/// One step's problem.
#[derive(Clone, Copy)]
pub struct Frame<'a> {
    pub t: f64,
    pub h: f64,
    pub tables: View<'a>,
    pub layout: Layout,
    /// The state at the start.
    pub hi: &'a [f64],
    pub lo: &'a [f64],
}

impl Frame<'_> {
    pub fn middle_time(&self) -> f64 {
        self.t + self.h / 2.0
    }

    /// Writes `share`·(y₁ − y₀) plus the state's low part, over `span`.
    pub fn increment(&self, share: f64, gamma: &[f64], out: &mut [f64], span: Range<usize>) {
        let out = &mut out[span.clone()];
        out.fill(0.0);
        for (row, end) in gamma
            .chunks_exact(self.layout.stride)
            .zip(self.tables.modal.end)
            .step_by(2)
        {
            out.iter_mut()
                .zip(&row[span.clone()])
                .for_each(|(sum, gamma)| *sum += end * gamma);
        }
        for (out, lo) in out.iter_mut().zip(&self.lo[span]) {
            *out = share * self.h * *out + lo;
        }
    }

    /// Writes (y₀ + y₁)/2 over `span`.
    pub fn middle(&self, gamma: &[f64], out: &mut [f64], span: Range<usize>) {
        self.increment(0.5, gamma, out, span.clone());
        for (out, hi) in out[span.clone()].iter_mut().zip(&self.hi[span]) {
            *out += hi;
        }
    }
}

/// Which M is in use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Preconditioner {
    /// The system's own: its linear part, or the identity.
    Standing,
    /// The Jacobian that was factorised last.
    Newton,
}

/// A system's side of the iteration.
pub trait Equations {
    /// The components that are iterated; [`Self::complete`] derives the others.
    fn unknowns(&self) -> Range<usize>;
    /// Makes the rest of `gamma` agree with the unknowns, and writes the matching `middle`.
    fn complete(&mut self, frame: &Frame<'_>, gamma: &mut [f64], middle: &mut [f64]) {
        frame.middle(gamma, middle, 0..frame.hi.len());
    }
    /// Writes ∫φᵢ f(u) − γᵢ for the unknowns.
    fn residual(&mut self, frame: &Frame<'_>, middle: &[f64], gamma: &[f64], out: &mut [f64]);
    /// Factorises M at the state `y`. False if the system is too large for that.
    fn linearise(&mut self, frame: &Frame<'_>, y: &[f64], stats: &mut Stats) -> bool;
    /// Applies M⁻¹.
    fn precondition(&mut self, frame: &Frame<'_>, which: Preconditioner, residual: &mut [f64]);
    /// The smallest θ that is believed.
    fn fastest(&self) -> f64 {
        super::FASTEST_PLAIN
    }
    /// Raises the scales of components that share their rounding errors.
    fn pool(&self, _scales: &mut [f64]) {}
    /// The size that rounding in the arguments of f lends to a component, from the last Jacobian.
    fn borrowed_scale(&self, _component: usize, _scales: &[f64]) -> f64 {
        0.0
    }
}

/// The iteration's arrays. `gamma` brings the guess and takes the solution.
pub struct Work<'a> {
    pub gamma: &'a mut [f64],
    pub residual: &'a mut [f64],
    pub middle: &'a mut [f64],
    pub weights: &'a mut [f64],
    /// Takes the state at which the Jacobian was last factorised.
    pub anchor: &'a mut [f64],
}

/// Solves one step, beginning with `first` if there is one, and returns the M that succeeded.
pub fn solve(
    equations: &mut dyn Equations,
    frame: &Frame<'_>,
    work: Work<'_>,
    first: Option<Preconditioner>,
    settings: &Settings,
    stats: &mut Stats,
) -> Result<Preconditioner, Error> {
    let usual = Stopping::new(settings, equations.fastest());
    let mut run = Iteration {
        equations,
        frame,
        work,
        stats,
        unsolved: false,
    };
    let patient = Stopping {
        sweeps: settings.max_sweeps,
        idle: 20,
        ..usual
    };
    match first.map(|which| (which, run.iterate(which, &usual).0)) {
        Some((which, Verdict::Converged)) => return Ok(which),
        Some((_, Verdict::Slow)) => {}
        // The guess may be what failed, so Newton starts from a constant u.
        _ => {
            run.work.gamma.fill(0.0);
            run.work.middle.copy_from_slice(frame.hi);
        }
    }

    let mut not_finite = false;
    for attempt in 0..4 {
        run.work.anchor.copy_from_slice(run.work.middle);
        if !run.equations.linearise(frame, run.work.anchor, run.stats) {
            break;
        }
        run.stats.factorisations += 1;
        let (verdict, progress) = run.iterate(Preconditioner::Newton, &usual);
        not_finite = verdict == Verdict::NotFinite;
        if verdict == Verdict::Converged
            || (verdict == Verdict::Stuck
                && (run.is_rounding(settings.epsilon)
                    || run.ends_in_noise(Preconditioner::Newton, &progress, &patient)))
        {
            return Ok(Preconditioner::Newton);
        }
        if verdict != Verdict::Slow {
            if attempt > 1 {
                break;
            }
            // A better point to linearise at: the middle of a first rough solution.
            run.work.gamma.fill(0.0);
            run.iterate(Preconditioner::Newton, &Stopping { sweeps: 1, ..usual });
        }
    }

    // A frozen Jacobian can be worse than none, if the true one turns within the step.
    run.work.gamma.fill(0.0);
    let (verdict, progress) = run.iterate(Preconditioner::Standing, &patient);
    if verdict == Verdict::Converged
        || (verdict == Verdict::Stuck
            && run.ends_in_noise(Preconditioner::Standing, &progress, &patient))
    {
        Ok(Preconditioner::Standing)
    } else if verdict == Verdict::NotFinite && (not_finite || progress.sweeps <= 2) {
        Err(Error::NotFinite { time: frame.t })
    } else {
        Err(Error::NotConverged { time: frame.t })
    }
}

struct Iteration<'a, 'w> {
    equations: &'a mut dyn Equations,
    frame: &'a Frame<'a>,
    work: Work<'w>,
    stats: &'a mut Stats,
    /// Whether Newton's last residual was large. A Jacobian that is far too large makes the
    /// corrections small all the same.
    unsolved: bool,
}

impl Iteration<'_, '_> {
    fn iterate(&mut self, which: Preconditioner, stop: &Stopping) -> (Verdict, Progress) {
        let (frame, layout) = (self.frame, self.frame.layout);
        let unknowns = self.equations.unknowns();
        let mut progress = Progress::START;
        self.equations
            .complete(frame, self.work.gamma, self.work.middle);
        loop {
            self.sweep();
            self.unsolved = which == Preconditioner::Newton
                && progress.sweeps > 0
                && self.residual_size() > Value::sqrt(stop.ceiling.max(stop.noise));
            self.equations
                .precondition(frame, which, self.work.residual);
            // Scales follow the iterate until it has settled.
            if progress.sweeps == 0 || progress.last > UNSETTLED {
                self.weigh();
            }
            let delta = layout.add_and_measure(
                self.work.gamma,
                self.work.residual,
                self.work.weights,
                unknowns.clone(),
            );
            self.equations
                .complete(frame, self.work.gamma, self.work.middle);
            match progress.judge(delta, stop) {
                Verdict::Continue => {}
                Verdict::Converged if self.unsolved => return (Verdict::Slow, progress),
                Verdict::Converged if which == Preconditioner::Newton && progress.sweeps == 1 => {}
                verdict => return (verdict, progress),
            }
        }
    }

    /// Writes the residual.
    fn sweep(&mut self) {
        let work = &mut self.work;
        self.equations
            .residual(self.frame, work.middle, work.gamma, work.residual);
        self.stats.sweeps += 1;
        self.stats.evaluations += self.frame.tables.nodes() as u64;
    }

    /// Writes each unknown's size over the step into `weights`.
    fn measure_scales(&mut self) {
        let (frame, work) = (self.frame, &mut self.work);
        let unknowns = self.equations.unknowns();
        let scales = &mut work.weights[unknowns.clone()];
        scales.fill(0.0);
        for i in 0..frame.layout.r {
            let at = i * frame.layout.stride + unknowns.start;
            for (scale, (gamma, change)) in scales
                .iter_mut()
                .zip(work.gamma[at..].iter().zip(&work.residual[at..]))
            {
                *scale += (gamma + change).abs();
            }
        }
        for (scale, hi) in scales.iter_mut().zip(&frame.hi[unknowns]) {
            *scale = hi.abs() + frame.h.abs() * *scale;
        }
        self.equations.pool(work.weights);
    }

    fn weigh(&mut self) {
        self.measure_scales();
        for scale in &mut self.work.weights[self.equations.unknowns()] {
            *scale = weight::<f64>(self.frame.h, *scale);
        }
    }

    fn residual_size(&self) -> f64 {
        let size =
            |at| self.frame.layout.column_size(self.work.residual, at) * self.work.weights[at];
        self.equations.unknowns().map(size).fold(0.0, f64::max)
    }
}
