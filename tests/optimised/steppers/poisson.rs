//! Systems whose S depends on the state.

use ffcfe::{Error, Hamiltonian, Step, Stepper, ffcfe_method};

use crate::fixtures::*;

ffcfe_method! {
    CFE, r = 2, name = Top, y = [a, b, c], S = [[0, -c, b], [c, 0, -a], [-b, a, 0]],
    H = a^2/4 + b^2/2 + 3*c^2/4,
}

ffcfe_method! {
    TF, r = 4, name = Prey, y = [u, v], S = [[0, u*v], [-u*v, 0]],
    H = ln(u) - u + 2*ln(v) - v,
}

ffcfe_method! {
    TF, r = 3, name = Charge, y = [x, y, u, v], let b = 1 + x^2 + sin(t)/4,
    S = [[0, 0, 1, 0], [0, 0, 0, 1], [-1, 0, 0, b], [0, -1, -b, 0]],
    H = (u^2 + v^2)/2 + (x^4 + y^2)/4,
}

/// With steps of size `h`: H stays, the order is 2r, and the limit is the solution of `field`.
#[track_caller]
fn assert_poisson<P: Hamiltonian<Scalar = f64>>(
    start: impl Fn(Step) -> Result<Stepper<P>, Error>,
    (r, h): (i32, f64),
    field: fn(f64, &[f64], &mut [f64]),
) {
    let mut run = start(unit_omega(h)).unwrap();
    let (y0, energy) = (run.state().as_ref().to_vec(), run.energy());
    run.advance(100_000).unwrap();
    assert_relative(run.energy(), energy, 2e-13);

    let truth = on_slice::<Tf2cfe8>(Box::new(field), &y0, Step::new(h / 2.0).omega(0.1))
        .unwrap()
        .after(40);
    let error = |parts: u64| {
        distance(
            &start(unit_omega(h / parts as f64))
                .unwrap()
                .after(20 * parts),
            &truth,
        )
    };
    let order = (error(2) / error(4)).log2();
    assert!((order - f64::from(2 * r)).abs() < 0.3, "{order}");

    let mut run = start(Step::adaptive(1e-12)).unwrap();
    run.advance_to(20.0 * h).unwrap();
    assert_close(run.state().as_ref(), &truth, 1e-10);
    assert_relative(run.energy(), energy, 1e-14);
}

#[test]
fn a_free_rigid_body() {
    assert_poisson(
        |step| Top {}.stepper([1.0, 0.5, 0.8], step),
        (2, 1.0),
        |_, y, dy| {
            dy.copy_from_slice(&[y[1] * y[2] / 2.0, -y[0] * y[2], y[0] * y[1] / 2.0]);
        },
    );
}

#[test]
fn predators_and_prey() {
    assert_poisson(
        |step| Prey {}.stepper([1.5, 2.5], step),
        (4, 0.5),
        |_, y, dy| {
            dy.copy_from_slice(&[y[0] * (2.0 - y[1]), y[1] * (y[0] - 1.0)]);
        },
    );
}

#[test]
fn a_charge_in_a_magnetic_field_that_changes() {
    assert_poisson(
        |step| Charge {}.stepper([0.5, 0.0, 0.3, 0.6], step),
        (3, 0.7),
        |t, y, dy| {
            let b = 1.0 + y[0] * y[0] + t.sin() / 4.0;
            dy.copy_from_slice(&[y[2], y[3], b * y[3] - y[0].powi(3), -b * y[2] - y[1] / 2.0]);
        },
    );
}

#[test]
fn newtons_iteration_keeps_the_energy_too() {
    // A gyration of 6 radians a step.
    let mut run = Charge {}
        .stepper([10.0, 0.0, 0.0, 10.0], unit_omega(0.06))
        .unwrap();
    let energy = run.energy();
    run.advance(200).unwrap();
    assert!(run.stats().factorisations > 0);
    assert_relative(run.energy(), energy, 1e-13);
}
