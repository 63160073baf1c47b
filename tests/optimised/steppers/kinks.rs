//! Formulas with kinks.

use ffcfe::{Step, ffcfe_method};

use crate::fixtures::*;

ffcfe_method! {
    name = Beads, q = [a, b, c], p = [u, v, w],
    let d = a - b,
    let e = b - c,
    H = (u^2 + v^2 + w^2)/2 + 2/5*((d + sqrt(d^2))/2)^(5/2) + 2/5*((e + sqrt(e^2))/2)^(5/2),
}

ffcfe_method! {
    name = Granules, q = [q[3]], p = [p[3]],
    H = sum(i in 0..3, p[i]^2/2) + sum(i in 0..2, 2/5*max(q[i] - q[i + 1], 0)^(5/2)),
}

ffcfe_method! {
    CFE, r = 8, name = Kinks, q = [q], p = [p], params = [vee, soft],
    H = p^2/2 + vee*abs(q) + soft*(min(q, 0)^2 + 4*max(q, 0)^2)/2,
}

#[test]
fn beads_that_just_touch_hand_on_the_momentum() {
    let y0 = [0.0, 0.0, 0.0, 1.0, 0.0, 0.0];
    for step in [Step::new(0.01), Step::adaptive(1e-10)] {
        for run in [
            full(Beads {}.stepper(y0, step)),
            full(Granules {}.stepper(y0, step)),
        ] {
            let mut run = run.unwrap();
            run.advance_to(10.0).unwrap();
            assert_close(&run.state()[5..], &[0.994_549_31], 1e-8);
        }
    }
}

#[test]
fn an_adaptive_run_crosses_a_kink_within_its_tolerance() {
    // A period from (0, 1) has two kinks, of the force or of its derivative.
    for (vee, soft, period) in [(1.0, 0.0, 4.0), (0.0, 1.0, 1.5 * std::f64::consts::PI)] {
        for tolerance in [1e-4, 1e-7, 1e-10, 1e-13] {
            let mut run = Kinks { vee, soft }
                .stepper([0.0, 1.0], Step::adaptive(tolerance))
                .unwrap();
            run.advance_to(5.0 * period).unwrap();
            assert_close(run.state(), &[0.0, 1.0], 10.0 * tolerance);
            assert_relative(run.energy(), 0.5, 1e-14);
        }
    }
}

#[test]
fn a_state_may_rest_on_a_kink() {
    for step in [Step::new(0.1), Step::adaptive(1e-9)] {
        let mut run = Kinks {
            vee: 1.0,
            soft: 1.0,
        }
        .stepper([0.0, 0.0], step)
        .unwrap();
        run.advance_to(1.0).unwrap();
        assert_eq!(run.state(), &[0.0, 0.0]);
    }
}
