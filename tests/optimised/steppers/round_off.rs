//! Rounding errors do not build up.
//!
//! Unbiased errors of ε/2 a step add up to about 1e-13 in a million steps. A bias of a hundredth of
//! ε would give 2e-12.

use ffcfe::{Ensemble, Step};

use crate::fixtures::*;

const DUFFING_STEP: Step = Step::new(0.2).omega(5.0);

#[test]
fn duffing_keeps_its_energy_over_a_million_steps() {
    for step in [DUFFING_STEP, DUFFING_STEP.portable()] {
        let y = Well::DUFFING
            .start(Kernel::Unrolled, [0.0, 5.0], step)
            .after(1_000_000);
        assert_relative(Well::DUFFING.energy(&y), 12.5, 1e-13);
    }
}

/// Chance gives about 1e-14. An iteration that stops at ε/64 drifts to 4e-13.
#[test]
fn henon_heiles_keeps_its_energy_over_a_million_steps() {
    let mut run = HenonHeiles {}
        .stepper([0.0, 0.1, 0.49, 0.0], unit_omega(0.26))
        .unwrap();
    let energy = run.energy();
    run.advance(1_000_000).unwrap();
    assert_relative(run.energy(), energy, 1e-13);
}

#[test]
fn an_ensemble_keeps_its_energies() {
    let members = [3.0, 4.0, 5.0, 6.0].map(|p| (Well::DUFFING, [0.0, p]));
    let mut ensemble = Ensemble::new(members, DUFFING_STEP).unwrap();
    ensemble.advance(300_000);
    for ((well, y0), energy) in members.into_iter().zip(ensemble.energies()) {
        assert_relative(energy.unwrap(), well.energy(&y0), 3e-14);
    }
}

#[test]
fn no_kernel_drifts() {
    for kernel in every_kernel() {
        let y = Well::DUFFING
            .start(kernel, [0.0, 5.0], DUFFING_STEP)
            .after(20_000);
        assert_relative(Well::DUFFING.energy(&y), 12.5, 1e-13);
    }
}

#[test]
fn no_kernel_drifts_in_f32() {
    for kernel in main_kernels() {
        let y = Well::DUFFING
            .start_f32(kernel, [0.0, 5.0], DUFFING_STEP)
            .after(20_000);
        assert_relative(Well::DUFFING.energy(&y), 12.5, 5e-5);
    }
}

#[test]
fn increments_below_an_ulp_of_the_state_add_up() {
    let free = Well::quartic(0.0, 0.0);
    for kernel in every_kernel() {
        let y = free
            .start(kernel, [1.0, 1e-17], unit_omega(1.0))
            .after(1000);
        assert_close(&y[..1], &[1.0 + 1e-14], f64::EPSILON);
    }
    for kernel in main_kernels() {
        let y = free
            .start_f32(kernel, [1.0, 1e-8], unit_omega(1.0))
            .after(1000);
        assert_close(&y[..1], &[1.0 + 1e-5], f32::EPSILON.into());
    }
}

#[test]
fn a_chain_keeps_its_energy_over_a_thousand_steps() {
    let ring = Ring {
        n: 100,
        k: 1.0,
        beta: 1.0,
    };
    let mut run = ring.stepper(scattered(200, 0.3), unit_omega(0.5)).unwrap();
    let energy = run.energy();
    run.advance(1000).unwrap();
    assert_relative(run.energy(), energy, 1e-14);
}
