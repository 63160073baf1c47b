//! The tables that a stepper sets up, against those computed in arbitrary precision.

use ffcfe::__private::Method;
use ffcfe::{Error, Step, ffcfe_method};
use ffcfe_codegen::{Family, Space, Tables};

use crate::fixtures::*;

/// Requires each entry to be within `ulps` of the largest one.
#[track_caller]
fn assert_row(found: &[f64], expected: &[f64], ulps: f64) {
    let size = expected.iter().fold(0.0, |size: f64, x| size.max(x.abs()));
    assert_close(
        &found[..expected.len()],
        expected,
        ulps * f64::EPSILON * size,
    );
}

fn assert_tables((modal, pairs, _): &CompiledTables, exact: &Tables, ulps: f64) {
    let r = modal.r;
    assert_row(&modal.end, &exact.end(), ulps);
    let skew: Vec<f64> = modal.skew[..r]
        .iter()
        .flat_map(|row| &row[..r])
        .copied()
        .collect();
    assert_row(&skew, &exact.skew().concat(), ulps);
    let nodes = 2 * pairs.len() - usize::from(pairs[0].offset == 0.0);
    for (pair, exact) in pairs.iter().zip(exact.node_pairs(nodes).unwrap()) {
        assert_eq!((pair.offset, pair.weight), (exact.offset, exact.weight));
        assert_row(&pair.test, &exact.test, ulps);
        assert_row(&pair.trial, &exact.trial, ulps);
    }
}

/// Small powers of ten, an even grid over the whole range, and both sides of each switch of rule.
fn sweep(method: &AnyMethod) -> Vec<f64> {
    let (scheme, top) = (method.scheme, method.top_nu());
    if !scheme.fitted {
        return vec![0.0];
    }
    let switches = scheme.rules.iter().chain(scheme.inner_rules);
    let switches = switches.flat_map(|rule| [rule.reach, rule.reach.next_up()]);
    // Arbitrary precision is slow at high r.
    let points = if method.r <= 4 { 48 } else { 12 };
    [0.0, 1e-9, 1e-4, 1e-2, 0.1]
        .into_iter()
        .chain((1..=points).map(|k| top * f64::from(k) / f64::from(points)))
        .chain(switches.filter(|&nu| nu <= top))
        .collect()
}

#[test]
fn tables_are_right_to_an_ulp_over_the_whole_range() {
    for method in every_method() {
        let space = Space::new(method.family, method.r).unwrap();
        for nu in sweep(method) {
            let exact = Tables::new(&space, nu).unwrap();
            println!("ν = {nu}");
            match (method.tables)(Step::new(1.0).omega(nu)) {
                Ok(tables) => assert_tables(&tables, &exact, 1.0),
                Err(Error::Degenerate { .. }) => {
                    assert_close(&exact.end(), &vec![0.0; method.r], 0.005)
                }
                Err(error) => panic!("{error}"),
            }
        }
    }
}

#[test]
fn dense_output_uses_the_true_basis() {
    for method in every_method() {
        let (space, nu) = (
            Space::new(method.family, method.r).unwrap(),
            method.top_nu(),
        );
        let exact = Tables::new(&space, nu).unwrap();
        let (_, _, shape) = (method.tables)(Step::new(1.0).omega(nu)).unwrap();
        for tau in [0.0, 0.01, 0.3, 0.5, 0.9, 1.0] {
            let parts = exact.chi(tau).unwrap().into_iter().zip(exact.end());
            let psi: Vec<f64> = parts.map(|(chi, end)| chi + end / 2.0).collect();
            assert_close(&shape.psi(tau)[..method.r], &psi, f64::EPSILON);
        }
    }
}

#[test]
fn portable_tables_are_as_accurate() {
    for method in every_method() {
        let space = Space::new(method.family, method.r).unwrap();
        for nu in [0.5, method.top_nu()] {
            let tables = (method.tables)(Step::new(1.0).omega(nu).portable()).unwrap();
            assert_tables(&tables, &Tables::new(&space, nu).unwrap(), 1.0);
        }
    }
}

/// The literals' product is exactly 1 or 7.5, though that of their nearest floats is not.
#[test]
fn a_literal_step_gives_correctly_rounded_tables() {
    ffcfe_method!(TF, r = 3, omega = 5, h = 0.2, name = Short);
    ffcfe_method!(TF2, r = 6, omega = 25, h = -0.3, name = Long);
    let exact = |family, r, nu| Tables::new(&Space::new(family, r).unwrap(), nu).unwrap();
    assert_tables(
        &tables_of::<Short>(Short::STEP).unwrap(),
        &exact(Family::Tf, 3, 1.0),
        0.0,
    );
    assert_tables(
        &tables_of::<Long>(Long::STEP).unwrap(),
        &exact(Family::Tf2, 6, 7.5),
        0.0,
    );
    assert_tables(
        &tables_of::<Cfe8>(Step::new(0.3)).unwrap(),
        &exact(Family::Cfe, 8, 0.0),
        0.0,
    );
}

#[test]
fn every_method_reaches_at_least_nu_10_and_refuses_what_lies_past_its_range() {
    assert_eq!(Cfe3::SCHEME.max_nu, f64::INFINITY);
    for method in every_method().filter(|method| method.scheme.fitted) {
        let is_trigonometric = method.family != Family::Ef;
        let max = if is_trigonometric {
            1e6
        } else {
            method.scheme.max_nu
        };
        assert!(max >= 10.0);
        assert!((method.tables)(Step::new(max / 0.7).omega(0.7)).is_ok());
        assert_refused(
            (method.tables)(unit_omega(max + 1e-9)),
            &format!("|ν| ≤ {max}"),
        );
    }
}

/// Both sides of the runtime's switch to closed forms and of the compiler's, multiples of π, and an
/// even sweep of the exponent.
#[test]
fn the_tables_of_long_steps_are_right_to_a_few_ulp() {
    use std::f64::consts::PI;
    for method in every_method().filter(|method| method.scheme.long.is_ok()) {
        let (space, first) = (
            Space::new(method.family, method.r).unwrap(),
            method.scheme.max_nu,
        );
        let sweep = (1..=16).map(|k| first * (1e6 / first).powf(f64::from(k) / 16.0));
        let special = [
            first * (1.0 + 1e-14),
            25.0,
            25.001,
            100.0,
            100.001,
            7.0 * PI,
            8.0 * PI,
            101.0 * PI,
            1e5 * PI,
        ];
        for nu in sweep.chain(special).map(|nu| nu.min(1e6)) {
            println!("ν = {nu}");
            let exact = Tables::new(&space, nu).unwrap();
            let Ok((modal, _, shape)) = (method.tables)(Step::new(1.0).omega(nu)) else {
                assert_close(&exact.end(), &vec![0.0; method.r], 0.08 / nu);
                continue;
            };
            assert_row(&modal.end, &exact.end(), 2.0);
            assert_row(&modal.edge, &exact.phi(1.0).unwrap(), 2.0);
            // The rows of the waves are ν times smaller than the others.
            for (row, exact) in modal.skew.iter().zip(exact.skew()) {
                assert_close(
                    &row[..method.r],
                    &exact,
                    f64::EPSILON * (1.0 / nu + distance(&exact, &vec![0.0; method.r])),
                );
            }
            for tau in [0.01, 0.3, 0.9] {
                let parts = exact.chi(tau).unwrap().into_iter().zip(exact.end());
                assert_row(
                    &shape.psi(tau),
                    &parts.map(|(chi, end)| chi + end / 2.0).collect::<Vec<_>>(),
                    50.0,
                );
            }
        }
    }
}
