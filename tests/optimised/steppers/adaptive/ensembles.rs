//! Adaptive ensembles, whose members take most of their steps side by side on the lanes.

use std::f64::consts::TAU;

use ffcfe::{Ensemble, Error, Step, ffcfe_method};

use super::{Coupled, Kepler, on_ellipse};
use crate::fixtures::*;

const STEP: Step = Step::adaptive(1e-10);

ffcfe_method! {
    /// A Poisson system with a Casimir, in which nothing is a position.
    name = Top, y = [a, b, c], S = [[0, 1, -1], [-1, 0, 1], [1, -1, 0]],
    H = a^4/4 + b^2/2 + c^2,
}

ffcfe_method! { name = Saddle, q = [q], p = [p], params = [rate], H = (p^2 - rate^2*q^2)/2 }

/// Ellipses, a fall into the centre, and an invalid param.
fn orbits() -> Vec<(Kepler, [f64; 4])> {
    let mut members =
        Vec::from_iter((0..10).map(|k| (Kepler { mu: 1.0 }, on_ellipse(0.1 * f64::from(k), 0.0))));
    members.insert(2, (Kepler { mu: 1.0 }, [1.0, 0.0, 0.0, 0.0]));
    members.insert(5, (Kepler { mu: f64::NAN }, [1.0, 0.0, 0.0, 1.0]));
    members
}

#[test]
fn members_and_their_samples_follow_their_ellipses_both_ways() {
    for (step, sign) in [(STEP, 1.0), (STEP.portable(), -1.0)] {
        let times = [0.0, 0.01, 0.02, 7.0, 7.0, 31.0, 100.0].map(|t| sign * t);
        let mut ensemble = Ensemble::new(orbits(), step).unwrap();
        let mut samples = ensemble.sample(&times).unwrap();
        assert_refused(samples.remove(5), "`mu` must be finite");
        let Err(Error::Singular { time, .. }) = samples.remove(2) else {
            panic!("no collision")
        };
        assert_close(&[time], &[sign * TAU / 32f64.sqrt()], 1e-8);
        for (k, states) in (0..).zip(samples) {
            let states = states.unwrap();
            assert_eq!(states.len(), times.len());
            for (t, state) in times.into_iter().zip(states) {
                assert_close(&state, &on_ellipse(0.1 * f64::from(k), t), 1e-7);
            }
        }
        assert_eq!(ensemble.time(), sign * 100.0);
        assert!(
            ensemble
                .energies()
                .flatten()
                .all(|energy| (energy + 0.5).abs() < 2e-14)
        );
    }
}

#[test]
fn no_result_depends_on_the_other_members_or_on_the_threads() {
    let ends = |members: &[(Kepler, [f64; 4])], threads| {
        let mut ensemble = Ensemble::new(members.iter().copied(), STEP).unwrap();
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        let samples = pool.install(|| {
            ensemble.par_advance_to(300.0).unwrap();
            ensemble.par_sample(&[290.0, 280.0]).unwrap()
        });
        // As text, which gives every bit and lets an error that holds a NaN equal itself.
        let ends = samples.into_iter().zip(ensemble.stats());
        Vec::from_iter(ends.map(|end| format!("{end:?}")))
    };
    let members = orbits().repeat(3);
    let alone = Vec::from_iter(members.chunks(1).flat_map(|member| ends(member, 1)));
    for threads in [1, 2, 5] {
        assert_eq!(ends(&members, threads), alone);
    }
}

#[test]
fn exponents_are_those_of_single_runs_whatever_the_other_members() {
    let exponents = |members: &[(Kepler, [f64; 4])]| {
        let mut ensemble = Ensemble::new(members.iter().copied(), STEP).unwrap();
        ensemble.lyapunov(200.0).unwrap()
    };
    let found = exponents(&orbits());
    for ((system, y0), found) in orbits().into_iter().zip(found) {
        assert_eq!(found.ok(), exponents(&[(system, y0)])[0].ok());
        let single = system.stepper(y0, Step::adaptive(1e-13));
        match single.and_then(|mut run| run.lyapunov(200.0, 1)) {
            Ok(expected) => assert_close(&[found.unwrap()], &expected, 1e-9),
            Err(_) => assert!(found.is_err()),
        }
    }
}

/// A state at rest would allow any step, and a saddle's tangent grows by up to e⁸⁰⁰⁰.
#[test]
fn a_tangent_on_a_lane_limits_the_steps_and_grows_without_bound() {
    let starts = [[0.0; 3], [0.8, -0.2, 0.5]];
    let mut tops = Ensemble::new(starts.map(|y0| (Top {}, y0)), STEP).unwrap();
    for (y0, found) in starts.into_iter().zip(tops.lyapunov(-60.0).unwrap()) {
        let mut run = Top {}.stepper(y0, Step::adaptive(1e-13)).unwrap();
        assert_close(&[found.unwrap()], &run.lyapunov(-60.0, 1).unwrap(), 1e-9);
    }
    let rates = [0.5, 2.0, 8.0];
    let saddles = rates.map(|rate| (Saddle { rate }, [0.0; 2]));
    let found = Ensemble::new(saddles, STEP)
        .unwrap()
        .lyapunov(1000.0)
        .unwrap();
    for (rate, found) in rates.into_iter().zip(found) {
        // The first tangent's share of the growing direction is all that is left out.
        assert_close(&[found.unwrap()], &[rate], 5.0 / 1000.0);
    }
}

#[test]
fn members_agree_with_their_single_runs_whichever_method_they_choose() {
    let members = [0.1, 2500.0, 2500.0, 40.0, 1e4, 1e7].map(|k| {
        (
            Coupled {
                k,
                m: 2.0,
                ..Coupled::STIFF
            },
            [1.0, 0.1 / k.sqrt(), 0.5, 0.1],
        )
    });
    let mut ensemble = Ensemble::new(members, STEP).unwrap();
    ensemble.advance(30);
    ensemble.advance_to(40.0).unwrap();
    let found = ensemble
        .states()
        .zip(ensemble.stats())
        .zip(ensemble.energies());
    for ((system, y0), ((state, stats), energy)) in members.into_iter().zip(found) {
        let mut run = system.stepper(y0, STEP).unwrap();
        assert_close(&[energy.unwrap()], &[run.energy()], 4e-15);
        run.advance_to(40.0).unwrap();
        assert_close(state.unwrap(), run.state(), 1e-7);
        assert!(system.k < 1e3 || stats.unwrap().evaluations < 2 * run.stats().evaluations);
    }
}

#[test]
fn members_may_be_driven_or_at_rest_or_have_any_constant_structure() {
    let starts = [0.0, 0.3, -2.0].map(|q| [q - 1.0 / 3.0, 0.0]);
    let mut driven = Ensemble::new(starts.map(|y0| (Driven::LINEAR, y0)), STEP).unwrap();
    driven.advance_to(20.0).unwrap();
    for (y0, state) in starts.into_iter().zip(driven.states()) {
        let (free, [q, p]) = (y0[0] + 1.0 / 3.0, Driven::response(20.0));
        assert_close(
            state.unwrap(),
            &[q + free * 20f64.cos(), p - free * 20f64.sin()],
            1e-8,
        );
    }

    let starts = [
        [0.0; 3],
        [0.8, -0.2, 0.5],
        [1e-9, 0.0, 0.0],
        [2.0, 1.0, 0.0],
    ];
    let mut tops = Ensemble::new(starts.map(|y0| (Top {}, y0)), STEP).unwrap();
    tops.advance_to(50.0).unwrap();
    for (y0, state) in starts.into_iter().zip(tops.states()) {
        let mut run = Top {}.stepper(y0, Step::adaptive(1e-14)).unwrap();
        run.advance_to(50.0).unwrap();
        assert_close(state.unwrap(), run.state(), 1e-7 * y0[0]);
    }
}

#[test]
fn the_limits_on_steps_hold_on_the_lanes() {
    let members = [0.2, 0.9].map(|e| (Kepler { mu: 1.0 }, on_ellipse(e, 0.0)));
    let mut ensemble = Ensemble::new(members, STEP.max_step(0.125).max_steps(820)).unwrap();
    ensemble.advance_to(100.0).unwrap();
    let [round, narrow] = [0, 1].map(|k| ensemble.stats().nth(k).unwrap());
    assert!(round.unwrap().steps >= 800);
    assert!(
        matches!(narrow, Err(Error::TooManySteps { limit: 820, .. })),
        "{narrow:?}"
    );
}
