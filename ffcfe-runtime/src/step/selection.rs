//! The reviews of an adaptive run's method: what the selector is told, and when.

use super::integrator::Integrator;
use super::reference::Segment;
use crate::control::{Frequency, MethodSelector, SelectionContext, Tolerances};
use crate::tables::legendre::NODES;

/// The share of its size by which some component moves in a step, unless the system is stiff.
const LEAST_MOTION: f64 = 0.03;
/// The steps between two reviews; fewer at first, and while the noise of f matters.
const REVIEW_PERIOD: u64 = 64;
const SHORT_REVIEW_PERIOD: u64 = 4;

impl Integrator<'_> {
    /// Lets `decision` change the method. The run is sure to go on for the time `ahead`.
    #[cold]
    pub fn select(
        &mut self,
        ahead: f64,
        decision: &dyn Fn(&mut MethodSelector, &SelectionContext<'_>),
    ) {
        let (setup, status) = (self.solver.setup, &mut *self.main.status);
        let properties = setup.system.properties;
        let context = SelectionContext {
            family: &setup.family,
            tolerances: &self.tolerances,
            polynomial: &status.controller,
            table_work: setup.sweep.table_work(self.main.vectors.len),
            newton_work: self.solver.kernel.system().newton_work(),
            steps: status.stats.steps,
            ahead,
            // The thirds that measure a long step would all miss a fast decay alike. A search for events pays for
            // every oscillation anyway.
            allows_long: properties.is_autonomous
                && properties.is_conserved
                && !properties.has_kinks
                && !self.has_events,
        };
        let before = status.selector.method;
        decision(&mut status.selector, &context);
        if status.selector.method != before {
            status.forget_tables();
        }
    }

    #[cold]
    pub(super) fn review_method(&mut self, ahead: f64) {
        self.solver
            .measure_noise(&mut self.main, &self.tolerances, false);
        let (setup, status) = (self.solver.setup, &mut *self.main.status);
        let (is_polynomial, steps) = (status.selector.method.is_none(), status.stats.steps);
        let last_size = status.last_size();
        status.selector.until_review = match is_polynomial && status.noise > 0.0 {
            true => SHORT_REVIEW_PERIOD,
            false => (steps / 2).clamp(SHORT_REVIEW_PERIOD, REVIEW_PERIOD),
        };
        if is_polynomial && steps >= SHORT_REVIEW_PERIOD && setup.family.is_fitted(0) {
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
        // Steps that stay too short to move the state are held back by a motion that it does not show.
        let size = controller.size;
        let before = core::mem::replace(&mut controller.reviewed, size);
        let stays = steps > REVIEW_PERIOD
            && size < self.tolerances.max_step
            && (0.5..2.0).contains(&(size / before));
        let mut motions = parts.history.slope.iter().zip(&*parts.history.scales);
        controller.is_stiff |= is_polynomial
            && stays
            && motions.all(|(f, scale)| f.abs() * size < LEAST_MOTION * scale);
        if steps >= SHORT_REVIEW_PERIOD {
            self.select(ahead, &MethodSelector::review);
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
