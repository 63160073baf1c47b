//! The reviews of an adaptive run's method: what the selector is told, and when.

use super::integrator::Integrator;
use super::reference::Segment;
use super::solver::Setup;
use crate::basics::constants::{FIRST_REVIEW, REVIEW_PERIOD};
use crate::control::{Frequency, MethodSelector, SelectionContext, Tolerances};
use crate::tables::legendre::NODES;

impl Setup {
    /// What rules out long steps, if anything does.
    pub fn bar_to_long_steps(&self) -> Option<&'static str> {
        let properties = self.system.properties;
        // The thirds that measure a long step would all miss a fast decay alike.
        let bars = [
            (!self.family.is_fitted(0), "the space has no waves"),
            (
                !(properties.is_autonomous && properties.is_conserved),
                "they need a formula without t and `force`",
            ),
            (properties.has_kinks, "the formula has a kink"),
        ];
        bars.into_iter()
            .find_map(|(holds, reason)| holds.then_some(reason))
    }
}

impl Integrator<'_> {
    /// Lets `decision` change the method.
    #[cold]
    pub fn select(&mut self, decision: &dyn Fn(&mut MethodSelector, &SelectionContext<'_>)) {
        let (setup, status) = (self.solver.setup, &mut *self.main.status);
        let context = SelectionContext {
            family: &setup.family,
            tolerances: &self.tolerances,
            polynomial: &status.controller,
            polynomial_price: self.polynomial_price,
            table_work: setup.sweep.table_work(self.main.vectors.len),
            newton_work: self.solver.kernel.system().newton_work(),
            steps: status.stats.steps,
            ahead: self.ahead,
            // A search for events pays for every oscillation anyway.
            allows_long: setup.bar_to_long_steps().is_none() && !self.has_events,
        };
        let before = status.selector.method;
        decision(&mut status.selector, &context);
        if status.selector.method != before {
            status.forget_tables();
        }
    }

    #[cold]
    pub(super) fn review_method(&mut self) {
        let (setup, status) = (self.solver.setup, &mut *self.main.status);
        let (is_polynomial, steps) = (status.selector.method.is_none(), status.stats.steps);
        let last_size = status.last_size();
        status.selector.until_review = (steps / 2).clamp(FIRST_REVIEW, REVIEW_PERIOD);
        // Noise can hold the steps back without looking like noise.
        if steps >= status.floors.due + 3 * REVIEW_PERIOD {
            status.review_rounding();
        }
        if is_polynomial && steps >= FIRST_REVIEW && setup.family.is_fitted(0) {
            let frequency = if self.tolerances.r == NODES {
                self.main.frequency()
            } else {
                self.estimate_frequency(
                    4.0 * last_size,
                    &self.tolerances.for_reference(self.tolerances.error),
                )
            };
            self.main.status.selector.record_frequency(frequency);
        }
        let (status, parts) = (&mut *self.main.status, self.main.vectors.parts());
        let (controller, hint) = (&mut status.controller, setup.settings.parameters.omega);
        if hint > 0.0 && status.selector.next == 0 {
            status.selector.set_frequency(Some(hint));
        }
        if steps == 1 {
            // The zeros of the first state had no time scale of their own. A step later they have.
            let times =
                (parts.state.hi.iter().zip(&*parts.history.slope)).map(|(y, f)| (y / f).abs());
            controller.first = times
                .filter(|time| time.is_normal())
                .fold(controller.first, f64::max);
        }
        // No other method gets past jumps of f.
        if steps >= FIRST_REVIEW
            && !(is_polynomial && status.rough_steps.unpaid >= FIRST_REVIEW as f64)
        {
            self.select(&MethodSelector::review);
        }
    }

    /// The frequency that stands out over a fixed step from the state, or 0.
    pub fn first_frequency(&mut self) -> f64 {
        self.estimate_frequency(self.clock().h, &self.tolerances.for_reference(1e-10))
            .omega
    }

    /// The frequency over a polynomial step of at most `h` from the state.
    fn estimate_frequency(&mut self, h: f64, tolerances: &Tolerances) -> Frequency {
        let segment = Segment::ahead_of(self.main.status, h, None);
        self.solver.cover(
            &mut self.reference,
            self.main.vectors.y(),
            &segment,
            tolerances,
            1,
        );
        self.reference.frequency()
    }
}
