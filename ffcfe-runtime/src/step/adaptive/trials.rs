//! The choice of the way to step: plain, or solved with some space, ω, size and rule.
//!
//! A candidate takes a few real steps, and stays if it needs less work per unit of time. Work is
//! counted, never timed, so that runs repeat.

use super::candidates::{SPARE, WAYS};
use super::frequency::Frequency;
use super::terms::Terms;
use crate::basics::MethodParameters;
use crate::number::Value;
use crate::step::course::{Calibration, Plan};
use crate::tables::legendre::NODES;

/// The work of the run for each unit that is spent on trials.
const PATIENCE: f64 = 24.0;
/// The steps of a trial, and those of them that do not count because their guess is poor.
const WINDOW: u64 = 10;
pub const WARM_UP: u64 = 2;
/// The share by which ω may differ from one look to the next, and still be fitted.
const STEADY: f64 = 0.03;
/// Fewer steps than these between two alarms cost more than shorter steps would.
const STEPS_PER_ALARM: u64 = 40;
/// The work of a plain step that converges slowly.
const DEAREST_PLAIN: f64 = 30.0;

impl Plan {
    /// Goes on with `tuning`, or plainly if that is all zeros.
    pub fn choose(&mut self, tuning: MethodParameters, terms: &Terms<'_>) {
        if tuning != self.solved {
            (self.solved, self.calibration) = (tuning, Calibration::default());
            (self.tuned_at, self.until_review) = (terms.steps, WINDOW);
            self.trials.work += f64::from(tuning.h != 0.0) * terms.tuning_work;
        }
        (self.trials.recent_work, self.trials.recent_time) = (0.0, 0.0);
    }

    /// Takes note of a look at the motion.
    pub fn see(&mut self, Frequency { omega, is_pure }: Frequency) {
        let [last, earlier, _] = self.trials.looks;
        self.trials.looks = [omega, last, earlier];
        let is_near = |look: f64| (look - self.omega()).abs() < STEADY * omega;
        self.trials.is_steady = is_pure && is_near(omega) && is_near(last);
    }

    /// The present tables with the latest ω.
    fn refitted(&self) -> MethodParameters {
        let is_fitted = self.solved.omega > 0.0 && self.trials.is_steady;
        let omega = if is_fitted {
            self.omega()
        } else {
            self.solved.omega
        };
        MethodParameters {
            omega,
            ..self.solved
        }
    }

    /// Shortens the solved steps or gives them up, if a measurement calls for that.
    pub fn heed(&mut self, measured: f64, terms: &Terms<'_>) {
        let Calibration {
            error,
            samples,
            alarms,
            ..
        } = self.calibration;
        let is_trial = self.trials.incumbent_cost > 0.0;
        if !is_trial && terms.aim.r == NODES && self.plain.size > 1.5 * self.solved.h {
            return self.choose(MethodParameters::default(), terms);
        }
        let refitted = self.refitted();
        // A step that failed outright does not tell how far off it was.
        let has_failed = !measured.is_finite();
        let to_explain = if has_failed {
            terms.aim.tolerance
        } else {
            measured
        };
        let is_detuned = terms.is_detuned(self.solved, refitted.omega, to_explain);
        if measured <= terms.aim.tolerance {
            self.trials.refits = 0;
        } else if self.solved.is_long() && is_detuned && self.trials.refits < 2 {
            self.trials.refits += 1;
            return self.choose(terms.sized(refitted, refitted.h, 0), terms);
        }
        // A rare large error is cheaper to cover by a plain step.
        let is_urgent = measured > terms.aim.tolerance * if samples <= 1 { 0.25 } else { 8.0 };
        if !is_urgent && alarms <= 4 + (terms.steps - self.tuned_at) / STEPS_PER_ALARM {
            return;
        }
        let least = if self.solved.is_long() { 0.3 } else { 0.5 };
        let size = self.solved.h
            * terms
                .factor(self.solved, measured.max(error))
                .clamp(least, 0.93);
        if self.solved.is_long() {
            self.trials.ceiling = self.solved.h;
        }
        let shortest = if is_trial {
            self.plain.size.max(self.trials.incumbent.h)
        } else {
            self.plain.size / 2.0
        };
        let shorter = terms.sized(refitted, size, self.trials.spare);
        if shorter.h > shortest {
            return self.choose(shorter, terms);
        }
        // Long steps that do not converge in one space will not in the next.
        if is_trial && has_failed && self.solved.is_long() {
            self.trials.skip_long_ways();
        }
        self.choose(MethodParameters::default(), terms);
        if is_trial {
            // One plain step, and the review finds that the trial is lost.
            (self.trials.recent_work, self.until_review) = (f64::INFINITY, 1);
        }
    }

    /// By how much the solved steps could grow.
    fn headroom(&self, terms: &Terms<'_>) -> f64 {
        let error = self.calibration.error;
        let MethodParameters { h, omega, .. } = self.solved;
        let factor = match error <= 2.0 * terms.aim.iteration {
            _ if h == 0.0 || self.calibration.samples == 0 => return 1.0,
            _ if self.solved.is_long() => self.calibration.room_for_long(terms.aim),
            true if omega == 0.0 => 4.0,
            true => terms.factor(self.solved, error).max(1.6),
            false => terms.factor(self.solved, error),
        };
        factor.min(terms.longest(self.solved) / h).max(1.0)
    }

    /// The work that trials may still take.
    fn credit(&self, cost: f64, terms: &Terms<'_>, is_long: bool) -> f64 {
        let rounds = (1 + self.trials.next / WAYS.len() as u64) as f64;
        (self.trials.work + cost * terms.ahead) / (PATIENCE * rounds)
            - self.trials.spent[usize::from(is_long)]
    }

    /// Ends a trial whose steps had this `cost`. Returns the winner, with its cost.
    fn end_trial(
        &mut self,
        cost: f64,
        headroom: f64,
        terms: &Terms<'_>,
    ) -> (MethodParameters, f64) {
        let new = self.solved;
        let trials = &mut self.trials;
        let old = trials.incumbent;
        let old_cost = core::mem::take(&mut trials.incumbent_cost);
        let is_improved = old.h > 0.0
            && (new.space, new.is_long()) == (old.space, old.is_long())
            && (new.h > old.h || new.omega != old.omega);
        // Longer steps would need more sweeps and more nodes, hence the root.
        let gain = old_cost / cost
            * if is_improved {
                1.0
            } else {
                Value::sqrt(headroom)
            };
        // A gain pays for its trial.
        if gain < 1.05 {
            trials.spent[usize::from(trials.is_long)] += trials.work - trials.began;
        }
        // A few steps tell the cost only roughly. Longer steps nearly always pay, and plain ones have
        // no tables to keep up.
        let needed = match old.h {
            0.0 => 1.2,
            _ if is_improved && !new.is_long() || new.h == 0.0 => 0.9,
            _ => 1.03,
        };
        if gain <= needed {
            if is_improved && new.is_long() {
                trials.ceiling = new.h;
            }
            return (old, old_cost);
        }
        if !new.is_long() || new.h >= trials.ceiling {
            trials.ceiling = 0.0;
        }
        if new.nodes > terms.rule(new, 0) {
            trials.spare = SPARE;
        }
        (new, cost)
    }

    /// Ends a trial if there is one, and begins the next if that can be afforded.
    pub fn review(&mut self, terms: &Terms<'_>) {
        let headroom = self.headroom(terms);
        let recent = self.trials.recent_work / self.trials.recent_time;
        let (best, cost) = if self.trials.incumbent_cost > 0.0 {
            self.end_trial(recent, headroom, terms)
        } else {
            (self.solved, recent)
        };
        // What did not pay once may do so later.
        self.trials.ceiling *= 1.01;
        let price = terms.tuning_work + WINDOW as f64 * cost * best.h.max(self.plain.size);
        let credits = [false, true].map(|is_long| self.credit(cost, terms, is_long));
        let credit = credits[usize::from(best.is_long())];
        let candidate = match self.improved(best, headroom, terms) {
            // Solved sweeps have stopped converging, as when a frequency has drifted far.
            _ if best.h > 0.0 && cost * self.plain.size > DEAREST_PLAIN && credit > -price => {
                Some(MethodParameters::default())
            }
            Some(improved) if credit > -price => Some(improved),
            _ if credits[0] > price / 4.0 => self.candidate(best, terms, credits[1] > price),
            _ => None,
        };
        if let Some(candidate) = candidate {
            let trials = &mut self.trials;
            (trials.incumbent, trials.incumbent_cost, trials.began) = (best, cost, trials.work);
            trials.is_long = candidate.is_long();
            // A long step that is too long says so itself.
            if candidate.is_long() {
                trials.ceiling *= f64::from(best.is_long() && best.space == candidate.space);
            } else if best.h > 0.0 && candidate.h > best.h {
                trials.ceiling = candidate.h;
            }
        }
        self.choose(candidate.unwrap_or(best), terms);
    }

    /// The `best` tables with a longer step or a better ω, if they are in use and call for that.
    fn improved(
        &self,
        best: MethodParameters,
        headroom: f64,
        terms: &Terms<'_>,
    ) -> Option<MethodParameters> {
        let refitted = self.refitted();
        let ceiling = self.trials.ceiling;
        let mut size = headroom * best.h;
        if ceiling > 0.0 {
            size = size.min(Value::sqrt(ceiling * best.h)).max(best.h);
        }
        let is_detuned = terms.is_detuned(best, refitted.omega, terms.aim.tolerance);
        (best == self.solved
            && (size > best.h * if best.is_long() { 1.25 } else { 1.12 } || is_detuned))
            .then(|| terms.sized(refitted, size, self.trials.spare))
    }
}
