//! Tangents where the state is at rest, tiny, or at a kink.

use ffcfe::{Error, Step, ffcfe_method};

use crate::systems::Closure;

const STEP: Step = Step::adaptive(1e-10).max_steps(100_000);

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], error: f64) {
    assert!(
        (found.iter().zip(expected)).all(|(found, right)| (found - right).abs() <= error),
        "{found:?}"
    );
}

fn closure(
    y0: &[f64],
    f: fn(f64, &[f64], &mut [f64]),
) -> ffcfe::Stepper<impl ffcfe::Problem<Scalar = f64> + use<>> {
    Closure::stepper(f, y0.to_vec(), STEP).unwrap()
}

#[test]
fn differences_do_not_shrink_with_a_tiny_state() {
    for size in [0.0, 1e-300, 1e-20, 1e-4] {
        let mut run = closure(&[size, 0.0], |_, y, dy| {
            dy.copy_from_slice(&[y[1], 1.0 - y[0].exp()])
        });
        let (sin, cos) = 1f64.sin_cos();
        assert_near(
            &run.flow_jacobian(1.0).unwrap().concat(),
            &[cos, sin, -sin, cos],
            1e-8 + size,
        );
    }
}

/// In any units, the Jacobian of a pendulum takes its slope at the start to that at the end.
#[test]
fn nor_do_they_outgrow_a_system_that_is_tiny_itself() {
    let mut run = closure(&[1e-20, 0.0], |_, y, dy| {
        dy.copy_from_slice(&[y[1], -1e-20 * (y[0] * 1e20).sin()])
    });
    let by_speed = Vec::from_iter(
        run.flow_jacobian(5.0)
            .unwrap()
            .iter()
            .map(|row| -row[1] * 1f64.sin()),
    );
    assert_near(
        &by_speed,
        &[
            run.state().as_ref()[1] * 1e20,
            -(run.state().as_ref()[0] * 1e20).sin(),
        ],
        1e-8,
    );
}

#[test]
fn exponents_outlast_a_decay_to_underflow() {
    let mut decay = closure(&[0.5, 0.0], |_, y, dy| dy.copy_from_slice(&[-y[0], -y[1]]));
    assert_near(&decay.lyapunov(710.0, 2).unwrap(), &[-1.0, -1.0], 1e-8);
    assert_near(&decay.lyapunov(1000.0, 2).unwrap(), &[-1.0, -1.0], 1e-8);
    let mut lorenz = closure(&[0.0, 0.0, 1.0], |_, y, dy| {
        dy.copy_from_slice(&[
            10.0 * (y[1] - y[0]),
            y[0] * (28.0 - y[2]) - y[1],
            y[0] * y[1] - 8.0 / 3.0 * y[2],
        ]);
    });
    let root = 1201f64.sqrt();
    assert_near(
        &lorenz.lyapunov(1000.0, 3).unwrap(),
        &[(root - 11.0) / 2.0, -8.0 / 3.0, -(root + 11.0) / 2.0],
        5e-3,
    );
}

ffcfe_method! {
    name = Coupled, q = [x, y], p = [u, v], params = [w, cubic, quartic],
    H = (u^2 + v^2)/2 + w^2*x^2/2 + y^2/2 + cubic*(x^2*y - y^3/3) + quartic*(x - y)^4/4,
}

#[test]
fn the_saddle_of_henon_and_heiles_has_the_exponent_1() {
    let mut run = Coupled {
        w: 1.0,
        cubic: 1.0,
        quartic: 0.0,
    }
    .stepper([0.0, 1.0, 0.0, 0.0], STEP)
    .unwrap();
    assert_near(
        &run.lyapunov(1000.0, 4).unwrap(),
        &[1.0, 0.0, 0.0, -1.0],
        3e-3,
    );
}

#[test]
fn many_calls_take_about_the_steps_of_one() {
    let steps = |calls: u32| {
        let system = Coupled {
            w: 3000.0,
            cubic: 0.0,
            quartic: 1.0,
        };
        let mut run = system.stepper([1.0 / 3000.0, 1.0, 1.0, 0.0], STEP).unwrap();
        (1..=calls).for_each(|call| {
            _ = run
                .lyapunov(f64::from(20 * call) / f64::from(calls), 2)
                .unwrap()
        });
        run.stats().steps
    };
    let (one, many) = (steps(1), steps(40));
    assert!(one < 20_000 && many < 2 * one, "{one}, {many}");
}

#[test]
fn a_power_of_a_ramp_has_a_derivative_by_its_exponent() {
    ffcfe_method! { name = Contact, q = [q], p = [p], params = [k], H = p^2/2 + max(q, 0)^k/k }
    let by_power = |k| {
        Contact { k }
            .stepper([-1.0, 1.0], STEP)
            .unwrap()
            .param_jacobian(6.0)
    };
    assert_near(&by_power(2.5).unwrap()[0], &[0.042_897_6], 1e-7);
    assert_eq!(by_power(1.0), Err(Error::ForceJumps));
}

#[test]
fn a_jump_in_time_has_tangents_but_no_derivative_by_its_time() {
    ffcfe_method! { name = Kicked, q = [q], p = [p], params = [on], H = p^2/2 + q^2/2 - q*sign(t - on) }
    let mut run = Kicked { on: 1.0 }.stepper([0.0, 0.0], STEP).unwrap();
    assert_eq!(run.param_jacobian(2.0), Err(Error::ForceJumps));
    let (sin, cos) = 2f64.sin_cos();
    assert_near(
        &run.flow_jacobian(2.0).unwrap().concat(),
        &[cos, sin, -sin, cos],
        1e-9,
    );
}
