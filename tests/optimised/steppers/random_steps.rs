//! Whatever the params, the state and the step: it is an error, or it keeps the energy.

use ffcfe::Step;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::fixtures::*;

/// In units of ε. An iteration may stall at 256 ε of the distance that u travels, which on the
/// longest steps is ten times the state, and H has degree 4.
const ROUNDING: f64 = 256.0 * 10.0 * 4.0;

/// From 10^`low` to 10^`high`, evenly in the exponent.
fn size(low: f64, high: f64) -> impl Strategy<Value = f64> {
    (low..high).prop_map(|exponent| 10f64.powf(exponent))
}

fn coefficient() -> impl Strategy<Value = f64> {
    prop_oneof![1 => Just(0.0), 3 => size(-3.0, 3.0), 1 => size(-3.0, 3.0).prop_map(|x| -x)]
}

fn problems() -> impl Strategy<Value = (Well, [f64; 2], Step)> {
    let well = (size(-2.0, 2.0), coefficient(), coefficient(), coefficient());
    let step = (size(-3.0, 1.0), any::<bool>(), 0.0..16.0);
    (well, [coefficient(), coefficient()], step).prop_map(|((m, k, c, b), y0, (h, back, nu))| {
        let step = Step::new(if back { -h } else { h }).omega(nu / h);
        (Well { m, k, c, b }, y0, step)
    })
}

/// Takes a few steps, and returns whether all succeeded.
fn steps_keep_the_energy(well: Well, run: &mut dyn FullRun, tolerance: f64) -> bool {
    for _ in 0..6 {
        let (time, before) = (run.time(), run.state());
        if run.advance(1).is_err() {
            assert_eq!((run.time(), run.state()), (time, before));
            return false;
        }
        let (before, after) = (well.energy_terms(&before), well.energy_terms(&run.state()));
        let scale: f64 = before.iter().chain(&after).map(|term| term.abs()).sum();
        assert_close(
            &[after.iter().sum()],
            &[before.iter().sum()],
            tolerance * scale,
        );
    }
    true
}

fn check(tolerance: f64, start: impl Fn(Well, [f64; 2], Step) -> Box<dyn FullRun>) {
    const CASES: u32 = 1500;
    let config = Config {
        cases: CASES,
        rng_seed: RngSeed::Fixed(2016),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    };
    let solved = std::cell::Cell::new(0);
    let outcome = TestRunner::new(config).run(&problems(), |(well, y0, step)| {
        let is_solved = steps_keep_the_energy(well, &mut *start(well, y0, step), tolerance);
        solved.set(solved.get() + u32::from(is_solved));
        Ok(())
    });
    outcome.unwrap();
    // A stepper that always failed would keep the energy too.
    assert!(solved.get() > CASES / 2, "only {} solved", solved.get());
}

#[test]
fn in_f64() {
    for kernel in every_kernel() {
        check(ROUNDING * f64::EPSILON, |well, y0, step| {
            well.start(kernel, y0, step)
        });
    }
}

#[test]
fn in_f32() {
    for kernel in main_kernels() {
        check(ROUNDING * f64::from(f32::EPSILON), |well, y0, step| {
            well.start_f32(kernel, y0.map(|y| y as f32), step)
        });
    }
}
