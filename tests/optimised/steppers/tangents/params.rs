//! Derivatives by params.

use ffcfe::{Operator, Step, ffcfe_method};

use super::*;
use crate::adaptive::Coupled;

#[test]
fn those_of_plain_variables() {
    let params = [1.3, 1.0, 100.0, 0.7];
    for step in [Step::new(0.5).omega(10.0), Step::adaptive(1e-13)] {
        let start = |x: &[f64]| {
            Coupled {
                m: x[0],
                g: x[1],
                k: x[2],
                b: x[3],
            }
            .stepper([1.0, 0.1, 0.5, 1.0], step)
        };
        let found = start(&params).unwrap().param_jacobian(20.0).unwrap();
        assert_matches(
            &found,
            &differences(&params, 1e-4, |x| end(start(x), 20.0)),
            1e-8,
        );
    }
}

/// They are a mass, a coefficient of a form, an exponent, a factor of an operator and a force.
#[test]
fn those_of_a_lattice() {
    ffcfe_method! {
        TF, r = 3, name = Mixed, q = [q[n]], p = [p[n]], params = [m, w[n], a, e, k, f], operators = [d2],
        H = sum(i in 0..n, p[i]^2/(2*m) + w[i]*(1 + (q[i] - a*q[(i + 1) % n])^2)^e) - k^2*quad(d2, q),
        force = [f*cos(t + q[i])],
    }
    let (params, d2) = (
        [1.3, 0.8, 1.1, 0.6, 0.2],
        Operator::banded([vec![-2.0; 3], vec![1.0; 3]]).unwrap(),
    );
    let start = |x: &[f64]| {
        let system = Mixed {
            n: 3,
            m: x[0],
            w: vec![0.2, 0.3, 0.4],
            a: x[1],
            e: x[2],
            k: x[3],
            f: x[4],
            d2: d2.clone(),
        };
        system.stepper(scattered(6, 0.5), unit_omega(0.7))
    };
    let found = start(&params).unwrap().param_jacobian(5.0).unwrap();
    assert_matches(
        &found,
        &differences(&params, 1e-4, |x| end(start(x), 5.0)),
        1e-9,
    );
}

#[test]
fn a_system_without_params_has_no_columns() {
    let mut run = HenonHeiles {}
        .stepper([0.0, 0.1, 0.49, 0.0], Step::adaptive(1e-9))
        .unwrap();
    assert_eq!(run.param_jacobian(2.0), Ok(vec![Vec::new(); 4]));
    assert_eq!(run.time(), 2.0);
}
