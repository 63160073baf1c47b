//! Steps over many oscillations.

use std::f64::consts::PI;

use ffcfe::{Crossing, Ensemble, Error, Step, ffcfe_method};

use crate::fixtures::*;

macro_rules! fpu {
    ($($method:tt)+) => {
        ffcfe_method! {
            $($method)+, q = [x1, x2, z1, z2], p = [u1, u2, v1, v2], params = [w],
            H = (u1^2 + u2^2 + v1^2 + v2^2)/2 + w^2*(z1^2 + z2^2)/2
                + ((x1 - z1)^4 + (x2 - z2 - x1 - z1)^4 + (x2 + z2)^4)/4,
        }
    };
}
fpu!(TF3, r = 8, name = Fpu);
fpu!(name = AnyFpu);

ffcfe_method! {
    name = Chain, q = [x[m], z[m]], p = [u[m], v[m]], params = [w],
    H = sum(i in 0..m, (u[i]^2 + v[i]^2)/2 + w^2*z[i]^2/2)
        + sum(i in 1..m, (x[i] - z[i] - x[i-1] - z[i-1])^4/4) + (x[0] - z[0])^4/4 + (x[m-1] + z[m-1])^4/4,
}

well!(
    span[cos(w*t), sin(w*t), t*cos(w*t), t*sin(w*t), t^2*cos(w*t), t^2*sin(w*t), cos(3*w*t), sin(3*w*t)],
    name = Waves
);

fn start(w: f64) -> [f64; 8] {
    [1.0, 0.0, 1.0 / w, 0.0, 1.0, 0.0, 1.0, 0.0]
}

/// The state at `t`, by short steps on a Gauss rule.
fn truth(w: f64, y0: &[f64], t: f64) -> Vec<f64> {
    let steps = (w * t / 6.0).ceil();
    basic(Fpu { w }.stepper(y0, Step::new(t / steps).omega(w)))
        .unwrap()
        .after(steps as u64)
}

#[test]
fn fixed_steps_agree_with_an_independent_model() {
    let Well { m, k, c, b } = Well::DUFFING;
    for line in include_str!("../../data/long_steps.csv").lines().skip(1) {
        let numbers: Vec<f64> = line
            .split([',', ' '])
            .skip(1)
            .map(|word| word.parse().unwrap())
            .collect();
        let (w, step, steps) = (
            numbers[0],
            Step::new(numbers[1]).omega(numbers[0]),
            numbers[2] as u64,
        );
        let run = match numbers.len() {
            5 => basic(Waves { m, k, c, b }.stepper([0.0, 5.0], step)),
            _ => basic(Fpu { w }.stepper(start(w), step)),
        };
        assert_close(&run.unwrap().after(steps), &numbers[3..], 1e-9);
    }
}

#[test]
fn the_energy_of_a_polynomial_h_needs_no_correction() {
    for w in [1e3, 1e4, 1e7] {
        let mut run = Fpu { w }
            .stepper(start(w), Step::new(0.1).omega(w))
            .unwrap();
        let energy = run.energy();
        run.advance(2000).unwrap();
        assert_relative(run.energy(), energy, 1e-14);
        assert!(run.stats().sweeps < 8 * 2000 && run.stats().factorisations == 0);
    }
}

#[test]
fn every_kernel_takes_the_same_long_steps() {
    let well = Well {
        m: 1.0,
        k: 1.0,
        c: 1e-4,
        b: 1e-4,
    };
    for h in [17.0, -100.0, 1000.0] {
        let expected = well
            .start(Kernel::Unrolled, [0.3, 0.4], unit_omega(h))
            .after(10);
        for kernel in every_kernel().filter(|&kernel| kernel != Kernel::Runtime) {
            let mut run = well.start(kernel, [0.3, 0.4], unit_omega(h));
            assert_close(&run.after(10), &expected, 1e-14 * h.abs());
            // A short step is long too.
            run.advance_to(10.95 * h).unwrap();
            assert_relative(
                well.energy(&run.state()),
                well.energy(&[0.3, 0.4]),
                1e-14 * h.abs(),
            );
        }
        assert_close(
            &well
                .start_f32(Kernel::Unrolled, [0.3, 0.4], unit_omega(h))
                .after(10),
            &expected,
            1e-6,
        );
        let mut ensemble = Ensemble::new(
            [(Well::HARMONIC, [1.0, 0.0]), (well, [0.3, 0.4])],
            unit_omega(h),
        )
        .unwrap();
        ensemble.advance(10);
        let states: Vec<_> = ensemble.states().map(Result::unwrap).collect();
        assert_close(states[0], &on_circle(10.0 * h), 1e-14 * h.abs());
        assert_close(states[1], &expected, 1e-14 * h.abs());
    }
}

#[test]
fn dense_output_and_events_follow_every_oscillation() {
    for h in [40.0, 640.0 * PI + 1.0] {
        let mut run = Well::HARMONIC.start(Kernel::Unrolled, [1.0, 0.0], unit_omega(h));
        for k in 0..1000 {
            let (t, y) = run
                .next_event(&|_, y| y[0], Crossing::Any, 1e4)
                .unwrap()
                .unwrap();
            assert_close(&[t], &[(f64::from(k) + 0.5) * PI], 1e-11);
            assert_close(&y, &on_circle(t), 1e-11);
        }
    }
}

#[test]
fn a_force_may_vary_slowly_with_time_but_not_quickly() {
    // q'' + k q = cos 2t, where steps of 0.05 span 50 radians.
    let driven = Driven {
        k: 1e6,
        ..Driven::LINEAR
    };
    let response =
        |t: f64| [(2.0 * t).cos(), -2.0 * (2.0 * t).sin()].map(|part| part / (1e6 - 4.0));
    let field = move |t, y| driven.field(t, y);
    let mut run =
        on_slice::<Tf3cfe8>(planar(field), &response(0.0), Step::new(0.05).omega(1e3)).unwrap();
    assert_close(&run.after(20), &response(1.0), 1e-12);

    let faint = Driven {
        force: 1e-9,
        ..Driven::LINEAR
    };
    for kernel in [Kernel::Array, Kernel::Slice] {
        let mut run = faint.start(kernel, [1.0, 0.0], unit_omega(50.0));
        assert!(matches!(
            run.advance(1),
            Err(Error::FastForcing { time: 0.0, .. })
        ));
        assert_refused(run.advance_to(30.0), "varies quickly with t");
        assert_eq!(run.state(), [1.0, 0.0]);
    }
    assert_refused(
        faint.try_start(Kernel::Unrolled, [1.0, 0.0], unit_omega(50.0)),
        "`gauss(s)` cannot follow",
    );
}

#[test]
fn a_literal_step_may_be_long() {
    ffcfe_method!(TF, r = 3, omega = 1, h = 1000, name = Literal);
    let mut run =
        on_slice::<Literal>(planar(|_, [q, p]| [p, -q]), &[1.0, 0.0], Literal::STEP).unwrap();
    assert_close(&run.after(3), &on_circle(3000.0), 1e-11);
}

#[test]
fn a_long_fixed_step_needs_its_frequency() {
    assert_refused(
        AnyFpu { w: 1e3 }.stepper(start(1e3), Step::new(0.1)),
        "unless ω is given",
    );
}

#[test]
fn an_adaptive_run_does_the_same_work_at_any_frequency() {
    let work = [1e3, 1e4, 1e5, 1e6].map(|w| {
        let mut run = AnyFpu { w }
            .stepper(start(w), Step::adaptive(1e-6))
            .unwrap();
        let energy = run.energy();
        run.advance_to(100.0).unwrap();
        assert_relative(run.energy(), energy, 1e-14);
        assert!(run.choice().to_string().contains("integrals = exact"));
        run.stats().evaluations
    });
    assert!(
        work.iter()
            .all(|&each| each < 4 * work[0] && each < 500_000),
        "{work:?}"
    );
}

#[test]
fn its_long_steps_and_their_samples_meet_the_tolerance() {
    let (w, y0) = (2e3, [0.3, -1.0, 4e-4, 1e-3, 1.0, 0.5, -1.0, 2.0]);
    for tolerance in [1e-4, 1e-7, 1e-10] {
        let step = Step::adaptive(tolerance);
        for run in [
            full(AnyFpu { w }.stepper(y0, step)),
            full(Chain { m: 2, w }.stepper(y0, step)),
        ] {
            let (mut run, mut longest) = (run.unwrap(), 0.0_f64);
            for _ in 0..100 {
                let (t, y) = (run.time(), run.state());
                _ = run
                    .observe(1e3, &mut |_, _| std::ops::ControlFlow::Break(()))
                    .unwrap();
                let h = run.time() - t;
                longest = longest.max(w * h);
                for share in [0.83, 1.0] {
                    let in_units = |mut y: Vec<f64>| {
                        y[2..4].iter_mut().for_each(|z| *z *= w);
                        y
                    };
                    let found = run.state_at(t + share * h).unwrap();
                    assert_close(
                        &in_units(found),
                        &in_units(truth(w, &y, share * h)),
                        3.0 * tolerance,
                    );
                }
            }
            assert!(longest > 90.0, "{longest}");
        }
    }
}

#[test]
fn it_leaves_them_when_the_frequency_no_longer_stands_out() {
    let mut run = AnyFpu { w: 1e3 }
        .stepper(start(1e3), Step::adaptive(1e-7))
        .unwrap();
    run.advance_to(10.0).unwrap();
    assert!(run.choice().h > 0.04);
    let y = *run.state();
    run.set_system(AnyFpu { w: 3.0 }).unwrap();
    run.advance_to(12.0).unwrap();
    let mut fine = Fpu { w: 3.0 }
        .stepper(y, Step::new(0.05).omega(3.0))
        .unwrap();
    fine.advance(40).unwrap();
    assert_close(run.state(), fine.state(), 1e-6);
    run.advance_to(100.0).unwrap();
    assert!(run.choice().nodes > 0, "{}", run.choice());
}

#[test]
fn an_adaptive_run_of_long_steps_resumes_and_finds_events() {
    let begin = || {
        AnyFpu { w: 1e3 }
            .stepper(start(1e3), Step::adaptive(1e-8))
            .unwrap()
    };
    let (mut run, mut other) = (begin(), begin());
    run.advance_to(3.0).unwrap();
    other.restore(&run.checkpoint()).unwrap();
    for each in [&mut run, &mut other] {
        each.advance_to(6.0).unwrap();
    }
    assert_eq!((run.state(), run.stats()), (other.state(), other.stats()));
    let zeros = std::iter::from_fn(|| {
        run.next_event(|_, y| y[6], Crossing::Rising, 6.0 + 0.2 * PI)
            .unwrap()
    });
    assert_eq!(zeros.count(), 100);
}

#[test]
fn a_nearby_frequency_takes_about_the_same_work() {
    for w in [50.0, 200.0, 1e3, 1e4] {
        let works = [0.95, 0.97, 0.99, 1.0, 1.01, 1.03, 1.05].map(|factor| {
            let mut run = AnyFpu { w: factor * w }
                .stepper(start(factor * w), Step::adaptive(1e-8))
                .unwrap();
            run.advance_to(100.0).unwrap();
            run.stats().evaluations
        });
        let (least, most) = (works.iter().min().unwrap(), works.iter().max().unwrap());
        assert!(10 * most <= 13 * least, "{w}: {works:?}");
    }
}

#[test]
fn a_finer_run_shows_the_error_whichever_method_either_takes() {
    let (w, tolerance) = (1e3, 8.659_643_233_600_653e-8);
    let [end, finer] = [tolerance, 1e-4 * tolerance].map(|tolerance| {
        let mut run = AnyFpu { w }
            .stepper(start(w), Step::adaptive(tolerance))
            .unwrap();
        run.advance_to(100.0).unwrap();
        *run.state()
    });
    let error = distance(&end, &truth(w, &start(w), 100.0));
    assert!(error <= 2.0 * distance(&end, &finer), "{error}");
}
