//! The scalars of a run that a checkpoint stores as lists of numbers. One function for each list both saves and
//! restores it: it passes every number through a visitor, in the stored order. An absent value is stored as zeros.

use crate::basics::{MethodParameters, Quadrature};
use crate::control::Trial;
use crate::events::EventState;
use crate::kernel::PreviousAttempt;
use crate::step::{KeptJacobian, LastStep, Trajectory, Unknowns};

pub type Visitor<'a> = dyn FnMut(f64) -> f64 + 'a;

trait Number {
    fn exchange(&mut self, visit: &mut Visitor<'_>);
}

macro_rules! numbers {
    ($($type:ty),*) => {$(
        impl Number for $type {
            fn exchange(&mut self, visit: &mut Visitor<'_>) {
                *self = visit(*self as f64) as Self;
            }
        }
    )*};
}
numbers!(f64, u64, u32, usize, i8);

macro_rules! exchange {
    ($visit:ident; $($field:expr),*) => {{ $($field.exchange($visit);)* }};
}

impl Number for bool {
    fn exchange(&mut self, visit: &mut Visitor<'_>) {
        *self = visit((*self).into()) != 0.0;
    }
}

impl Number for [f64] {
    fn exchange(&mut self, visit: &mut Visitor<'_>) {
        self.iter_mut().for_each(|number| number.exchange(visit));
    }
}

impl Number for Option<MethodParameters> {
    fn exchange(&mut self, visit: &mut Visitor<'_>) {
        let [h, omega, space, nodes] = self.unwrap_or_default().numbers().map(visit);
        let quadrature = match nodes as usize {
            0 => Quadrature::Own,
            1 => Quadrature::TwoScale,
            nodes => Quadrature::Gauss(nodes),
        };
        *self = (h != 0.0).then_some(MethodParameters {
            h,
            omega,
            space: space as usize,
            quadrature,
        });
    }
}

/// All that only speeds up the next steps. The last step must have been restored before.
pub fn exchange_warm(
    Trajectory {
        status,
        mut vectors,
    }: Trajectory<'_>,
    visit: &mut Visitor<'_>,
) {
    let (controller, selector) = (&mut status.controller, &mut status.selector);
    let kinds = [Unknowns::Gamma, Unknowns::Forces];
    let kind = visit(status.warm_start.map_or(-1.0, |kind| kind as u8 as f64));
    status.warm_start = kinds.into_iter().find(|&other| other as u8 as f64 == kind);
    let mut jacobian = status.jacobian.unwrap_or(KeptJacobian {
        time: 0.0,
        sweeps: 0,
    });
    exchange!(visit; status.orders[0], status.orders[1], status.range.due, status.range.is_wide);
    exchange!(visit; status.backoff.wait, status.backoff.penalty, jacobian.sweeps, vectors.anchor, jacobian.time);
    exchange!(visit; vectors.forces);

    let mut last = match status.last_step {
        LastStep::Fitted { parameters, .. } => Some(parameters),
        _ => None,
    };
    let (mut previous, mut was_accepted) = match status.previous {
        PreviousAttempt::None => (0.0, false),
        PreviousAttempt::Rejected(h) => (h, false),
        PreviousAttempt::Accepted(h) => (h, true),
    };
    let (mut trial, mut ceiling) = (
        selector.trial.unwrap_or_default(),
        selector.ceiling.unwrap_or(0.0),
    );
    let Trial {
        incumbent,
        cost,
        began,
        is_long,
    } = &mut trial;
    let mut kink = controller.kink.unwrap_or_default();
    let calibration = &mut selector.calibration;
    exchange!(visit; selector.method, last, incumbent, status.is_initialized, was_accepted);
    exchange!(visit; controller.is_stiff, selector.is_steady, is_long, selector.chosen_at, selector.until_review);
    exchange!(visit; calibration.measurements, calibration.due, selector.next, calibration.alarms);
    exchange!(visit; calibration.sweeps, controller.trend, selector.spare, controller.size);
    exchange!(visit; controller.first, previous);
    exchange!(visit; calibration.error, calibration.defect, calibration.peak, calibration.limit, selector.work);
    exchange!(visit; selector.recent_work, selector.recent_time, selector.spent, selector.frequencies);
    let (floors, rough) = (&mut status.floors, &mut status.rough_steps);
    exchange!(visit; floors.are_in_use, floors.is_wanted, floors.ahead, floors.rounding, floors.due, floors.size);
    exchange!(visit; rough.unpaid, rough.since, rough.size, rough.component, kink.next, kink.width, kink.is_blurred);
    exchange!(visit; selector.retry_at, status.pause);
    exchange!(visit; status.energy_rounding, status.amplification, ceiling, cost, began, vectors.history);

    // The attempt's floors are not stored. They are written before each use, or else are zero.
    if !vectors.attempt.is_empty() {
        vectors.parts().attempt.floors.fill(0.0);
    }
    controller.kink = (kink.width > 0.0).then_some(kink);
    status.jacobian = (jacobian.sweeps > 0).then_some(jacobian);
    (selector.trial, selector.ceiling) = (
        (trial.cost > 0.0).then_some(trial),
        (ceiling > 0.0).then_some(ceiling),
    );
    status.previous = match (previous, was_accepted) {
        (0.0, _) => PreviousAttempt::None,
        (h, false) => PreviousAttempt::Rejected(h),
        (h, true) => PreviousAttempt::Accepted(h),
    };
    // Only tangents ask what a fitted step solved for and whether it was measured, and they ask at once.
    let unknowns = status.warm_start.unwrap_or(Unknowns::Gamma);
    status.last_step = match (status.last_step, last) {
        (LastStep::Whole(_), _) => LastStep::Whole(unknowns),
        (LastStep::Polynomial(_), Some(parameters)) => LastStep::Fitted {
            parameters,
            unknowns,
            was_measured: false,
        },
        (step, _) => step,
    };
}

/// All of the state of a search for events but its cursor.
pub fn exchange_events(state: &mut EventState, visit: &mut Visitor<'_>) {
    let EventState {
        at_zero,
        astray,
        idle,
        turns,
        clear,
        values,
        pending,
        ..
    } = state;
    for set in [at_zero, astray, idle, turns, clear, values, pending] {
        let mut halves = [(*set >> 32) as u32, *set as u32];
        exchange!(visit; halves[0], halves[1]);
        *set = u64::from(halves[0]) << 32 | u64::from(halves[1]);
    }
    exchange!(visit; state.time_scale, state.width);
    for stored in [&mut state.arrival, &mut state.departure] {
        let mut one = stored.unwrap_or_default();
        exchange!(visit; one.index, one.was_steep, one.side, one.level, one.elapsed, one.next, one.depth);
        *stored = (one.side != 0.0).then_some(one);
    }
}
