//! The choice of the way to step: plain, or solved with some space, ω, size and rule.
//!
//! A candidate takes a few real steps, and stays if it needs less work per unit of time. Work is
//! counted, never timed, so that runs repeat.

use super::aim::{Aim, root};
use super::frequency::Frequency;
use crate::basics::Tuning;
use crate::contract::MAX_NU;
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
/// The ν of the first long step.
const FIRST_LONG: f64 = 44.0;
/// The ν beyond which no short step can win.
const SURELY_LONG: f64 = 80.0;

#[derive(Clone, Copy)]
enum Way {
    /// With this space of the menu, if it has so many.
    Fitted(usize),
    /// The same, over many oscillations.
    Long(usize),
    LargerRule,
    /// Solved without ω, for a stiff system.
    Unfitted,
    Plain,
}

/// One round of trials. The method's own space is the simplest, and rarely the best.
const WAYS: [Way; 11] = {
    use Way::{Fitted, LargerRule, Long, Plain, Unfitted};
    [
        Long(2),
        Long(1),
        Long(0),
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
    pub allows_long: bool,
}

impl Terms<'_> {
    fn longest(&self, tuning: Tuning) -> f64 {
        let (_, max_nu) = self.menu.space(tuning.space).unwrap_or_default();
        let max_nu = if tuning.is_long() { MAX_NU } else { max_nu };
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

    /// With a size of at most `h`, and the rule for it with `spare` nodes. A long step that has become
    /// too short gives way to plain ones.
    fn sized(&self, tuning: Tuning, h: f64, spare: usize) -> Tuning {
        let sized = tuning.with_h(h.min(self.longest(tuning)));
        if sized.is_long() {
            // A new ω must not cost a whole turn.
            let roomy = sized.with_h((sized.h + 1.0 / sized.omega).min(self.longest(sized)));
            return self.menu.long_step(roomy).unwrap_or_default();
        }
        Tuning {
            nodes: self.rule(sized, spare),
            ..sized
        }
    }

    fn is_detuned(&self, tuning: Tuning, omega: f64) -> bool {
        // The error of a long step goes as the fourth power of that phase.
        let most = if tuning.is_long() {
            Value::sqrt(Value::sqrt(self.aim.tolerance)) / 5.0
        } else {
            DETUNING
        };
        (omega - tuning.omega).abs() * tuning.h > most
    }

    /// By how much the size of steps with these tables and this `error` should change.
    fn factor(&self, tuning: Tuning, error: f64) -> f64 {
        let (wanted, r) = (AIM * self.aim.tolerance, self.aim.r as f64);
        if tuning.is_long() {
            // Only half of the space follows the slow motion.
            return Value::powf(wanted / error, 1.0 / (r + 1.0));
        }
        // A fitted space's error falls more slowly with h than its order says.
        root(wanted, error, 1.5 * r)
    }
}

impl Plan {
    /// Goes on with `tuning`, or plainly if that is all zeros.
    pub fn choose(&mut self, tuning: Tuning, terms: &Terms<'_>) {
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
        let refitted = self.refitted();
        let is_detuned = terms.is_detuned(self.solved, refitted.omega);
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
    fn end_trial(&mut self, cost: f64, headroom: f64, terms: &Terms<'_>) -> (Tuning, f64) {
        let (new, trials) = (self.solved, &mut self.trials);
        let (old, old_cost) = (
            trials.incumbent,
            core::mem::take(&mut trials.incumbent_cost),
        );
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
        let credits = [false, true].map(|is_long| self.credit(cost, terms, is_long));
        let credit = credits[usize::from(best.is_long())];
        let candidate = match self.improved(best, headroom, terms) {
            // Solved sweeps have stopped converging, as when a frequency has drifted far.
            _ if best.h > 0.0 && cost * self.plain.size > DEAREST_PLAIN && credit > -price => {
                Some(Tuning::default())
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
    fn improved(&self, best: Tuning, headroom: f64, terms: &Terms<'_>) -> Option<Tuning> {
        let (refitted, ceiling) = (self.refitted(), self.trials.ceiling);
        let mut size = headroom * best.h;
        if ceiling > 0.0 {
            size = size.min(Value::sqrt(ceiling * best.h)).max(best.h);
        }
        let is_detuned = terms.is_detuned(best, refitted.omega);
        (best == self.solved
            && (size > best.h * if best.is_long() { 1.25 } else { 1.12 } || is_detuned))
            .then(|| terms.sized(refitted, size, self.trials.spare))
    }

    /// The next that is worth a trial.
    fn candidate(&mut self, best: Tuning, terms: &Terms<'_>, affords_long: bool) -> Option<Tuning> {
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
        let is_settled = best.is_long() && omega * best.h > SURELY_LONG;
        let tuning = |way| match way {
            Way::Fitted(space) => {
                let is_worth = is_fitting
                    && terms.menu.is_fitted(space)
                    && !is_settled
                    && !(is_fitted && !best.is_long() && space == best.space);
                is_worth.then(|| {
                    terms.sized(
                        Tuning {
                            omega,
                            space,
                            ..Tuning::default()
                        },
                        size,
                        spare,
                    )
                })
            }
            Way::Long(space) => {
                let is_own = best.is_long() && space == best.space;
                // Beside the others, the first space has too few powers of t with its waves.
                let is_fit = space > 0 || terms.menu.space(1).is_none();
                let size = (FIRST_LONG / omega).max(1.5 * best.h);
                let long = terms.sized(
                    Tuning {
                        h: size,
                        omega,
                        space,
                        nodes: Tuning::GRID,
                    },
                    size,
                    0,
                );
                let has_room = long.is_long() && !(0.0 < terms.ahead && terms.ahead < 4.0 * long.h);
                (terms.allows_long
                    && affords_long
                    && is_fitting
                    && is_fit
                    && has_room
                    && !is_own
                    && !is_settled)
                    .then_some(long)
            }
            Way::LargerRule => {
                Some(terms.sized(best, best.h, SPARE)).filter(|larger| is_fitted && *larger != best)
            }
            Way::Unfitted => (plain.is_stiff && (best.h == 0.0 || is_fitted && !is_fitting))
                .then(|| terms.sized(Tuning::default(), size, 0)),
            Way::Plain => (best.h != 0.0 && best.h < 3.0 * plain.size
                || best.is_long() && !is_fitting)
                .then(Tuning::default),
        };
        let round = (self.trials.next..).take(WAYS.len());
        let mut worthy =
            round.filter_map(|number| Some((number, tuning(WAYS[number as usize % WAYS.len()])?)));
        let (number, candidate) = worthy.next()?;
        (self.trials.next, self.trials.refits) = (number + 1, 0);
        Some(candidate)
    }
}
