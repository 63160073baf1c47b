//! Single problems with known ends. Most bounds on attempts are twice those of a model in Python that bounds the
//! rounding of f in every attempt.

use std::f64::consts::PI;

use ffcfe::{Error, Step};

use crate::problem::*;

const STEP: Step = Step::adaptive(1e-10);

/// Requires an end within `error` of the `expected` one, in at `most` so many attempts.
#[track_caller]
fn check(problem: &Problem, step: Step, (expected, error): (&[f64], f64), most: u64) -> Vec<f64> {
    let Outcome { end, attempts } = problem.run(Units::ONE, step.max_steps(100_000));
    let end = end.unwrap();
    let gaps = Vec::from_iter(
        end.iter()
            .zip(expected)
            .map(|(found, right)| (found - right).abs()),
    );
    assert!(gaps.iter().all(|gap| *gap <= error), "off by {gaps:?}");
    assert!(attempts <= most, "{attempts} attempts");
    end
}

#[test]
fn a_square_wave() {
    let wave = square_wave(PI / 2.0).from(&[1.0, 1.0]).lasting(6.0 * PI);
    check(&wave, STEP, (&[1.0, 13.0], 1e-9), 70);
    check(&wave.into_closure(), STEP, (&[1.0, 13.0], 1e-8), 1410);
}

#[test]
fn a_kicked_toda_ring() {
    check(
        &toda(16).kicked(16, 1.0).lasting(100.0),
        STEP,
        (&[6.562_785_548_448], 1e-9),
        314,
    );
}

#[test]
fn a_kicked_chain() {
    let kicked = chain(48, 1.0).kicked(48, 1.0).lasting(30.0);
    check(&kicked, STEP, (&kicked.truth(1.0)[0], 1e-9), 116);
    check(
        &kicked.clone().into_closure(),
        STEP,
        (&kicked.truth(1.0)[0], 1e-9),
        1500,
    );
}

#[test]
fn a_morse_bond_near_rest() {
    let (start, expected) = ([1e-6, 0.0], [1e-6 * 100f64.cos(), -1e-6 * 100f64.sin()]);
    for bond in [morse(), wells(1.0, 0.0, 0.0)] {
        check(
            &bond.from(&start).lasting(100.0),
            Step::adaptive(1e-12),
            (&expected, 1e-11),
            74,
        );
    }
}

#[test]
fn a_damped_exponential_well() {
    check(
        &damped(0.5).from(&[1.0, 0.0]).lasting(200.0),
        STEP,
        (&[0.0, 0.0], 1e-13),
        152,
    );
}

#[test]
fn a_decay_keeps_its_digits() {
    let decay = Problem::closure(1, |_, y, dy| dy[0] = -y[0])
        .from(&[1.0])
        .lasting(200.0);
    check(
        &decay,
        STEP,
        (&[(-200f64).exp()], 1e-9 * (-200f64).exp()),
        176,
    );
}

#[test]
fn a_star_in_a_ring_of_planets() {
    check(&planets(1e-3), STEP, (&on_ring(1e-3, 10.0), 1e-9), 24);
    check(
        &planets(1e-3).into_closure(),
        STEP,
        (&on_ring(1e-3, 10.0), 1e-9),
        100,
    );
}

#[test]
fn a_fall_through_a_halo() {
    let fall = halo().kicked(0, 1.0).lasting(6.022_263_169_890_762);
    check(
        &fall,
        Step::adaptive(1e-6),
        (&[-1.0, 0.0, 0.0, 0.0], 1e-5),
        120,
    );
    check(&fall, STEP, (&[-1.0, 0.0, 0.0, 0.0], 1e-9), 176);
}

#[test]
fn a_force_that_is_switched_on() {
    let switched = switched(0.0, 1.0, 0.0, 1.0).lasting(2.0);
    check(&switched, STEP, (&[0.5, 1.0], 1e-10), 40);
    check(&switched.into_closure(), STEP, (&[0.5, 1.0], 1e-10), 302);
}

#[test]
fn a_small_jump_in_a_closure_does_not_hide_behind_its_smooth_force() {
    for k in 0..50 {
        let (on, jump) = (5.0 + 0.1 * f64::from(k), 1e-5);
        let spring = switched(1.0, on, 0.0, jump).from(&[1.0, 0.0]).lasting(12.0);
        let expected = [
            12f64.cos() + jump * (1.0 - (12.0 - on).cos()),
            jump * (12.0 - on).sin() - 12f64.sin(),
        ];
        check(
            &spring.into_closure(),
            Step::adaptive(1e-8),
            (&expected, 3e-8),
            100,
        );
    }
}

#[test]
fn a_finer_run_shows_the_error_of_a_shaken_pendulum() {
    let pendulum = kapitza(50.0, 150.0).from(&[3.0, 0.0]).lasting(20.0);
    let [truth, _] = pendulum.truth(1.0);
    let distance = |a: &[f64], b: &[f64]| (a[0] - b[0]).hypot(a[1] - b[1]);
    for tolerance in [1e-4, 1e-6, 1e-8] {
        let [end, finer] = [tolerance, 1e-4 * tolerance].map(|tolerance| {
            pendulum
                .run(Units::ONE, Step::adaptive(tolerance))
                .end
                .unwrap()
        });
        assert!(
            distance(&end, &truth) <= 2.0 * distance(&end, &finer),
            "{tolerance}"
        );
    }
}

#[test]
fn a_root_of_t_from_rest() {
    check(
        &root(0.0).lasting(1.0),
        STEP,
        (&[4.0 / 15.0, 2.0 / 3.0], 1e-10),
        126,
    );
}

#[test]
fn a_ramp_from_rest() {
    let expected = [2.5 - 2.5f64.sin(), 1.0 - 2.5f64.cos()];
    check(&switched(1.0, 7.5, 1.0, 0.0), STEP, (&expected, 1e-9), 146);
}

#[test]
fn a_late_start() {
    let ((sin, cos), (sin2, cos2)) = (20f64.sin_cos(), 40f64.sin_cos());
    let expected = [(2.0 * sin - sin2) / 3.0, 2.0 * (cos - cos2) / 3.0];
    for (problem, most) in [(driven(2.0), 40), (driven(2.0).into_closure(), 50)] {
        let late = Units {
            t0: 2_451_545.0,
            ..Units::ONE
        };
        let [early, late] =
            [Units::ONE, late].map(|units| problem.clone().lasting(20.0).run(units, STEP));
        assert!(
            late.attempts <= most && late.attempts <= early.attempts + 10,
            "{late:?} after {early:?}"
        );
        // The time itself is rounded by 2e-10.
        assert!(
            (late.end.unwrap().iter().zip(expected))
                .all(|(found, right)| (found - right).abs() < 2e-9)
        );
    }
}

#[test]
fn a_distant_pulse() {
    let impulse = PI.sqrt();
    check(
        &laser(0.0, 1.0, [300.0, 1.0, 0.0]).lasting(400.0),
        STEP,
        (&[100.0 * impulse, impulse], 1e-8),
        300,
    );
}

#[test]
fn a_distant_laser_pulse_on_a_morse_bond() {
    let bond = laser(50.0, 0.1, [5000.0, 10.0, 1.0]).lasting(1e4);
    let end = check(&bond, STEP, (&[], 0.0), 6000);
    let energy = end[1] * end[1] / 2.0 + 50.0 * (-end[0] / 10.0).exp_m1().powi(2);
    assert!((energy - 0.392_124_634).abs() < 1e-8, "{energy}");
}

#[test]
fn a_distant_barrier_of_any_shape() {
    for shape in 0..=BARRIERS {
        for distance in [1e3, 1e12] {
            let flight = barrier(shape, 0.0, 1.0)
                .from(&[-distance, 1.0])
                .lasting(2.0 * distance);
            let end = check(
                &flight,
                Step::adaptive(1e-6),
                (&[-distance], 0.02 * distance),
                600,
            );
            // The soft barrier still has 1e-5 more energy at the end than at the start.
            assert!((end[1] + 1.0).abs() < 2e-5, "{end:?}");
        }
    }
}

#[test]
fn a_kink_costs_a_few_steps_where_it_is_crossed_and_none_elsewhere() {
    let attempts = |wall: f64, stiffness| {
        let problem = kinked(wall, stiffness, 2.5)
            .from(&[0.0, 1.0])
            .lasting(20.0 * PI);
        let expected = problem.truth(1.0);
        check(&problem, STEP, (&expected[0], 1e-8), 2000);
        problem.run(Units::ONE, STEP).attempts
    };
    let smooth = wells(0.0, 1.0, 0.0)
        .from(&[0.0, 1e-3])
        .lasting(20.0 * PI)
        .run(Units::ONE, STEP)
        .attempts;
    assert!(attempts(1.1, [0.0, 1.0, 1.0]) <= smooth + 3);
    // The wall is crossed about twenty times.
    for stiffness in [[0.1, 0.0, 0.0], [0.0, 1.0, 0.0]] {
        assert!(attempts(0.5, stiffness) <= smooth + 22 * 7);
    }
}

#[test]
fn a_closure_whose_force_is_rounding_is_a_prompt_error() {
    let bond = Problem::closure(2, |_, y, dy| dy.copy_from_slice(&[y[1], 1.0 - y[0].exp()]));
    let ring = Problem::closure(32, |_, y, dy| {
        let pull = |i: usize| (y[i % 16] - y[(i + 1) % 16]).exp();
        (0..16).for_each(|i| (dy[i], dy[16 + i]) = (y[16 + i], pull(i + 15) - pull(i)));
    });
    for (problem, tolerance) in [
        (bond.clone().kicked(0, 1e-9), 1e-12),
        (bond.kicked(0, 1e-12), 1e-10),
        (ring.kicked(16, 1.0), 1e-10),
    ] {
        let (problem, step) = (problem.lasting(100.0), Step::adaptive(tolerance));
        let Outcome { end, attempts } = problem.run(Units::ONE, step.max_steps(100_000));
        let Err(error @ Error::Stalled { component, .. }) = end else {
            panic!("{end:?}")
        };
        assert!(
            attempts < 20_000 && 2 * component >= problem.y0.len(),
            "{attempts}, {component}"
        );
        assert!(error.to_string().contains("`Step::absolute`"));
        let remedied = problem.run(Units::ONE, step.absolute(1e-14));
        assert!(
            remedied.end.is_ok() && remedied.attempts < 500,
            "{remedied:?}"
        );
    }
}

#[test]
fn so_is_a_body_that_dry_friction_holds() {
    // It stops for good after three swings.
    let body = dry(0.15).kicked(0, 1.0);
    check(
        &body.clone().lasting(2.5 * PI),
        STEP,
        (&[0.15, -0.25], 1e-9),
        100,
    );
    for problem in [body.clone(), body.into_closure()] {
        let Outcome { end, attempts } = problem
            .lasting(20.0)
            .run(Units::ONE, STEP.max_steps(100_000));
        let Err(Error::Stalled {
            time, component: 1, ..
        }) = end
        else {
            panic!("{end:?}")
        };
        assert!(
            (time - 3.0 * PI).abs() < 1e-3 && attempts < 20_000,
            "{time}, {attempts}"
        );
    }
}

#[test]
fn but_a_table_with_many_kinks_or_a_fast_square_wave_is_no_stall() {
    let table = Problem::closure(2, |_, y, dy| {
        let (below, share) = ((y[0] * 300.0).floor(), (y[0] * 300.0).rem_euclid(1.0));
        let force = (1.0 - share) * (below / 300.0).sin() + share * ((below + 1.0) / 300.0).sin();
        dy.copy_from_slice(&[y[1], -force]);
    });
    let swing = wells(0.0, 1.0, 0.0)
        .kicked(0, 1.0)
        .lasting(100.0)
        .truth(1.0);
    check(
        &table.kicked(0, 1.0).lasting(100.0),
        STEP,
        (&swing[0], 1e-4),
        1_000_000,
    );
    let wave = Problem::closure(2, |t, y, dy| {
        dy.copy_from_slice(&[y[1], (1000.0 * PI * t).sin().signum()])
    });
    check(
        &wave.from(&[1.0, 1.0]).lasting(1.0),
        STEP,
        (&[2.0005, 1.0], 1e-7),
        1_000_000,
    );
}
