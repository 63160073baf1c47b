//! Accuracy is relative to each component's size, whatever that is and however it changes.

use ffcfe::{Step, ffcfe_method};

use crate::fixtures::*;

ffcfe_method! { TF, r = 3, name = Toda, q = [q], p = [p], H = p^2/2 + exp(q) - q }
ffcfe_method! { TF, r = 3, name = TodaSite, q = [q[1]], p = [p[1]], H = p[0]^2/2 + exp(q[0]) - q[0] }

impl Oscillator for Toda {
    fn field(self, _: f64, [q, p]: [f64; 2]) -> [f64; 2] {
        [p, 1.0 - q.exp()]
    }

    fn compiled(self, kernel: Kernel, y0: [f64; 2], step: Step) -> Started<dyn FullRun> {
        match kernel {
            Kernel::Lattice => full(TodaSite {}.stepper(y0, step)),
            _ => full(self.stepper(y0, step)),
        }
    }
}

#[test]
fn the_units_of_q_and_p_do_not_matter() {
    let (well, step) = (Well::ANHARMONIC, unit_omega(0.4));
    for kernel in every_kernel() {
        let expected = well.start(kernel, [1.0, 0.0], step).after(200);
        for (length, mass) in [
            (1e-12, 1.0),
            (1e12, 1.0),
            (1e-70, 1.0),
            (1e-10, 1e-26),
            (1e11, 1e24),
        ] {
            let scaled = Well {
                m: well.m * mass,
                k: well.k * mass,
                c: well.c * mass / length,
                b: well.b * mass / length / length,
            };
            let y = scaled.start(kernel, [length, 0.0], step).after(200);
            assert_close(&[y[0] / length, y[1] / (length * mass)], &expected, 2e-13);
        }
    }
}

#[test]
fn the_unit_of_time_does_not_matter() {
    let well = Well::ANHARMONIC;
    for kernel in every_kernel() {
        let expected = well.start(kernel, [1.0, 0.0], unit_omega(0.4)).after(50);
        for rate in [1e-15, 1e15] {
            let scaled = Well {
                m: well.m / rate,
                k: well.k * rate,
                c: well.c * rate,
                b: well.b * rate,
            };
            let mut run = scaled.start(kernel, [1.0, 0.0], Step::new(0.4 / rate).omega(rate));
            assert_close(&run.after(50), &expected, 5e-14);
        }
    }
}

#[test]
fn a_state_of_zeros_stays_zero() {
    for kernel in every_kernel() {
        let mut run = Well::ANHARMONIC.start(kernel, [0.0, 0.0], unit_omega(0.4));
        run.advance_to(100.1).unwrap();
        assert_eq!(run.state(), [0.0, 0.0]);
    }
}

#[test]
fn a_force_moves_a_state_of_zeros() {
    for kernel in main_kernels() {
        let mut run = Driven::LINEAR.start(kernel, [0.0, 0.0], unit_omega(0.02));
        let (forced, free) = (Driven::response(2.0), on_circle(2.0));
        assert_close(
            &run.after(100),
            &[0, 1].map(|at| forced[at] + free[at] / 3.0),
            1e-12,
        );
    }
}

/// On y' = λy, a step of CFE, r = 3 multiplies by the (3, 3) Padé approximant of exp(hλ).
fn pade(z: f64) -> f64 {
    let numerator = |z: f64| 1.0 + z / 2.0 + z * z / 10.0 + z * z * z / 120.0;
    numerator(z) / numerator(-z)
}

#[test]
fn decay_and_growth_keep_their_relative_accuracy() {
    for kernel in closure_kernels() {
        for rates in [[-1.0, -1.0], [-1.0, 0.0], [-0.1, -2.0], [1.0, -1.0]] {
            let field = move |_, y: [f64; 2]| [rates[0] * y[0], rates[1] * y[1]];
            let mut run = closure_on(kernel, field, [1.0, 1.0], Step::new(0.5).omega(0.0)).unwrap();
            for (found, rate) in run.after(500).into_iter().zip(rates) {
                assert_relative(found, pade(0.5 * rate).powi(500), 1e-12);
            }
        }
    }
}

#[test]
fn decay_may_run_into_underflow() {
    for kernel in closure_kernels() {
        let mut run =
            closure_on(kernel, |_, y| [-y[0], 0.0], [1e-290, 1.0], unit_omega(1.0)).unwrap();
        assert_close(&run.after(300), &[0.0, 1.0], 1e-305);
    }
}

/// eᵠ − 1 has the absolute error ε however small q is, so the sweeps never settle to ε·q.
#[test]
fn a_field_that_cancels_is_solved_to_its_own_noise() {
    for kernel in main_kernels() {
        for amplitude in [1e-4, 1e-6, 1e-8, 1e-10, 1e-13] {
            let step = unit_omega(0.4);
            let clean = |_, [q, p]: [f64; 2]| [p, -q.exp_m1()];
            let expected = closure_on(Kernel::Slice, clean, [amplitude, 0.0], step)
                .unwrap()
                .after(300);
            println!("amplitude {amplitude:e}");
            assert_close(
                &Toda {}.start(kernel, [amplitude, 0.0], step).after(300),
                &expected,
                1e-14,
            );
        }
    }
}

#[test]
fn a_lattice_whose_forces_cancel_is_solved_to_its_own_noise() {
    ffcfe_method! {
        TF, r = 3, name = TodaRing, q = [q[20]], p = [p[20]],
        H = sum(i in 0..20, p[i]^2/2 + exp(q[(i + 1) % 20] - q[i])),
    }
    for amplitude in [1e-8, 1e-10, 1e-12] {
        let (y0, step) = (scattered(40, amplitude), unit_omega(0.4));
        let linear = Ring {
            n: 20,
            k: 1.0,
            beta: 0.0,
        };
        let expected = linear.stepper(&y0, step).unwrap().after(20);
        assert_close(
            &TodaRing {}.stepper(&y0, step).unwrap().after(20),
            &expected,
            4e-15,
        );
    }
}

#[test]
fn a_small_swing_about_a_distant_rest_point_is_followed() {
    let pendulum = Driven {
        gravity: 1.0,
        k: 0.0,
        b: 0.0,
        force: 0.0,
    };
    let rest = 100.0 * std::f64::consts::TAU;
    for kernel in main_kernels() {
        for swing in [1e-5, 1e-9] {
            let mut run = pendulum.start(kernel, [rest, swing], unit_omega(0.4));
            let expected = [rest + swing * 40f64.sin(), swing * 40f64.cos()];
            assert_close(&run.after(100), &expected, 2e-12);
        }
    }
}

#[test]
fn a_component_that_is_zero_by_symmetry_stays_zero() {
    let mut run = HenonHeiles {}
        .stepper([0.0, 0.2, 0.0, 0.3], unit_omega(0.3))
        .unwrap();
    let y = run.after(500);
    assert_eq!((y[0], y[2], run.stats().factorisations), (0.0, 0.0, 0));

    let cubic = Well {
        c: -1.0,
        ..Well::HARMONIC
    };
    let field = planar(move |t, y| cubic.field(t, y));
    let expected = on_slice::<Tfcfe4>(field, &[0.2, 0.3], unit_omega(0.3))
        .unwrap()
        .after(500);
    assert_close(&[y[1], y[3]], &expected, 1e-13);
}

/// The middle one of three masses is at rest, but the forces on it cancel only to rounding.
#[test]
fn a_component_that_is_nothing_but_rounding_does_not_stop_the_run() {
    fn chain(y: &[f64], dy: &mut [f64]) {
        dy[..3].copy_from_slice(&y[3..]);
        dy[3] = y[1] - 2.0 * y[0];
        dy[4] = (0.1 * y[0]) * 10.0 - 2.0 * y[1] + y[2];
        dy[5] = y[1] - 2.0 * y[2];
    }
    let (y0, rate) = ([0.7, 0.0, -0.7, 0.0, 0.0, 0.0], 2f64.sqrt());
    let step = Step::new(0.3).omega(rate);
    let runs = [
        basic(Tfcfe3::stepper(|_, y, dy| chain(y, dy), y0, step)),
        on_slice::<Tfcfe3>(Box::new(|_, y, dy| chain(y, dy)), &y0, step),
    ];
    let [q, p] = on_circle(rate * 90.0).map(|y| 0.7 * y);
    for run in runs {
        assert_close(
            &run.unwrap().after(300),
            &[q, 0.0, -q, rate * p, 0.0, -rate * p],
            1e-13,
        );
    }
}

/// On p = 0 this is q' = −sin q, all of it in the nonlinear part.
#[test]
fn a_hamiltonian_keeps_its_relative_accuracy_on_a_stable_manifold() {
    ffcfe::ffcfe_method! { CFE, r = 4, name = Sink, q = [q], p = [p], H = -p*sin(q) }
    let (y0, step, t) = ([1.0, 0.0], Step::new(0.125), 125.0_f64);
    let exact = 2.0 * (0.5_f64.tan() * (-t).exp()).atan();

    let mut run = Sink {}.stepper(y0, step).unwrap();
    run.advance_to(t).unwrap();
    assert_relative(run.state()[0], exact, 1e-11);

    let mut ensemble = ffcfe::Ensemble::new([(Sink {}, y0)], step).unwrap();
    ensemble.advance_to(t).unwrap();
    assert_relative(ensemble.states().next().unwrap().unwrap()[0], exact, 1e-11);
}

/// Across its radius r, a planet swings about its place with ω² = GM/r³.
#[test]
fn the_frequencies_of_masses_that_differ_by_eight_orders() {
    let y = SolarSystem::start();
    let frequencies = SolarSystem {}.frequencies(y).unwrap();
    for planet in 1..6 {
        let r = y[3 * planet..][..3]
            .iter()
            .map(|x| x * x)
            .sum::<f64>()
            .sqrt();
        for found in &frequencies[18 - 2 * planet..][..2] {
            assert_relative(*found, (2.95912208286e-4 / r.powi(3)).sqrt(), 0.03);
        }
    }
}

/// Whether the noise in such a component dies down or goes on changing is a matter of chance.
#[test]
fn a_component_of_rounding_stops_no_run_at_any_amplitude() {
    let field = |_, y: &[f64; 6], dy: &mut [f64; 6]| {
        let middle = (0.1 * y[0]) * 10.0 - 2.0 * y[1] + y[2];
        *dy = [
            y[3],
            y[4],
            y[5],
            y[1] - 2.0 * y[0],
            middle,
            y[1] - 2.0 * y[2],
        ];
    };
    for size in (0..40).map(|k| 0.5 + 0.013 * f64::from(k)) {
        let (y0, step) = (
            [size, 0.0, -size, 0.0, 0.0, 0.0],
            Step::new(0.3).omega(2f64.sqrt()),
        );
        let y = Tfcfe3::stepper(field, y0, step).unwrap().after(300);
        assert_close(&y[..2], &[size * (90.0 * 2f64.sqrt()).cos(), 0.0], 1e-13);
    }
}
