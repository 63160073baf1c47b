//! Formulas as people type them mean what they do in mathematics.

use std::f64::consts::PI;

use ffcfe::{Step, ffcfe_method};

const Q: f64 = 0.7;
const P: f64 = -0.3;
const W: f64 = 1.9;
const T: f64 = 0.25;

#[track_caller]
fn assert_close(actual: f64, expected: f64) {
    assert!(
        (actual - expected).abs() <= 1e-14 * expected.abs(),
        "{actual} is not {expected}"
    );
}

/// Each formula is compiled on its own, and its energy compared with the Rust expression.
macro_rules! energies {
    ($($name:ident: [$($formula:tt)*] == $expected:expr;)*) => {$(
        #[test]
        fn $name() {
            ffcfe_method!(cfe, name = System, r = 1, params = [ω], p = [p], q = [q], H = $($formula)*,);
            let run = System { ω: W }.stepper([Q, P], Step::new(0.1).start(T)).unwrap();
            assert_close(run.energy(), $expected);
        }
    )*};
}

energies! {
    a_power_binds_tighter_than_a_sign: [-q^2] == -(Q * Q);
    powers_group_to_the_right: [2^3^2*q + 2**-1**2] == 512.0 * Q + 0.5;
    division_is_exact_and_groups_to_the_left: [1/2*p^2 + q/2/4] == 0.5 * P * P + Q / 8.0;
    exponents_of_any_kind: [q^-1 + q^(3/2) + q**4 + q^(1/3) + ω^q] == 1.0 / Q + Q.powf(1.5) + Q.powi(4) + Q.cbrt() + W.powf(Q);
    a_root_of_a_square_is_positive: [sqrt(p^2) + (p^2)^(3/2)] == 0.3 + 0.027;
    numbers_in_any_spelling: [1e-3*q + 2.*p + 1_000*q^2 + 0.5f64*p^2] == 1e-3 * Q + 2.0 * P + 1000.0 * Q * Q + 0.5 * P * P;
    decimals_are_exact: [(0.1 + 0.2 - 0.3)*1e20 + q] == Q;
    time_pi_and_greek_names: [q*cos(ω*t) + pi*p^2 + sqrt(2)*π] == Q * (W * T).cos() + PI * P * P + 2_f64.sqrt() * PI;
    circular_functions: [sin(q) + 2*cos(q) + 3*tan(q) + 4*atan(q)] == Q.sin() + 2.0 * Q.cos() + 3.0 * Q.tan() + 4.0 * Q.atan();
    exponential_functions: [exp(q) + ln(q) - 3*log(ω) + sinh(q)*cosh(p)/tanh(q)] == Q.exp() + Q.ln() - 3.0 * W.ln() + Q.cosh() * P.cosh();
    inverse_functions: [asin(q) + 2*acos(p) + 3*asinh(p) + 4*acosh(ω) + 5*atanh(q) + 6*atan2(q, p)] == Q.asin() + 2.0 * P.acos() + 3.0 * P.asinh() + 4.0 * W.acosh() + 5.0 * Q.atanh() + 6.0 * Q.atan2(P);
    small_differences_keep_their_digits: [1e20*(expm1(q/1e20) + 2*log1p(p/1e20) + 4*(exp(q/1e20) - 1) + 8*ln(1 + p/1e20))] == 5.0 * Q + 10.0 * P;
    the_sign_of_a_time: [q*sign(t - ω) + p*sign(t)] == Q * (T - W).signum() + P * T.signum();
    functions_with_a_kink: [abs(p) + 2*min(q, p) + 4*max(q, ω*t)] == 0.3 - 0.6 + 4.0 * Q;
    a_high_power_of_a_quotient_stays_in_range: [((q*1e-9)/(ω*1e-9))^40] == (Q / W).powi(40);
}

#[test]
fn a_high_power_of_a_long_sum_is_integrated_exactly() {
    ffcfe_method!(
        CFE,
        r = 2,
        q = [a, b, c],
        p = [d, e, f],
        H = (a + b + c + d + e + f) ^ 60
    );
    // The sum is conserved, so every coordinate moves at the speed 60·1⁵⁹.
    let mut run = Cfe2 {}
        .stepper([0.5, 0.25, 0.0, 0.125, 0.125, 0.0], Step::new(1e-4))
        .unwrap();
    run.advance(10).unwrap();
    assert!((run.state()[2] - 0.06).abs() < 1e-13);
}

#[test]
fn lets_are_substituted_whole() {
    ffcfe_method! {
        CFE, r = 1, q = [x], p = [y],
        H = s^2 - d,
        let s = x + y;
        let d = s - 2*y,
    }
    let run = Cfe1 {}.stepper([Q, P], Step::new(0.1)).unwrap();
    assert_close(run.energy(), (Q + P).powi(2) - (Q - P));
}

#[test]
fn a_literal_step_is_a_formula_too() {
    ffcfe_method!(
        tf,
        r = 3,
        h = 1 / 8,
        omega = 2 * pi,
        q = [q],
        p = [p],
        H = p ^ 2 / 2 + (2 * pi * q) ^ 2 / 2
    );
    let mut run = Tfcfe3 {}.stepper([1.0, 0.0]).unwrap();
    run.step().unwrap();
    assert_close(run.state()[0], 0.5_f64.sqrt());

    let run = Tfcfe3 {}
        .stepper_with([1.0, 0.0], Tfcfe3::STEP.start(2.0))
        .unwrap();
    assert_close(run.time(), 2.0);
}

#[test]
fn a_lattice_mixes_arrays_variables_and_indices() {
    ffcfe_method! {
        CFE, r = 2, name = Mixed, q = [q[2*m], x], p = [p[2*m], u], params = [k, mass[2*m]],
        let bond = q[(i + 1) % (2*m)] - q[i],
        H = u^2/2 + sum(i in 0..2*m, p[i]^2/(2*mass[i]) + k*bond^2 + (-1)^i*i*q[i]/m)
          + x*sum(j in 1..=m, q[2*j - 1]) + q[0]^4 + q[2*m - 1]^4 + 1,
    }
    let (q, x, p, u) = ([0.1, 0.5, -0.2, 0.9], 0.3, [1.0, 2.0, 3.0, 4.0], 0.6);
    let mass = vec![1.0, 2.0, 4.0, 0.5];
    let mut expected =
        u * u / 2.0 + x * (q[1] + q[3]) + f64::powi(q[0], 4) + f64::powi(q[3], 4) + 1.0;
    for (i, weight) in [0.0, -0.5, 1.0, -1.5].into_iter().enumerate() {
        expected +=
            p[i] * p[i] / (2.0 * mass[i]) + W * f64::powi(q[(i + 1) % 4] - q[i], 2) + weight * q[i];
    }
    let state = [&q[..], &[x], &p, &[u]].concat();
    let mut run = Mixed { m: 2, k: W, mass }
        .stepper(state, Step::new(0.05))
        .unwrap();
    assert_close(run.energy(), expected);
    run.advance(20).unwrap();
    assert_close(run.energy(), expected);
}

#[test]
fn the_names_of_the_later_functions_are_free_for_other_uses() {
    ffcfe_method! {
        CFE, r = 1, q = [abs], p = [asin], params = [min, max],
        let atanh = max - min,
        H = atanh*abs + asin + atan2(abs, 1),
    }
    let run = Cfe1 { min: 1.0, max: 3.0 }
        .stepper([Q, P], Step::new(0.1))
        .unwrap();
    assert_close(run.energy(), 2.0 * Q + P + Q.atan());
}
