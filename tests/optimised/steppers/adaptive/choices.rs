//! What a run chooses, and the work that this saves.

use ffcfe::Step;

use super::*;
use crate::fixtures::*;

const STEP: Step = Step::adaptive(1e-10);

#[test]
fn a_frequency_that_stands_out_is_found_and_fitted() {
    let mut stiff = Coupled::STIFF.stepper(Coupled::START, STEP).unwrap();
    stiff.advance_to(200.0).unwrap();
    let mut beads = Beads {
        n: 9,
        k: 900.0,
        b: 1.0,
    }
    .stepper(scattered(18, 0.03), STEP)
    .unwrap();
    beads.advance_to(200.0).unwrap();
    for (choice, omega) in [(stiff.choice(), 50.0), (beads.choice(), 30.0)] {
        assert_relative(choice.omega, omega, 0.01);
        // Polynomials get this tolerance only up to about 2.5.
        assert!(choice.omega * choice.h > 3.0, "{choice}");
    }
}

#[test]
fn an_eccentric_orbit_stays_polynomial_and_rejects_few_steps() {
    let mut run = orbit(0.99, STEP);
    run.advance_to(100.0 * TAU).unwrap();
    let (stats, choice) = (run.stats(), run.choice());
    assert_eq!(
        (choice.space, choice.nodes, stats.factorisations),
        (None, 8, 0)
    );
    assert!((1..stats.steps / 6).contains(&stats.rejected), "{stats:?}");
    assert!(
        stats.steps < 5500 && stats.sweeps < 8 * stats.steps,
        "{stats:?}"
    );
}

#[test]
fn a_lattice_that_is_not_stiff_solves_no_band() {
    let mut run = Beads {
        n: 64,
        k: 0.0,
        b: 1.0,
    }
    .stepper(scattered(128, 0.5), STEP)
    .unwrap();
    run.advance_to(300.0).unwrap();
    assert_eq!((run.choice().space, run.stats().factorisations), (None, 0));
}

#[test]
fn a_long_closure_factorises_only_where_its_steps_can_grow_far() {
    const LEN: usize = 120;
    let stats = |f: fn(f64, &[f64], &mut [f64])| {
        let mut run = Automatic::stepper(f, scattered(LEN, 0.1), Step::adaptive(1e-7)).unwrap();
        run.advance_to(10.0).unwrap();
        run.stats()
    };
    let oscillating = stats(|_, y, dy| {
        for at in 0..LEN / 2 {
            dy[at] = 50.0 * y[LEN / 2 + at];
            dy[LEN / 2 + at] = -50.0 * y[at] - y[(at + 1) % (LEN / 2)].powi(3);
        }
    });
    assert_eq!(oscillating.factorisations, 0);
    let decaying = stats(|t, y, dy| (0..LEN).for_each(|at| dy[at] = 1e4 * (t.cos() - y[at])));
    assert!(
        decaying.factorisations > 0 && decaying.steps < 200,
        "{decaying:?}"
    );
}

#[test]
fn a_looser_tolerance_takes_no_more_steps() {
    let steps = [1e-3, 1e-5, 1e-7, 1e-9].map(|tolerance| {
        let beads = Beads {
            n: 256,
            k: 1.0,
            b: 1.0,
        };
        let mut run = beads
            .stepper(scattered(512, 0.1), Step::adaptive(tolerance))
            .unwrap();
        run.advance_to(50.0).unwrap();
        run.stats().steps
    });
    assert!(steps.is_sorted(), "{steps:?}");
}

#[test]
fn the_choice_prints_as_arguments_and_a_step() {
    let mut run = orbit(0.6, STEP.max_step(0.125));
    run.advance_to(3.0).unwrap();
    let lines = [
        "CFE, r = 8, integrals = gauss(8)",
        "Step::new(0.125).tolerance(1e-13) // of the iteration, not of the step's error",
        "// No steps over many oscillations: no steady frequency stands out.",
    ];
    assert_eq!(run.choice().to_string(), lines.join("\n"));
    let shaken = crate::forces::Shaken {
        c: 0.1,
        b: 0.0,
        a: 1.0,
    }
    .stepper([1.0, 0.0], STEP)
    .unwrap();
    assert!(
        shaken
            .choice()
            .to_string()
            .ends_with("they need a formula without t and `force`.")
    );

    let mut run = Coupled::STIFF.stepper(Coupled::START, STEP).unwrap();
    run.advance_to(200.0).unwrap();
    let text = run.choice().to_string();
    assert!(
        text.starts_with("span[1, t, ") && text.contains(").omega("),
        "{text}"
    );
}

#[test]
fn a_fixed_step_without_a_space_is_tf_8_at_the_systems_frequency() {
    let (step, expected) = (Step::new(0.25), [500f64.sin() / 50.0, 500f64.cos()]);
    let field: Field = planar(|_, [q, p]| [p, -2500.0 * q]);
    let runs = [
        (
            full(Coupled::SPRING.stepper([0.0, 0.0, 0.0, 1.0], step)),
            [1, 3],
        ),
        (
            full(
                Beads {
                    n: 1,
                    k: 2500.0,
                    b: 0.0,
                }
                .stepper([0.0, 1.0], step),
            ),
            [0, 1],
        ),
        (
            full(Automatic::stepper(field, vec![0.0, 1.0], step)),
            [0, 1],
        ),
    ];
    for (run, places) in runs {
        let mut run = run.unwrap();
        assert_relative(run.choice().omega, 50.0, 1e-7);
        let y = run.after(40);
        assert_close(&places.map(|at| y[at]), &expected, 1e-9);
    }
}

#[test]
fn a_short_fixed_step_needs_no_tables_and_no_jacobian() {
    let mut run = orbit(0.0, Step::new(0.5));
    for k in 1..=100 {
        run.advance_to(0.7 * f64::from(k)).unwrap();
    }
    assert_close(run.state(), &on_ellipse(0.0, 70.0), 1e-11);
    assert_eq!(run.stats().factorisations, 0);
}
