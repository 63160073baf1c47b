//! Every zero once, in order, to rounding.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use ffcfe::Crossing::{Any, Falling, Rising};
use ffcfe::{Error, Step};

use super::*;

#[test]
fn each_direction_selects_its_zeros() {
    let all = [1.0, 5.0, 13.0, 17.0].map(|sixths| sixths * PI / 6.0);
    for kernel in every_kernel() {
        let found = |crossing| times(&mut *sine(kernel, 0.3), &|_, y| y[0] - 0.5, crossing, 10.0);
        assert_close(&found(Any), &all, 1e-14);
        assert_close(&found(Rising), &[all[0], all[2]], 1e-14);
        assert_close(&found(Falling), &[all[1], all[3]], 1e-14);
    }
}

#[test]
fn backwards_the_direction_is_that_of_the_run() {
    for kernel in every_kernel() {
        let found = |crossing| times(&mut *sine(kernel, -0.3), &|_, y| y[0] + 0.5, crossing, -4.0);
        assert_close(&found(Falling), &[-PI / 6.0], 1e-14);
        assert_close(&found(Rising), &[-5.0 * PI / 6.0], 1e-14);
    }
}

#[test]
fn an_event_has_its_state_and_leaves_the_steps_alone() {
    for kernel in every_kernel() {
        let (mut run, mut plain) = (sine(kernel, 0.3), sine(kernel, 0.3));
        let (t, y) = run.next_event(&|_, y| y[1], Any, 10.0).unwrap().unwrap();
        assert_close(&[t, y[0], y[1]], &[FRAC_PI_2, 1.0, 0.0], 2e-15);
        assert_eq!(run.state(), plain.after(6));
        assert_eq!(run.next_event(&|_, _| 1.0, Any, 10.0), Ok(None));
        assert_eq!((run.state(), run.stats()), (plain.after(28), plain.stats()));
    }
}

#[test]
fn a_zero_on_a_step_end_fires_once() {
    for kernel in every_kernel() {
        for (h, level) in [(0.25, 0.5), (0.1, 0.3), (0.1, 0.7), (-0.25, -0.5)] {
            let free = || Well::quartic(0.0, 0.0).start(kernel, [0.0, 1.0], unit_omega(h));
            assert_close(
                &times(&mut *free(), &|_, y| y[0] - level, Any, 40.0 * h),
                &[level],
                4e-16,
            );
            assert_close(
                &times(&mut *free(), &|t, _| t - level, Any, 40.0 * h),
                &[level],
                2e-16,
            );
        }
    }
}

/// Rounding puts each of these zeros just before, on or just after a step's end.
#[test]
fn zeros_near_step_ends_are_neither_lost_nor_repeated() {
    let expected: Vec<f64> = (1..=200).map(|k| f64::from(k) * PI).collect();
    for h in [PI / 4.0, PI] {
        for kernel in every_kernel() {
            assert_close(
                &times(&mut *sine(kernel, h), &|_, y| y[0], Any, 629.0),
                &expected,
                2e-12,
            );
        }
        for kernel in main_kernels() {
            let mut run = Well::HARMONIC.start_f32(kernel, [0.0, 1.0], unit_omega(h));
            assert_close(&times(&mut *run, &|_, y| y[0], Any, 629.0), &expected, 2e-4);
        }
    }
}

#[test]
fn two_zeros_in_one_step_are_both_found() {
    for kernel in every_kernel() {
        for gap in [1e-3, 1e-6, 1e-10] {
            let (level, tolerance) = (1.0 - gap, 2e-15 / f64::sqrt(gap));
            let roots = [level.asin(), PI - level.asin()];
            let found =
                |crossing| times(&mut *sine(kernel, 0.5), &|_, y| y[0] - level, crossing, 3.0);
            assert_close(&found(Any), &roots, tolerance);
            assert_close(&found(Rising), &roots[..1], tolerance);
            assert_close(&found(Falling), &roots[1..], tolerance);
        }
        assert!(times(&mut *sine(kernel, 0.5), &|_, y| y[0] - 1.000_001, Any, 3.0).is_empty());
    }
}

#[test]
fn close_pairs_are_found_wherever_they_fall_in_a_step() {
    for h in [0.37, 1.1, 2.9, 7.3, 15.0] {
        let found = times(
            &mut *sine(Kernel::Unrolled, h),
            &|_, y| y[0] - 0.9999,
            Any,
            300.0 * TAU,
        );
        let pair =
            |k| [-1.0, 1.0].map(|side| f64::from(k) * TAU + FRAC_PI_2 + side * 0.9999f64.acos());
        assert_close(&found, &(0..300).flat_map(pair).collect::<Vec<_>>(), 1e-9);
    }
}

#[test]
fn f32_finds_both_zeros_of_a_pair_once() {
    let roots = [0.999f64.asin(), PI - 0.999f64.asin()];
    for kernel in main_kernels() {
        let mut run = Well::HARMONIC.start_f32(kernel, [0.0, 1.0], unit_omega(0.5));
        assert_close(
            &times(&mut *run, &|_, y| y[0] - 0.999, Any, 3.0),
            &roots,
            1e-5,
        );
    }
}

/// On short steps, the rounding of q and p makes this function flicker for a good part of a step.
#[test]
fn rounding_does_not_repeat_a_zero_on_short_steps() {
    let g = |_, y: &[f64]| y[0] + 2.0 * y[1] - 2.2;
    let middle = 0.5f64.atan();
    let pair = [-1.0, 1.0].map(|side| middle + side * (2.2 / 5f64.sqrt()).acos());
    let expected: Vec<f64> = (0..4)
        .flat_map(|k| pair.map(|t| t + f64::from(k) * TAU))
        .collect();
    for kernel in announced(&[Kernel::Unrolled, Kernel::Slice]) {
        let start = || Well::HARMONIC.start_f32(kernel, [0.0, 1.0], unit_omega(1e-3));
        assert_close(&times(&mut *start(), &g, Any, 20.0), &expected, 1e-5);
        let rising: Vec<f64> = expected.iter().step_by(2).copied().collect();
        assert_close(&times(&mut *start(), &g, Rising, 20.0), &rising, 1e-5);
    }
}

#[test]
fn a_search_stops_at_t_max_and_goes_on_from_there() {
    for kernel in every_kernel() {
        let (mut run, g) = (sine(kernel, 1.0), |_, y: &[f64]| y[0] - 0.5);
        for t_max in [0.0, 0.2, 0.5, 0.5] {
            assert_eq!(run.next_event(&g, Any, t_max), Ok(None));
        }
        assert_close(&times(&mut *run, &g, Any, 0.6), &[PI / 6.0], 1e-15);
        assert_close(&times(&mut *run, &g, Any, 3.0), &[5.0 * PI / 6.0], 2e-15);
    }
}

/// The usual loop asks once more after the last event, with the same limit.
#[test]
fn a_zero_on_or_just_before_t_max_ends_the_loop_without_an_error() {
    for (root, t_max) in [(1.0, 1.0), (0.8, 0.8), (1.0 - 2e-9, 1.0 - 1e-9)] {
        let found = times(
            &mut *sine(Kernel::Unrolled, 0.5),
            &|t, _| t - root,
            Any,
            t_max,
        );
        assert_close(&found, &[root], 2e-16);
    }
}

#[test]
fn moving_the_stepper_restarts_the_search_at_the_present() {
    for kernel in every_kernel() {
        let (mut run, g) = (sine(kernel, 0.5), |_, y: &[f64]| y[0] - 0.999);
        run.next_event(&g, Any, 20.0).unwrap();
        run.advance_to(2.2).unwrap();
        assert_close(
            &times(&mut *run, &g, Rising, 9.0),
            &[TAU + 0.999f64.asin()],
            1e-13,
        );
    }
}

#[test]
fn a_late_start_does_not_repeat_an_event_in_time() {
    let mut run = Well::HARMONIC.start(Kernel::Unrolled, [0.0, 1.0], unit_omega(1e-3).start(1e9));
    let root = 1e9 + 0.0105;
    assert_close(
        &times(&mut *run, &|t, _| t - root, Any, 1e9 + 0.1),
        &[root],
        2e-7,
    );
}

#[test]
fn a_jump_or_a_triple_zero_is_located() {
    let functions: [Function<'_>; 2] = [&|t, _| (t - 1.234).signum(), &|t, _| (t - 1.234).powi(3)];
    for g in functions {
        assert_close(
            &times(&mut *sine(Kernel::Unrolled, 0.5), g, Any, 3.0),
            &[1.234],
            1e-15,
        );
    }
}

#[test]
fn bad_searches_are_refused() {
    let mut run = sine(Kernel::Unrolled, 0.5);
    assert_refused(
        run.next_event(&|_, y| y[0], Any, f64::NAN),
        "`t_max` must be finite",
    );
    assert_refused(
        run.next_event(&|_, y| y[0], Any, -1.0),
        "against the direction",
    );
    let result = run.next_event(&|_, y| y[1].sqrt() + 1.0, Any, 5.0);
    assert!(
        matches!(result, Err(Error::InvalidEvent { time, .. }) if time > FRAC_PI_2 && time < 2.0)
    );
    assert_refused(
        run.next_event(&|_, y| y[0], Any, 1.0),
        "against the direction",
    );
    assert_close(&times(&mut *run, &|_, y| y[0], Any, 5.0), &[PI], 2e-15);
}

#[test]
fn a_function_that_is_only_a_sign_loses_no_zero() {
    let g = |_, y: &[f64]| (y[0] - 0.99).signum();
    let found = times(&mut *sine(Kernel::Unrolled, 2.0), &g, Any, 3.0);
    assert_close(&found, &[0.99f64.asin(), PI - 0.99f64.asin()], 1e-14);
}

#[test]
fn a_flat_zero_is_where_it_begins() {
    let found = times(
        &mut *ball([5.0, 0.0], Step::new(0.1)),
        &|_, y| (y[0] - 1.0).max(0.0),
        Any,
        3.0,
    );
    assert_close(&found, &[fall(4.0)], 1e-15);
    assert_close(&found, &[0.903_047], 1e-6);
}

#[test]
fn a_function_may_be_undefined_past_its_zero() {
    for step in [Step::new(0.08), Step::new(2.0), Step::adaptive(1e-9)] {
        for (level, lands) in [(0.5, false), (0.5, true), (0.0, false), (0.0, true)] {
            let (mut run, g) = (ball([5.0, 0.0], step), |_, y: &[f64]| y[0].sqrt() - level);
            let (t, _) = run.event(&g, Any, 3.0, lands).unwrap().unwrap();
            assert_close(&[t], &[fall(5.0 - level * level)], 2e-15);
            assert_refused(run.event(&g, Any, 3.0, lands), "is NaN at t = 1.");
        }
    }
    assert_close(&[fall(4.75)], &[0.984_073], 1e-6);
}

#[test]
fn zeros_at_one_time_are_all_reported_in_the_order_of_their_indices() {
    let g = |t: f64, y: &[f64]| [y[0] - 0.7, t - 0.7, t - 0.65];
    for kernel in every_kernel() {
        for (step, lands) in [unit_omega(0.1), unit_omega(0.3), Step::adaptive(1e-9)]
            .into_iter()
            .flat_map(|step| [(step, false), (step, true)])
        {
            let mut run = Well::quartic(0.0, 0.0).start(kernel, [0.0, 1.0], step);
            for (index, t) in [(2, 0.65), (0, 0.7), (1, 0.7)] {
                let found = run.event_of(&g, [Any; 3], 2.0, lands).unwrap().unwrap();
                assert_eq!(found.0, index);
                assert_close(&[found.1.0, found.1.1[0]], &[t; 2], 1e-15);
            }
            assert_eq!(run.event_of(&g, [Any; 3], 2.0, lands), Ok(None));
        }
    }
}

#[test]
fn a_search_may_have_no_limit() {
    for sign in [1.0, -1.0] {
        for step in [unit_omega(sign * 0.3), Step::adaptive(1e-12)] {
            let mut run = Well::HARMONIC.start(Kernel::Unrolled, [0.0, 1.0], step);
            let (t, _) = run
                .next_event(&|_, y| y[0], Any, sign * f64::INFINITY)
                .unwrap()
                .unwrap();
            assert_close(&[t], &[sign * PI], 1e-11);
            assert_refused(
                run.next_event(&|_, y| y[0], Any, -sign * f64::INFINITY),
                "against the direction",
            );
        }
    }
    let free = || Well::quartic(0.0, 0.0).start(Kernel::Unrolled, [0.0, 1.0], Step::adaptive(1e-9));
    assert_relative(
        free()
            .advance_to_event(&|_, y| y[0] - 1e30, Any, f64::INFINITY)
            .unwrap()
            .unwrap()
            .0,
        1e30,
        1e-15,
    );
    for lands in [false, true] {
        assert_eq!(
            free().event(&|_, y| y[0] + 1.0, Any, f64::INFINITY, lands),
            Ok(None)
        );
    }
}

/// The steps of a free flight grow without end.
#[test]
fn a_function_may_vary_much_faster_than_the_state() {
    let expected: Vec<f64> = (1..=636).map(|k| f64::from(k) * PI / 20.0).collect();
    for step in [Step::adaptive(1e-9), Step::new(8.0).omega(0.0)] {
        let mut run = Well::quartic(0.0, 0.0).start(Kernel::Unrolled, [0.0, 1.0], step);
        assert_close(
            &times(&mut *run, &|_, y| (20.0 * y[0]).sin(), Any, 100.0),
            &expected,
            1e-13,
        );
    }
}

#[test]
fn a_peak_is_found_by_its_tails() {
    for distance in [300.0, 1e3, 1e5] {
        let mut run =
            Well::quartic(0.0, 0.0).start(Kernel::Unrolled, [-distance, 1.0], Step::adaptive(1e-9));
        let found = times(
            &mut *run,
            &|_, y| 0.5 - 1.0 / (1.0 + y[0] * y[0]),
            Any,
            2.0 * distance,
        );
        assert_close(&found, &[distance - 1.0, distance + 1.0], 1e-14 * distance);
    }
}
