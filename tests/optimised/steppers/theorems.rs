//! Li and Wu's theorems, for every space and r.

use ffcfe::{Step, ffcfe_method};
use ffcfe_codegen::Family;
use nalgebra::Complex;

use crate::fixtures::*;

/// The field of H = ρ/2 + ρ²/8 with ρ = q² + p². It turns the unit circle at this rate.
const RATE: f64 = 1.5;

fn twist(_: f64, [q, p]: [f64; 2]) -> [f64; 2] {
    let rate = 1.0 + (q * q + p * p) / 2.0;
    [rate * p, -rate * q]
}

/// No multiple of this ω in any space is the true rate, so no method is exact.
fn misfitted(h: f64) -> Step {
    Step::new(h).omega(0.2)
}

fn one_step(method: &AnyMethod, h: f64) -> Box<dyn Run> {
    let mut run = (method.start)(planar(twist), &[1.0, 0.0], misfitted(h)).unwrap();
    run.advance(1).unwrap();
    run
}

fn error_at(run: &dyn Run, t: f64) -> f64 {
    let (y, exact) = (run.state_at(t).unwrap(), on_circle(RATE * t));
    (y[0] - exact[0]).hypot(y[1] - exact[1])
}

/// The power of h in `error`, taken where that first falls below `level`. At high r only a narrow
/// range of long steps lies between rounding and the breakdown of the leading term.
fn exponent(level: f64, error: impl Fn(f64) -> f64) -> f64 {
    let mut steps = (0..200).map(|k| 2.0 * 0.9f64.powi(k));
    let h = steps.find(|&h| error(h) < level).unwrap();
    (error(h / 0.9) / error(h)).ln() / -0.9f64.ln()
}

#[test]
fn one_step_has_an_error_of_order_2r_plus_1() {
    for method in every_method() {
        let power = exponent(1e-12, |h| error_at(&*one_step(method, h), h));
        assert_close(&[power], &[2.0 * method.r as f64 + 1.0], 0.3);
    }
}

#[test]
fn the_stage_order_is_r() {
    for method in every_method() {
        let power = exponent(1e-10, |h| {
            let run = one_step(method, h);
            (1..10)
                .map(|k| error_at(&*run, h * f64::from(k) / 10.0))
                .sum()
        });
        assert_close(&[power], &[method.r as f64 + 1.0], 0.3);
    }
}

/// Seven digits leave no range of h in which a slope of 17 could be measured. So this takes a step
/// long enough for the truncation error to show, and requires the one that `f64` commits.
#[test]
fn f32_commits_the_same_truncation_error() {
    let field = |t, y| Well::HARMONIC.field(t, y);
    for method in every_method() {
        let in_f64 = |h| {
            (method.start)(planar(field), &[1.0, 0.0], misfitted(h))
                .unwrap()
                .after(1)
        };
        let mut steps = (1..100).map(|k| 0.125 * f64::from(k));
        let h = steps
            .find(|&h| distance(&in_f64(h), &on_circle(h)) > 1e-3)
            .unwrap();
        let mut run = (method.start_f32)(planar(field), &[1.0, 0.0], misfitted(h)).unwrap();
        assert_close(&run.after(1), &in_f64(h), 2e-6);
    }
}

/// A function with a share of every basis function of X = {x : x' ∈ Y}, at ω = 1.
fn member_of_x(family: Family, r: usize, t: Complex<f64>) -> Complex<f64> {
    let wave = |k: usize| (t * k as f64 + 0.3).cos();
    let (pairs, waves): (usize, Complex<f64>) = match family {
        Family::Cfe => (0, 0.0.into()),
        Family::Tf => (1, wave(1)),
        Family::Ef => (1, t.cosh() - t.sinh() * 0.7),
        Family::Tf2 => (r / 2, (1..=r / 2).map(wave).sum()),
        Family::Tf3 { k } => (k + 1, (t / 2.0 - 0.4).powu(k as u32) * wave(1)),
        _ => unreachable!(),
    };
    waves + (t / 2.0 - 0.6).powu((r - 2 * pairs) as u32)
}

/// Follows `x` by a nonlinear equation that has it as a solution.
#[track_caller]
fn assert_follows(
    start: fn(Field, &[f64], Step) -> Started<dyn Run>,
    x: impl Fn(Complex<f64>) -> Complex<f64> + Copy + 'static,
) {
    let field: Field = Box::new(move |t, y, dy| {
        // An imaginary step gives the derivative without cancellation.
        let value = x(Complex::new(t, 1e-30));
        dy[0] = value.im * 1e30 + (value.re - y[0]).sin();
    });
    let mut run = start(field, &[x(0.0.into()).re], unit_omega(1.3)).unwrap();
    run.advance(2).unwrap();
    for t in [1.4, 2.0, 2.6] {
        assert_close(&run.state_at(t).unwrap(), &[x(t.into()).re], 4e-15);
    }
}

#[test]
fn a_solution_in_x_is_followed_exactly() {
    for method in every_method() {
        assert_follows(method.start, |t| member_of_x(method.family, method.r, t));
    }
}

#[test]
fn a_span_follows_its_own_functions_exactly() {
    ffcfe_method!(
        span[1, cos(3*w*t), sin(3*w*t), cosh(1/2*w*t), sinh(1/2*w*t)],
        name = Mixed
    );
    assert_follows(on_slice::<Mixed>, |t| {
        (t * 3.0 + 1.0).sin() + (t / -2.0).exp() + t
    });
}

/// The nonlinear terms are weak, so that even a step over two periods can be solved.
#[test]
fn polynomial_energy_is_kept_to_rounding_at_any_nu() {
    let (well, y0) = (
        Well {
            c: 0.004,
            ..Well::quartic(1.0, 0.004)
        },
        [1.0, 0.3],
    );
    for method in every_method() {
        for nu in [0.01, 1.0, 3.0, 7.5, 10.0, method.top_nu()] {
            let field = planar(move |t, y| well.field(t, y));
            let mut run = (method.start)(field, &y0, unit_omega(nu)).unwrap();
            println!("ν = {nu}");
            assert_relative(well.energy(&run.after(10)), well.energy(&y0), 1e-13);
        }
    }
}

#[test]
fn stepping_back_returns_to_the_start() {
    let driven = Driven {
        gravity: 0.5,
        b: 0.2,
        ..Driven::LINEAR
    };
    let field = move |t, y| driven.field(t, y);
    for method in every_method() {
        let (y0, back) = ([1.0, 0.3], Step::new(-1.0).omega(2.0).start(3.0));
        let there = (method.start)(planar(field), &y0, Step::new(1.0).omega(2.0))
            .unwrap()
            .after(3);
        let mut run = (method.start)(planar(field), &there, back).unwrap();
        assert_close(&run.after(3), &y0, 1e-14);
    }
}

#[test]
fn a_fitted_method_tends_to_cfe_as_nu_squared() {
    let end = |method: &AnyMethod, omega| {
        let step = Step::new(2.0).omega(omega);
        let field = planar(|t, y| Well::ANHARMONIC.field(t, y));
        (method.start)(field, &[1.0, 0.3], step).unwrap().after(1)
    };
    let polynomial: Vec<_> = every_method().filter(|m| m.family == Family::Cfe).collect();
    for method in every_method().filter(|method| method.family != Family::Cfe) {
        let limit = end(polynomial[method.r - 1], 0.0);
        let gap = |omega| distance(&end(method, omega), &limit);
        assert_relative(gap(0.04) / gap(0.02), 4.0, 0.02);
        for omega in [1e-9, 1e-160, 1e-300, 0.0] {
            assert_close(&end(method, omega), &limit, 2e-15);
        }
    }
}
