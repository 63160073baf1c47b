//! The solution between step ends, sampling, and the observer.

use std::ops::ControlFlow;

use ffcfe::{Error, Step};
use rayon::prelude::*;

use crate::fixtures::*;

fn harmonic(kernel: Kernel, h: f64) -> Box<dyn FullRun> {
    Well::HARMONIC.start(kernel, [1.0, 0.0], unit_omega(h))
}

#[test]
fn dense_output_is_exact_on_the_fitted_oscillator() {
    for kernel in every_kernel() {
        for h in [0.3, -0.3, 5.0] {
            let mut run = harmonic(kernel, h);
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
fn dense_output_is_the_same_on_every_kernel_and_joins_the_step_ends() {
    // The second amplitude needs Newton's iteration.
    for (well, q) in [
        (Well::ANHARMONIC, 1.0),
        (Well::quartic(-600.0, 600.0), 1.05),
    ] {
        let mut expected = well.start(Kernel::Slice, [q, 0.0], unit_omega(0.4));
        expected.advance(6).unwrap();
        for kernel in every_kernel() {
            let mut run = well.start(kernel, [q, 0.0], unit_omega(0.4));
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
    for kernel in main_kernels() {
        let mut run = Well::HARMONIC.start_f32(kernel, [1.0, 0.0], unit_omega(0.5));
        run.advance(4).unwrap();
        assert_close(&run.state_at(1.7).unwrap(), &on_circle(1.7), 3e-7);
    }
}

#[test]
fn a_time_outside_the_last_step_is_refused() {
    for kernel in every_kernel() {
        let mut run = harmonic(kernel, 0.5);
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
    for (kernel, sign) in every_kernel().flat_map(|kernel| [(kernel, 1.0), (kernel, -1.0)]) {
        let times = [0.0, 0.05, 0.1, 0.3, 0.31, 0.32, 0.32, 0.7, 2.0, 2.45].map(|t| sign * t);
        let (mut run, mut plain) = (harmonic(kernel, sign * 0.1), harmonic(kernel, sign * 0.1));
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
    let mut run = harmonic(Kernel::Unrolled, 0.1);
    for steps in 0..1000 {
        let (_, y) = run.sample(&[steps as f64 / 10.0]).remove(0).unwrap();
        assert_eq!((run.stats().steps, y), (steps, run.state()));
    }
}

#[test]
fn sampling_ends_with_its_first_error() {
    for bad in [0.2, f64::NAN, f64::INFINITY] {
        let points = harmonic(Kernel::Unrolled, 0.1).sample(&[1.0, bad, 2.0]);
        assert!(matches!(points[..], [Ok(_), Err(_)]), "{points:?}");
    }
    let mut run = Well::quartic(0.0, -1.0).start(Kernel::Unrolled, [1.0, 1.0], unit_omega(0.1));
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
    for kernel in every_kernel() {
        let (mut run, mut plain, mut seen) =
            (harmonic(kernel, 0.25), harmonic(kernel, 0.25), vec![]);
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

#[test]
fn calls_from_a_thread_pool_end_even_if_the_closure_uses_that_pool() {
    let field = |_: f64, y: &[f64], dy: &mut [f64]| {
        (dy[0], dy[1]) = rayon::join(|| y[1], || -y[0]);
        // As a longer wait for the other half would.
        rayon::yield_now();
    };
    let mut run = Tfcfe3::stepper(field, vec![1.0, 0.0], Step::adaptive(1e-10)).unwrap();
    run.advance(5).unwrap();
    let from = run.time();
    run.step().unwrap();
    let time = |k| from + (run.time() - from) * f64::from(k) / 200.0;
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(4)
        .build()
        .unwrap();
    let ask = |k| (time(k), run.state_at(time(k)));
    let answers: Vec<_> = pool.install(|| (1..200).into_par_iter().map(ask).collect());
    assert!(answers.iter().any(|(_, answer)| answer.is_ok()));
    for (t, answer) in answers {
        assert!(matches!(answer, Ok(_) | Err(Error::Busy)), "{answer:?}");
        let state = answer.or_else(|_| run.state_at(t)).unwrap();
        assert_close(&state, &[t.cos(), -t.sin()], 1e-9);
    }
}
