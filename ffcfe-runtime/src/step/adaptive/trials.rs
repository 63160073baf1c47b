//! The choice of the way to step: plain, or solved with some space, ω, size and rule.
//!
//! A candidate takes a few real steps, and stays if it needs less work per unit of time. Work is
//! counted, never timed, so that runs repeat.

use super::aim::{Aim, root};
use super::frequency::Frequency;
use crate::basics::Tuning;
use crate::number::Value;
use crate::step::course::{Calibration, Plan};
use crate::tables::Menu;
use crate::tables::legendre::NODES;

/// The share of the tolerance that solved steps aim at. Most are not measured, hence the margin.
const AIM: f64 = 1.0 / 30.0;
/// The work of the run for each unit that is spent on trials.
const PATIENCE: f64 = 24.0;
/// The steps of a trial, and those of them that do not count because their guess is poor.
const WINDOW: u64 = 10;
pub const WARM_UP: u64 = 2;
/// The share by which ω may differ from one look to the next, and still be fitted.
const STEADY: f64 = 0.03;
/// The radians by which a step may miss the frequency before it is fitted anew.
const DETUNING: f64 = 0.04;
/// Fewer steps than these between two alarms cost more than shorter steps would.
const STEPS_PER_ALARM: u64 = 40;
/// The work of a plain step that converges slowly.
const DEAREST_PLAIN: f64 = 30.0;
/// The nodes by which a rule may exceed the usual one.
const SPARE: usize = 4;

#[derive(Clone, Copy)]
enum Way {
    /// With this space of the menu, if it has so many.
    Fitted(usize),
    LargerRule,
    /// Solved without ω, for a stiff system.
    Unfitted,
    Plain,
}

/// One round of trials. The method's own space is the simplest, and rarely the best.
const WAYS: [Way; 8] = {
    use Way::{Fitted, LargerRule, Plain, Unfitted};
    [
        Fitted(1),
        LargerRule,
        Fitted(2),
        Fitted(3),
        Fitted(4),
        Fitted(0),
        Unfitted,
        Plain,
    ]
};

/// What a choice goes by.
pub struct Terms<'a> {
    pub menu: &'a dyn Menu,
    pub aim: &'a Aim,
    /// The work of new tables.
    pub tuning_work: f64,
    /// The steps so far.
    pub steps: u64,
    /// The time for which the run is sure to go on.
    pub ahead: f64,
}

impl Terms<'_> {
    fn longest(&self, tuning: Tuning) -> f64 {
        let (_, max_nu) = self.menu.space(tuning.space).unwrap_or_default();
        // Without ω this is NaN or infinite, and does not count.
        self.aim.max_step.min(0.999 * max_nu / tuning.omega)
    }

    /// The usual rule for these tables, and `spare` nodes more: two nodes for every three radians.
    fn rule(&self, tuning: Tuning, spare: usize) -> usize {
        let extra = 0.7 * tuning.omega * tuning.h - 3.0;
        let least = self.aim.r + libm::ceil(extra) as usize;
        // The method's own rule is much larger.
        [self.menu.rule(least + spare), self.menu.rule(least)]
            .into_iter()
            .find(|&nodes| nodes > 0)
            .unwrap_or(0)
    }

    /// With a size of at most `h`, and the rule for it with `spare` nodes.
    fn sized(&self, tuning: Tuning, h: f64, spare: usize) -> Tuning {
        let sized = tuning.with_h(h.min(self.longest(tuning)));
        Tuning {
            nodes: self.rule(sized, spare),
            ..sized
        }
    }

    /// By how much the size of solved steps with this `error` should change.
    fn factor(&self, error: f64) -> f64 {
        // A fitted space's error falls more slowly with h than its order says.
        root(AIM * self.aim.tolerance, error, 1.5 * self.aim.r as f64)
    }
}

impl Plan {
    /// Goes on with `tuning`, or plainly if that is all zeros.
    fn choose(&mut self, tuning: Tuning, terms: &Terms<'_>) {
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

    /// The median of the looks, since one of them can be misled by a faint component.
    fn omega(&self) -> f64 {
        let [a, b, c] = self.trials.looks;
        c.clamp(a.min(b), a.max(b))
    }

    /// The present tables with the latest ω.
    fn refitted(&self) -> Tuning {
        let is_fitted = self.solved.omega > 0.0 && self.trials.is_steady;
        let omega = if is_fitted {
            self.omega()
        } else {
            self.solved.omega
        };
        Tuning {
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
            return self.choose(Tuning::default(), terms);
        }
        // A rare large error is cheaper to cover by a plain step.
        let is_urgent = measured > terms.aim.tolerance * if samples <= 1 { 0.25 } else { 8.0 };
        if !is_urgent && alarms <= 4 + (terms.steps - self.tuned_at) / STEPS_PER_ALARM {
            return;
        }
        let size = self.solved.h * terms.factor(measured.max(error)).clamp(0.5, 0.93);
        let shortest = if is_trial {
            self.plain.size.max(self.trials.incumbent.h)
        } else {
            self.plain.size / 2.0
        };
        if size > shortest {
            return self.choose(terms.sized(self.refitted(), size, self.trials.spare), terms);
        }
        self.choose(Tuning::default(), terms);
        if is_trial {
            // One plain step, and the review finds that the trial is lost.
            (self.trials.recent_work, self.until_review) = (f64::INFINITY, 1);
        }
    }

    /// By how much the solved steps could grow.
    fn headroom(&self, terms: &Terms<'_>) -> f64 {
        let (error, Tuning { h, omega, .. }) = (self.calibration.error, self.solved);
        let factor = match error <= 2.0 * terms.aim.iteration {
            _ if h == 0.0 || self.calibration.samples == 0 => return 1.0,
            true if omega == 0.0 => 4.0,
            true => terms.factor(error).max(1.6),
            false => terms.factor(error),
        };
        factor.min(terms.longest(self.solved) / h).max(1.0)
    }

    /// The work that trials may still take.
    fn credit(&self, cost: f64, terms: &Terms<'_>) -> f64 {
        let rounds = (1 + self.trials.next / WAYS.len() as u64) as f64;
        (self.trials.work + cost * terms.ahead) / (PATIENCE * rounds) - self.trials.spent
    }

    /// Ends a trial whose steps had this `cost`. Returns the winner, with its cost.
    fn end_trial(&mut self, cost: f64, headroom: f64, terms: &Terms<'_>) -> (Tuning, f64) {
        let (new, trials) = (self.solved, &mut self.trials);
        let (old, old_cost) = (
            trials.incumbent,
            core::mem::take(&mut trials.incumbent_cost),
        );
        let is_improved =
            old.h > 0.0 && new.space == old.space && (new.h > old.h || new.omega != old.omega);
        // Longer steps would need more sweeps and more nodes, hence the root.
        let gain = old_cost / cost
            * if is_improved {
                1.0
            } else {
                Value::sqrt(headroom)
            };
        // A gain pays for its trial.
        if gain < 1.05 {
            trials.spent += trials.work - trials.began;
        }
        // A few steps tell the cost only roughly. Longer steps nearly always pay, and plain ones have
        // no tables to keep up.
        let needed = match old.h {
            0.0 => 1.2,
            _ if is_improved || new.h == 0.0 => 0.9,
            _ => 1.03,
        };
        if gain <= needed {
            return (old, old_cost);
        }
        trials.ceiling = 0.0;
        if new.nodes > terms.rule(new, 0) {
            trials.spare = SPARE;
        }
        (new, cost)
    }

    /// Ends a trial if there is one, and begins the next if that can be afforded.
    pub fn review(&mut self, terms: &Terms<'_>) {
        let (headroom, recent) = (
            self.headroom(terms),
            self.trials.recent_work / self.trials.recent_time,
        );
        let (best, cost) = if self.trials.incumbent_cost > 0.0 {
            self.end_trial(recent, headroom, terms)
        } else {
            (self.solved, recent)
        };
        // What did not pay once may do so later.
        self.trials.ceiling *= 1.01;
        let price = terms.tuning_work + WINDOW as f64 * cost * best.h.max(self.plain.size);
        let credit = self.credit(cost, terms);
        let candidate = match self.improved(best, headroom, terms) {
            // Solved sweeps have stopped converging, as when a frequency has drifted far.
            _ if best.h > 0.0 && cost * self.plain.size > DEAREST_PLAIN && credit > -price => {
                Some(Tuning::default())
            }
            Some(improved) if credit > -price => Some(improved),
            _ if credit > price / 4.0 => self.candidate(best, terms),
            _ => None,
        };
        if let Some(candidate) = candidate {
            let trials = &mut self.trials;
            (trials.incumbent, trials.incumbent_cost, trials.began) = (best, cost, trials.work);
            if best.h > 0.0 && candidate.h > best.h {
                trials.ceiling = candidate.h;
            }
        }
        self.choose(candidate.unwrap_or(best), terms);
    }

    /// The `best` tables with a longer step or a better ω, if they are in use and call for that.
    fn improved(&self, best: Tuning, headroom: f64, terms: &Terms<'_>) -> Option<Tuning> {
        let (refitted, ceiling) = (self.refitted(), self.trials.ceiling);
        let mut size = headroom * best.h;
        if ceiling > 0.0 {
            size = size.min(Value::sqrt(ceiling * best.h)).max(best.h);
        }
        let is_detuned = (refitted.omega - best.omega).abs() * best.h > DETUNING;
        (best == self.solved && (size > 1.12 * best.h || is_detuned))
            .then(|| terms.sized(refitted, size, self.trials.spare))
    }

    /// The next that is worth a trial.
    fn candidate(&mut self, best: Tuning, terms: &Terms<'_>) -> Option<Tuning> {
        let (omega, plain, spare) = (self.omega(), self.plain, self.trials.spare);
        // Fitting pays only where that frequency is what keeps plain steps short.
        let least_nu = 0.3 / (9 - terms.aim.r).pow(3) as f64;
        let is_fitting = self.trials.is_steady && omega * plain.size > least_nu;
        let size = if best.h == 0.0 {
            2.0 * plain.size
        } else {
            best.h
        };
        let is_fitted = best.omega > 0.0;
        let tuning = |way| match way {
            Way::Fitted(space) => {
                let is_worth = is_fitting
                    && terms.menu.is_fitted(space)
                    && !(is_fitted && space == best.space);
                is_worth.then(|| {
                    terms.sized(
                        Tuning {
                            omega,
                            space,
                            ..best
                        },
                        size,
                        spare,
                    )
                })
            }
            Way::LargerRule => {
                Some(terms.sized(best, best.h, SPARE)).filter(|larger| is_fitted && *larger != best)
            }
            Way::Unfitted => (plain.is_stiff && (best.h == 0.0 || is_fitted && !is_fitting))
                .then(|| terms.sized(Tuning::default(), size, 0)),
            Way::Plain => (best.h != 0.0 && best.h < 3.0 * plain.size).then(Tuning::default),
        };
        let round = (self.trials.next..).take(WAYS.len());
        let mut worthy =
            round.filter_map(|number| Some((number, tuning(WAYS[number as usize % WAYS.len()])?)));
        let (number, candidate) = worthy.next()?;
        self.trials.next = number + 1;
        Some(candidate)
    }
}
