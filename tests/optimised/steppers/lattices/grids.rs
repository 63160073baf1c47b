//! Arrays with several axes.

use std::f64::consts::TAU;

use ffcfe::{Operator, ffcfe_method};

use super::*;

ffcfe_method! {
    TF, r = 3, name = SineGordon, q = [u[n, m]], p = [v[n, m]], params = [k],
    let pull(a, b) = k*(a - b)^2/2,
    H = sum(i in 0..n, sum(j in 0..m, v[i, j]^2/2 + 1 - cos(u[i, j])
        + pull(u[(i + 1) % n, j], u[i, j]) + 2*pull(u[i, (j - 1) % m], u[i, j]))),
}

ffcfe_method! {
    TF, r = 3, name = Crystal, q = [u[a, b, c, 2]], p = [v[a, b, c, 2]], params = [k],
    let d(x, y, z, w) = u[x % a, y % b, z % c, w] - u[i, j, l, 0],
    H = sum(i in 0..a, sum(j in 0..b, sum(l in 0..c, sum(w in 0..2, (v[i, j, l, w]^2 + u[i, j, l, w]^4)/2)
        + k*(d(i + 1, j, l, 0)^2 + d(i, j + 1, l, 1)^2 + d(i, j, l - 1, 1)^2)/2))),
}

/// The state of a grid with this `shape` that repeats the state of a `small` one.
fn tiled(y: &[f64], small: &[usize], shape: &[usize]) -> Vec<f64> {
    let entry = |mut at: usize| {
        let (mut source, mut stride) = (0, 1);
        for (short, long) in small.iter().zip(shape).rev() {
            (source, stride, at) = (
                source + at % long % short * stride,
                stride * short,
                at / long,
            );
        }
        y[source + at * stride]
    };
    (0..2 * shape.iter().product::<usize>())
        .map(entry)
        .collect()
}

#[test]
fn a_periodic_rectangle() {
    for (n, m) in [(1, 1), (2, 5), (6, 1), (3, 9)] {
        let energy = move |_: f64, u: &[C], v: &[C]| {
            sum(0..n * m, |at| {
                let (below, left) = ((at + m) % (n * m), at / m * m + (at + m - 1) % m);
                v[at] * v[at] / 2.0 + 1.0 - u[at].cos()
                    + (u[below] - u[at]).powu(2) / 4.0
                    + (u[left] - u[at]).powu(2) / 2.0
            })
        };
        let system = SineGordon { n, m, k: 0.5 };
        assert_means(
            |step| system.stepper(scattered(2 * n * m, 0.4), step),
            energy,
            None,
        );
    }
}

#[test]
fn vectors_on_a_grid_of_three_axes() {
    let energy = |_: f64, u: &[C], v: &[C]| {
        let at = |i: usize, j: usize, l: usize| 2 * ((i % 2 * 3 + j % 3) * 5 + l % 5);
        sum(0..60, |at| (v[at] * v[at] + u[at].powu(4)) / 2.0)
            + sum(0..30, |site| {
                let (i, j, l) = (site / 15, site / 5, site);
                let others = [at(i + 1, j, l), at(i, j + 1, l) + 1, at(i, j, l + 4) + 1];
                others
                    .iter()
                    .map(|&other| (u[other] - u[2 * site]).powu(2) / 8.0)
                    .sum()
            })
    };
    let system = Crystal {
        a: 2,
        b: 3,
        c: 5,
        k: 0.25,
    };
    assert_means(
        |step| system.stepper(scattered(120, 0.3), step),
        energy,
        None,
    );
}

/// The small grids have a band. Without a solver, sweeps would diverge at the stiff k.
#[test]
fn a_large_periodic_grid_repeats_a_small_one_at_any_stiffness() {
    fn assert_repeats<P: Hamiltonian<Scalar = f64>>(
        start: impl Fn(&[usize], Vec<f64>) -> Result<Stepper<P>, Error>,
        shapes: [&[usize]; 2],
    ) {
        let y0 = scattered(2 * shapes[0].iter().product::<usize>(), 0.3);
        let [small, large] = shapes.map(|shape| {
            let mut run = start(shape, tiled(&y0, shapes[0], shape)).unwrap();
            let (energy, y) = (run.energy(), run.after(5));
            assert_relative(run.energy(), energy, 1e-13);
            assert!(
                run.stats().sweeps < 20 * 5 && run.stats().factorisations == 0,
                "{:?}",
                run.stats()
            );
            y
        });
        assert_close(&large, &tiled(&small, shapes[0], shapes[1]), 1e-11);
    }
    for k in [0.1, 1000.0] {
        assert_repeats(
            |shape, y0| {
                SineGordon {
                    n: shape[0],
                    m: shape[1],
                    k,
                }
                .stepper(y0, STEP)
            },
            [&[3, 5], &[33, 45]],
        );
        let crystal = |shape: &[usize]| Crystal {
            a: shape[0],
            b: shape[1],
            c: shape[2],
            k,
        };
        assert_repeats(
            |shape, y0| crystal(shape).stepper(y0, STEP),
            [&[2, 3, 2, 2], &[8, 9, 10, 2]],
        );
    }
}

/// Its band would be too wide, and no transform fits it.
#[test]
fn a_large_drum_swings_in_its_lowest_mode() {
    ffcfe_method! {
        TF, r = 3, name = Drum, q = [u[n, n]], p = [v[n, n]],
        H = sum(i in 0..n, sum(j in 0..n, v[i, j]^2/2) + sum(j in 1..n, (u[i, j] - u[i, j - 1])^2 + (u[j, i] - u[j - 1, i])^2)/2),
    }
    // With free edges.
    let (n, wave_number) = (90, TAU / 180.0);
    let omega = 2.0 * 2.0_f64.sqrt() * (wave_number / 2.0).sin();
    let profile = |i: usize| (wave_number * (i as f64 + 0.5)).cos();
    let at_time = |t: f64| -> Vec<f64> {
        let phases = [(omega * t).cos(), -omega * (omega * t).sin()];
        (0..2 * n * n)
            .map(|at| phases[at / (n * n)] * profile(at / n % n) * profile(at % n))
            .collect()
    };
    let mut run = Drum { n }
        .stepper(at_time(0.0), Step::new(0.5).omega(omega))
        .unwrap();
    assert_close(&run.after(6), &at_time(3.0), 1e-13);
}

#[test]
fn a_plane_wave_of_the_schroedinger_equation_on_a_grid() {
    ffcfe_method! {
        TF, r = 3, name = Nls, q = [q[n, m]], p = [p[n, m]], operators = [d2],
        H = -(quad(d2, q) + quad(d2, p))/2 + sum(i in 0..n, sum(j in 0..m, (q[i, j]^2 + p[i, j]^2)^2/4)),
    }
    // The odd part of a symbol does not count.
    let laplacian = |shape| {
        Operator::fourier_grid(shape, |[k, l]| -(k * k + k * l + 2.0 * l * l) + 5.0 * k).unwrap()
    };
    let (n, m, omega) = (128, 45, 9.0 - 6.0 + 8.0 + 0.25);
    let at_time = |t: f64| -> Vec<f64> {
        let phase = |at: usize| {
            TAU * (3.0 * (at / m) as f64 / n as f64 - 2.0 * (at % m) as f64 / m as f64) - omega * t
        };
        [f64::cos, f64::sin]
            .iter()
            .flat_map(|part| (0..n * m).map(move |at| 0.5 * part(phase(at))))
            .collect()
    };
    let start = |d2| Nls { n, m, d2 }.stepper(at_time(0.0), Step::new(0.1).omega(omega));
    let mut run = start(laplacian([n, m])).unwrap();
    assert_close(&run.after(5), &at_time(0.5), 1e-11);
    assert_eq!(run.stats().factorisations, 0);

    assert_refused(start(laplacian([m, n])), "its array's length on each axis");
    assert_refused(
        start(Operator::fourier(vec![1.0; n * m]).unwrap()),
        "`fourier_grid`",
    );
    assert_refused(Operator::fourier_grid([4, 0], |_| 1.0), "at least 1");
    assert_refused(
        Operator::fourier_grid([1 << 20, 1 << 20], |_| 1.0),
        "the limit is",
    );
    assert_refused(Operator::fourier_grid([4, 4], |[k, _]| 1.0 / k), "finite");
}
