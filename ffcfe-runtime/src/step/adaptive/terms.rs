//! What a choice of solved steps goes by, and the sizes and rules that follow from it.

use super::aim::{Aim, root};
use crate::basics::MethodParameters;
use crate::contract::MAX_NU;
use crate::number::Value;
use crate::tables::Menu;

/// The share of the tolerance that solved steps aim at. Most are not measured, hence the margin.
const AIM: f64 = 1.0 / 30.0;
/// The radians by which a step may miss the frequency before it is fitted anew.
const DETUNING: f64 = 0.04;

pub struct Terms<'a> {
    pub menu: &'a dyn Menu,
    pub aim: &'a Aim,
    /// The work of new tables.
    pub tuning_work: f64,
    /// That of a sweep with dense factors, where it is unusual.
    pub newton_work: f64,
    /// The steps so far.
    pub steps: u64,
    /// The time for which the run is sure to go on.
    pub ahead: f64,
    pub allows_long: bool,
}

impl Terms<'_> {
    pub(super) fn longest(&self, tuning: MethodParameters) -> f64 {
        let (_, max_nu) = self.menu.space(tuning.space).unwrap_or_default();
        let max_nu = if tuning.is_long() { MAX_NU } else { max_nu };
        // Without ω this is NaN or infinite, and does not count.
        self.aim.max_step.min(0.999 * max_nu / tuning.omega)
    }

    /// The usual rule for these tables, and `spare` nodes more: two nodes for every three radians.
    pub(super) fn rule(&self, tuning: MethodParameters, spare: usize) -> usize {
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
    pub(super) fn sized(&self, tuning: MethodParameters, h: f64, spare: usize) -> MethodParameters {
        let sized = tuning.with_h(h.min(self.longest(tuning)));
        if sized.is_long() {
            // A new ω must not cost a whole turn.
            let roomy = sized.with_h((sized.h + 1.0 / sized.omega).min(self.longest(sized)));
            return self.menu.long_step(roomy).unwrap_or_default();
        }
        MethodParameters {
            nodes: self.rule(sized, spare),
            ..sized
        }
    }

    /// Whether these tables miss `omega` by enough to matter beside this `error`.
    pub(super) fn is_detuned(&self, tuning: MethodParameters, omega: f64, error: f64) -> bool {
        // The error of a long step goes as the fourth power of that phase.
        let most = if tuning.is_long() {
            Value::sqrt(Value::sqrt(error)) / 5.0
        } else {
            DETUNING
        };
        (omega - tuning.omega).abs() * tuning.h > most
    }

    /// By how much the size of steps with these tables and this `error` should change.
    pub(super) fn factor(&self, tuning: MethodParameters, error: f64) -> f64 {
        let (wanted, r) = (AIM * self.aim.tolerance, self.aim.r as f64);
        if tuning.is_long() {
            // Only half of the space follows the slow motion.
            return Value::powf(wanted / error, 1.0 / (r + 1.0));
        }
        // A fitted space's error falls more slowly with h than its order says.
        root(wanted, error, 1.5 * r)
    }
}
