//! The reaches against errors that are measured in arbitrary precision.

use crate::method::basis::Basis;
use crate::method::mode::{Mode, Wave};
use crate::method::space::Family;
use crate::number::{Integer, Scale};

use super::*;

fn spaces() -> Vec<Space> {
    let mode = |wave, tenths| Mode {
        power: 0,
        wave,
        multiple: Rational::ratio(tenths, 10),
    };
    let mixed = [
        mode(Wave::One, 0),
        mode(Wave::Cos, 30),
        mode(Wave::Sin, 30),
        mode(Wave::Cosh, 29),
        mode(Wave::Sinh, 29),
    ];
    let tf3 = Family::Tf3 { k: 1 };
    let ef = Family::Ef;
    [
        (Family::Tf, 2),
        (Family::Tf, 3),
        (Family::Tf, 4),
        (Family::Tf, 8),
        (Family::Tf2, 4),
        (Family::Tf2, 8),
        (tf3, 5),
        (ef, 2),
        (ef, 5),
    ]
    .map(|(family, r)| Space::new(family, r))
    .into_iter()
    .chain([Space::span(&mixed)])
    .map(Result::unwrap)
    .collect()
}

fn sorted_lists(r: usize, length: usize) -> Vec<Vec<usize>> {
    (0..length).fold(vec![vec![]], |lists, _| {
        let extend = |list: &Vec<usize>| {
            (list.last().copied().unwrap_or(0)..r)
                .map(|j| [&list[..], &[j]].concat())
                .collect::<Vec<_>>()
        };
        lists.iter().flat_map(extend).collect()
    })
}

fn basis_at(space: &Space, nu: f64) -> Basis {
    Basis::new(space, &Rational::from_f64(nu).unwrap(), Scale(96))
}

/// The worst error on any φᵢ ∏χⱼ with fewer than `degree` χ, relative to the factors' maxima.
fn measured_error(space: &Space, degree: usize, nodes: usize, nu: f64) -> f64 {
    let basis = basis_at(space, nu);
    let scale = basis.scale;
    let grid: Vec<_> = (0..=64)
        .map(|k| scale.of(&Rational::ratio(k, 64)))
        .collect();
    let maximum = |row: &Vec<Integer>| {
        row.iter()
            .map(|v| scale.to_f64(v).abs())
            .fold(0.0, f64::max)
    };
    let phi_size: Vec<_> = basis.phi(&grid).iter().map(maximum).collect();
    let chi_size: Vec<_> = basis.chi(&grid).iter().map(maximum).collect();
    let mut rule = basis.sample(&GaussRule::new(nodes, scale));
    let mut truth = basis.sample(&GaussRule::new(nodes + 40, scale));
    let mut worst = 0.0_f64;
    for trial in (0..degree).flat_map(|length| sorted_lists(space.r(), length)) {
        let size: f64 = trial.iter().map(|&j| chi_size[j]).product();
        for (i, phi_size) in phi_size.iter().enumerate() {
            let error = scale.to_f64(&(rule.moment(i, &trial) - truth.moment(i, &trial)));
            worst = worst.max(error.abs() / (size * phi_size));
        }
    }
    worst
}

fn check_step_rules(space: &Space) {
    for degree in [2, 3, 4, 7]
        .into_iter()
        .filter(|degree| degree * space.r() <= 32)
    {
        let plan = RulePlan::new(space, Quadrature::Exact { degree }, None).unwrap();
        for &SizedRule { nodes, reach } in &plan.step {
            let error = |nu| measured_error(space, degree, nodes, nu);
            let case = format!("{space}, degree {degree}, {nodes} nodes, reach {reach}");
            assert!(error(reach) <= STEP_TOLERANCE, "not exact: {case}");
            assert!(
                error(0.7 * reach) <= STEP_TOLERANCE,
                "not exact inside: {case}"
            );
            // Near ν = 0 the error grows like a low power of ν, so the same slack costs more reach.
            let beyond = reach * if reach < 1.0 { 2.0 } else { 1.25 };
            assert!(
                reach == plan.max_nu || error(beyond) > STEP_TOLERANCE,
                "slack: {case}"
            );
        }
    }
}

#[test]
fn a_step_rule_is_exact_within_its_reach_and_not_far_beyond() {
    std::thread::scope(|scope| {
        for space in spaces() {
            scope.spawn(move || check_step_rules(&space));
        }
    });
}

#[test]
fn an_inner_rule_keeps_the_basis_orthonormal_within_its_reach() {
    for space in spaces() {
        let plan = RulePlan::new(&space, Quadrature::Gauss(4), None).unwrap();
        assert_eq!(plan.inner.last().unwrap().reach, plan.max_nu);
        for &SizedRule { nodes, reach } in &plan.inner {
            assert!(
                measured_error(&space, 2, nodes, reach) <= INNER_TOLERANCE,
                "{space}, {nodes}"
            );
            let basis = basis_at(&space, reach);
            let rule = GaussRule::new(nodes, basis.scale);
            let test = basis.sample(&rule).test;
            let phi = basis.phi(&rule.nodes);
            for (test, phi) in test.iter().zip(&phi) {
                let defect = (basis.scale.dot(test, phi) << 1) - basis.scale.one();
                let end = basis.scale.to_f64(&phi[phi.len() - 1]);
                let allowed = INNER_TOLERANCE * (end * end).max(2.0);
                assert!(
                    basis.scale.to_f64(&defect).abs() <= allowed,
                    "{space}, {nodes}"
                );
            }
        }
    }
}

#[test]
fn a_polynomial_space_takes_the_first_rule_of_enough_degree() {
    for (r, degree) in (1..=8).flat_map(|r| [(r, 2), (r, 3), (r, 4), (r, 9)]) {
        let space = Space::new(Family::Cfe, r).unwrap();
        let plan = RulePlan::new(&space, Quadrature::Exact { degree }, None).unwrap();
        let nodes = SIZES
            .into_iter()
            .find(|nodes| 2 * nodes >= r * degree)
            .unwrap();
        assert_eq!(
            plan.step,
            [SizedRule {
                nodes,
                reach: f64::INFINITY
            }]
        );
        assert_eq!(
            plan.inner,
            [SizedRule {
                nodes: 8,
                reach: f64::INFINITY
            }]
        );
    }
}

#[test]
fn a_fixed_nu_ends_the_ladder_at_its_own_rule() {
    let space = Space::new(Family::Tf, 3).unwrap();
    let integrals = Quadrature::Exact { degree: 4 };
    let full = RulePlan::new(&space, integrals, None).unwrap();
    let own = full.step.iter().position(|rule| rule.reach >= 2.0).unwrap();
    let fixed = RulePlan::new(&space, integrals, Some(2.0)).unwrap();
    assert_eq!(fixed.step, full.step[..=own]);
    assert_eq!((full.max_nu, fixed.max_nu), (16.0, full.step[own].reach));
}

#[test]
fn a_high_degree_shortens_the_range_and_then_is_refused() {
    let space = Space::new(Family::Tf, 4).unwrap();
    let plan = |degree, nu| RulePlan::new(&space, Quadrature::Exact { degree }, nu);
    assert!((1.0..16.0).contains(&plan(30, None).unwrap().max_nu));
    assert!(
        plan(30, Some(15.0))
            .unwrap_err()
            .to_string()
            .contains("degree 30")
    );
    for degree in [200, 100_000] {
        assert_eq!(plan(degree, None).unwrap_err(), MethodError::Degree(degree));
    }
}
