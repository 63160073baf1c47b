//! Lyapunov exponents, and an ensemble's output.

use ffcfe::{Crossing, Ensemble, Step};

use super::*;
use crate::adaptive::Coupled;
use crate::forces::Shaken;

/// At H = 1/8.
const CHAOTIC: [f64; 4] = [0.0, -0.1, 0.489_217_742_932_530_7, 0.0];
const REGULAR: [f64; 4] = [0.0, 0.1, 0.490_578_230_2, 0.0];

/// The first vector's direction adds a term of about 1/t.
#[test]
fn those_of_a_fixed_point_are_its_eigenvalues() {
    let saddle = Coupled {
        m: 1.0,
        g: -4.0,
        k: -0.25,
        b: 0.0,
    };
    for step in [unit_omega(0.5), Step::adaptive(1e-8)] {
        let exponents = saddle
            .stepper([0.0; 4], step)
            .unwrap()
            .lyapunov(2000.0, 4)
            .unwrap();
        assert_close(&exponents, &[2.0, 0.5, -0.5, -2.0], 3e-3);
    }
    let mut damped = Shaken {
        c: 2.5,
        b: 0.0,
        a: 1.0,
    }
    .stepper([1.0, 0.0], Step::adaptive(1e-8))
    .unwrap();
    let exponents = damped.lyapunov(1000.0, 2).unwrap();
    assert_close(&exponents, &[-0.5, -2.0], 5e-3);
    assert_close(&[exponents[0] + exponents[1]], &[-2.5], 1e-7);
}

/// With a mass m, momenta are m times as large. A state at rest takes steps that are far too long for its tangents.
#[test]
fn units_do_not_change_them() {
    for m in [1e-30, 1.0, 1e30] {
        let saddle = Coupled {
            m,
            g: -4.0 * m,
            k: -0.25,
            b: 0.0,
        };
        for step in [unit_omega(0.5), Step::adaptive(1e-8)] {
            let exponents = saddle.stepper([0.0; 4], step).unwrap().lyapunov(1e4, 4);
            assert_close(&exponents.unwrap(), &[2.0, 0.5, -0.5, -2.0], 5e-4);
        }
    }
}

/// A regular orbit's tangents grow as t, here some thousandfold.
#[test]
fn planets_in_si_units_have_small_paired_exponents() {
    ffcfe::ffcfe_method! {
        CFE, r = 8, name = Planets, q = [q[n, 2]], p = [p[n, 2]], params = [g, m[n]],
        let r = sqrt(sum(k in 0..2, (q[i, k] - q[j, k])^2)),
        H = sum(i in 0..n, sum(k in 0..2, p[i, k]^2)/(2*m[i]) - sum(j in 0..i, g*m[i]*m[j]/r)),
    }
    let m = vec![2e30, 1.9e27, 5.7e26];
    let q = [0.0, 0.0, 7.8e11, 0.0, 0.0, 1.4e12];
    let p = [0.0, 0.0, 0.0, 1.3e4 * m[1], -9.7e3 * m[2], 0.0];
    let system = Planets {
        n: 3,
        g: 6.674e-11,
        m,
    };
    let mut run = system
        .stepper([q, p].concat(), Step::adaptive(1e-10).max_steps(200))
        .unwrap();
    let century = 3.16e9;
    let growths = Vec::from_iter(
        run.lyapunov(century, 12)
            .unwrap()
            .iter()
            .map(|exponent| exponent * century),
    );
    let mirrored = Vec::from_iter(growths.iter().rev().map(|growth| -growth));
    assert_close(&growths, &mirrored, 1e-4);
    assert!((2.0..9.0).contains(&growths[0]), "{growths:?}");
}

#[test]
fn those_of_a_hamiltonian_come_in_pairs() {
    let start = |y0| HenonHeiles {}.stepper(y0, Step::adaptive(1e-10)).unwrap();
    let [chaotic, regular] = [CHAOTIC, REGULAR].map(|y0| start(y0).lyapunov(1e4, 4).unwrap());
    let chain = Ring {
        n: 4,
        k: 1.0,
        beta: 1.0,
    }
    .stepper(scattered(8, 1.0), unit_omega(0.05))
    .unwrap()
    .lyapunov(100.0, 8);
    for exponents in [&chaotic, &regular, &chain.unwrap()] {
        let mirrored: Vec<f64> = exponents.iter().rev().map(|exponent| -exponent).collect();
        assert_close(exponents, &mirrored, 1e-6);
    }
    assert!(
        (0.02..0.07).contains(&chaotic[0]) && chaotic[1] < 2e-3 && regular[0] < 1e-3,
        "{chaotic:?} {regular:?}"
    );

    let mut run = start(REGULAR);
    assert_refused(run.lyapunov(1.0, 5), "at most the length");
    assert_refused(run.lyapunov(0.0, 1), "present time");
    assert_eq!(run.lyapunov(1.0, 0), Ok(Vec::new()));
}

#[test]
fn each_member_of_an_ensemble_gives_what_its_single_run_does() {
    let starts = [
        CHAOTIC,
        [f64::NAN; 4],
        REGULAR,
        [0.0, 0.0, 0.0, 2.0],
        CHAOTIC,
    ];
    for step in [unit_omega(0.25), Step::adaptive(1e-10)] {
        let mut ensemble = Ensemble::new(starts.map(|y0| (HenonHeiles {}, y0)), step).unwrap();
        let (mut twin, times, g) = (
            ensemble.clone(),
            [20.1, 20.1, 23.0, 30.3],
            |_, y: &[f64; 4]| y[0],
        );
        let exponents = ensemble.lyapunov(20.1).unwrap();
        let (samples, events) = (
            ensemble.sample(&times).unwrap(),
            ensemble.events(g, Crossing::Rising, 60.0).unwrap(),
        );
        assert_eq!(
            format!("{exponents:?}"),
            format!("{:?}", twin.par_lyapunov(20.1).unwrap())
        );
        assert_eq!(twin.par_sample(&times).unwrap()[2], samples[2]);
        assert_eq!(
            twin.par_events(g, Crossing::Rising, 60.0).unwrap()[4],
            events[4]
        );
        ensemble.advance_to(61.0).unwrap();

        // The fourth escapes.
        assert!(exponents[1].is_err() && exponents[3].is_err() && events[3].is_err());
        for member in [0, 2, 4] {
            let mut run = HenonHeiles {}.stepper(starts[member], step).unwrap();
            assert_close(
                &[exponents[member].unwrap()],
                &run.lyapunov(20.1, 1).unwrap(),
                1e-9,
            );
            for (t, found) in times.into_iter().zip(samples[member].as_ref().unwrap()) {
                run.advance_to(t).unwrap();
                assert_close(found, run.state(), 1e-6);
            }
            for found in events[member].as_ref().unwrap() {
                assert_close(
                    &[found.t],
                    &[run
                        .advance_to_event(g, Crossing::Rising, 60.0)
                        .unwrap()
                        .unwrap()
                        .t],
                    1e-7,
                );
            }
            assert_eq!(run.advance_to_event(g, Crossing::Rising, 60.0), Ok(None));
            run.advance_to(61.0).unwrap();
            assert_close(
                ensemble.states().nth(member).unwrap().unwrap(),
                run.state(),
                1e-7,
            );
        }

        assert_refused(
            ensemble.sample(&[70.0, 65.0, 80.0]),
            "in the order of the run",
        );
        assert_refused(ensemble.lyapunov(61.0), "present time");
        assert_refused(ensemble.events(g, Crossing::Any, f64::NAN), "finite");
        assert_eq!(
            (ensemble.time(), ensemble.states().flatten().count()),
            (61.0, 3)
        );
    }
}
