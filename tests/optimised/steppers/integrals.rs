//! The kernels and the ways of taking integrals all compute the same method.

use ffcfe::{Step, ffcfe_method};

use crate::fixtures::*;

ffcfe_method!(TF, r = 3, integrals = gauss(64), name = ManyNodes);

const Y0: [f64; 2] = [1.0, 0.3];

#[test]
fn exact_integrals_moments_and_a_large_rule_agree() {
    let field = |t, y| Well::ANHARMONIC.field(t, y);
    for nu in [0.0, 0.3, 2.0, 7.5, 16.0] {
        let step = Step::new(0.5).omega(2.0 * nu);
        let expected = on_slice::<ManyNodes>(planar(field), &Y0, step)
            .unwrap()
            .after(10);
        for kernel in every_kernel() {
            assert_close(
                &Well::ANHARMONIC.start(kernel, Y0, step).after(10),
                &expected,
                2e-14,
            );
        }
    }
}

/// The theorems are tested on slices. This carries them over to the kernels that are unrolled for
/// each r, at the r that no other test steps there.
#[test]
fn unrolled_kernels_agree_with_the_general_one_at_any_r() {
    let (Well { m, k, c, b }, step) = (Well::ANHARMONIC, Step::new(1.25).omega(2.0));
    let field = |t, y| Well::ANHARMONIC.field(t, y);
    macro_rules! agree {
        ($general:ident, $($method:tt)+) => {{
            well!($($method)+, name = System);
            let expected = on_slice::<$general>(planar(field), &Y0, step);
            assert_same_steps(basic(System { m, k, c, b }.stepper(Y0, step)), expected);
        }};
    }
    agree!(Cfe1, CFE, r = 1);
    agree!(Efcfe6, EF, r = 6);
    agree!(Tfcfe8, TF, r = 8);
    agree!(Tf2cfe2, TF2, r = 2, integrals = moments);
    assert_same_steps(
        on_array::<Cfe1>(planar(field), Y0, step),
        on_slice::<Cfe1>(planar(field), &Y0, step),
    );
    assert_same_steps(
        on_array::<Tf2cfe8>(planar(field), Y0, step),
        on_slice::<Tf2cfe8>(planar(field), &Y0, step),
    );
}

#[track_caller]
fn assert_same_steps(run: Started<dyn Run>, expected: Started<dyn Run>) {
    let (mut run, mut expected) = (run.unwrap(), expected.unwrap());
    assert_close(&run.after(10), &expected.after(10), 2e-14);
    let t = run.time() - 0.4;
    assert_close(
        &run.state_at(t).unwrap(),
        &expected.state_at(t).unwrap(),
        2e-14,
    );
}

/// One node makes CFE, r = 1 the implicit midpoint rule, which does not keep this energy.
#[test]
fn a_small_gauss_rule_is_taken_as_it_is() {
    well!(CFE, r = 1, integrals = gauss(1), name = Midpoint);
    ffcfe_method!(CFE, r = 1, integrals = gauss(1), name = AnyMidpoint);
    let (well @ Well { m, k, c, b }, h) = (Well::ANHARMONIC, 0.5);
    let runs = [
        basic(Midpoint { m, k, c, b }.stepper(Y0, Step::new(h))),
        on_slice::<AnyMidpoint>(planar(move |t, y| well.field(t, y)), &Y0, Step::new(h)),
    ];
    for run in runs {
        let y = run.unwrap().after(1);
        let slope = well.field(0.0, [0, 1].map(|at| Y0[at].midpoint(y[at])));
        assert_close(&y, &[0, 1].map(|at| Y0[at] + h * slope[at]), 1e-15);
        assert!((well.energy(&y) - well.energy(&Y0)).abs() > 1e-5);
    }
}

#[test]
fn portable_and_vector_instructions_agree_to_rounding() {
    for kernel in every_kernel() {
        let end = |step| Well::ANHARMONIC.start(kernel, Y0, step).after(50);
        assert_close(
            &end(unit_omega(0.4).portable()),
            &end(unit_omega(0.4)),
            2e-14,
        );
    }
    for kernel in main_kernels() {
        let end = |step| {
            Well::ANHARMONIC
                .start_f32(kernel, [1.0, 0.3], step)
                .after(50)
        };
        assert_close(
            &end(unit_omega(0.4).portable()),
            &end(unit_omega(0.4)),
            1e-5,
        );
    }
    let ring = Ring {
        n: 37,
        k: 1.0,
        beta: 1.0,
    };
    let end = |step| ring.stepper(scattered(74, 0.3), step).unwrap().after(20);
    assert_close(
        &end(unit_omega(0.4).portable()),
        &end(unit_omega(0.4)),
        1e-14,
    );
}

#[test]
fn f32_follows_f64_on_every_kernel() {
    let (y0, step) = ([1.0, 0.25], unit_omega(0.4));
    let expected = Well::ANHARMONIC.start(Kernel::Slice, y0, step).after(50);
    for kernel in main_kernels() {
        let mut run = Well::ANHARMONIC.start_f32(kernel, y0.map(|y| y as f32), step);
        assert_close(&run.after(50), &expected, 5e-6);
    }
}

#[test]
fn a_tolerance_saves_sweeps_and_bounds_the_error() {
    for kernel in every_kernel() {
        let mut tight = Well::ANHARMONIC.start(kernel, Y0, unit_omega(0.4));
        let mut loose = Well::ANHARMONIC.start(kernel, Y0, unit_omega(0.4).tolerance(1e-8));
        assert_close(&loose.after(20), &tight.after(20), 20.0 * 1e-8);
        assert!(loose.stats().sweeps < tight.stats().sweeps * 3 / 4);
    }
}
