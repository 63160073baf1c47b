//! Every step and every sample is within ten times the tolerance of a much finer fixed-step run.

use ffcfe::Step;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use super::*;
use crate::fixtures::*;

const TOLERANCES: [f64; 4] = [1e-4, 1e-7, 1e-10, 1e-13];
/// The fine steps for each step, or for each 24 radians of a long one.
const PARTS: usize = 16;

/// Takes a step. Returns its largest error at the end and at two times within, and at the end alone.
/// Each is relative to its component's size over the step, past the rounding of the largest.
fn errors_of_step(run: &mut dyn FullRun, f: Field, epsilon: f64) -> [f64; 2] {
    let (t0, y0, omega) = (run.time(), run.state(), run.choice().omega);
    run.advance(1).unwrap();
    // The stepper's time has more digits than it shows, so the ends may be this far off.
    let (h, blur) = (run.time() - t0, f64::EPSILON * run.time().abs());
    let each = 1 + (omega * h.abs() / 24.0) as usize;
    let parts = each * PARTS;
    let mut fine = on_slice::<Cfe8>(f, &y0, Step::new(h / parts as f64).start(t0)).unwrap();
    let truth: Vec<_> = [y0]
        .into_iter()
        .chain((0..parts).map(|_| fine.after(1)))
        .collect();
    let size = |at: usize| truth.iter().fold(0.0, |size: f64, y| size.max(y[at].abs()));
    let largest = (0..truth[0].len()).map(size).fold(0.0, f64::max);
    let error = |part: usize, found: Vec<f64>| {
        let of = |at: usize| {
            let speed = (truth[part][at] - truth[part - 1][at]).abs() * parts as f64 / h.abs();
            let rounding = 2.0 * epsilon * largest + 2.0 * blur * speed;
            ((found[at] - truth[part][at]).abs() - rounding) / size(at)
        };
        (0..found.len()).map(of).fold(0.0, f64::max)
    };
    let within = |part: usize| {
        error(
            part,
            run.state_at(t0 + h * part as f64 / parts as f64).unwrap(),
        )
    };
    let end = error(parts, run.state());
    [end.max(within(5 * each)).max(within(14 * each)), end]
}

/// Checks the first steps, then one in `stride`, up to `steps`. Returns the largest error of an end.
#[track_caller]
fn check(
    run: &mut dyn FullRun,
    f: impl Fn(f64, &[f64], &mut [f64]) + Clone + 'static,
    tolerance: f64,
    [steps, stride]: [u64; 2],
) -> f64 {
    let mut worst = 0.0_f64;
    while run.stats().steps < steps {
        let [error, end] = errors_of_step(run, Box::new(f.clone()), f64::EPSILON);
        assert!(
            error < 10.0 * tolerance,
            "{error:e} for {tolerance:e}, {:?}, {}",
            run.stats(),
            run.choice()
        );
        worst = worst.max(end);
        run.advance(if run.stats().steps < 20 {
            0
        } else {
            stride - 1
        })
        .unwrap();
    }
    worst
}

fn kepler(_: f64, y: &[f64], dy: &mut [f64]) {
    let pull = -y[0].hypot(y[1]).powi(-3);
    dy.copy_from_slice(&[y[2], y[3], pull * y[0], pull * y[1]]);
}

#[test]
fn on_kepler_orbits() {
    for tolerance in TOLERANCES {
        for e in [0.0, 0.6, 0.99] {
            let worst = check(
                &mut orbit(e, Step::adaptive(tolerance)),
                kepler,
                tolerance,
                [150, 1],
            );
            // Steps that were needlessly short would pass too.
            assert!(
                e == 0.0 || tolerance < 1e-12 || worst > tolerance / 1e4,
                "{worst:e}"
            );
        }
    }
}

#[test]
fn on_random_systems_polynomial_and_fitted() {
    let system = (
        size(-1.0, 1.0),
        size(-1.0, 1.0),
        size(-1.0, 5.0),
        size(-3.0, 1.0),
    );
    let problems = (
        system,
        proptest::array::uniform4(-2.0..2.0),
        size(-13.0, -4.0),
    );
    let config = Config {
        cases: 24,
        rng_seed: RngSeed::Fixed(2016),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    };
    let fitted = std::cell::Cell::new(0);
    let outcome = TestRunner::new(config).run(&problems, |((m, g, k, b), mut y0, tolerance)| {
        let system = Coupled { m, g, k, b };
        y0[1] /= k.sqrt().max(1.0);
        let mut run = system.stepper(y0, Step::adaptive(tolerance)).unwrap();
        check(
            &mut run,
            move |_, y, dy| system.field(y, dy),
            tolerance,
            [1200, 13],
        );
        fitted.set(fitted.get() + u32::from(run.choice().space.is_some()));
        Ok(())
    });
    outcome.unwrap();
    assert!(
        (4..20).contains(&fitted.get()),
        "{} were fitted",
        fitted.get()
    );
}

fn check_oscillator(system: impl Oscillator, kernel: Kernel) {
    let f = move |t, y: &[f64], dy: &mut [f64]| dy.copy_from_slice(&system.field(t, [y[0], y[1]]));
    for tolerance in TOLERANCES {
        for step in [
            Step::adaptive(tolerance),
            Step::adaptive(tolerance).backwards(),
        ] {
            check(
                &mut *system.start(kernel, [1.0, 0.0], step),
                f,
                tolerance,
                [2500, 97],
            );
        }
    }
}

#[test]
fn on_every_kernel_with_a_named_space_in_both_directions() {
    for kernel in every_kernel() {
        check_oscillator(Well::ANHARMONIC, kernel);
        check_oscillator(Well::DUFFING, kernel);
    }
    for kernel in main_kernels() {
        check_oscillator(
            Driven {
                gravity: 1.0,
                ..Driven::LINEAR
            },
            kernel,
        );
    }
}

#[test]
fn at_every_order() {
    for method in every_method() {
        let tolerance = 0.1f64.powi(3 + method.r as i32);
        let f = planar(|t, y| Well::HARMONIC.field(t, y));
        let mut run = (method.start)(f, &[1.0, 0.0], Step::adaptive(tolerance)).unwrap();
        let y = run.after(300);
        assert_close(&y, &on_circle(run.time()), 300.0 * tolerance);
    }
}

#[test]
fn on_lattices_and_long_closures() {
    for (k, tolerance) in [(0.0, 1e-5), (1.0, 1e-12), (2500.0, 1e-6), (2500.0, 1e-11)] {
        let f = move |_, y: &[f64], dy: &mut [f64]| {
            let (q, n) = (&y[..9], 9);
            for i in 0..n {
                let [left, right] = [n - 1, 1].map(|shift| (q[(i + shift) % n] - q[i]).powi(3));
                (dy[i], dy[n + i]) = (y[n + i], left + right - k * q[i]);
            }
        };
        let (y0, step) = (scattered(18, 0.5), Step::adaptive(tolerance));
        check(
            &mut Beads { n: 9, k, b: 1.0 }.stepper(&y0, step).unwrap(),
            f,
            tolerance,
            [400, 9],
        );
        let field: Field = Box::new(f);
        check(
            &mut Automatic::stepper(field, y0, step).unwrap(),
            f,
            tolerance,
            [400, 9],
        );
    }
}

#[test]
fn in_f32() {
    for kernel in main_kernels() {
        for tolerance in [1e-3, 1e-6] {
            let mut run = Well::ANHARMONIC.start_f32(kernel, [1.0, 0.0], Step::adaptive(tolerance));
            for _ in 0..100 {
                let f = planar(|t, y| Well::ANHARMONIC.field(t, y));
                assert!(errors_of_step(&mut *run, f, f32::EPSILON.into())[0] < 10.0 * tolerance);
            }
        }
    }
}

#[test]
fn step_error_tells_the_true_error_of_fixed_and_adaptive_steps() {
    for kernel in every_kernel() {
        for step in [unit_omega(0.5), Step::adaptive(1e-5)] {
            let mut run = Well::ANHARMONIC.start(kernel, [1.0, 0.0], step);
            assert_refused(run.step_error(), "no step");
            run.advance(10).unwrap();
            for _ in 0..10 {
                let f = planar(|t, y| Well::ANHARMONIC.field(t, y));
                let [_, error] = errors_of_step(&mut *run, f, f64::EPSILON);
                assert_relative(run.step_error().unwrap(), error, 0.6);
            }
        }
    }
}

ffcfe_method! {
    /// A charge that gyrates. x and v hardly move, and drive the far smaller y and u.
    name = Mirror, q = [x, y, z], p = [u, v, w],
    let k = 5000*(1 + z^2),
    H = ((u + k*y)^2 + (v - k*x)^2 + w^2)/2,
}

const GYRATING: [f64; 6] = [0.5, 0.0, 0.0, 0.0, 2501.0, 0.5];

#[test]
fn where_large_components_drive_small_ones() {
    let f = |_, y: &[f64], dy: &mut [f64]| {
        let k = 5000.0 * (1.0 + y[2] * y[2]);
        let (a, b) = (y[3] + k * y[1], y[4] - k * y[0]);
        dy.copy_from_slice(&[
            a,
            b,
            y[5],
            k * b,
            -k * a,
            1e4 * y[2] * (b * y[0] - a * y[1]),
        ]);
    };
    for tolerance in [1e-4, 1e-6, 1e-7, 1e-9] {
        let mut run = Mirror {}
            .stepper(GYRATING, Step::adaptive(tolerance))
            .unwrap();
        check(&mut run, f, tolerance, [400, 1]);
    }
}

#[test]
fn a_slope_that_cancels_does_not_stop_a_component_at_zero() {
    let mut run = Mirror {}
        .stepper(GYRATING, Step::adaptive(1e-14).max_steps(3000))
        .unwrap();
    run.advance_to(0.05).unwrap();
    assert_relative(run.energy(), 0.625, 1e-11);
}
