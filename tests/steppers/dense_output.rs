//! The solution between step ends, sampling, and the observer.

use std::ops::ControlFlow;

use ffcfe::Error;

use crate::fixtures::*;

fn harmonic(engine: Engine, h: f64) -> Box<dyn FullRun> {
    Well::HARMONIC.start(engine, [1.0, 0.0], unit_omega(h))
}

#[test]
fn dense_output_is_exact_on_the_fitted_oscillator() {
    for engine in every_engine() {
        for h in [0.3, -0.3, 5.0] {
            let mut run = harmonic(engine, h);
            // A whole step, a short one, and a whole one again.
            for (from, to) in [(h, 2.0 * h), (2.0 * h, 2.5 * h), (2.5 * h, 3.5 * h)] {
                run.advance_to(to).unwrap();
                for t in (0..=10).map(|k| from + (to - from) * f64::from(k) / 10.0) {
                    assert_close(&run.state_at(t).unwrap(), &on_circle(t), 1e-14);
                }
            }
        }
    }
}

#[test]
fn dense_output_is_the_same_on_every_engine_and_joins_the_step_ends() {
    // The second amplitude needs Newton's iteration.
    for (well, q) in [
        (Well::ANHARMONIC, 1.0),
        (Well::quartic(-600.0, 600.0), 1.05),
    ] {
        let mut expected = well.start(Engine::Slice, [q, 0.0], unit_omega(0.4));
        expected.advance(6).unwrap();
        for engine in every_engine() {
            let mut run = well.start(engine, [q, 0.0], unit_omega(0.4));
            let (start, from, end) = (run.after(5), run.time(), run.after(1));
            assert_close(&run.state_at(from).unwrap(), &start, 1e-13);
            assert_eq!(run.state_at(run.time()).unwrap(), end);
            assert_close(
                &run.state_at(2.13).unwrap(),
                &expected.state_at(2.13).unwrap(),
                1e-12,
            );
        }
    }
}

#[test]
fn dense_output_works_in_f32() {
    for engine in main_engines() {
        let mut run = Well::HARMONIC.start_f32(engine, [1.0, 0.0], unit_omega(0.5));
        run.advance(4).unwrap();
        assert_close(&run.state_at(1.7).unwrap(), &on_circle(1.7), 3e-7);
    }
}

#[test]
fn a_time_outside_the_last_step_is_refused() {
    for engine in every_engine() {
        let mut run = harmonic(engine, 0.5);
        assert_eq!(run.state_at(0.0).unwrap(), [1.0, 0.0]);
        for t in [-0.1, 0.1] {
            assert!(matches!(run.state_at(t), Err(Error::OutsideStep { .. })));
        }
        run.advance(3).unwrap();
        for t in [0.999, 1.501, 1e308, -1e308] {
            assert_refused(run.state_at(t), "from 1 to 1.5");
        }
        assert_refused(run.state_at(f64::NAN), "finite");
        run.advance_to(1.75).unwrap();
        assert_refused(run.state_at(1.4), "from 1.5 to 1.75");
    }
}

#[test]
fn sampling_gives_exactly_the_times_asked_for_and_leaves_the_steps_alone() {
    for (engine, sign) in every_engine().flat_map(|engine| [(engine, 1.0), (engine, -1.0)]) {
        let times = [0.0, 0.05, 0.1, 0.3, 0.31, 0.32, 0.32, 0.7, 2.0, 2.45].map(|t| sign * t);
        let (mut run, mut plain) = (harmonic(engine, sign * 0.1), harmonic(engine, sign * 0.1));
        let points = run.sample(&times);
        assert_eq!(points.len(), 10);
        for (point, expected) in points.into_iter().zip(times) {
            let (t, y) = point.unwrap();
            assert_eq!(t, expected);
            assert_close(&y, &on_circle(t), 2e-15);
        }
        assert_eq!((run.state(), run.stats()), (plain.after(25), plain.stats()));
    }
}

#[test]
fn samples_on_step_ends_take_no_step_beyond() {
    let mut run = harmonic(Engine::Unrolled, 0.1);
    for steps in 0..1000 {
        let (_, y) = run.sample(&[steps as f64 / 10.0]).remove(0).unwrap();
        assert_eq!((run.stats().steps, y), (steps, run.state()));
    }
}

#[test]
fn sampling_ends_with_its_first_error() {
    for bad in [0.2, f64::NAN, f64::INFINITY] {
        let points = harmonic(Engine::Unrolled, 0.1).sample(&[1.0, bad, 2.0]);
        assert!(matches!(points[..], [Ok(_), Err(_)]), "{points:?}");
    }
    let mut run = Well::quartic(0.0, -1.0).start(Engine::Unrolled, [1.0, 1.0], unit_omega(0.1));
    assert!(matches!(
        run.sample(&[0.5, 50.0, 60.0])[..],
        [Ok(_), Err(_)]
    ));
}

#[test]
fn sampling_is_lazy() {
    let mut run = Well::HARMONIC.stepper([1.0, 0.0], unit_omega(0.5)).unwrap();
    assert_eq!(run.sample((0..).map(f64::from)).take(3).count(), 3);
    assert_eq!(run.time(), 2.0);
}

#[test]
fn the_observer_sees_every_step_and_changes_none() {
    for engine in every_engine() {
        let (mut run, mut plain, mut seen) =
            (harmonic(engine, 0.25), harmonic(engine, 0.25), vec![]);
        let mut record = |t, _: &[f64]| {
            seen.push(t);
            ControlFlow::Continue(())
        };
        for t in [0.0, 0.9] {
            assert!(run.observe(t, &mut record).unwrap().is_continue());
        }
        assert_refused(run.observe(0.5, &mut record), "against the direction");
        plain.advance_to(0.9).unwrap();
        assert_eq!(
            (seen, run.state()),
            (vec![0.25, 0.5, 0.75, 0.9], plain.state())
        );
    }
}

#[test]
fn the_observer_can_stop_the_run_with_a_value() {
    let mut run = Well::HARMONIC
        .stepper([1.0, 0.0], unit_omega(0.25))
        .unwrap();
    let stop = run.observe(10.0, |t, &[q, _]| {
        if q < 0.0 {
            ControlFlow::Break(t)
        } else {
            ControlFlow::Continue(())
        }
    });
    assert_eq!((stop, run.time()), (Ok(ControlFlow::Break(1.75)), 1.75));
}
