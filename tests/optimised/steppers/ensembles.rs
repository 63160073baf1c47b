//! Many trajectories at once, each as if it were alone.

use ffcfe::{Ensemble, Error, Stats, Step};

use crate::fixtures::*;

type Member = (Well, [f64; 2]);
type Outcome = Result<([f64; 2], Stats), Error>;

const STEP: Step = Step::new(0.25).omega(1.0).start(1.0);

/// Runs of equal params and lone ones, a state of zeros, and one that needs Newton's iteration.
fn members() -> Vec<Member> {
    let states = (0..6).map(|i| (Well::ANHARMONIC, [0.3 * f64::from(i), 0.0]));
    let params = (1..8).map(|i| (Well::quartic(f64::from(i), 0.1), [1.0, -0.5]));
    let stiff = (Well::quartic(-2000.0, 2000.0), [1.02, 0.0]);
    states.chain([stiff]).chain(params).collect()
}

fn outcomes(ensemble: &Ensemble<Well>) -> Vec<Outcome> {
    let both = ensemble.states().zip(ensemble.stats());
    both.map(|(state, stats)| Ok((*state?, stats?))).collect()
}

/// Long enough for the order of the guess to be chosen several times, with a short step midway.
fn run(members: &[Member]) -> Vec<Outcome> {
    let mut ensemble = Ensemble::new(members.iter().copied(), STEP).unwrap();
    ensemble.advance_to(10.1).unwrap();
    ensemble.advance(250);
    outcomes(&ensemble)
}

#[test]
fn members_agree_with_single_steppers() {
    for step in [STEP, STEP.portable(), unit_omega(-0.25).start(19.0)] {
        let mut ensemble = Ensemble::new(members(), step).unwrap();
        ensemble.advance_to(10.1).unwrap();
        ensemble.advance(5);
        let results = outcomes(&ensemble).into_iter().zip(ensemble.energies());
        assert_eq!(results.len(), 14);
        for ((well, y0), (outcome, energy)) in members().into_iter().zip(results) {
            let mut single = well.start(Kernel::Unrolled, y0, step);
            single.advance_to(10.1).unwrap();
            let (y, stats) = outcome.unwrap();
            assert_close(&y, &single.after(5), 1e-14 * well.k.abs().max(5.0));
            assert_eq!(
                (ensemble.time(), stats.steps),
                (single.time(), single.stats().steps)
            );
            assert_relative(energy.unwrap(), well.energy(&y0), 1e-14);
        }
    }
}

#[test]
fn several_degrees_of_freedom_agree_with_single_steppers() {
    let states: Vec<_> = scattered(20, 0.2).chunks(4).map(<[f64]>::to_vec).collect();
    let mut ensemble = Ensemble::new(states.iter().map(|y0| (HenonHeiles {}, y0)), STEP).unwrap();
    ensemble.advance(100);
    for (y0, y) in states.iter().zip(ensemble.states()) {
        assert_close(
            y.unwrap(),
            &HenonHeiles {}.stepper(y0, STEP).unwrap().after(100),
            1e-14,
        );
    }
}

#[test]
fn a_sweep_over_a_force_sees_the_true_time() {
    let forces = [0.0, 1.0, -2.0, 0.5, 3.0];
    let response = |force: f64, t| Driven::response(t).map(|y| force * y);
    let members = forces.map(|force| {
        (
            Driven {
                force,
                ..Driven::LINEAR
            },
            response(force, 3.0),
        )
    });
    let mut ensemble = Ensemble::new(members, unit_omega(0.02).start(3.0)).unwrap();
    for t in [3.51, 8.0] {
        ensemble.advance_to(t).unwrap();
        for (force, y) in forces.into_iter().zip(ensemble.states()) {
            assert_close(y.unwrap(), &response(force, t), 3e-12);
        }
    }
}

#[test]
fn f32_members_follow_f64_ones() {
    let Well { m, k, c, b } = Well::ANHARMONIC;
    let amplitudes = [0.0, 0.25, 0.5, 1.0, 1.5];
    let members = amplitudes.map(|q| (SingleWell { m, k, c, b }, [q, 0.0]));
    let mut ensemble = Ensemble::new(members, STEP).unwrap();
    ensemble.advance(40);
    for (q, y) in amplitudes.into_iter().zip(ensemble.states()) {
        let expected = Well::ANHARMONIC
            .start(Kernel::Unrolled, [q.into(), 0.0], STEP)
            .after(40);
        assert_close(&widened(y.unwrap()), &expected, 5e-6);
    }
}

#[test]
fn no_result_depends_on_its_neighbours_or_its_lane() {
    let mut members = members();
    let mut alone: Vec<Outcome> = members.chunks(1).flat_map(run).collect();
    for _ in 0..5 {
        assert_eq!(run(&members), alone);
        members.rotate_left(3);
        alone.rotate_left(3);
    }
}

#[test]
fn a_failing_member_keeps_its_error_and_spoils_no_other() {
    let escaping = (Well::quartic(0.0, -1.0), [0.5, 0.5]);
    let mut single = escaping.0.start(Kernel::Unrolled, escaping.1, STEP);
    let failures = [
        (escaping, single.advance(100).unwrap_err().to_string()),
        ((Well::HARMONIC, [0.0, f64::NAN]), "`y0[1]`".into()),
        ((Well::quartic(f64::NAN, 0.0), [1.0, 0.0]), "`k`".into()),
        ((Well::ANHARMONIC, [1e200, 0.0]), "from t = 1 ".into()),
    ];
    let expected = run(&members());
    for (failing, words) in failures {
        for at in [0, 2, 7, 14] {
            let mut members = members();
            members.insert(at, failing);
            let mut found = run(&members);
            assert_refused(found.remove(at), &words);
            assert_eq!(found, expected);
        }
        assert!(run(&[failing; 5]).iter().all(Result::is_err));
    }
}

#[test]
fn no_result_depends_on_the_number_of_threads() {
    let members = members().repeat(5);
    let expected = run(&members);
    for threads in [1, 2, 5] {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        let mut ensemble = Ensemble::new(members.iter().copied(), STEP).unwrap();
        pool.install(|| {
            ensemble.par_advance_to(10.1).unwrap();
            ensemble.par_advance(250);
        });
        assert_eq!(outcomes(&ensemble), expected);
    }
}

#[test]
fn no_result_depends_on_how_the_run_is_cut_into_calls() {
    let mut ensemble = Ensemble::new(members(), STEP).unwrap();
    ensemble.advance(7);
    ensemble.advance_to(10.1).unwrap();
    [0, 1, 90, 1, 158]
        .into_iter()
        .for_each(|steps| ensemble.advance(steps));
    assert_eq!(outcomes(&ensemble), run(&members()));
}

#[test]
fn bad_steps_and_targets_are_refused_for_all() {
    assert_refused(Ensemble::new(members(), Step::new(0.1)), "omega");
    assert_refused(Ensemble::new(members(), unit_omega(2e6)), "|ν| ≤ 1000000");
    let mut ensemble = Ensemble::new(members(), STEP).unwrap();
    assert_refused(ensemble.advance_to(0.5), "against the direction");
    assert_refused(ensemble.advance_to(f64::NAN), "finite");
    assert_eq!(ensemble.time(), 1.0);
    assert_eq!(run(&[]), []);
}
