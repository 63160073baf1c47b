//! The choice of the method: polynomial steps, or fitted ones with some space, ω, size and rule.
//!
//! A candidate takes a few real steps, and stays if it needs less work per unit of time. That ratio is
//! its *cost*. Work is counted in sweeps of a polynomial step, and never timed, so that runs repeat.

use super::calibration::Calibration;
use super::candidates::{Candidate, Method, ROUND, SPARE_NODES, Situation};
use super::context::SelectionContext;
use super::frequency::Frequency;
use crate::basics::MethodParameters;
use crate::number::Value;
use crate::tables::legendre::NODES;

/// The work of the run for each unit that is spent on trials.
const WORK_PER_TRIAL_WORK: f64 = 24.0;
/// The steps of a trial, and those of them that do not count because their guess is poor.
const TRIAL_STEPS: u64 = 10;
const WARM_UP: u64 = 2;
/// The share by which ω may differ from one estimate to the next, and still be fitted.
const STEADY: f64 = 0.03;
/// Fewer steps than these between two alarms cost more than shorter steps would.
const STEPS_PER_ALARM: u64 = 40;
/// The work of a polynomial step that converges slowly.
const DEAREST_POLYNOMIAL: f64 = 30.0;

#[derive(Clone, Copy, Default)]
pub struct MethodSelector {
    /// The method in use, and the step count at which it was chosen.
    pub method: Method,
    pub chosen_at: u64,
    pub calibration: Calibration,
    pub until_review: u64,
    pub work: f64,
    /// The work and the time of the steps since the last review or change of method.
    pub recent_work: f64,
    pub recent_time: f64,
    /// The part of the work that trials have taken without a large gain: those of short steps, and
    /// those of long ones. Most systems have no use for the latter, which must not hold up the former.
    pub spent: [f64; 2],
    /// The last three estimates of ω, the newest first, and whether that stood out and agreed with another.
    pub frequencies: [f64; 3],
    pub is_steady: bool,
    /// A size that was tried with the best space and did not pay.
    pub ceiling: Option<f64>,
    /// The nodes by which the best rule exceeds the usual one.
    pub spare: usize,
    /// The long steps in a row that have failed with an ω that was off.
    pub refits: u32,
    /// The number of the next candidate.
    pub next: u64,
    pub trial: Option<Trial>,
}

/// A trial of the method in use.
#[derive(Clone, Copy, Default)]
pub struct Trial {
    /// The method before it, with its cost.
    pub incumbent: Method,
    pub cost: f64,
    /// The work at its start.
    pub began: f64,
    /// Whether it began with long steps.
    pub is_long: bool,
}

impl MethodSelector {
    #[inline]
    pub fn count_work(&mut self, work: f64) {
        self.work += work;
        self.recent_work += work;
    }

    /// Takes note of a step of this `size`, which makes so many `steps`. Returns whether a review is due.
    #[inline]
    pub fn count_step(&mut self, size: f64, steps: u64) -> bool {
        self.recent_time += size;
        if steps == self.chosen_at + WARM_UP {
            (self.recent_work, self.recent_time) = (0.0, 0.0);
        }
        self.until_review = self.until_review.saturating_sub(1);
        self.until_review == 0
    }

    pub fn choose(&mut self, method: Method, context: &SelectionContext<'_>) {
        if method != self.method {
            (self.method, self.calibration) = (method, Calibration::default());
            (self.chosen_at, self.until_review) = (context.steps, TRIAL_STEPS);
            self.work += method.map_or(0.0, |_| context.table_work);
        }
        (self.recent_work, self.recent_time) = (0.0, 0.0);
    }

    /// The median of the estimates, since one of them can be misled by a faint component.
    fn omega(&self) -> f64 {
        let [a, b, c] = self.frequencies;
        c.clamp(a.min(b), a.max(b))
    }

    pub fn record_frequency(&mut self, Frequency { omega, is_pure }: Frequency) {
        let [last, earlier, _] = self.frequencies;
        self.frequencies = [omega, last, earlier];
        let is_near = |estimate: f64| (estimate - self.omega()).abs() < STEADY * omega;
        self.is_steady = is_pure && is_near(omega) && is_near(last);
    }

    /// Replaces the estimates by a better one; none if nothing oscillates.
    pub fn set_frequency(&mut self, omega: Option<f64>) {
        self.is_steady = omega.is_some();
        self.frequencies = omega.map_or(self.frequencies, |omega| [omega; 3]);
    }

    /// The `method` with the latest ω.
    fn refitted(&self, method: MethodParameters) -> MethodParameters {
        let omega = if method.omega > 0.0 && self.is_steady {
            self.omega()
        } else {
            method.omega
        };
        MethodParameters { omega, ..method }
    }

    /// Shortens the fitted steps or gives them up, if a `measured` error calls for that. It is infinite if
    /// the step failed outright.
    pub fn on_measured_error(&mut self, measured: f64, context: &SelectionContext<'_>) {
        let Some(method) = self.method else { return };
        let (tolerance, polynomial) = (context.tolerances.error, context.polynomial.size);
        if self.trial.is_none() && context.tolerances.r == NODES && polynomial > 1.5 * method.h {
            return self.choose(None, context);
        }
        let refitted = self.refitted(method);
        let has_failed = !measured.is_finite();
        let to_explain = if has_failed { tolerance } else { measured };
        if measured <= tolerance {
            self.refits = 0;
        } else if method.is_long()
            && context.is_detuned(method, refitted.omega, to_explain)
            && self.refits < 2
        {
            self.refits += 1;
            return self.choose(context.sized(refitted, method.h, 0), context);
        }
        // A rare large error is cheaper to cover by a polynomial step.
        let Calibration {
            error,
            measurements,
            alarms,
            ..
        } = self.calibration;
        let is_urgent = measured > tolerance * if measurements <= 1 { 0.25 } else { 8.0 };
        if !is_urgent && alarms <= 4 + (context.steps - self.chosen_at) / STEPS_PER_ALARM {
            return;
        }
        let least = if method.is_long() { 0.3 } else { 0.5 };
        let size = method.h
            * context
                .size_factor(method, measured.max(error))
                .clamp(least, 0.93);
        if method.is_long() {
            self.ceiling = Some(method.h);
        }
        let shortest = (self.trial).map_or(polynomial / 2.0, |trial| {
            polynomial.max(step_size(trial.incumbent))
        });
        let shorter = context
            .sized(refitted, size, self.spare)
            .filter(|shorter| shorter.h > shortest);
        self.choose(shorter, context);
        if shorter.is_none() && self.trial.is_some() {
            // Long steps that do not converge in one space will not in the next.
            while has_failed
                && method.is_long()
                && matches!(Candidate::number(self.next), Candidate::Long(_))
            {
                self.next += 1;
            }
            // After one polynomial step, the review finds that the trial is lost.
            (self.recent_work, self.until_review) = (f64::INFINITY, 1);
        }
    }

    /// By how much the fitted steps could grow.
    fn headroom(&self, context: &SelectionContext<'_>) -> f64 {
        let Some(method) = self.method.filter(|_| self.calibration.measurements > 0) else {
            return 1.0;
        };
        let error = self.calibration.error;
        let factor = match error <= 2.0 * context.tolerances.iteration {
            _ if method.is_long() => self.calibration.long_step_headroom(context.tolerances),
            true if method.omega == 0.0 => 4.0,
            true => context.size_factor(method, error).max(1.6),
            false => context.size_factor(method, error),
        };
        factor.min(context.longest(method) / method.h).max(1.0)
    }

    /// Ends a `trial` whose steps had this `cost`. Returns the winner, with its cost.
    fn end_trial(
        &mut self,
        trial: Trial,
        cost: f64,
        headroom: f64,
        context: &SelectionContext<'_>,
    ) -> (Method, f64) {
        let new = self.method.unwrap_or_default();
        let is_refinement = trial.incumbent.is_some_and(|old| {
            (new.space, new.is_long()) == (old.space, old.is_long())
                && (new.h > old.h || new.omega != old.omega)
        });
        // Longer steps would need more sweeps and more nodes, hence the root.
        let gain = trial.cost / cost
            * if is_refinement {
                1.0
            } else {
                Value::sqrt(headroom)
            };
        // A gain pays for its trial.
        if gain < 1.05 {
            self.spent[usize::from(trial.is_long)] += self.work - trial.began;
        }
        // A few steps tell the cost only roughly. Longer steps nearly always pay, and polynomial ones have
        // no tables to keep up.
        let needed = match trial.incumbent {
            None => 1.2,
            Some(_) if is_refinement && !new.is_long() || self.method.is_none() => 0.9,
            Some(_) => 1.03,
        };
        if gain <= needed {
            if is_refinement && new.is_long() {
                self.ceiling = Some(new.h);
            }
            return (trial.incumbent, trial.cost);
        }
        self.ceiling = self
            .ceiling
            .filter(|&ceiling| new.is_long() && new.h < ceiling);
        if new.quadrature > context.rule(new, 0) {
            self.spare = SPARE_NODES;
        }
        (self.method, cost)
    }

    /// Ends a trial if there is one, and begins the next if that can be afforded.
    pub fn review(&mut self, context: &SelectionContext<'_>) {
        let headroom = self.headroom(context);
        let recent = self.recent_work / self.recent_time;
        let (best, cost) = match self.trial.take() {
            Some(trial) => self.end_trial(trial, recent, headroom, context),
            None => (self.method, recent),
        };
        // What did not pay once may do so later.
        self.ceiling = self.ceiling.map(|ceiling| 1.01 * ceiling);
        let Some(candidate) = self.challenger(best, cost, headroom, context) else {
            return self.choose(best, context);
        };
        let trial = Trial {
            incumbent: best,
            cost,
            began: self.work,
            is_long: is_long(candidate),
        };
        self.trial = (cost > 0.0).then_some(trial);
        match (best, candidate) {
            // A long step that is too long says so itself.
            (_, Some(new)) if new.is_long() => {
                self.ceiling.take_if(|_| {
                    !best.is_some_and(|best| best.is_long() && best.space == new.space)
                });
            }
            (Some(best), Some(new)) if new.h > best.h => self.ceiling = Some(new.h),
            _ => {}
        }
        self.choose(candidate, context);
    }

    /// The method to try next against the `best`, which has this `cost`, if the budget allows a trial.
    fn challenger(
        &mut self,
        best: Method,
        cost: f64,
        headroom: f64,
        context: &SelectionContext<'_>,
    ) -> Option<Method> {
        let polynomial = context.polynomial.size;
        let price =
            context.table_work + TRIAL_STEPS as f64 * cost * step_size(best).max(polynomial);
        let rounds = (1 + self.next / ROUND.len() as u64) as f64;
        let budget = (self.work + cost * context.ahead) / (WORK_PER_TRIAL_WORK * rounds);
        let credits = self.spent.map(|spent| budget - spent);
        if let Some(best) = best.filter(|_| credits[usize::from(is_long(best))] > -price) {
            // Its sweeps have stopped converging, as when a frequency has drifted far.
            if cost * polynomial > DEAREST_POLYNOMIAL {
                return Some(None);
            }
            if let refined @ Some(_) = self.refined(best, headroom, context) {
                return refined;
            }
        }
        let situation = Situation {
            context,
            best,
            spare: self.spare,
            omega: self.omega(),
            is_steady: self.is_steady,
            affords_long: credits[1] > price,
        };
        let (number, candidate) =
            (credits[0] > price / 4.0).then(|| situation.next_candidate(self.next))??;
        (self.next, self.refits) = (number + 1, 0);
        Some(candidate)
    }

    /// The `best` method with a longer step or a better ω, if it is in use and calls for that.
    fn refined(
        &self,
        best: MethodParameters,
        headroom: f64,
        context: &SelectionContext<'_>,
    ) -> Option<Method> {
        let refitted = self.refitted(best);
        let mut size = headroom * best.h;
        if let Some(ceiling) = self.ceiling {
            size = size.min(Value::sqrt(ceiling * best.h)).max(best.h);
        }
        let is_longer = size > best.h * if best.is_long() { 1.25 } else { 1.12 };
        let is_detuned = context.is_detuned(best, refitted.omega, context.tolerances.error);
        (Some(best) == self.method && (is_longer || is_detuned))
            .then(|| context.sized(refitted, size, self.spare))
    }
}

fn step_size(method: Method) -> f64 {
    method.map_or(0.0, |method| method.h)
}

fn is_long(method: Method) -> bool {
    method.is_some_and(MethodParameters::is_long)
}
