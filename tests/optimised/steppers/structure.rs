//! Hamiltonians of other shapes: several blocks, no nonlinear part, a Poisson structure. Also the
//! frequencies that they report, and the containers that their states come in.

use ffcfe::{Ensemble, Step, ffcfe_method};
use nalgebra::{DVector, Vector2};

use crate::fixtures::*;

ffcfe_method! {
    TF, r = 3, name = Poisson,
    y = [a, b, c], params = [k, beta],
    S = [[0, 1, k], [-1, 0, 0.5], [-k, -0.5, 0]],
    H = (a^2 + b^2 + c^2)/2 + beta*a^2*c^2,
}

ffcfe_method! {
    /// The linear part couples x to y and leaves z alone, so its blocks differ in size.
    TF, r = 3, name = Uneven,
    q = [x, y, z], p = [u, v, w],
    H = (u^2 + v^2 + w^2)/2 + x^2 + y^2 - x*y + 8*z^2 + (x - z)^4/4 + v^2*z/5,
}

ffcfe_method! { TF, r = 2, name = Linear, q = [q], p = [p], H = (p^2 + q^2)/2 }

#[test]
fn a_poisson_system_follows_its_field_and_keeps_energy_and_casimir() {
    let (k, beta, y0) = (0.3, 0.7, [0.8, -0.2, 0.5]);
    let field: Field = Box::new(move |_, y, dy| {
        let (a, c) = (y[0], y[2]);
        let g = [a + 2.0 * beta * a * c * c, y[1], c + 2.0 * beta * a * a * c];
        dy.copy_from_slice(&[g[1] + k * g[2], 0.5 * g[2] - g[0], -k * g[0] - 0.5 * g[1]]);
    });
    let mut run = Poisson { k, beta }.stepper(y0, unit_omega(0.5)).unwrap();
    let expected = on_slice::<Tfcfe3>(field, &y0, unit_omega(0.5))
        .unwrap()
        .after(20);
    assert_close(&run.after(20), &expected, 1e-14);

    run.advance_to(1000.1).unwrap();
    assert_relative(run.energy(), 0.465 + beta * 0.16, 1e-13);
    let casimir = |y: &[f64]| 0.5 * y[0] - k * y[1] + y[2];
    assert_relative(casimir(run.state()), casimir(&y0), 1e-13);
}

#[test]
fn blocks_of_different_sizes_follow_their_field() {
    let field: Field = Box::new(|_, state, slope| {
        let [x, y, z, u, v, w] = state.try_into().unwrap();
        let pull = (x - z).powi(3);
        slope[..3].copy_from_slice(&[u, v + 0.4 * v * z, w]);
        slope[3..].copy_from_slice(&[
            y - 2.0 * x - pull,
            x - 2.0 * y,
            pull - 16.0 * z - v * v / 5.0,
        ]);
    });
    let (y0, step) = (scattered(6, 0.5), unit_omega(0.3));
    let mut expected = on_slice::<Tfcfe3>(field, &y0, step).unwrap();
    let mut run = Uneven {}.stepper(&y0, step).unwrap();
    assert_close(&run.after(20), &expected.after(20), 1e-14);
    assert_close(
        &run.state_at(5.9).unwrap(),
        &expected.state_at(5.9).unwrap(),
        1e-14,
    );
    assert_eq!(run.stats().factorisations, 0);

    let mut ensemble = Ensemble::new([(Uneven {}, &y0)], step).unwrap();
    ensemble.advance(20);
    assert_close(
        ensemble.states().next().unwrap().unwrap(),
        run.state(),
        1e-14,
    );
}

#[test]
fn a_linear_system_takes_no_sweeps() {
    let mut run = Linear {}.stepper([1.0, 0.0], unit_omega(2.5)).unwrap();
    assert_close(&run.after(40), &on_circle(100.0), 1e-13);
    assert_close(&run.state_at(99.0).unwrap(), &on_circle(99.0), 1e-13);
    assert_eq!(run.stats().sweeps, 0);
}

#[test]
fn a_linear_ensemble_takes_a_short_step_at_a_degenerate_nu() {
    let mut ensemble = Ensemble::new([(Linear {}, [1.0, 0.0])], unit_omega(7.0)).unwrap();
    ensemble.advance_to(7.0 + std::f64::consts::TAU).unwrap();
    assert_close(
        ensemble.states().next().unwrap().unwrap(),
        &on_circle(7.0),
        1e-13,
    );
}

#[test]
fn a_force_that_reads_no_variable_gives_a_parabola() {
    ffcfe_method! { CFE, r = 2, name = Falling, q = [q], p = [p], H = p^2/20 + 3*q }
    let mut run = Falling {}.stepper([0.0, 1.0], Step::new(0.3)).unwrap();
    run.advance_to(2.0).unwrap();
    assert_close(run.state(), &[0.2 - 0.6, -5.0], 2e-15);
}

#[test]
fn a_circular_kepler_orbit_is_exact_without_a_linear_force() {
    ffcfe_method! {
        TF, r = 3, name = Kepler, q = [x, y], p = [u, v],
        let r2 = x^2 + y^2,
        H = (u^2 + v^2)/2 - 1/sqrt(r2),
    }
    let mut run = Kepler {}
        .stepper([1.0, 0.0, 0.0, 1.0], unit_omega(1.0))
        .unwrap();
    let (sin, cos) = 30f64.sin_cos();
    assert_close(&run.after(30), &[cos, sin, -sin, cos], 1e-12);
    assert_refused(Kepler {}.frequencies([0.0; 4]), "finite");
}

#[test]
fn the_energy_is_h_at_the_present_time_and_state() {
    let mut run = Driven::LINEAR
        .stepper([0.3, 0.4], unit_omega(0.3).start(1.0))
        .unwrap();
    run.advance_to(2.0).unwrap();
    let [q, p] = *run.state();
    assert_relative(run.energy(), (p * p + q * q) / 2.0 - q * 4f64.cos(), 1e-15);
}

#[test]
fn frequencies_are_those_of_the_linearisation() {
    let (well, y) = (Well::ANHARMONIC, [0.7, 0.1]);
    let curvature = well.k + 2.0 * well.c * y[0] + 3.0 * well.b * y[0] * y[0];
    assert_close(
        &well.frequencies(y).unwrap(),
        &[(curvature / well.m).sqrt()],
        1e-15,
    );
    assert_relative(
        Well::quartic(1e24, 0.0).frequencies(y).unwrap()[0],
        1e12,
        1e-15,
    );

    let found = HenonHeiles {}.frequencies([0.0, 0.1, 0.0, 0.0]).unwrap();
    assert_close(&found, &[0.8f64.sqrt(), 1.2f64.sqrt()], 1e-14);
    assert_close(
        &Uneven {}.frequencies([0.0; 6]).unwrap(),
        &[1.0, 3f64.sqrt(), 4.0],
        1e-14,
    );
    let found = Poisson { k: 0.3, beta: 0.0 }.frequencies([0.0; 3]).unwrap();
    assert_close(&found, &[1.34f64.sqrt()], 1e-14);
}

#[test]
fn a_direction_that_does_not_oscillate_has_frequency_zero() {
    for k in [0.0, -4.0] {
        assert_close(
            &Well::quartic(k, 0.0).frequencies([1.0, 0.0]).unwrap(),
            &[0.0],
            1e-15,
        );
    }
    assert_refused(Well::HARMONIC.frequencies([f64::NAN, 0.0]), "finite");
}

#[test]
fn a_ring_reports_its_dispersion_relation() {
    for n in [1, 2, 12, 25] {
        let wave = |mode| 2.0 * (std::f64::consts::PI * mode as f64 / n as f64).sin();
        let mut expected: Vec<f64> = (0..n).map(wave).collect();
        expected.sort_by(f64::total_cmp);
        let found = Ring {
            n,
            k: 1.0,
            beta: 1.0,
        }
        .frequencies(vec![0.0; 2 * n])
        .unwrap();
        // The free translation is a double eigenvalue, which rounding moves by √ε.
        assert_close(&found[..1], &[0.0], 1e-7);
        assert_close(&found[1..], &expected[1..], 1e-13);
    }
}

#[test]
fn states_come_in_any_container() {
    let (well, y0, step) = (Well::ANHARMONIC, [1.0, 0.3], unit_omega(0.3));
    let expected = well.stepper(y0, step).unwrap().after(3);
    let runs = [
        well.stepper(&y0[..], step),
        well.stepper(y0.to_vec(), step),
        well.stepper(Vector2::from(y0), step),
        well.stepper(DVector::from_row_slice(&y0), step),
    ];
    for run in runs {
        let mut run = run.unwrap();
        assert_eq!(run.after(3), expected);
        assert_eq!(run.state_vector().as_slice(), expected);
    }
}

#[test]
fn a_clone_goes_on_by_itself() {
    let ring = Ring {
        n: 5,
        k: 1.0,
        beta: 1.0,
    };
    let mut run = ring.stepper(scattered(10, 0.3), unit_omega(0.3)).unwrap();
    run.advance(5).unwrap();
    let mut clone = run.clone();
    let expected = run.after(5);
    assert_eq!(
        std::thread::spawn(move || clone.after(5)).join().unwrap(),
        expected
    );
}
