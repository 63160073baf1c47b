//! Derivatives by the state.

use ffcfe::{Jacobian, Operator, Step, ffcfe_method};

use super::*;
use crate::adaptive::{Automatic, Beads, Coupled, Kepler};
use crate::kinks::{Granules, Kinks};
use crate::long_steps::{AnyFpu, Chain};
use crate::poisson::Top;

/// The Jacobian of the runs that `start` makes is that of their ends. Returns it.
#[track_caller]
fn assert_differences<P: Problem<Scalar = f64>>(
    start: impl Fn(&[f64]) -> Result<Stepper<P>, Error>,
    y0: &[f64],
    t: f64,
    tolerance: f64,
) -> Matrix {
    let mut run = start(y0).unwrap();
    let found = run.flow_jacobian(t).unwrap();
    assert_eq!(run.time(), t);
    assert_matches(
        &found,
        &differences(y0, 2e-5, |y| end(start(y), t)),
        tolerance,
    );
    found
}

/// MᵀJM = J.
#[track_caller]
fn assert_symplectic(m: &Matrix, tolerance: f64) {
    let (half, size) = (
        m.len() / 2,
        distance(&m.concat(), &vec![0.0; m.len().pow(2)]),
    );
    for (a, b) in (0..m.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
        let form: f64 = (0..half)
            .map(|i| m[i][b] * m[half + i][a] - m[half + i][b] * m[i][a])
            .sum();
        assert_close(
            &[form],
            &[f64::from(a == b + half)],
            tolerance * size * size,
        );
    }
}

fn rotation(omega: f64, t: f64) -> Matrix {
    let (sin, cos) = (omega * t).sin_cos();
    vec![vec![cos, sin / omega], vec![-omega * sin, cos]]
}

/// At rest the state alone would allow any step.
#[test]
fn a_spring_rotates_its_tangents() {
    let spring = Coupled {
        m: 1.0,
        g: 0.0,
        k: 2500.0,
        b: 0.0,
    };
    let fixed = [0.1, 2.0, -20.0].map(|h| (Step::new(h).omega(50.0), 101.03_f64.copysign(h)));
    for (step, t) in fixed
        .into_iter()
        .chain([101.03, -3.0].map(|t| (Step::adaptive(1e-12), t)))
    {
        for y0 in [[0.0; 4], [1.0, 0.02, 0.0, 1.0]] {
            let m = spring.stepper(y0, step).unwrap().flow_jacobian(t).unwrap();
            assert_matches(
                &vec![vec![m[1][1], m[1][3]], vec![m[3][1], m[3][3]]],
                &rotation(50.0, t),
                1e-9,
            );
            assert_close(
                &[m[0][0], m[0][2], m[2][0], m[2][2], m[0][1]],
                &[1.0, t, 0.0, 1.0, 0.0],
                1e-10,
            );
        }
    }
}

/// These steps are far from the flow, so only their own derivative would pass.
#[test]
fn fixed_steps_have_their_exact_derivative() {
    let step = unit_omega(1.5);
    assert_differences(
        |y| HenonHeiles {}.stepper(y, unit_omega(3.0)),
        &[0.0, 0.1, 0.4, 0.1],
        30.0,
        1e-9,
    );
    assert_differences(
        |y| {
            Ring {
                n: 5,
                k: 1.0,
                beta: 0.5,
            }
            .stepper(y, step)
        },
        &scattered(10, 0.3),
        7.0,
        1e-9,
    );
    for d2 in [
        Operator::banded([vec![-20.0; 5], vec![10.0; 5]]),
        Operator::fourier([0.0, -9.0, -30.0, -30.0, -9.0]),
    ] {
        let system = Schroedinger {
            n: 5,
            d2: d2.unwrap(),
        };
        assert_differences(
            |y| system.stepper(y, unit_omega(0.4)),
            &scattered(10, 0.4),
            3.0,
            1e-9,
        );
    }
    // It needs Newton's iteration.
    assert_differences(
        |y| Well::quartic(-1e4, 1e4).stepper(y, unit_omega(0.1)),
        &[1.02, 0.0],
        1.0,
        1e-6,
    );
}

#[test]
fn adaptive_steps_have_the_derivative_of_the_flow() {
    let (orbit, beads) = ([0.3, 0.0, 0.0, 2.3], scattered(12, 0.5));
    let kepler = assert_differences(
        |y| Kepler { mu: 1.0 }.stepper(y, Step::adaptive(1e-14)),
        &orbit,
        9.0,
        1e-8,
    );
    let chain = assert_differences(
        |y| {
            Beads {
                n: 6,
                k: 400.0,
                b: 1.0,
            }
            .stepper(y, Step::adaptive(1e-14))
        },
        &beads,
        30.0,
        1e-8,
    );
    for tolerance in [1e-5, 1e-8, 1e-11] {
        let step = Step::adaptive(tolerance);
        let runs = [
            (
                Kepler { mu: 1.0 }
                    .stepper(orbit, step)
                    .unwrap()
                    .flow_jacobian(9.0),
                &kepler,
            ),
            (
                Beads {
                    n: 6,
                    k: 400.0,
                    b: 1.0,
                }
                .stepper(&beads, step)
                .unwrap()
                .flow_jacobian(30.0),
                &chain,
            ),
        ];
        for (found, expected) in runs {
            // The errors of a few dozen steps add up.
            assert_matches(found.as_ref().unwrap(), expected, 100.0 * tolerance);
            assert_symplectic(&found.unwrap(), 10.0 * tolerance);
        }
    }
}

#[test]
fn steps_over_many_oscillations() {
    let (w, t) = (1000.0, 12.0);
    let y0 = [1.0, 0.0, 1.0 / w, 0.0, 1.0, 0.0, 1.0, 0.0];
    let exact = AnyFpu { w }
        .stepper(y0, Step::new(0.004).omega(w))
        .unwrap()
        .flow_jacobian(t)
        .unwrap();
    assert_symplectic(&exact, 1e-12);
    let long = Step::new(0.1).omega(w);
    assert_differences(|y| AnyFpu { w }.stepper(y, long), &y0, 1.0, 1e-7);
    assert_differences(|y| Chain { m: 2, w }.stepper(y, long), &y0, 1.0, 1e-6);
    let mut run = AnyFpu { w }.stepper(y0, Step::adaptive(1e-7)).unwrap();
    assert_matches(&run.flow_jacobian(t).unwrap(), &exact, 1e-5);
    assert!(run.stats().steps < 1000, "{:?}", run.stats());
}

#[test]
fn closures_have_tangents_with_a_jacobian_or_without() {
    let field = || -> Field { Box::new(|_, y, dy| dy.copy_from_slice(&[y[1], -4.0 * y[0]])) };
    let jacobian = |_: f64, _: &[f64], m: &mut Jacobian<'_>| (m[(0, 1)], m[(1, 0)]) = (1.0, -4.0);
    for step in [Step::adaptive(1e-12), unit_omega(0.3)] {
        let by_differences = Automatic::stepper(field(), vec![1.0, 0.0], step)
            .unwrap()
            .flow_jacobian(5.0);
        assert_matches(&by_differences.unwrap(), &rotation(2.0, 5.0), 1e-8);
        let mut run =
            Automatic::stepper_with_jacobian(field(), jacobian, vec![1.0, 0.0], step).unwrap();
        assert_matches(&run.flow_jacobian(5.0).unwrap(), &rotation(2.0, 5.0), 1e-9);
    }
}

#[test]
fn every_function_has_its_derivative() {
    ffcfe_method! {
        CFE, r = 2, name = Zoo, q = [x, y], p = [u, v], H = (u^2 + v^2)/2,
        force = [
            sin(x*y) + cos(x)*tan(y) + exp(x)/sqrt(y) + ln(x)*sinh(v) + cosh(u)*tanh(y) + x^y + abs(x - 2)*t + expm1(u)*log1p(y),
            atan(x) + asin(y)*acos(x) + asinh(u) + acosh(2 + y)*atanh(x) + atan2(x, y) + min(x, 2*y)*max(v, u + 1),
        ],
    }
    assert_differences(
        |y| Zoo {}.stepper(y, Step::new(0.05)),
        &[0.3, 0.5, 0.1, -0.2],
        0.2,
        1e-9,
    );
    assert_differences(
        |y| Top {}.stepper(y, Step::adaptive(1e-13)),
        &[1.0, 0.5, 0.8],
        2.0,
        1e-8,
    );
}

#[test]
fn the_tail_of_an_exponential_spoils_no_tangent() {
    ffcfe_method! { CFE, r = 2, name = Slope, q = [q], p = [p], H = p^2/2 + ln(1 + exp(q)) + q^2/2 }
    let found = Slope {}
        .stepper([800.0, 0.0], Step::new(1.0 / 512.0))
        .unwrap()
        .flow_jacobian(0.25);
    assert_matches(&found.unwrap(), &rotation(1.0, 0.25), 1e-12);
}

#[test]
fn a_contact_has_tangents_and_a_jump_of_the_force_is_refused() {
    let y0 = [-0.2, 0.0, 0.1, 1.0, 0.0, 0.0];
    assert_differences(
        |y| Granules {}.stepper(y, Step::adaptive(1e-12)),
        &y0,
        5.0,
        1e-6,
    );
    let mut touching = Granules {}
        .stepper([0.0, 0.0, 0.0, 1.0, 0.0, 0.0], Step::adaptive(1e-9))
        .unwrap();
    assert_symplectic(&touching.flow_jacobian(5.0).unwrap(), 1e-7);
    let mut run = Kinks {
        vee: 1.0,
        soft: 0.0,
    }
    .stepper([1.0, 0.0], Step::adaptive(1e-9))
    .unwrap();
    assert_eq!(run.flow_jacobian(5.0), Err(Error::ForceJumps));
    assert_eq!(run.time(), 0.0);

    ffcfe::ffcfe_method! { CFE, r = 2, name = Sliding, q = [q], p = [p], H = (p^2 + q^2)/2, force = [-p/abs(p)/10] }
    let mut run = Sliding {}.stepper([1.0, 0.5], Step::new(0.1)).unwrap();
    assert_eq!(run.flow_jacobian(1.0), Err(Error::ForceJumps));
}

/// In an autonomous system, f is a tangent of its own.
#[test]
fn tangents_go_on_from_call_to_call() {
    let field = |&[x, y, u, v]: &[f64; 4]| [u, v, -x - 2.0 * x * y, y * y - x * x - y];
    let mut run = HenonHeiles {}
        .stepper([0.0, 0.1, 0.49, 0.0], Step::adaptive(1e-11))
        .unwrap();
    let mut tangents = [field(run.state()), [0.0; 4]];
    for t in [0.0, 1e-9, 3.0, 20.0, 7.5] {
        run.advance_tangents(t, &mut tangents).unwrap();
        assert_close(
            &tangents.concat(),
            &[field(run.state()), [0.0; 4]].concat(),
            1e-8,
        );
    }
    assert_refused(
        run.advance_tangents(9.0, &mut [[1.0; 3]]),
        "`tangent` must have length 4",
    );
    assert_refused(run.advance_tangents(9.0, &mut [[f64::NAN; 4]]), "finite");
    assert_refused(run.flow_jacobian(f64::INFINITY), "finite");
    assert_eq!(run.time(), 7.5);
}

#[test]
fn tangents_that_would_overflow_stay_with_their_time() {
    for step in [unit_omega(0.05), Step::adaptive(1e-9)] {
        let (mut run, mut tangents) = (
            Well::quartic(-1.0, 0.0).stepper([0.0; 2], step).unwrap(),
            [[1.0, 1.0]],
        );
        assert!(matches!(
            run.advance_tangents(1e3, &mut tangents),
            Err(Error::NotFinite { .. })
        ));
        assert!(run.time() > 500.0);
        assert_relative(tangents[0][0], run.time().exp(), 1e-5);
    }
    let mut long = Ring {
        n: 2000,
        k: 1.0,
        beta: 1.0,
    }
    .stepper(vec![0.0; 4000], unit_omega(0.1))
    .unwrap();
    assert_refused(long.flow_jacobian(1.0), "the limit is");
}
