//! Damping and driving of arrays.

use ffcfe::ffcfe_method;

use super::*;

ffcfe_method! {
    TF, r = 3, name = Damped, q = [q[n, 2], x], p = [p[n, 2], u], params = [c],
    H = u^2/2 + x^4/4 + sum(i in 0..n, sum(k in 0..2, p[i, k]^2/2 + (q[i, k] - x)^2/8)),
    force = [-c*p[i, k] + q[(i + 1) % n, k]/5 + k*cos(t + i) - p[i, 0]^3, sum(j in 0..n, sin(q[j, 1] - x)) + 1/4],
}

#[test]
fn forces_on_an_array_and_on_a_plain_variable() {
    let energy = |_: f64, q: &[C], p: &[C]| {
        let x = q[q.len() - 1];
        x.powu(4) / 4.0
            + sum(0..q.len(), |at| {
                p[at] * p[at] / 2.0 + (q[at] - x).powu(2) / 8.0
            })
    };
    let force: Force = |t, q, p, at| match q.len() - 1 {
        last if at == last => {
            (1..last)
                .step_by(2)
                .map(|j| (q[j] - q[last]).sin())
                .sum::<f64>()
                + 0.25
        }
        last => {
            -0.3 * p[at] + q[(at + 2) % last] / 5.0 + (at % 2) as f64 * (t + (at / 2) as f64).cos()
                - p[at / 2 * 2].powi(3)
        }
    };
    for n in [1, 2, 5] {
        assert_means(
            |step| Damped { n, c: 0.3 }.stepper(scattered(4 * n + 2, 0.2), step),
            energy,
            Some(force),
        );
    }
}

#[test]
fn a_force_that_is_free_of_the_momenta_and_sums_over_the_others() {
    ffcfe_method! {
        TF, r = 3, name = Rotors, q = [q[n]], p = [p[n]],
        let drive(i) = cos(t - i)/3,
        H = sum(i in 0..n, p[i]^2/2 + q[i]^2),
        force = [drive(i) + sum(j in 0..n, sin(q[j] - q[i] + 1/2))/n],
    }
    let energy = |_: f64, q: &[C], p: &[C]| sum(0..q.len(), |i| p[i] * p[i] / 2.0 + q[i] * q[i]);
    let force: Force = |t, q, _, i| {
        (t - i as f64).cos() / 3.0
            + q.iter()
                .map(|other| (other - q[i] + 0.5).sin())
                .sum::<f64>()
                / q.len() as f64
    };
    for n in [3, 18] {
        assert_means(
            |step| Rotors { n }.stepper(scattered(2 * n, 0.4), step),
            energy,
            Some(force),
        );
    }
}

#[test]
fn strong_damping_joins_the_linear_solve() {
    let mut run = Damped { n: 9, c: 1e4 }
        .stepper(scattered(38, 0.1), STEP)
        .unwrap();
    run.advance(10).unwrap();
    assert!(
        run.stats().sweeps < 20 * 10 && run.stats().factorisations == 0,
        "{:?}",
        run.stats()
    );
}
