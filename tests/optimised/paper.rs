//! The `paper` example reproduces the experiments of Li and Wu (2016), as an independent
//! implementation computed them in `data/experiments.csv`.

// The example uses more of this module than the tests do.
#[allow(dead_code, unused_imports)]
#[path = "../../examples/paper/experiments/mod.rs"]
mod experiments;

use std::ops::RangeInclusive;
use std::sync::LazyLock;

use experiments::{Errors, Experiment, Grid, Measurement, Method};

/// Below this range an error is mostly rounding, and above it the phase has been lost.
const COMPARABLE: RangeInclusive<f64> = 1e-9..=1.0;

/// For the invariants of NLS, which are about 10 in size, after 500 steps.
const ROUNDING: f64 = 1e-12;

/// The runs of NLS are the slowest, so the tests share them.
static NLS: LazyLock<Vec<(Method, Errors)>> = LazyLock::new(|| {
    let nls = Experiment::nls();
    let grid = Grid::new(&*nls.problem, nls.step_sizes[0]).unwrap();
    let run = |&method: &Method| (method, grid.measure(method).unwrap().worst());
    nls.methods.iter().map(run).collect()
});

fn nls(method: Method) -> Errors {
    NLS.iter().find(|run| run.0 == method).unwrap().1
}

/// The errors of one of the example's runs. It panics if the example has no such run.
fn rerun(problem: &str, omega: f64, h: f64, method: &str) -> Errors {
    let experiment = Experiment::all()
        .into_iter()
        .find(|it| {
            it.problem.name() == problem
                && it.problem.omega() == omega
                && it.step_sizes.contains(&h)
        })
        .unwrap_or_else(|| panic!("no experiment {problem} with ω = {omega} and h = {h}"));
    let &method = (experiment.methods.iter())
        .find(|it| it.to_string() == method)
        .unwrap_or_else(|| panic!("{method} is not run on {problem}"));
    if problem == "nls" {
        return nls(method);
    }
    let grid = Grid::new(&*experiment.problem, h).unwrap();
    grid.measure(method).unwrap().worst()
}

#[track_caller]
fn assert_within_two_percent(found: f64, expected: f64, what: &str) {
    assert!(
        (found / expected - 1.0).abs() <= 0.02,
        "{what}: found {found:.3e}, expected {expected:.3e}"
    );
}

#[test]
fn errors_match_the_independent_implementation() {
    let number = |cell: &str| cell.parse::<f64>().unwrap();
    let (mut solution_errors, mut charge_errors) = (0, 0);
    for row in include_str!("../data/experiments.csv").lines().skip(1) {
        let [problem, omega, h, method, error, charge] = row.split(',').collect::<Vec<_>>()[..]
        else {
            panic!("`{row}` does not have six cells");
        };
        if !COMPARABLE.contains(&number(error)) {
            continue;
        }
        let found = rerun(problem, number(omega), number(h), method);
        assert_within_two_percent(found.solution, number(error), row);
        solution_errors += 1;
        if !charge.is_empty() && COMPARABLE.contains(&number(charge)) {
            assert_within_two_percent(found.charge.unwrap(), number(charge), row);
            charge_errors += 1;
        }
    }
    assert_eq!((solution_errors, charge_errors), (46, 3));
}

#[test]
fn tfcfe2_has_the_least_solution_error_on_nls() {
    let least = nls(Method::Tfcfe2).solution;
    assert_within_two_percent(least, 3.3e-3, "TFCFE2");
    for other in [Method::Cfe2, Method::Efcrk2, Method::Efgl2] {
        assert!(least < nls(other).solution, "{other}: {:?}", nls(other));
    }
}

#[test]
fn only_the_energy_preserving_methods_keep_the_energy_of_nls() {
    for &(method, errors) in NLS.iter() {
        assert_eq!(
            errors.energy < ROUNDING,
            method != Method::Efgl2,
            "{method}: {errors:?}"
        );
    }
}

#[test]
fn only_efgl2_keeps_the_charge_of_nls() {
    for &(method, errors) in NLS.iter() {
        assert_eq!(
            errors.charge.unwrap() < ROUNDING,
            method == Method::Efgl2,
            "{method}: {errors:?}"
        );
    }
}

#[test]
fn a_nan_does_not_pass_for_a_small_error() {
    let history = [1.0, f64::NAN, 2.0].map(|solution| Errors {
        solution,
        ..Errors::default()
    });
    let measurement = Measurement {
        history: history.into(),
        work: Default::default(),
    };
    assert!(measurement.worst().solution.is_nan());
}
