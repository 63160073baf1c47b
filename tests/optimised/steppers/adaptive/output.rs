//! Samples, events and checkpoints leave the run as it would have been.

use std::f64::consts::PI;

use ffcfe::{Crossing, Step};
use serde_json::Value;

use super::*;
use crate::fixtures::*;

const STEP: Step = Step::adaptive(1e-11);

#[test]
fn samples_follow_the_orbit_in_either_direction() {
    for sign in [1.0, -1.0] {
        let times = (0..300).map(|k| sign * 0.07 * f64::from(k));
        for sample in orbit(0.6, STEP).sample(times) {
            let (t, y) = sample.unwrap();
            assert_close(&y, &on_ellipse(0.6, t), 1e-9);
        }
    }
}

#[test]
fn events_are_at_their_true_times() {
    for sign in [1.0, -1.0] {
        let (mut run, mut count) = (orbit(0.9, STEP), 0.0);
        while let Some(event) = run
            .next_event(|_, y| y[1], Crossing::Any, sign * 20.0)
            .unwrap()
        {
            count += 1.0;
            assert_close(&[event.t], &[sign * count * PI], 1e-9);
        }
        assert_eq!(count, 6.0);
    }
}

#[test]
fn no_event_is_lost_in_steps_that_span_several() {
    let (mut run, mut count) = (Coupled::SPRING.stepper(spring_at(0.0), STEP).unwrap(), 0.0);
    while let Some(event) = run.next_event(|_, y| y[1], Crossing::Any, 100.0).unwrap() {
        count += 1.0;
        assert_close(&[event.t], &[count * PI / 50.0], 1e-10);
    }
    assert_eq!(count, 1591.0);
    assert!(run.choice().h > PI / 50.0, "{}", run.choice());
}

#[test]
fn the_run_goes_back_to_where_it_began() {
    let mut run = orbit(0.9, STEP.start(5.0));
    let y0 = *run.state();
    run.advance_to(25.0).unwrap();
    run.advance_to(5.0).unwrap();
    assert_eq!(run.time(), 5.0);
    assert_close(run.state(), &y0, 1e-7);
}

/// Runs that go over to fitted steps, each with a twin.
fn runs() -> Vec<[Box<dyn FullRun>; 2]> {
    let loose = Step::adaptive(1e-6);
    let mut runs: Vec<_> = every_kernel()
        .map(|kernel| [(); 2].map(|()| Well::DUFFING.start(kernel, [0.0, 5.0], loose)))
        .collect();
    runs.push([(); 2].map(|()| Well::DUFFING.start_f32(Kernel::Unrolled, [0.0, 5.0], loose)));
    runs.push([(); 2].map(|()| full(Coupled::STIFF.stepper(Coupled::START, STEP)).unwrap()));
    runs.push([(); 2].map(|()| {
        full(
            Beads {
                n: 9,
                k: 900.0,
                b: 1.0,
            }
            .stepper(scattered(18, 0.3), STEP),
        )
        .unwrap()
    }));
    runs
}

#[test]
fn neither_output_nor_the_cut_into_calls_changes_a_bit() {
    for [mut watched, mut alone] in runs() {
        for leg in 0..100 {
            watched.advance(leg % 41).unwrap();
            let before = watched.time();
            watched.advance(1).unwrap();
            watched.state_at(before.midpoint(watched.time())).unwrap();
            watched.step_error().unwrap();
        }
        assert_eq!(alone.after(watched.stats().steps), watched.state());
        assert_eq!(
            (alone.time(), alone.stats()),
            (watched.time(), watched.stats())
        );
    }
}

#[test]
fn a_run_resumes_from_any_checkpoint_bit_for_bit() {
    for [mut run, mut other] in runs() {
        for leg in 0..60 {
            other.restore(&run.checkpoint()).unwrap();
            let t = run.time() - 1e-4;
            assert_eq!(other.state_at(t), run.state_at(t), "leg {leg}");
            assert_eq!(other.after(leg), run.after(leg), "leg {leg}");
            assert_eq!((other.time(), other.stats()), (run.time(), run.stats()));
            other.advance_to(other.time() - 0.3).unwrap();
        }
    }
    let mut run = orbit(0.6, STEP);
    for (other, reason) in [
        (Step::adaptive(1e-5), "another tolerance"),
        (Step::new(0.1), "fixed step"),
    ] {
        assert_refused(run.restore(&orbit(0.6, other).checkpoint()), reason);
    }
}

/// Never rewrite the stored file: users have checkpoints like these on their disks.
#[test]
fn checkpoints_of_format_2_still_open() {
    let stored: Value =
        serde_json::from_str(include_str!("../../../data/checkpoints-2.json")).unwrap();
    for (name, step, t) in [
        ("plain", STEP, 0.5),
        ("fitted", STEP, 100.0),
        ("fixed", Step::new(0.02), 1.01),
    ] {
        let mut run = Coupled::SPRING.stepper([0.0; 4], step).unwrap();
        run.restore(&serde_json::from_value(stored[name].clone()).unwrap())
            .unwrap();
        assert_eq!(run.time(), t);
        assert_close(&run.state_at(t - 1e-4).unwrap(), &spring_at(t - 1e-4), 1e-8);
        run.advance_to(t + 10.0).unwrap();
        assert_close(run.state(), &spring_at(t + 10.0), 1e-8);
        assert_relative(run.energy(), -0.5, 1e-13);
    }
}
