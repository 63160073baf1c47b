//! What the choice of a method goes by, and the sizes and rules that follow from it.

use super::controller::StepSizeController;
use super::tolerances::{Tolerances, root};
use crate::basics::{MethodParameters, Quadrature};
use crate::contract::MAX_NU;
use crate::number::Value;
use crate::tables::MethodFamily;

/// The share of the tolerance that fitted steps aim at. Most are not measured, hence the margin.
const FITTED_TARGET_SHARE: f64 = 1.0 / 30.0;
/// The radians by which a step may miss the frequency before it is fitted anew.
const DETUNING: f64 = 0.04;

/// Work is counted in sweeps of a polynomial step.
pub struct SelectionContext<'a> {
    pub family: &'a MethodFamily,
    pub tolerances: &'a Tolerances,
    /// The controller of polynomial steps.
    pub polynomial: &'a StepSizeController,
    /// The work of new tables.
    pub table_work: f64,
    /// That of a sweep with dense factors, where it is unusual.
    pub newton_work: f64,
    /// The steps so far.
    pub steps: u64,
    /// The time for which the run is sure to go on.
    pub ahead: f64,
    pub allows_long: bool,
}

impl SelectionContext<'_> {
    pub(super) fn longest(&self, method: MethodParameters) -> f64 {
        let max_nu = if method.is_long() {
            MAX_NU
        } else {
            self.family.max_nu(method.space)
        };
        // Without ω this is NaN or infinite, and does not count.
        self.tolerances.max_step.min(0.999 * max_nu / method.omega)
    }

    /// The usual rule, with two nodes for every three radians, and `spare` nodes more.
    pub(super) fn rule(&self, method: MethodParameters, spare: usize) -> Quadrature {
        let least = self.tolerances.r + libm::ceil(0.7 * method.omega * method.h - 3.0) as usize;
        match self.family.small_rule(least + spare) {
            // The method's own rule is much larger.
            Quadrature::Own => self.family.small_rule(least),
            rule => rule,
        }
    }

    /// The `method` with a size of at most `h`, and the rule for it with `spare` nodes. None if that is too
    /// short for a long step.
    pub(super) fn sized(
        &self,
        method: MethodParameters,
        h: f64,
        spare: usize,
    ) -> Option<MethodParameters> {
        let sized = method.with_h(h.min(self.longest(method)));
        if sized.is_long() {
            // A new ω must not cost a whole period.
            let padded = (sized.h + 1.0 / sized.omega).min(self.longest(sized));
            return self.family.long_step(sized.with_h(padded));
        }
        Some(MethodParameters {
            quadrature: self.rule(sized, spare),
            ..sized
        })
    }

    /// Whether the `method` misses `omega` by enough to matter beside this `error`.
    pub(super) fn is_detuned(&self, method: MethodParameters, omega: f64, error: f64) -> bool {
        // The error of a long step goes as the fourth power of that phase.
        let most = if method.is_long() {
            Value::sqrt(Value::sqrt(error)) / 5.0
        } else {
            DETUNING
        };
        (omega - method.omega).abs() * method.h > most
    }

    /// By how much the size of the `method`'s steps should change, given their `error`.
    pub(super) fn size_factor(&self, method: MethodParameters, error: f64) -> f64 {
        let (wanted, r) = (
            FITTED_TARGET_SHARE * self.tolerances.error,
            self.tolerances.r as f64,
        );
        if method.is_long() {
            // Only half of the space follows the slow motion.
            return Value::powf(wanted / error, 1.0 / (r + 1.0));
        }
        // A fitted space's error falls more slowly with h than its order says.
        root(wanted, error, 1.5 * r)
    }
}
