//! Runs end where they are asked to, and the field sees the true time.

use std::cell::RefCell;
use std::f64::consts::{PI, TAU};
use std::ops::ControlFlow;
use std::rc::Rc;

use ffcfe::{Error, Step};

use crate::fixtures::*;

fn harmonic(kernel: Kernel, step: Step) -> Box<dyn FullRun> {
    Well::HARMONIC.start(kernel, [1.0, 0.0], step)
}

#[test]
fn ten_steps_of_a_tenth_end_on_one_without_a_sliver() {
    let step = unit_omega(0.1);
    let doubles = every_kernel().map(|kernel| (harmonic(kernel, step), 1e-15));
    let singles = main_kernels().map(|e| (Well::HARMONIC.start_f32(e, [1.0, 0.0], step), 2e-7));
    for (mut run, tolerance) in doubles.chain(singles) {
        run.advance_to(1.0).unwrap();
        assert_eq!((run.time(), run.stats().steps), (1.0, 10));
        assert_close(&run.state(), &on_circle(1.0), tolerance);
    }
}

#[test]
fn no_target_on_the_grid_leaves_a_sliver() {
    for (t0, h) in [
        (0.0, 0.1),
        (0.0, 1.0 / 3.0),
        (-7.3, 0.01),
        (1e6, -0.7),
        (0.3, -0.1),
    ] {
        for stride in [1, 7] {
            let mut run = harmonic(Kernel::Unrolled, unit_omega(h).start(t0));
            for steps in (0..2000).step_by(stride) {
                let t = t0 + steps as f64 * h;
                run.advance_to(t).unwrap();
                assert_eq!(
                    (run.time(), run.stats().steps),
                    (t, steps),
                    "from {t0} by {h}"
                );
            }
        }
    }
}

#[test]
fn a_short_last_step_has_its_own_nu_and_later_steps_are_whole() {
    for kernel in every_kernel() {
        let mut run = harmonic(kernel, unit_omega(0.3));
        run.advance_to(1.0).unwrap();
        assert_eq!((run.time(), run.stats().steps), (1.0, 4));
        assert_close(&run.state(), &on_circle(1.0), 1e-15);
        assert_close(&run.after(2), &on_circle(1.6), 1e-15);
        assert_eq!(run.time(), 1.6);
    }
}

#[test]
fn a_short_step_of_any_size_is_taken() {
    for kernel in every_kernel() {
        for t in [1e-300, 1e-17, 1e-9, 2.0 - 1e-12, 2.0 + 1e-12] {
            let mut run = harmonic(kernel, unit_omega(2.0));
            run.advance_to(t).unwrap();
            assert_eq!(run.time(), t);
            assert_relative(run.state()[1], -t.sin(), 4e-15);
        }
    }
}

/// The user chose ν = 7, not the 2π that is left over.
#[test]
fn a_short_step_at_a_degenerate_nu_is_still_taken() {
    let field = planar(|t, y| Well::HARMONIC.field(t, y));
    let mut run = Tfcfe2::stepper(field, vec![1.0, 0.0], unit_omega(7.0)).unwrap();
    run.advance_to(7.0 + TAU).unwrap();
    assert_eq!(run.time(), 7.0 + TAU);
    assert_close(run.state(), &on_circle(7.0), 1e-13);
}

#[test]
fn advancing_to_the_present_changes_nothing() {
    for kernel in every_kernel() {
        let mut run = harmonic(kernel, unit_omega(0.3));
        for steps in [0, 3] {
            let before = (run.after(steps), run.time(), run.stats());
            run.advance_to(before.1).unwrap();
            assert_eq!((run.after(0), run.time(), run.stats()), before);
        }
    }
}

#[test]
fn a_target_that_cannot_be_reached_is_refused() {
    for (kernel, h) in every_kernel().flat_map(|kernel| [(kernel, 0.1), (kernel, -0.1)]) {
        let mut run = harmonic(kernel, unit_omega(h));
        let before = run.after(2);
        assert!(matches!(
            run.advance_to(h),
            Err(Error::WrongDirection { .. })
        ));
        assert_refused(run.advance_to(-h), "against the direction of h");
        assert_refused(run.advance_to(f64::NAN), "`t` must be finite");
        assert_refused(run.advance_to(h * f64::INFINITY), "`t` must be finite");
        assert_refused(run.advance_to(h * 1e300), "the number of steps");
        assert_refused(run.advance_to(h.signum() * f64::MAX), "the number of steps");
        assert_eq!((run.state(), run.time()), (before, 2.0 * h));
    }
}

#[test]
fn backwards_the_observer_sees_falling_times() {
    for kernel in every_kernel() {
        let mut run = Well::HARMONIC.start(kernel, on_circle(1.0), unit_omega(-0.25).start(1.0));
        let mut times = Vec::new();
        let mut observer = |t, y: &[f64]| {
            assert_close(y, &on_circle(t), 1e-15);
            times.push(t);
            ControlFlow::Continue(())
        };
        assert!(run.observe(0.0, &mut observer).unwrap().is_continue());
        assert_eq!(times, [0.75, 0.5, 0.25, 0.0]);
    }
}

#[test]
fn backwards_the_field_sees_only_times_within_the_step() {
    for kernel in closure_kernels() {
        let times = Rc::new(RefCell::new(Vec::new()));
        let seen = Rc::clone(&times);
        let field = move |t, y| {
            seen.borrow_mut().push(t);
            Well::HARMONIC.field(t, y)
        };
        let mut run = closure_on(kernel, field, [1.0, 0.0], unit_omega(-0.25).start(1.0)).unwrap();
        for end in [0.75, 0.5, 0.25, 0.1] {
            let span = end..=run.time();
            run.advance_to(end).unwrap();
            let times = times.take();
            assert!(
                !times.is_empty() && times.iter().all(|t| span.contains(t)),
                "{times:?}"
            );
        }
    }
}

#[test]
fn a_force_is_applied_at_the_true_time_in_both_directions() {
    for kernel in main_kernels() {
        for (t0, h) in [(3.0, 0.03), (3.0, -0.03), (-100.0, 0.03)] {
            let mut run =
                Driven::LINEAR.start(kernel, Driven::response(t0), unit_omega(h).start(t0));
            for t in [t0 + 40.5 * h, t0 + 200.25 * h] {
                run.advance_to(t).unwrap();
                assert_close(&run.state(), &Driven::response(t), 1e-11);
            }
        }
    }
}

#[test]
fn a_million_steps_from_a_late_start_keep_the_time_to_an_ulp() {
    for kernel in announced(&[Kernel::Unrolled, Kernel::Array]) {
        let mut run = harmonic(kernel, unit_omega(1e-3).start(1e9));
        for _ in 0..1000 {
            run.advance(1000).unwrap();
        }
        assert_eq!(run.time(), 1e9 + 1e3);
        assert_close(&run.state(), &on_circle(1e3), 1e-12);
    }
    for kernel in every_kernel() {
        let mut run = harmonic(kernel, unit_omega(1e-3).start(1e9));
        (0..1000).for_each(|_| run.advance(1).unwrap());
        assert_eq!(run.time(), 1e9 + 1.0);
    }
}

#[test]
fn the_momentum_has_the_right_sign() {
    for kernel in every_kernel() {
        assert_relative(
            harmonic(kernel, unit_omega(0.1)).after(1)[1],
            -0.1f64.sin(),
            1e-15,
        );
    }
}

#[test]
fn a_free_particle_moves_at_p_over_m() {
    let heavy = Well {
        m: 10.0,
        ..Well::quartic(0.0, 0.0)
    };
    for kernel in every_kernel() {
        let mut run = heavy.start(kernel, [0.0, 1.0], unit_omega(0.3));
        run.advance_to(1.0).unwrap();
        assert_close(&run.state(), &[0.1, 1.0], 1e-16);
    }
}

#[test]
fn omega_may_be_zero_tiny_or_negative() {
    let (well, y0) = (Well::DUFFING, [0.0, 5.0]);
    let field = planar(move |t, y| well.field(t, y));
    let polynomial = on_slice::<Cfe3>(field, &y0, Step::new(0.2))
        .unwrap()
        .after(10);
    for kernel in every_kernel() {
        let end = |omega| {
            well.start(kernel, y0, Step::new(0.2).omega(omega))
                .after(10)
        };
        for omega in [0.0, -0.0, 1e-300, 5e-324] {
            assert_close(&end(omega), &polynomial, 3e-14);
        }
        assert_eq!(end(-5.0), end(5.0));
        assert!(distance(&end(5.0), &polynomial) > 1e-6);
    }
}

#[test]
fn a_pole_of_the_interpolants_is_an_ordinary_step() {
    for kernel in every_kernel() {
        let mut run = harmonic(kernel, unit_omega(3.0 * PI));
        assert_close(&run.after(3), &on_circle(9.0 * PI), 1e-13);
    }
}

#[test]
fn the_result_does_not_depend_on_how_a_run_is_cut_into_calls() {
    // The second amplitude needs Newton's iteration on some steps and not on others.
    for (kernel, q) in every_kernel().flat_map(|kernel| [(kernel, 1.0), (kernel, 9.0)]) {
        let start = || Well::ANHARMONIC.start(kernel, [q, 0.0], unit_omega(0.4));
        let (mut whole, mut cut) = (start(), start());
        (0..=24).for_each(|steps| cut.advance(steps).unwrap());
        assert_eq!(
            (cut.state(), cut.stats()),
            (whole.after(300), whole.stats())
        );
    }
}

#[test]
fn however_a_run_is_cut_the_state_belongs_to_its_time() {
    for (t0, h) in [(1.7e9, 1e-3), (1e12, 0.1), (0.0, 0.1), (-1e6, -1e-3)] {
        for kernel in main_kernels() {
            for step in [unit_omega(h), Step::adaptive(1e-14)] {
                let (mut run, mut t) = (harmonic(kernel, step.start(t0)), t0);
                for round in 0..10_000 {
                    t += h * if round % 1000 == 999 { 0.3 } else { 1.0 };
                    run.advance_to(t).unwrap();
                }
                assert_eq!(run.time(), t);
                assert_close(
                    &run.state(),
                    &on_circle(t - t0),
                    4.0 * f64::EPSILON * t.abs(),
                );
            }
        }
    }
}
