//! Solves a step on which the kernel's own sweeps failed, or were not tried.
//!
//! After its first try come Newton's iteration with fresh Jacobians, and then sweeps with more patience.

use crate::Error;
use crate::kernel::{Convergence, Limits, Progress, Stopping, iterate};
use crate::number::Value;
use crate::sweeps::Sweep;
use crate::sweeps::general::{GeneralSweep, Preconditioner};

/// The most Jacobians of one step, and the most of them under which the iteration may diverge.
const JACOBIANS: usize = 4;
const DIVERGENCES: usize = 3;

/// The sweeps without a new smallest δ that a patient iteration sits out.
pub const PATIENT_IDLE: u32 = 20;

/// No larger correction is put down to noise.
const LARGEST_NOISE: f64 = 0.01;

/// A Jacobian whose factors may serve the next step.
#[derive(Clone, Copy)]
pub struct KeptJacobian {
    /// The time at which it was taken.
    pub time: f64,
    /// The sweeps that it needed when it was new.
    pub sweeps: u32,
}

/// What is tried first.
#[derive(Clone, Copy)]
pub enum FirstTry {
    Sweeps,
    KeptFactors(KeptJacobian),
    FreshJacobian,
}

/// Solves the step that `sweep` has guessed. `anchor` takes the state of each new Jacobian.
pub fn solve(
    sweep: &mut GeneralSweep<'_>,
    first_try: FirstTry,
    anchor: &mut [f64],
    limits: &Limits,
) -> Result<Option<KeptJacobian>, Error> {
    let usual = Stopping::new(limits, sweep.data.parameters.nu(), sweep.fastest());
    let patient = Stopping {
        sweeps: limits.max_sweeps,
        idle: PATIENT_IDLE,
        ..usual
    };
    let mut solver = Solver {
        sweep,
        usual,
        patient,
        epsilon: usual.rounding / 2.0,
    };
    let (convergence, sweeps) = match first_try {
        FirstTry::Sweeps => (solver.run(Preconditioner::LinearPart, usual).0, 0),
        FirstTry::KeptFactors(kept) => {
            let sweeps = usual
                .sweeps
                .min(kept.sweeps.saturating_mul(2).saturating_add(4));
            solver.newton(Stopping { sweeps, ..usual })
        }
        FirstTry::FreshJacobian => (Convergence::Stuck, 0),
    };
    match (convergence, first_try) {
        (Convergence::Converged, FirstTry::KeptFactors(kept)) => {
            let is_stale = u64::from(sweeps) > u64::from(kept.sweeps) * 3 / 2 + 2;
            return Ok((!is_stale).then_some(kept));
        }
        (Convergence::Converged, _) => return Ok(None),
        (Convergence::Slow, _) => {}
        // The guess may be what failed.
        _ => solver.sweep.restart(),
    }
    match solver.fresh_jacobians(anchor) {
        // A Jacobian that failed after one step has shown that the next will not last either.
        Ok(kept) => Ok(matches!(first_try, FirstTry::FreshJacobian).then_some(kept)),
        Err(convergence) => solver.patient_sweeps(convergence).map(|()| None),
    }
}

struct Solver<'a, 'b> {
    sweep: &'a mut GeneralSweep<'b>,
    usual: Stopping,
    patient: Stopping,
    epsilon: f64,
}

impl Solver<'_, '_> {
    fn run(&mut self, which: Preconditioner, mut stop: Stopping) -> (Convergence, Progress<f64>) {
        // A Jacobian that is far too large makes the corrections small without solving anything,
        // so Newton's iteration must also show a small residual, which takes a second sweep.
        let is_newton = which == Preconditioner::Newton;
        stop.least += u32::from(is_newton);
        self.sweep.preconditioner = which;
        let progress = iterate(self.sweep, true, &stop);
        let is_unsolved =
            is_newton && self.sweep.misfit > Value::sqrt(stop.ceiling.max(stop.noise));
        match progress.convergence() {
            Convergence::Converged if is_unsolved => (Convergence::Slow, progress),
            convergence => (convergence, progress),
        }
    }

    /// Newton's iteration, which has also converged if it is stuck at the rounding errors of f.
    fn newton(&mut self, stop: Stopping) -> (Convergence, u32) {
        let (convergence, progress) = self.run(Preconditioner::Newton, stop);
        let has_halted = progress.converged || convergence == Convergence::Stuck;
        let is_solved = convergence == Convergence::Converged
            || has_halted && self.sweep.is_at_rounding(self.epsilon)
            || convergence == Convergence::Stuck && self.ends_in_noise(&progress);
        (
            if is_solved {
                Convergence::Converged
            } else {
                convergence
            },
            progress.sweeps as u32,
        )
    }

    /// Fails with the verdict on the last Jacobian.
    fn fresh_jacobians(&mut self, anchor: &mut [f64]) -> Result<KeptJacobian, Convergence> {
        let time = self.sweep.data.middle_time();
        let mut convergence = Convergence::Stuck;
        for count in 1..=JACOBIANS {
            anchor.copy_from_slice(self.sweep.data.middle);
            if !self
                .sweep
                .data
                .factorise(self.sweep.equations, time, anchor)
            {
                break;
            }
            let sweeps;
            (convergence, sweeps) = self.newton(self.usual);
            if convergence == Convergence::Converged {
                return Ok(KeptJacobian { time, sweeps });
            }
            if convergence != Convergence::Slow {
                if count >= DIVERGENCES {
                    break;
                }
                // A better point to linearise at: the middle of a first rough solution.
                self.sweep.restart();
                self.run(
                    Preconditioner::Newton,
                    Stopping {
                        sweeps: 1,
                        ..self.usual
                    },
                );
            }
        }
        Err(convergence)
    }

    /// A frozen Jacobian can be worse than none, if the true one turns within the step.
    fn patient_sweeps(&mut self, newton: Convergence) -> Result<(), Error> {
        self.sweep.restart();
        let time = self.sweep.data.t;
        match self.run(Preconditioner::LinearPart, self.patient) {
            (Convergence::Converged, _) => Ok(()),
            (Convergence::Stuck, progress) if self.ends_in_noise(&progress) => Ok(()),
            (Convergence::NotFinite, progress)
                if newton == Convergence::NotFinite || progress.sweeps <= 2.0 =>
            {
                Err(Error::NotFinite { time })
            }
            _ => Err(Error::NotConverged { time }),
        }
    }

    /// Whether the noise of f explains why the iteration is `stuck`.
    fn ends_in_noise(&mut self, stuck: &Progress<f64>) -> bool {
        // A noisy component hides the progress of all the others, so they get more time.
        if stuck.last > Value::sqrt(self.patient.rounding) / 4.0 {
            let which = self.sweep.preconditioner;
            match (stuck.last <= LARGEST_NOISE).then(|| self.run(which, self.patient)) {
                Some((Convergence::Converged, _)) => return true,
                Some((Convergence::Stuck, progress)) if progress.last <= LARGEST_NOISE => {}
                _ => return false,
            }
        }
        self.sweep.is_at_noise(self.patient.rounding)
    }
}
