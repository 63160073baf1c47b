//! Damping and driving of plain variables.

use ffcfe::{Ensemble, Step, ffcfe_method};

use crate::fixtures::*;

ffcfe_method! {
    TF, r = 3, name = Shaken, q = [q], p = [p], params = [c, b, a],
    H = p^2/2 + q^2/2 + b*q^4/4, force = [a*cos(t) - c*p*(1 - b*q^2)],
}

const SHAKEN: Shaken = Shaken {
    c: 0.2,
    b: 0.5,
    a: 0.7,
};

fn closure(step: Step) -> Box<dyn Run> {
    let field = |t: f64, [q, p]: [f64; 2]| {
        [
            p,
            -q - 0.5 * q * q * q + 0.7 * t.cos() - 0.2 * p * (1.0 - 0.5 * q * q),
        ]
    };
    on_slice::<Tfcfe3>(planar(field), &[1.0, 0.0], step).unwrap()
}

#[test]
fn every_kernel_agrees_with_the_closure() {
    ffcfe_method! {
        TF, r = 3, integrals = moments, name = Contracted, y = [q, p], S = [[0, 1], [-1, 0]],
        H = p^2/2 + q^2/2 + q^4/8, force = [0, 0.7*cos(t) - 0.2*p + 0.1*p*q^2],
    }
    let (y0, step) = ([1.0, 0.0], unit_omega(0.25));
    let expected = closure(step).after(40);
    assert_close(
        &SHAKEN.stepper(y0, step).unwrap().after(40),
        &expected,
        1e-13,
    );
    assert_close(
        &Contracted {}.stepper(y0, step).unwrap().after(40),
        &expected,
        1e-13,
    );
    let mut ensemble = Ensemble::new([(SHAKEN, y0)], step).unwrap();
    ensemble.advance(40);
    assert_close(ensemble.states().next().unwrap().unwrap(), &expected, 1e-13);

    let mut adaptive = SHAKEN.stepper(y0, Step::adaptive(1e-12)).unwrap();
    adaptive.advance_to(10.0).unwrap();
    assert_close(
        adaptive.state(),
        &closure(unit_omega(0.01)).after(1000),
        1e-10,
    );
}

/// H has no t here, and yet must be neither guarded nor corrected.
#[test]
fn a_damped_spring_decays_as_it_should() {
    ffcfe_method! { name = Spring, q = [q], p = [p], params = [c], H = p^2/2 + q^2/2, force = [-2*c*p] }
    for step in [Step::new(1.0), Step::adaptive(1e-13)] {
        let mut run = Spring { c: 0.01 }.stepper([0.0, 1.0], step).unwrap();
        run.advance_to(2000.0).unwrap();
        let omega = 0.9999_f64.sqrt();
        assert_relative(
            run.state()[0],
            (-20.0_f64).exp() * (2000.0 * omega).sin() / omega,
            1e-9,
        );
    }
    // All of it is in the linear part, however strong.
    let mut run = Spring { c: 1e3 }
        .stepper([0.0, 1.0], unit_omega(1.0))
        .unwrap();
    run.advance(10).unwrap();
    assert_eq!(run.stats().sweeps, 0);
}
