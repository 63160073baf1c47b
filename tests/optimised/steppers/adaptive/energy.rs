//! An H without t stays at its first value.

use ffcfe::Step;

use super::*;
use crate::fixtures::*;

#[test]
fn on_an_eccentric_orbit_at_any_tolerance() {
    for tolerance in [1e-3, 1e-8, 1e-15] {
        let mut run = orbit(0.9, Step::adaptive(tolerance));
        let energy = run.energy();
        for _ in 0..20_000 {
            run.step().unwrap();
            let [x, y, u, v] = *run.state();
            let terms = [(u * u + v * v) / 2.0, 1.0 / x.hypot(y)];
            assert_close(
                &[terms[0] - terms[1]],
                &[energy],
                1e-15 * (terms[0] + terms[1]),
            );
        }
    }
}

#[test]
fn with_fitted_steps_and_on_every_kernel_that_knows_h() {
    for kernel in announced(&[Kernel::Unrolled, Kernel::Lattice, Kernel::Moments]) {
        let mut run = Well::DUFFING.start(kernel, [0.0, 5.0], Step::adaptive(1e-6));
        for _ in 0..50 {
            assert_relative(Well::DUFFING.energy(&run.after(101)), 12.5, 1e-15);
        }
        assert!(run.choice().space.is_some());
    }
    for kernel in announced(&[Kernel::Unrolled, Kernel::Lattice]) {
        let mut run = Well::DUFFING.start_f32(kernel, [0.0, 5.0], Step::adaptive(1e-3));
        assert_relative(Well::DUFFING.energy(&run.after(5000)), 12.5, 3e-7);
    }
}

#[test]
fn where_its_square_is_out_of_range() {
    for size in [1e-100, 1e100] {
        let well = Well::quartic(1.0, 1.0 / (size * size));
        let mut run = well.start(Kernel::Unrolled, [size, 0.0], Step::adaptive(1e-5));
        let y = run.after(300);
        let found = Well::quartic(1.0, 1.0).energy(&[y[0] / size, y[1] / size]);
        assert_relative(found, 0.75, 1e-15);
    }
}

#[test]
fn on_long_lattices_with_sums_or_operators() {
    let mut run = Beads {
        n: 101,
        k: 1.0,
        b: 1.0,
    }
    .stepper(scattered(202, 0.5), Step::adaptive(1e-5))
    .unwrap();
    let energy = run.energy();
    run.advance(300).unwrap();
    assert_relative(run.energy(), energy, 1e-15);

    let d2 = ffcfe::Operator::fourier((0..40).map(|mode| -f64::from(mode.min(40 - mode)))).unwrap();
    let mut run = Schroedinger { n: 40, d2 }
        .stepper(scattered(80, 0.2), Step::adaptive(1e-5))
        .unwrap();
    let energy = run.energy();
    run.advance(300).unwrap();
    assert_relative(run.energy(), energy, 1e-14);
}

#[test]
fn a_new_state_or_system_brings_its_own_energy() {
    let mut run = orbit(0.6, Step::adaptive(1e-6));
    run.advance(50).unwrap();
    run.set_state([2.0, 0.0, 0.0, 0.5]).unwrap();
    run.advance(50).unwrap();
    assert_relative(run.energy(), 0.125 - 0.5, 1e-14);
    run.set_state([2.0, 0.0, 0.0, 0.5]).unwrap();
    run.advance_to(run.time()).unwrap();
    run.set_system(Kepler { mu: 2.0 }).unwrap();
    run.advance(50).unwrap();
    assert_relative(run.energy(), 0.125 - 1.0, 1e-14);
}

#[test]
fn an_h_with_t_is_left_alone() {
    for kernel in main_kernels() {
        let mut run = Driven::LINEAR.start(kernel, Driven::response(0.0), Step::adaptive(1e-12));
        run.advance_to(50.0).unwrap();
        assert_close(&run.state(), &Driven::response(50.0), 1e-10);
    }
}
