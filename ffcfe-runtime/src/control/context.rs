//! What the choice of a method goes by, and the sizes and rules that follow from it.

use super::controller::StepSizeController;
use super::tolerances::{Tolerances, root};
use crate::basics::constants::{DETUNING, FREE_NODES, NODES_PER_RADIAN, TARGET_SHARE};
use crate::basics::{MethodParameters, Quadrature};
use crate::contract::MAX_NU;
use crate::number::Value;
use crate::tables::MethodFamily;

/// Work is counted in sweeps of a polynomial step.
pub struct SelectionContext<'a> {
    pub family: &'a MethodFamily,
    pub tolerances: &'a Tolerances,
    /// The controller of polynomial steps.
    pub polynomial: &'a StepSizeController,
    /// What those cost, over what they do in a single run.
    pub polynomial_price: f64,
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
        let least = self.tolerances.r
            + libm::ceil(NODES_PER_RADIAN * method.omega * method.h - FREE_NODES) as usize;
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

    /// Whether the `method` is long, and misses `omega` by enough to matter. Its error goes as the fourth power of
    /// the phase that it misses.
    pub(super) fn is_detuned(&self, method: MethodParameters, omega: f64) -> bool {
        let most = DETUNING * Value::sqrt(Value::sqrt(self.tolerances.error));
        method.is_long() && (omega - method.omega).abs() * method.h > most
    }

    /// By how much the size of the `method`'s steps should change, given their `error`.
    pub(super) fn size_factor(&self, method: MethodParameters, error: f64) -> f64 {
        let (wanted, r) = (
            TARGET_SHARE * self.tolerances.error,
            self.tolerances.r as f64,
        );
        // Only half of a long step's space follows the slow motion.
        root(wanted, error, if method.is_long() { r } else { 2.0 * r })
    }
}
