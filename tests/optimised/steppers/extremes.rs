//! Where H and its gradient are of ordinary size, nothing overflows or underflows on the way.

use ffcfe::{Step, ffcfe_method};

use crate::fixtures::*;

ffcfe_method! {
    TF, r = 4, scalar = f32, name = Planet, q = [x, y], p = [u, v], params = [mu],
    H = (u^2 + v^2)/2 - mu/sqrt(x^2 + y^2),
}

ffcfe_method! {
    CFE, r = 3, name = Tails, q = [z], p = [p], params = [b, sheet, ramp, wall],
    H = p^2/2 + sheet*b*ln(cosh(z/b)) + ramp*b*ln(1 + exp(z/b)) + wall*exp(z/b)/(1 + exp(z/b))^2,
}

#[test]
fn a_planet_keeps_its_circle_in_f32_and_metres() {
    let (mu, a) = (1.327e20, 2.28e11_f64);
    let omega = (mu / a.powi(3)).sqrt();
    for step in [Step::new(0.1 / omega).omega(omega), Step::adaptive(1e-6)] {
        let mut run = Planet { mu }
            .stepper([a as f32, 0.0, 0.0, (a * omega) as f32], step)
            .unwrap();
        run.advance_to(10.0 / omega).unwrap();
        let [x, y, ..] = run.state().map(f64::from);
        assert_close(&[x / a, y / a], &[10f64.cos(), 10f64.sin()], 2e-5);
        assert_relative(run.energy().into(), -mu / (2.0 * a), 1e-6);
    }
}

#[test]
fn the_tails_of_exponentials_give_their_limits() {
    for step in [Step::new(0.1), Step::adaptive(1e-12)] {
        for (sheet, ramp, wall, z, force) in [
            (1.0, 0.0, 0.0, 8.0, -1.0),
            (1.0, 0.0, 0.0, -8.0, 1.0),
            (0.0, 1.0, 0.0, 8.0, -1.0),
            (0.0, 1.0, 1.0, -8.0, 0.0),
            (0.0, 0.0, 1.0, 4.0, 0.0),
        ] {
            let mut run = Tails {
                b: 0.01,
                sheet,
                ramp,
                wall,
            }
            .stepper([z, 0.0], step)
            .unwrap();
            run.advance_to(1.0).unwrap();
            assert_close(run.state(), &[z + force / 2.0, force], 1e-14);
            let potential = sheet * (z.abs() - 0.01 * 2f64.ln()) + ramp * z.max(0.0);
            assert_close(&[run.energy()], &[potential], 1e-14);
        }
    }
}

#[test]
fn a_force_that_does_not_fit_is_an_error() {
    let mut run = Planet { mu: 1e60 }
        .stepper([1.0, 0.0, 0.0, 0.0], unit_omega(1.0))
        .unwrap();
    assert!(run.step().is_err());
    assert_eq!(run.state(), &[1.0, 0.0, 0.0, 0.0]);
}

/// The powers of q overflow on the way, though their coefficients are zero.
#[test]
fn a_run_may_grow_into_the_extremes() {
    for kernel in announced(&[Kernel::Unrolled, Kernel::Lattice]) {
        let mut run =
            Well::quartic(-1.0, 0.0).start(kernel, [1.0, 1.0], Step::new(0.25).omega(0.0));
        run.advance(960).unwrap();
        assert_relative(run.state()[0], 240f64.exp(), 1e-5);
    }
}

/// While q is zero, nothing shows that q⁷ will underflow, or that its coefficient has.
#[test]
fn an_extreme_coefficient_keeps_its_force() {
    ffcfe_method! {
        CFE, r = 3, name = Steep, q = [q], p = [p], params = [length, speed],
        H = p^2/2 + speed^2*(q/length)^8/8,
    }
    ffcfe_method! {
        CFE, r = 3, name = SteepSite, q = [q[1]], p = [p[1]], params = [length, speed],
        H = p[0]^2/2 + speed^2*(q[0]/length)^8/8,
    }
    let ends = |length: f64, speed: f64| {
        let (y0, step) = ([0.0, speed], Step::new(0.1 * length / speed));
        let runs = [
            basic(Steep { length, speed }.stepper(y0, step)),
            basic(SteepSite { length, speed }.stepper(y0, step)),
        ];
        runs.map(|run| run.unwrap().after(30)[0] / length)
    };
    for (length, speed) in [(1e-60, 1e-90), (1e30, 1e-50)] {
        assert_close(&ends(length, speed), &ends(1.0, 1.0), 1e-13);
    }
}
