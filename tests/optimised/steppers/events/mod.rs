//! Events.

mod bounces;
mod random;
mod zeros;

use ffcfe::{Crossing, Step, ffcfe_method};

use crate::fixtures::*;

const GRAVITY: f64 = 9.81;

ffcfe_method! { CFE, r = 3, name = Ball, q = [q], p = [p], H = p^2/2 + 9.81*q }

fn ball(y0: [f64; 2], step: Step) -> Box<dyn FullRun> {
    full(Ball {}.stepper(y0, step)).unwrap()
}

/// The time in which the ball falls so far from rest.
fn fall(height: f64) -> f64 {
    (2.0 * height / GRAVITY).sqrt()
}

/// q = sin t.
fn sine(kernel: Kernel, h: f64) -> Box<dyn FullRun> {
    Well::HARMONIC.start(kernel, [0.0, 1.0], unit_omega(h))
}

fn times(run: &mut dyn FullRun, g: Function<'_>, crossing: Crossing, t_max: f64) -> Vec<f64> {
    let events = std::iter::from_fn(|| run.next_event(g, crossing, t_max).unwrap());
    events.map(|(t, _)| t).take(10_000).collect()
}
