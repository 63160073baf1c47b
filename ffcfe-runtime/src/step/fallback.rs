//! The step on which an engine's own sweeps failed, or were not tried.
//!
//! It goes down a ladder: its opening, then fresh Jacobians, then patient sweeps.

use super::progress::{Convergence, Progress, Stopping, iterate};
use crate::Error;
use crate::basics::Settings;
use crate::number::Value;
use crate::sweeps::Sweep;
use crate::sweeps::general::{GeneralSweep, Preconditioner};

/// The most Jacobians of one step, and the most of them under which the iteration may diverge.
const JACOBIANS: usize = 4;
const DIVERGENCES: usize = 3;

/// The sweeps without a new smallest δ that a patient iteration sits out.
pub const PATIENT_IDLE: u32 = 20;

/// No larger correction is put down to noise.
const LOUDEST: f64 = 0.01;

/// A Jacobian whose factors may serve the next step.
#[derive(Clone, Copy)]
pub struct Kept {
    /// The time at which it was taken.
    pub time: f64,
    /// The sweeps that it needed when it was new.
    pub sweeps: u32,
}

/// What is tried first.
#[derive(Clone, Copy)]
pub enum Opening {
    Sweeps,
    KeptFactors(Kept),
    FreshJacobian,
}

/// Solves the step that `general` has guessed. `anchor` takes the state of each new Jacobian.
pub fn solve(
    general: &mut GeneralSweep<'_>,
    opening: Opening,
    anchor: &mut [f64],
    settings: &Settings,
) -> Result<Option<Kept>, Error> {
    let usual = Stopping::new(settings, general.fastest());
    let patient = Stopping {
        sweeps: settings.max_sweeps,
        idle: PATIENT_IDLE,
        ..usual
    };
    let mut ladder = Ladder {
        general,
        usual,
        patient,
        epsilon: usual.rounding / 2.0,
    };
    let (verdict, sweeps) = match opening {
        Opening::Sweeps => (ladder.run(Preconditioner::LinearPart, usual).0, 0),
        Opening::KeptFactors(kept) => {
            let sweeps = usual
                .sweeps
                .min(kept.sweeps.saturating_mul(2).saturating_add(4));
            ladder.newton(Stopping { sweeps, ..usual })
        }
        Opening::FreshJacobian => (Convergence::Stuck, 0),
    };
    match (verdict, opening) {
        (Convergence::Converged, Opening::KeptFactors(kept)) => {
            let is_stale = u64::from(sweeps) > u64::from(kept.sweeps) * 3 / 2 + 2;
            return Ok((!is_stale).then_some(kept));
        }
        (Convergence::Converged, _) => return Ok(None),
        (Convergence::Slow, _) => {}
        // The guess may be what failed.
        _ => ladder.general.restart(),
    }
    match ladder.fresh_jacobians(anchor) {
        // A Jacobian that failed after one step has shown that the next will not last either.
        Ok(kept) => Ok(matches!(opening, Opening::FreshJacobian).then_some(kept)),
        Err(verdict) => ladder.patient_sweeps(verdict).map(|()| None),
    }
}

struct Ladder<'a, 'b> {
    general: &'a mut GeneralSweep<'b>,
    usual: Stopping,
    patient: Stopping,
    epsilon: f64,
}

impl Ladder<'_, '_> {
    fn run(&mut self, which: Preconditioner, mut stop: Stopping) -> (Convergence, Progress<f64>) {
        // A Jacobian that is far too large makes the corrections small without solving anything,
        // so Newton's iteration must also show a small residual, which takes a second sweep.
        let is_newton = which == Preconditioner::Newton;
        stop.least += u32::from(is_newton);
        self.general.preconditioner = which;
        let progress = iterate(self.general, true, &stop);
        let is_unsolved =
            is_newton && self.general.misfit > Value::sqrt(stop.ceiling.max(stop.noise));
        match progress.verdict() {
            Convergence::Converged if is_unsolved => (Convergence::Slow, progress),
            verdict => (verdict, progress),
        }
    }

    /// Newton's iteration, which has also converged if it is stuck at the rounding errors of f.
    fn newton(&mut self, stop: Stopping) -> (Convergence, u32) {
        let (verdict, progress) = self.run(Preconditioner::Newton, stop);
        let has_halted = progress.converged || verdict == Convergence::Stuck;
        let is_solved = verdict == Convergence::Converged
            || has_halted && self.general.is_at_rounding(self.epsilon)
            || verdict == Convergence::Stuck && self.ends_in_noise(&progress);
        (
            if is_solved {
                Convergence::Converged
            } else {
                verdict
            },
            progress.sweeps as u32,
        )
    }

    /// Fails with the verdict on the last Jacobian.
    fn fresh_jacobians(&mut self, anchor: &mut [f64]) -> Result<Kept, Convergence> {
        let time = self.general.data.middle_time();
        let mut verdict = Convergence::Stuck;
        for count in 1..=JACOBIANS {
            anchor.copy_from_slice(self.general.data.middle);
            if !self.general.linearise(time, anchor) {
                break;
            }
            let sweeps;
            (verdict, sweeps) = self.newton(self.usual);
            if verdict == Convergence::Converged {
                return Ok(Kept { time, sweeps });
            }
            if verdict != Convergence::Slow {
                if count >= DIVERGENCES {
                    break;
                }
                // A better point to linearise at: the middle of a first rough solution.
                self.general.restart();
                self.run(
                    Preconditioner::Newton,
                    Stopping {
                        sweeps: 1,
                        ..self.usual
                    },
                );
            }
        }
        Err(verdict)
    }

    /// A frozen Jacobian can be worse than none, if the true one turns within the step.
    fn patient_sweeps(&mut self, newton: Convergence) -> Result<(), Error> {
        self.general.restart();
        let time = self.general.data.t;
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
        // A loud component hides the progress of all the others, so they get more time.
        if stuck.last > Value::sqrt(self.patient.rounding) / 4.0 {
            let which = self.general.preconditioner;
            match (stuck.last <= LOUDEST).then(|| self.run(which, self.patient)) {
                Some((Convergence::Converged, _)) => return true,
                Some((Convergence::Stuck, progress)) if progress.last <= LOUDEST => {}
                _ => return false,
            }
        }
        self.general.is_at_noise(self.patient.rounding)
    }
}
