//! Quadratic forms of operators that are supplied at run time.

use std::f64::consts::TAU;

use ffcfe::{Operator, Step, ffcfe_method};
use nalgebra::DMatrix;

use crate::fixtures::*;

ffcfe_method! {
    TF, r = 3, name = OperatorRing,
    q = [q[n]], p = [p[n]], params = [k, beta], operators = [d2],
    H = -k*quad(d2, q)/2 + sum(i in 0..n, p[i]^2/2 + beta*(q[(i + 1) % n] - q[i])^4/4),
}

ffcfe_method! {
    TF, r = 3, name = SchroedingerBySums,
    q = [q[n]], p = [p[n]], params = [k],
    H = sum(i in 0..n, (q[i]^2 + p[i]^2)^2/2 - k*((q[(i + 1) % n] - q[i])^2 + (p[(i + 1) % n] - p[i])^2)/2),
}

fn eigenvalue(n: usize, mode: usize) -> f64 {
    2.0 * (TAU * mode as f64 / n as f64).cos() - 2.0
}

/// `k` times the second difference on a ring, in each of the three forms.
fn second_differences(n: usize, k: f64) -> impl Iterator<Item = Operator> {
    // Only the symmetric part counts, so both neighbours may be written on one side.
    let matrix = DMatrix::from_fn(n, n, |i, j| {
        2.0 * k * (f64::from(j == (i + 1) % n) - f64::from(i == j))
    });
    let forms = [
        ("banded", Operator::banded([vec![-2.0 * k; n], vec![k; n]])),
        ("dense", Operator::dense(&matrix)),
        (
            "Fourier",
            Operator::fourier((0..n).map(|mode| k * eigenvalue(n, mode))),
        ),
    ];
    forms.into_iter().map(move |(name, operator)| {
        println!("{name}, n = {n}, k = {k}");
        operator.unwrap()
    })
}

/// Odd, even, prime and past the length at which rows are padded; mild and stiff.
const CASES: [(usize, f64); 6] = [
    (2, 1.0),
    (3, 1.0),
    (8, 1.0),
    (37, 1.0),
    (16, 500.0),
    (45, 500.0),
];

#[test]
fn operators_agree_with_sums_in_a_separable_hamiltonian() {
    for (n, k) in CASES {
        let (y0, beta, step) = (scattered(2 * n, 0.3), 0.5, unit_omega(0.2));
        let mut expected = Ring { n, k, beta }.stepper(&y0, step).unwrap();
        expected.advance_to(2.1).unwrap();
        for d2 in second_differences(n, 1.0) {
            let mut run = OperatorRing { n, k, beta, d2 }.stepper(&y0, step).unwrap();
            run.advance_to(2.1).unwrap();
            assert_close(run.state(), expected.state(), 1e-14 * k.max(2.0));
            assert_relative(run.energy(), expected.energy(), 1e-13);
            assert_eq!(run.stats().factorisations, 0);
        }
    }
}

#[test]
fn operators_agree_with_sums_in_the_schroedinger_equation() {
    for (n, k) in CASES {
        let (y0, step) = (scattered(2 * n, 0.3), unit_omega(0.2));
        let mut expected = SchroedingerBySums { n, k }.stepper(&y0, step).unwrap();
        expected.advance_to(2.1).unwrap();
        for d2 in second_differences(n, k) {
            let mut run = Schroedinger { n, d2 }.stepper(&y0, step).unwrap();
            run.advance_to(2.1).unwrap();
            assert_close(run.state(), expected.state(), 1e-14 * k.max(2.0));
            assert_relative(run.energy(), expected.energy(), 1e-13);
            assert_eq!(run.stats().factorisations, 0);
        }
    }
}

/// q + ip = a·exp(i(κj − Ωt)) with Ω = λ + 2a², and a method fitted to Ω is exact on it.
#[test]
fn a_plane_wave_turns_at_its_own_frequency() {
    let (n, mode, a, k) = (32, 3, 0.1, 20.0);
    let rate = k * eigenvalue(n, mode) + 2.0 * a * a;
    let wave = |t: f64| {
        let phase = move |j: usize| TAU * (mode * j) as f64 / n as f64 - rate * t;
        let (q, p) = (
            (0..n).map(|j| a * phase(j).cos()),
            (0..n).map(|j| a * phase(j).sin()),
        );
        q.chain(p).collect::<Vec<_>>()
    };
    for d2 in second_differences(n, k) {
        let mut run = Schroedinger { n, d2 }
            .stepper(wave(0.0), Step::new(0.25).omega(rate))
            .unwrap();
        assert_close(&run.after(20), &wave(5.0), 1e-14);
    }
}

#[test]
fn a_band_that_varies_and_does_not_wrap_agrees_with_its_matrix() {
    let n = 11;
    let entry = |i: usize, j: usize| match i.abs_diff(j) {
        0 => -3.0 - i as f64,
        1 | 3 => ((i + j) as f64).sin(),
        _ => 0.0,
    };
    let (matrix, y0) = (DMatrix::from_fn(n, n, entry), scattered(2 * n, 0.3));
    let d2 =
        Operator::banded((0..4).map(|k| (0..n - k).map(|i| entry(i, i + k)).collect())).unwrap();
    let mut run = Schroedinger { n, d2 }
        .stepper(&y0, unit_omega(0.2))
        .unwrap();
    let field: Field = Box::new(move |_, y, dy| {
        let (q, p) = y.split_at(n);
        for i in 0..n {
            let gradient = |x: &[f64]| {
                let linear: f64 = (0..n).map(|j| matrix[(i, j)] * x[j]).sum();
                linear + 2.0 * (q[i] * q[i] + p[i] * p[i]) * x[i]
            };
            (dy[i], dy[n + i]) = (gradient(p), -gradient(q));
        }
    });
    let expected = on_slice::<Tfcfe3>(field, &y0, unit_omega(0.2))
        .unwrap()
        .after(10);
    assert_close(&run.after(10), &expected, 1e-14);
}

/// The cubic term is too strong here for sweeps that know only the operator.
#[test]
fn a_strong_nonlinearity_keeps_the_energy_with_every_operator() {
    let n = 16;
    let y0: Vec<f64> = (0..2 * n)
        .map(|at| 2.0 + 0.01 * (at as f64).sin())
        .collect();
    for d2 in second_differences(n, 500.0) {
        let mut run = Schroedinger { n, d2 }
            .stepper(&y0, Step::new(0.06).omega(16.0))
            .unwrap();
        let energy = run.energy();
        run.advance(5).unwrap();
        assert_relative(run.energy(), energy, 1e-13);
    }
}

/// The products of a fine grid's operator cancel to a millionth of their size on a smooth state.
#[test]
fn a_smooth_state_on_a_fine_grid_is_stepped() {
    let (n, k) = (128, 1e6);
    let y0: Vec<f64> = (0..2 * n)
        .map(|at| 0.5 + 1e-4 * (TAU * at as f64 / n as f64).cos())
        .collect();
    let expected = SchroedingerBySums { n, k }
        .stepper(&y0, unit_omega(0.1))
        .unwrap()
        .after(5);
    for d2 in second_differences(n, k) {
        let mut run = Schroedinger { n, d2 }
            .stepper(&y0, unit_omega(0.1))
            .unwrap();
        assert_close(&run.after(5), &expected, 1e-9);
    }
}

#[test]
fn frequencies_do_not_depend_on_the_form_of_the_operator() {
    let n = 7;
    let mut expected: Vec<f64> = (0..n).map(|mode| -eigenvalue(n, mode)).collect();
    expected.sort_by(f64::total_cmp);
    for d2 in second_differences(n, 1.0) {
        let found = Schroedinger { n, d2 }
            .frequencies(vec![0.0; 2 * n])
            .unwrap();
        assert_close(&found, &expected, 1e-13);
    }
}

#[test]
fn bad_operators_are_refused() {
    assert_refused(
        Operator::banded([vec![1.0; 5], vec![1.0; 3]]),
        "must have length 4",
    );
    assert_refused(
        Operator::banded(vec![vec![1.0; 2]; 3]),
        "the number of diagonals",
    );
    assert_refused(Operator::banded([vec![f64::NAN]]), "finite");
    assert_refused(Operator::dense(&DMatrix::zeros(2, 3)), "must have length 2");
    assert_refused(
        Operator::dense(&DMatrix::repeat(2, 2, f64::INFINITY)),
        "finite",
    );
    assert_refused(Operator::fourier([]), "at least 1");
    assert_refused(Operator::fourier([0.0, f64::NAN]), "finite");
    for d2 in second_differences(5, 1.0) {
        let run = Schroedinger { n: 4, d2 }.stepper([0.0; 8], unit_omega(0.1));
        assert_refused(run, "`d2` must have length 4, but has length 5");
    }
}
