//! Lattices with one index.

use ffcfe::ffcfe_method;

use super::*;

fn ring(_: f64, q: &[C], p: &[C]) -> C {
    sum(0..q.len(), |i| {
        p[i] * p[i] / 2.0 + spring(q[(i + 1) % q.len()] - q[i])
    })
}

/// Around the width of a vector, and small enough for an index to meet itself.
const SIZES: [usize; 8] = [1, 2, 3, 4, 5, 8, 9, 14];

ffcfe_method! {
    TF, r = 3, name = Chain,
    q = [q[n]], p = [p[n]], params = [m[n]],
    let d(i) = q[i + 1] - q[i],
    H = sum(i in 0..n, p[i]^2/(2*m[i])) + sum(i in 0..n - 1, d(i)^2/2 + d(i)^4/8) + q[0]^2/2 + q[n - 1]^4,
}

#[test]
fn a_ring() {
    for n in SIZES.into_iter().chain([33]) {
        let run = Ring {
            n,
            k: 1.0,
            beta: 0.5,
        }
        .stepper(scattered(2 * n, 0.4), STEP);
        assert_written_out(Tfcfe3, run, ring);
    }
}

#[test]
fn rings_at_the_lowest_and_the_highest_r() {
    macro_rules! ring_by {
        ($general:ident, $($method:tt)+) => {{
            ffcfe_method! {
                $($method)+, name = System, q = [q[7]], p = [p[7]],
                let d(i) = q[i] - q[(i - 1) % 7],
                H = sum(i in 0..7, p[i]^2/2 + d(i)^2/2 + d(i)^4/8),
            }
            assert_written_out($general, System {}.stepper(scattered(14, 0.4), STEP), ring);
        }};
    }
    ring_by!(Cfe1, CFE, r = 1);
    ring_by!(Tfcfe2, TF, r = 2);
    ring_by!(Tf2cfe8, TF2, r = 8);
}

#[test]
fn an_open_chain_with_a_mass_for_each_site() {
    for n in SIZES {
        let m: Vec<f64> = scattered(n, 0.5).iter().map(|x| 1.0 + x).collect();
        let run = Chain { n, m: m.clone() }.stepper(scattered(2 * n, 0.4), STEP);
        assert_written_out(Tfcfe3, run, move |_, q, p| {
            let ends = q[0].powu(2) / 2.0 + q[n - 1].powu(4);
            sum(0..n, |i| p[i] * p[i] / (2.0 * m[i]))
                + sum(1..n, |i| spring(q[i] - q[i - 1]))
                + ends
        });
    }
}

#[test]
fn strided_and_reversed_indices() {
    ffcfe_method! {
        TF, r = 3, name = Pairs,
        q = [q[2*m]], p = [p[2*m]], params = [k[m]],
        H = sum(i in 0..m, p[2*i]^2/2 + p[2*i + 1]^2/6 + k[m - 1 - i]*(q[2*i + 1] - q[2*i])^2)
          + sum(i in 0..m, (q[(3*i + 2) % (2*m)] + 2*q[2*m - 1 - i])^4/16 + i*q[i]/m),
    }
    for m in [1, 2, 4, 5, 9] {
        let k: Vec<f64> = (0..m).map(|i| 1.0 + i as f64).collect();
        let run = Pairs { m, k: k.clone() }.stepper(scattered(4 * m, 0.3), STEP);
        assert_written_out(Tfcfe3, run, move |_, q, p| {
            sum(0..m, |i| {
                p[2 * i].powu(2) / 2.0
                    + p[2 * i + 1].powu(2) / 6.0
                    + (q[2 * i + 1] - q[2 * i]).powu(2) * k[m - 1 - i]
                    + (q[(3 * i + 2) % (2 * m)] + q[2 * m - 1 - i] * 2.0).powu(4) / 16.0
                    + q[i] * (i as f64 / m as f64)
            })
        });
    }
}

#[test]
fn several_arrays_and_a_variable_that_is_coupled_to_every_site() {
    ffcfe_method! {
        TF, r = 3, name = Bath,
        q = [a[n], x, b[n + 1]], p = [pa[n], px, pb[n + 1]],
        H = px^2/2 + x^4/4 + sum(i in 0..=n, pb[i]^2/2 + b[i]^2)
          + sum(i in 0..n, pa[i]^2/2 + (a[i] - x)^2/2 + a[i]^2*b[i + 1]/4),
    }
    for n in [0, 1, 5, 24] {
        let run = Bath { n }.stepper(scattered(4 * n + 4, 0.3), STEP);
        assert_written_out(Tfcfe3, run, move |_, q, p| {
            let (a, x, b) = (&q[..n], q[n], &q[n + 1..]);
            sum(0..p.len(), |i| p[i] * p[i] / 2.0)
                + x.powu(4) / 4.0
                + sum(0..n + 1, |i| b[i] * b[i])
                + sum(0..n, |i| {
                    (a[i] - x).powu(2) / 2.0 + a[i] * a[i] * b[i + 1] / 4.0
                })
        });
    }
}

#[test]
fn a_lattice_that_is_not_separable_and_depends_on_time() {
    ffcfe_method! {
        TF, r = 3, name = Pumped,
        q = [q[n]], p = [p[n]],
        H = sum(i in 0..n, (q[i]^2 + p[i]^2)^2/4 + q[i]*p[(i + 1) % n] + p[i]^2 + cos(t + i)*sin(q[i])/4),
    }
    for n in SIZES {
        let run = Pumped { n }.stepper(scattered(2 * n, 0.4), STEP);
        assert_written_out(Tfcfe3, run, move |t, q, p| {
            sum(0..n, |i| {
                (q[i] * q[i] + p[i] * p[i]).powu(2) / 4.0
                    + q[i] * p[(i + 1) % n]
                    + p[i] * p[i]
                    + q[i].sin() * (t + i as f64).cos() / 4.0
            })
        });
    }
}

#[test]
fn a_ring_agrees_with_its_unrolled_formula() {
    ffcfe_method! {
        TF, r = 3, name = Triangle,
        q = [a, b, c], p = [u, v, w],
        H = (u^2 + v^2 + w^2 + (b - a)^2 + (c - b)^2 + (a - c)^2)/2 + ((b - a)^4 + (c - b)^4 + (a - c)^4)/8,
    }
    assert_written_out(Tfcfe3, Triangle {}.stepper(scattered(6, 0.4), STEP), ring);
}

#[test]
fn wrong_sizes_are_refused_before_any_step() {
    let chain = |n, m: &[f64]| Chain { n, m: m.to_vec() };
    assert_refused(
        chain(3, &[1.0; 3]).stepper([0.0; 5], STEP),
        "`y0` must have length 6, but has length 5",
    );
    assert_refused(
        chain(3, &[1.0; 2]).stepper([0.0; 6], STEP),
        "`m` must have length 3, but has length 2",
    );
    assert_refused(
        chain(2, &[1.0, f64::NAN]).stepper([0.0; 4], STEP),
        "`m` must be finite",
    );
    assert_refused(
        chain(0, &[]).stepper([0.0; 0], STEP),
        "but `q` has length 0",
    );
    let ring = |n| Ring {
        n,
        k: 1.0,
        beta: 1.0,
    };
    assert_refused(ring(0).stepper([0.0; 0], STEP), "at least 1");
    assert_refused(ring(usize::MAX).stepper([0.0; 2], STEP), "the limit is");
    assert_refused(
        ring(1 << 26).stepper([0.0; 2], STEP),
        "`y0` must have length",
    );
}

#[test]
fn a_mass_of_zero_is_an_error() {
    let run = Chain {
        n: 2,
        m: vec![1.0, 0.0],
    }
    .stepper([0.1; 4], STEP);
    assert_refused(run.and_then(|mut run| run.step()), "finite");
}

#[test]
fn an_index_out_of_range_is_named() {
    ffcfe_method! {
        CFE, r = 1, name = Overrun, q = [q[n]], p = [p[n]], params = [k[m]],
        H = sum(i in 0..m, k[i]*(q[i + 1] - q[i])^2) + sum(i in 0..n, p[i]^2),
    }
    let start = |m| {
        Overrun {
            n: 4,
            m,
            k: vec![1.0; m],
        }
        .stepper([0.0; 8], STEP)
    };
    assert!(start(3).is_ok());
    assert_refused(start(4), "H reads `q[4]`, but `q` has length 4");
}

/// Ahead of a pulse the state falls through every magnitude down to zero.
#[test]
fn a_pulse_in_a_resting_ring_keeps_its_energy_and_its_symmetry() {
    let (n, mut y0) = (601, vec![0.0; 1202]);
    y0[n + 300] = 1.0;
    let mut run = Ring {
        n,
        k: 1.0,
        beta: 1.0,
    }
    .stepper(y0, STEP)
    .unwrap();
    let y = run.after(60);
    assert_relative(run.energy(), 0.5, 1e-14);
    assert_close(
        &y[..n],
        &y[..n].iter().rev().copied().collect::<Vec<_>>(),
        1e-14,
    );
    assert_eq!(run.stats().factorisations, 0);
}

#[test]
fn a_hundred_thousand_sites_fit_a_small_stack_and_repeat_a_short_ring() {
    let end = |n: usize| {
        let period = scattered(20, 0.4);
        let y0: Vec<f64> = (0..2 * n).map(|at| period[at / n * 10 + at % 10]).collect();
        let mut run = Ring {
            n,
            k: 1.0,
            beta: 0.5,
        }
        .stepper(y0, STEP)
        .unwrap();
        let energy = run.energy();
        run.advance_to(0.85).unwrap();
        assert_relative(run.energy(), energy, 1e-14);
        run.state()[n - 10..n + 10].to_vec()
    };
    let thread = std::thread::Builder::new().stack_size(2 << 20);
    let long = thread.spawn(move || end(100_000)).unwrap().join().unwrap();
    assert_close(&long, &end(10), 1e-15);
}

/// A rule of fewer than r nodes gives X the eigenvalue 0 several times.
#[test]
fn a_ring_with_few_nodes_agrees_with_its_plain_variables() {
    macro_rules! compare {
        ($($method:tt)*) => {{
            ffcfe_method! {
                $($method)*, name = Sites, q = [q[3]], p = [p[3]],
                let d(i) = q[(i + 1) % 3] - q[i],
                H = sum(i in 0..3, p[i]^2/2 + d(i)^2/2 + d(i)^4/4),
            }
            ffcfe_method! {
                $($method)*, name = Plain, q = [a, b, c], p = [u, v, w],
                H = (u^2 + v^2 + w^2)/2 + ((b - a)^2 + (c - b)^2 + (a - c)^2)/2
                  + ((b - a)^4 + (c - b)^4 + (a - c)^4)/4,
            }
            let (y0, step) = (scattered(6, 0.5), unit_omega(0.3));
            let expected = Plain {}.stepper(&y0, step).unwrap().after(20);
            assert_close(&Sites {}.stepper(&y0, step).unwrap().after(20), &expected, 1e-13);
        }};
    }
    compare!(CFE, r = 6, integrals = gauss(4));
    compare!(CFE, r = 3, integrals = gauss(1));
}

/// The rounding of a stretch is that of its two ends, however small the stretch is.
#[test]
fn a_ring_that_has_drifted_far_moves_as_one_at_the_origin() {
    let stretches = |drift: f64| {
        let mut y0 = scattered(200, 0.1);
        y0[..100].iter_mut().for_each(|q| *q += drift);
        let ring = Ring {
            n: 100,
            k: 1.0,
            beta: 1.0,
        };
        let mut run = ring.stepper(y0, Step::new(0.5).omega(2.0)).unwrap();
        run.advance(100).unwrap();
        Vec::from_iter(run.state()[..100].windows(2).map(|q| q[1] - q[0]))
    };
    for drift in [63.0, 1e3, 1e5] {
        assert_close(&stretches(drift), &stretches(0.0), 1e-13 * drift);
    }
}
