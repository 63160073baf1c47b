//! The stepper is left on the event, and goes on from the state that is set there.

use std::f64::consts::PI;

use ffcfe::Crossing::{Any, Falling};
use ffcfe::Error;

use super::*;

const STEPS: [Step; 4] = [
    Step::new(0.1),
    Step::new(5e-3),
    Step::new(3.0),
    Step::adaptive(1e-9),
];

/// The times of the bounces on the zero of `g`, and the error that ends them.
fn bounces(
    run: &mut dyn FullRun,
    g: Function<'_>,
    restitution: f64,
    frame: f64,
) -> (Vec<f64>, Error) {
    let (mut times, mut t_max) = (Vec::new(), frame);
    while times.len() < 10_000 && run.time() < 1000.0 {
        match run.advance_to_event(g, Any, t_max) {
            Ok(Some((t, y))) => {
                assert_eq!((run.time(), &run.state()), (t, &y));
                run.set_state(&[y[0], -restitution * y[1]]).unwrap();
                times.push(t);
            }
            Ok(None) => t_max += frame,
            Err(error) => return (times, error),
        }
    }
    panic!("{} bounces, and then {:?}", times.len(), run.state());
}

#[test]
fn a_new_run_from_an_event_does_not_find_it_again() {
    for step in STEPS {
        let (t, y) = ball([1.0, 0.0], step)
            .next_event(&|_, y| y[0], Any, 5.0)
            .unwrap()
            .unwrap();
        let mut run = ball([y[0], -0.8 * y[1]], step.start(t));
        let (second, _) = run.next_event(&|_, y| y[0], Any, 5.0).unwrap().unwrap();
        assert_close(&[second], &[2.6 * fall(1.0)], 1e-14);
        assert_close(&[second], &[1.173_961], 1e-6);
    }
}

#[test]
fn bounces_that_die_away_end_in_an_error_on_the_floor() {
    for (step, floor, frame) in STEPS.into_iter().flat_map(|step| {
        [
            (step, 0.0, f64::INFINITY),
            (step, 1.0, 0.04),
            (step, -300.0, 1e3),
        ]
    }) {
        for restitution in [0.0, 1e-6, 0.01, 0.3, 0.8, 0.95] {
            println!("{step:?} {floor} {restitution}");
            let mut run = ball([floor + 1.0, 0.0], step);
            let (times, error) = bounces(&mut *run, &|_, y| y[0] - floor, restitution, frame);
            let bounce = |k: i32| {
                fall(1.0) * (1.0 + restitution - 2.0 * restitution.powi(k + 1))
                    / (1.0 - restitution)
            };
            let first: Vec<f64> = (0..)
                .map(bounce)
                .take_while(|&t| t < 0.99 * bounce(9999))
                .collect();
            assert_close(&times[..first.len()], &first, 1e-7);
            assert!(times.is_sorted_by(|a, b| a < b), "{times:?}");
            assert!(
                matches!(error, Error::EventsPileUp { time, .. } if time == run.time()),
                "{error}"
            );
            assert_relative(run.time(), bounce(9999), 1e-4);
            assert_close(&run.state()[..1], &[floor], 1e-9);
        }
    }
}

#[test]
fn they_do_with_a_function_that_jumps_or_is_flat() {
    let functions: [Function<'_>; 3] = [&|_, y| y[0].signum(), &|_, y| y[0].max(0.0), &|_, y| {
        y[0].sqrt()
    }];
    for (step, g) in STEPS
        .into_iter()
        .flat_map(|step| functions.map(|g| (step, g)))
    {
        let mut run = ball([1.0, 0.0], step);
        assert_refused(Err::<(), _>(bounces(&mut *run, g, 0.8, 1e3).1), "pile up");
        assert_close(&[run.time(), run.state()[0]], &[9.0 * fall(1.0), 0.0], 1e-4);
    }
}

/// Here the dense output is poor, and would lead a slow rebound into the wall.
#[test]
fn a_spring_comes_to_rest_against_a_wall() {
    let (well, g) = (Well::ANHARMONIC, |_, y: &[f64]| y[0] - 0.5);
    for step in [unit_omega(0.7), unit_omega(0.01), Step::adaptive(1e-4)] {
        let singles = main_kernels().map(|kernel| (well.start_f32(kernel, [1.5, 0.0], step), 1e-3));
        for (mut run, tolerance) in every_kernel()
            .map(|kernel| (well.start(kernel, [1.5, 0.0], step), 1e-10))
            .chain(singles)
        {
            assert_refused(Err::<(), _>(bounces(&mut *run, &g, 0.6, 1e3).1), "pile up");
            assert_close(&run.state()[..1], &[0.5], tolerance);
        }
    }
}

#[test]
fn elastic_bounces_keep_the_energy_to_rounding() {
    let well = Well::ANHARMONIC;
    for step in [unit_omega(0.7), unit_omega(-0.7), Step::adaptive(1e-5)] {
        // An adaptive run keeps the energy only of a formula.
        let keeps = |kernel: &Kernel| {
            step != Step::adaptive(1e-5) || [Kernel::Unrolled, Kernel::Lattice].contains(kernel)
        };
        for kernel in every_kernel().filter(keeps) {
            let (mut run, t_max) = (
                well.start(kernel, [1.5, 0.0], step),
                if step == unit_omega(-0.7) { -1e3 } else { 1e3 },
            );
            for _ in 0..100 {
                let (_, y) = run
                    .advance_to_event(&|_, y| y[0] + 0.25, Falling, t_max)
                    .unwrap()
                    .unwrap();
                assert_close(&y[..1], &[-0.25], 1e-15);
                run.set_state(&[y[0], -y[1]]).unwrap();
            }
            assert_relative(well.energy(&run.state()), well.energy(&[1.5, 0.0]), 1e-13);
        }
    }
}

#[test]
fn a_kick_may_carry_the_state_on_through_the_zero() {
    let functions: [Function<'_>; 3] = [&|_, y| y[0], &|_, y| y[0].powi(3), &|_, y| y[0].signum()];
    for (g, factor) in functions
        .into_iter()
        .flat_map(|g| [1e-3, 0.5, 2.0].map(|factor| (g, factor)))
    {
        for step in [unit_omega(0.4), Step::adaptive(1e-12)] {
            let mut run = Well::HARMONIC.start(Kernel::Unrolled, [0.0, 1.0], step);
            for k in 1..=20 {
                let (t, y) = run.advance_to_event(g, Any, 1e3).unwrap().unwrap();
                assert_close(&[t], &[f64::from(k) * PI], 1e-9);
                run.set_state(&[y[0], factor * y[1]]).unwrap();
            }
        }
    }
}

#[test]
fn a_tie_is_reported_after_the_state_was_set() {
    let (mut run, g) = (ball([1.0, 0.0], Step::new(0.1)), |t: f64, y: &[f64]| {
        [y[0], 1.0, t - fall(1.0)]
    });
    for (index, t) in [(0, 1.0), (2, 1.0), (0, 3.0)] {
        let (found, (time, y)) = run.event_of(&g, [Any; 3], 9.0, true).unwrap().unwrap();
        assert_eq!(found, index);
        assert_close(&[time], &[t * fall(1.0)], 2e-15);
        run.set_state(&[y[0], y[1].abs()]).unwrap();
    }
}

#[test]
fn without_an_event_the_stepper_ends_on_the_limit() {
    for step in STEPS {
        let mut run = ball([1.0, 0.0], step);
        for t in [0.0, 0.013, 0.2, 0.3, 0.3, 0.4] {
            assert_eq!(run.advance_to_event(&|_, y| y[0], Any, t), Ok(None));
            assert_eq!(run.time(), t);
            assert_close(
                &run.state(),
                &[1.0 - GRAVITY * t * t / 2.0, -GRAVITY * t],
                1e-14,
            );
        }
    }
}

#[test]
fn bounces_may_pile_up_just_at_the_end_of_a_call() {
    for start in [0.0, 1e4, 1e7] {
        // They end at 3 after the start.
        let mut run = ball([GRAVITY / 2.0, 0.0], Step::new(0.1).start(start));
        let error = (1..=5).find_map(|frame| {
            loop {
                match run.advance_to_event(&|_, y| y[0], Falling, start + f64::from(frame)) {
                    Ok(Some((_, y))) => run.set_state(&[0.0, -0.5 * y[1]]).unwrap(),
                    other => break other.err(),
                }
            }
        });
        assert_refused(error.map_or(Ok(()), Err), "pile up");
        assert_close(&[run.time() - start, run.state()[0]], &[3.0, 0.0], 1e-5);
    }
}

/// Three equal balls on a line, which swap their velocities when they meet.
#[test]
fn a_bounce_may_cause_another_at_the_same_instant() {
    let free =
        |_, y: &[f64], dy: &mut [f64]| dy.copy_from_slice(&[y[3], y[4], y[5], 0.0, 0.0, 0.0]);
    let gaps = |_, y: &[f64]| [y[1] - y[0], y[2] - y[1], 1.0];
    for step in [Step::new(0.3).omega(0.0), Step::adaptive(1e-9)] {
        for (y0, order, end) in [
            (
                [-1.0, 0.0, 1.0, 1.0, 0.0, -1.0],
                &[0, 1, 0][..],
                [-1.0, 0.0, 1.0],
            ),
            ([-1.0, 0.0, 0.0, 1.0, 0.0, 0.0], &[0, 1], [0.0, 0.0, 1.0]),
        ] {
            let mut run =
                full(Tfcfe3::stepper(Box::new(free) as Field, y0.to_vec(), step)).unwrap();
            let mut found = Vec::new();
            while let Some((index, (_, mut y))) =
                run.event_of(&gaps, [Falling; 3], 2.0, true).unwrap()
            {
                y.swap(3 + index, 4 + index);
                run.set_state(&y).unwrap();
                found.push(index);
            }
            assert_eq!(found, order);
            assert_close(&run.state()[..3], &end, 1e-14);
        }
    }
}

#[test]
fn a_ball_that_is_jammed_between_two_walls_is_an_error() {
    let mut run =
        Well::quartic(0.0, 0.0).start(Kernel::Unrolled, [0.0, 0.0], Step::new(0.3).omega(0.0));
    let walls = |t: f64, y: &[f64]| [y[0], -y[0], 1.0 - t];
    let error = (0..20_000).find_map(|_| match run.event_of(&walls, [Falling; 3], 2.0, true) {
        Ok(event) => run
            .set_state(&[0.0, if event.unwrap().0 == 0 { 1.0 } else { -1.0 }])
            .err(),
        Err(error) => Some(error),
    });
    assert!(
        matches!(error, Some(Error::EventsPileUp { time: 1.0, .. })),
        "{error:?}"
    );
}
