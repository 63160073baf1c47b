//! The choice of the method: polynomial steps, or fitted ones with some space, ω, size and rule.
//!
//! A candidate takes a few real steps, and stays if it needs less work per unit of time. That ratio is
//! its *cost*. Work is counted in sweeps of a polynomial step, and never timed, so that runs repeat.

use super::calibration::Calibration;
use super::candidates::{Candidate, Method, ROUND, Situation};
use super::context::SelectionContext;
use super::frequency::Frequency;
use crate::basics::MethodParameters;
use crate::basics::constants::{
    BLIND_GROWTH, DEAREST_POLYNOMIAL, FREE_ALARMS, LEAST_GAIN, MOST_GROWTH, NEAR_SHARE,
    RETRY_GROWTH, REVIEW_PERIOD, SPARE_NODES, STEADY, TARGET_SHARE, TRIAL_SHARE, TRIAL_STEPS,
};
use crate::number::Value;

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
    /// The last three estimates of ω, the newest first, and whether that stood out and agreed with the last.
    pub frequencies: [f64; 3],
    pub is_steady: bool,
    /// A size that was tried with the best space and did not pay.
    pub ceiling: Option<f64>,
    /// The nodes by which the best rule exceeds the usual one.
    pub spare: usize,
    /// The work at which what has failed is tried again. The motion changes, and its start may be its hardest part.
    pub retry_at: f64,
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

    /// Takes note of a step of this `size`. Returns whether a review is due.
    #[inline]
    pub fn count_step(&mut self, size: f64) -> bool {
        self.recent_time += size;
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

    /// Why it is not using long steps, though the system allows them.
    pub fn why_not_long(&self) -> &'static str {
        match (self.is_steady, self.spent[1] > 0.0) {
            (_, true) => "they were tried, and were too inaccurate or no faster",
            (false, false) => "no steady frequency stands out",
            (true, false) => "the run is too short to pay for a trial, or looks for events",
        }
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
        // A rare large error is cheaper to cover by polynomial steps.
        let Calibration {
            error,
            measurements,
            alarms,
            ..
        } = self.calibration;
        let is_urgent = measured > tolerance * if measurements <= 1 { NEAR_SHARE } else { 1.0 };
        if !is_urgent && alarms <= FREE_ALARMS + (context.steps - self.chosen_at) / REVIEW_PERIOD {
            return;
        }
        let size = method.h
            * context
                .size_factor(method, measured.max(error))
                .min(1.0 / LEAST_GAIN);
        self.ceiling = Some(method.h);
        let shortest = (self.trial).map_or(polynomial / 2.0, |trial| {
            polynomial.max(step_size(trial.incumbent))
        });
        let shorter = context
            .sized(self.refitted(method), size, self.spare)
            .filter(|shorter| shorter.h > shortest);
        // The shortest long step may still be the cheapest, even if every one is measured.
        if shorter.is_none() && method.is_long() && measured <= tolerance {
            return;
        }
        if shorter.is_some() || self.trial.is_none() {
            return self.choose(shorter, context);
        }
        // Long steps that do not converge in one space will not in the next.
        while !measured.is_finite()
            && method.is_long()
            && matches!(Candidate::number(self.next), Candidate::Long(_))
        {
            self.next += 1;
        }
        self.recent_work = f64::INFINITY;
        self.review(context);
    }

    /// By how much the fitted steps could grow.
    fn headroom(&self, context: &SelectionContext<'_>) -> f64 {
        let Some(method) = self.method.filter(|_| self.calibration.measurements > 0) else {
            return 1.0;
        };
        let error = self.calibration.error;
        let tolerances = context.tolerances;
        let is_unmeasurable = error <= 2.0 * tolerances.iteration.max(tolerances.epsilon);
        let factor = if method.is_long() {
            self.calibration.long_step_headroom(tolerances)
        } else if method.omega == 0.0
            && (is_unmeasurable || error <= TARGET_SHARE * tolerances.error)
        {
            // Such an error is often what is left of a fast decay, at any size.
            MOST_GROWTH
        } else if is_unmeasurable {
            BLIND_GROWTH
        } else {
            context.size_factor(method, error)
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
        let is_refinement = trial.incumbent.zip(self.method).is_some_and(|(old, new)| {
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
        if gain < LEAST_GAIN {
            self.spent[usize::from(trial.is_long)] += self.work - trial.began;
        }
        // A few steps tell the cost only roughly. Longer steps nearly always pay, and polynomial ones have
        // no tables to keep up.
        let is_favoured = is_refinement || self.method.is_none();
        if gain
            <= if is_favoured {
                1.0 / LEAST_GAIN
            } else {
                LEAST_GAIN
            }
        {
            self.ceiling = Some(new.h).filter(|&h| is_refinement && h > step_size(trial.incumbent));
            return (trial.incumbent, trial.cost);
        }
        self.ceiling = self.ceiling.filter(|&ceiling| new.h < ceiling);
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
        // Cheaper polynomial steps must not keep a run from a method that is cheaper still.
        let share = TRIAL_SHARE / context.polynomial_price;
        let budget = share * (self.work + cost * context.ahead) / rounds;
        let credits = self.spent.map(|spent| budget - spent);
        let retries = self.work > self.retry_at && best == self.method;
        if retries {
            (self.retry_at, self.ceiling) = (RETRY_GROWTH * self.work, None);
        }
        if let Some(best) = best.filter(|&best| Some(best) == self.method) {
            // Its sweeps have stopped converging, as when a frequency has drifted far.
            if cost * polynomial > DEAREST_POLYNOMIAL && credits[0] > -price {
                return Some(None);
            }
            // The run is taken to go on for at least as long again.
            let future = self.work.max(cost * context.ahead);
            let growth = self.ceiling.map_or(headroom, |ceiling| {
                headroom.min(Value::sqrt(ceiling / best.h)).max(1.0)
            });
            let pays = growth > LEAST_GAIN
                && future * (1.0 - 1.0 / Value::sqrt(growth)) > context.table_work;
            let refitted = self.refitted(best);
            let is_detuned = context.is_detuned(best, refitted.omega);
            if pays || is_detuned && credits[1] > -price {
                let refined = context.sized(refitted, growth * best.h, self.spare);
                if refined.is_some_and(|refined| refined != best) {
                    return Some(refined);
                }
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
        if retries {
            // Its headroom is measured anew.
            self.calibration = Calibration::default();
        }
        // Long steps can gain the most by far, so they do not wait for their turn.
        let affords_long = budget * rounds - self.spent[1] > price;
        if self.next > 0
            && (retries || self.spent[1] == 0.0)
            && !is_long(best)
            && let Some((_, long)) = (Situation {
                affords_long,
                ..situation
            })
            .next_candidate(0)
            && is_long(long)
        {
            return Some(long);
        }
        let (number, candidate) =
            (credits[0] > price / 2.0).then(|| situation.next_candidate(self.next))??;
        (self.next, self.ceiling) = (number + 1, None);
        Some(candidate)
    }
}

fn step_size(method: Method) -> f64 {
    method.map_or(0.0, |method| method.h)
}

fn is_long(method: Method) -> bool {
    method.is_some_and(MethodParameters::is_long)
}
