//! Where sweeps diverge, the stepper goes over to Newton's iteration by itself.

use std::cell::Cell;

use ffcfe::{Jacobian, RuntimeMethod, Space, Step};
use nalgebra::{Complex, DVector, Vector2};

use crate::fixtures::*;

const POLYNOMIAL: Step = Step::new(0.1).omega(0.0);

/// On y' = λy, a step of CFE multiplies by the diagonal Padé approximant of exp(hλ).
fn pade(r: usize, z: Complex<f64>) -> Complex<f64> {
    let numerator = |z: Complex<f64>| {
        let terms = (0..r).scan(Complex::from(1.0), |term, k| {
            *term *= z * (r - k) as f64 / ((2 * r - k) * (k + 1)) as f64;
            Some(*term)
        });
        terms.sum::<Complex<f64>>() + 1.0
    };
    numerator(z) / numerator(-z)
}

/// The eigenvalues are ±1000i.
fn spin(y: &[f64], dy: &mut [f64]) {
    dy.copy_from_slice(&[-1000.0 * y[1], 1000.0 * y[0]]);
}

fn spin_jacobian(jacobian: &mut Jacobian<'_>) {
    (jacobian[(0, 1)], jacobian[(1, 0)]) = (-1000.0, 1000.0);
}

#[track_caller]
fn assert_spins(run: &mut dyn Run, r: usize) {
    let (y, expected) = (run.after(200), pade(r, Complex::new(0.0, 100.0)).powu(200));
    assert_close(&y, &[expected.re, expected.im], 1e-11);
    assert_relative(y[0].hypot(y[1]), 1.0, 1e-12);
    assert!(run.stats().factorisations > 0);
}

#[test]
fn eigenvalues_of_1000i_at_h_a_tenth_on_every_container() {
    let runs = [
        on_array::<Tfcfe3>(Box::new(|_, y, dy| spin(y, dy)), [1.0, 0.0], POLYNOMIAL),
        on_slice::<Tfcfe3>(Box::new(|_, y, dy| spin(y, dy)), &[1.0, 0.0], POLYNOMIAL),
        basic(Tfcfe3::stepper(
            |_, y, dy| spin(y.as_slice(), dy.as_mut_slice()),
            Vector2::x(),
            POLYNOMIAL,
        )),
        basic(Tfcfe3::stepper(
            |_, y, dy| spin(y.as_slice(), dy.as_mut_slice()),
            DVector::from_vec(vec![1.0, 0.0]),
            POLYNOMIAL,
        )),
    ];
    for run in runs {
        assert_spins(&mut *run.unwrap(), 3);
    }
}

#[test]
fn newton_works_for_every_method() {
    for method in every_method() {
        let start = |step| (method.start)(Box::new(|_, y, dy| spin(y, dy)), &[1.0, 0.0], step);
        assert_spins(&mut *start(POLYNOMIAL).unwrap(), method.r);
        for omega in [10.0, 75.0, 110.0] {
            let y = start(Step::new(0.1).omega(omega)).unwrap().after(50);
            assert_relative(y[0].hypot(y[1]), 1.0, 1e-11);
        }
    }
}

#[test]
fn a_supplied_jacobian_is_used() {
    let calls = Cell::new(0);
    let fill = |jacobian: &mut Jacobian<'_>| {
        calls.set(calls.get() + 1);
        spin_jacobian(jacobian);
    };
    let (y0, method) = ([1.0, 0.0], RuntimeMethod::new(Space::cfe(3).unwrap()));
    let runs: [&mut dyn Run; 3] = [
        &mut Tfcfe3::stepper_with_jacobian(
            |_, y, dy| spin(y, dy),
            |_, _, j| fill(j),
            y0,
            POLYNOMIAL,
        )
        .unwrap(),
        &mut Tfcfe3::stepper_with_jacobian(
            |_, y, dy| spin(y, dy),
            |_, _, j| fill(j),
            &y0[..],
            POLYNOMIAL,
        )
        .unwrap(),
        &mut method
            .stepper_with_jacobian(|_, y, dy| spin(y, dy), |_, _, j| fill(j), y0, POLYNOMIAL)
            .unwrap(),
    ];
    for run in runs {
        assert_spins(run, 3);
        assert_eq!(calls.take(), run.stats().factorisations);
    }
}

/// A Jacobian that is far too large makes every correction tiny, which looks like convergence.
#[test]
fn a_wrong_jacobian_never_gives_a_wrong_answer() {
    let expected = pade(3, Complex::new(0.0, 100.0));
    for factor in [
        0.0,
        -1.0,
        1.1,
        3.0,
        1e3,
        1e9,
        1e18,
        1e100,
        1e300,
        f64::INFINITY,
        f64::NAN,
    ] {
        let jacobian = |_, _: &[f64], jacobian: &mut Jacobian<'_>| {
            (jacobian[(0, 1)], jacobian[(1, 0)]) = (-1000.0 * factor, 1000.0 * factor);
        };
        let run = Tfcfe3::stepper_with_jacobian(
            |_, y, dy| spin(y, dy),
            jacobian,
            vec![1.0, 0.0],
            POLYNOMIAL,
        );
        let mut run = run.unwrap();
        println!("factor {factor:e}");
        match run.step() {
            Ok(()) => assert_close(run.state(), &[expected.re, expected.im], 1e-12),
            Err(_) => assert!(factor != 1.1 && run.state() == [1.0, 0.0]),
        }
    }
}

#[test]
fn stiff_decay_beside_slow_decay_has_the_methods_own_solution() {
    for kernel in closure_kernels() {
        for fast in [-1e2, -1e5, -1e8] {
            let field = move |_, y: [f64; 2]| [fast * y[0], -y[1]];
            let y = closure_on(kernel, field, [1.0, 1.0], POLYNOMIAL)
                .unwrap()
                .after(20);
            for (found, rate) in y.into_iter().zip([fast, -1.0]) {
                assert_relative(found, pade(3, (0.1 * rate).into()).re.powi(20), 1e-12);
            }
        }
    }
}

#[test]
fn the_heat_equation_on_a_slice_of_run_time_length() {
    const N: usize = 60;
    let field: Field = Box::new(|_, y, dy| {
        for i in 0..N {
            dy[i] = 1e3 * (y[(i + N - 1) % N] - 2.0 * y[i] + y[(i + 1) % N]);
        }
    });
    let angle = std::f64::consts::TAU / N as f64;
    let mode = |size: f64| {
        (0..N)
            .map(|i| size * (angle * i as f64).sin())
            .collect::<Vec<_>>()
    };
    let mut run = on_slice::<Tfcfe3>(field, &mode(1.0), POLYNOMIAL).unwrap();
    let factor = pade(3, (-400.0 * (angle / 2.0).sin().powi(2)).into()).re;
    assert_close(&run.after(5), &mode(factor.powi(5)), 1e-13);
}

#[test]
fn a_stiff_linear_part_needs_no_newton_in_a_hamiltonian() {
    let (well, y0) = (Well::quartic(1e6, 1.0), [1.0, 300.0]);
    let expected = well.start(Kernel::Slice, y0, unit_omega(0.1)).after(100);
    for kernel in every_kernel() {
        let mut run = well.start(kernel, y0, unit_omega(0.1));
        let y = run.after(100);
        assert_close(
            &[y[0], y[1] / 1e3],
            &[expected[0], expected[1] / 1e3],
            1e-11,
        );
        assert_relative(well.energy(&y), well.energy(&y0), 1e-12);
        let is_presolved = matches!(kernel, Kernel::Unrolled | Kernel::Lattice);
        assert_eq!(run.stats().factorisations == 0, is_presolved);
        run.advance_to(10.05).unwrap();
        assert_relative(well.energy(&run.state()), well.energy(&y0), 1e-12);
    }
}

/// The stiffness 3bq² is not in the linear part, and changes within a step.
#[test]
fn a_stiff_nonlinear_hamiltonian_keeps_its_energy() {
    // A double well, near its minimum at q = 1, where the frequency is 141.
    let (well, y0) = (Well::quartic(-1e4, 1e4), [1.05, 0.0]);
    for kernel in every_kernel() {
        let mut run = well.start(kernel, y0, unit_omega(0.1));
        assert_relative(well.energy(&run.after(300)), well.energy(&y0), 1e-13);
        assert!(run.stats().factorisations > 0 && run.state()[0] > 0.9);
    }
    for kernel in main_kernels() {
        let mut run = well.start_f32(kernel, [1.05, 0.0], unit_omega(0.1));
        assert_relative(well.energy(&run.after(300)), well.energy(&y0), 1e-5);
    }
}

#[test]
fn a_long_step_in_a_quartic_well_is_solved() {
    let (well, y0) = (Well::quartic(0.0, 1.0), [2.0, 0.0]);
    for kernel in every_kernel() {
        let mut run = well.start(kernel, y0, unit_omega(1.0));
        assert_relative(well.energy(&run.after(300)), well.energy(&y0), 1e-12);
    }
}

#[test]
fn a_stiff_nonlinear_lattice_keeps_its_energy() {
    // Stretched and compressed in turn, each spring sits near a minimum of its double well.
    let (ring, noise) = (
        Ring {
            n: 50,
            k: -1e4,
            beta: 1e4,
        },
        scattered(100, 0.005),
    );
    let y0: Vec<f64> = (0..100)
        .map(|i| f64::from(i < 50 && i % 2 == 0) + noise[i])
        .collect();
    let mut run = ring.stepper(y0, unit_omega(0.1)).unwrap();
    let energy = run.energy();
    run.advance_to(10.05).unwrap();
    assert_relative(run.energy(), energy, 1e-14);
    assert!(run.stats().factorisations > 0);
}

#[test]
fn newton_is_given_up_once_the_stiff_stretch_is_over() {
    for kernel in closure_kernels() {
        let field = |t, [q, p]: [f64; 2]| [p, -q].map(|y| y * if t < 1.0 { 1000.0 } else { 1.0 });
        let mut run = closure_on(kernel, field, [1.0, 0.0], POLYNOMIAL).unwrap();
        run.advance(200).unwrap();
        let factorisations = run.stats().factorisations;
        let y = run.after(400);
        assert_eq!(run.stats().factorisations, factorisations);
        assert_relative(y[0].hypot(y[1]), 1.0, 1e-13);
    }
}

/// Beside a large offset, even the corrections of an iteration that goes nowhere look like noise.
#[test]
fn a_wrong_jacobian_is_not_taken_for_noise() {
    let (swing, turn) = (1e-10, pade(3, Complex::new(0.0, 100.0)));
    for factor in [-1.0, 0.3, 0.45, 0.49] {
        let field = |_, y: &[f64], dy: &mut [f64]| spin(&[y[0] - 1.0, y[1] - 1.0], dy);
        let jacobian = |_, _: &[f64], jacobian: &mut Jacobian<'_>| {
            (jacobian[(0, 1)], jacobian[(1, 0)]) = (-1000.0 * factor, 1000.0 * factor);
        };
        let y0 = vec![1.0 + swing, 1.0];
        let mut run = Tfcfe3::stepper_with_jacobian(field, jacobian, y0, POLYNOMIAL).unwrap();
        if run.step().is_ok() {
            assert_close(
                run.state(),
                &[1.0 + swing * turn.re, 1.0 + swing * turn.im],
                1e-13,
            );
        }
    }
}

#[test]
fn a_state_too_long_for_a_dense_jacobian_sweeps_or_fails() {
    let start = |h| {
        let field: Field = Box::new(|_, y, dy| {
            y.chunks(2)
                .zip(dy.chunks_mut(2))
                .for_each(|(y, dy)| spin(y, dy));
        });
        on_slice::<Tfcfe3>(field, &[1.0, 0.0].repeat(300), Step::new(h).omega(1000.0)).unwrap()
    };
    assert_close(&start(1e-3).after(3), &on_circle(-3.0).repeat(300), 1e-14);
    assert_refused(start(0.015).advance(1), "did not converge");
}

/// With s nodes X has the eigenvalue 0 r − s times. The method is still symmetric, so a rotation
/// keeps its length, and Newton's iteration still solves a linear problem at once.
#[test]
fn newton_works_with_fewer_nodes_than_functions() {
    for r in 2..=8 {
        for nodes in 1..r {
            println!("r = {r}, {nodes} nodes");
            let method = RuntimeMethod::new(Space::cfe(r).unwrap()).gauss(nodes);
            let jacobian = |_, _: &[f64], jacobian: &mut Jacobian<'_>| spin_jacobian(jacobian);
            let run = method.stepper_with_jacobian(
                |_, y, dy| spin(y, dy),
                jacobian,
                vec![1.0, 0.0],
                POLYNOMIAL,
            );
            let mut run = run.unwrap();
            let y = run.after(200);
            assert_relative(y[0].hypot(y[1]), 1.0, 1e-11);
            assert!(run.stats().sweeps < 200 * 10, "{:?}", run.stats());
        }
    }
}
