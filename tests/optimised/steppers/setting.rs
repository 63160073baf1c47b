//! A stepper whose state or system is set goes on as a new one would from there.

use ffcfe::{
    Crossing, Ensemble, Jacobian, Operator, Problem, RuntimeMethod, Space, Step, Stepper,
    ffcfe_method,
};

use crate::fixtures::*;

const STEP: Step = Step::new(0.25).omega(1.0);
const STIFF: Well = Well::quartic(-2000.0, 2000.0);

ffcfe_method! {
    CFE, r = 3, name = Masses, q = [q[n], z[m]], p = [p[n], w[m]], params = [k, mass[n], mix],
    H = sum(i in 0..n, p[i]^2/(2*mass[i]) + q[i]^2/2 + q[i]^4/4)
      + sum(i in 1..n, k*(q[i] - q[i - 1])^2/2 + mix*p[i]*p[i - 1])
      + sum(i in 0..m, w[i]^2/2 + 2*z[i]^2),
}

/// Sets `second` after some steps with `first`, and compares with a stepper made for it.
#[track_caller]
fn assert_switches<P: Problem<Scalar = f64>>(
    start: impl Fn(&P::System, &[f64], Step) -> Stepper<P>,
    [first, second]: [P::System; 2],
    y0: &[f64],
) {
    let mut run = start(&first, y0, STEP);
    run.advance(10).unwrap();
    let inside = Run::state_at(&run, 2.4).unwrap();
    let mut fresh = start(&second, run.state().as_ref(), STEP.start(2.5));
    let mut unchanged = start(&first, run.state().as_ref(), STEP.start(2.5));
    run.set_system(second).unwrap();
    assert_eq!(Run::state_at(&run, 2.4).unwrap(), inside);
    let expected = fresh.after(10);
    assert_close(&run.after(10), &expected, 1e-11);
    assert!(distance(&unchanged.after(10), &expected) > 1e-3);
    // The hash of the params has changed with them.
    fresh.restore(&run.checkpoint()).unwrap();
}

#[test]
fn a_new_state_is_followed_exactly() {
    for kernel in every_kernel() {
        let mut run = Well::HARMONIC.start(kernel, [3.0, 4.0], STEP);
        run.advance(40).unwrap();
        run.set_state(&[1.0, 0.0]).unwrap();
        assert_eq!((run.time(), run.state()), (10.0, vec![1.0, 0.0]));
        assert_refused(run.state_at(9.9), "outside the last step");
        let event = run.next_event(&|_, y| y[0], Crossing::Any, 12.0).unwrap();
        assert_close(
            &[event.unwrap().0],
            &[10.0 + std::f64::consts::FRAC_PI_2],
            1e-13,
        );
        assert_close(&run.after(1), &on_circle(2.0), 2e-15);
    }
    for kernel in main_kernels() {
        let mut run = Well::HARMONIC.start_f32(kernel, [3.0, 4.0], STEP);
        run.set_state(&[1.0, 0.0]).unwrap();
        assert_eq!(run.state(), [1.0, 0.0]);
        assert_close(&run.after(8), &on_circle(2.0), 1e-6);
    }
}

#[test]
fn a_new_state_may_be_far_from_the_kept_jacobian() {
    for kernel in every_kernel() {
        let mut run = STIFF.start(kernel, [1.02, 0.0], STEP);
        run.advance(20).unwrap();
        run.set_state(&[-0.97, 1.0]).unwrap();
        let expected = STIFF.start(kernel, [-0.97, 1.0], STEP).after(5);
        assert_close(&run.after(5), &expected, 1e-11);
    }
}

#[test]
fn a_bad_state_changes_nothing() {
    for kernel in every_kernel() {
        let mut run = Well::ANHARMONIC.start(kernel, [1.0, 0.0], STEP);
        run.advance(3).unwrap();
        let before = run.checkpoint();
        assert_refused(run.set_state(&[1.0, f64::NAN]), "`y0[1]`");
        assert_refused(run.set_state(&[1.0; 3]), "must have length 2");
        assert_eq!(run.checkpoint(), before);
    }
}

#[test]
fn new_params_of_a_hamiltonian() {
    for wells in [
        [Well::ANHARMONIC, Well::quartic(30.0, 0.1)],
        [STIFF, Well::quartic(-1900.0, 1900.0)],
    ] {
        let y0 = [1.02, 0.0];
        assert_switches(
            |well: &Well, y, step| well.stepper(y, step).unwrap(),
            wells,
            &y0,
        );
        let sites = wells.map(|Well { m, k, c, b }| WellSite { m, k, c, b });
        assert_switches(
            |well: &WellSite, y, step| well.stepper(y, step).unwrap(),
            sites,
            &y0,
        );
        let moments = wells.map(|Well { m, k, c, b }| WellByMoments { m, k, c, b });
        assert_switches(
            |well: &WellByMoments, y, step| well.stepper(y, step).unwrap(),
            moments,
            &y0,
        );
    }
}

#[test]
fn new_params_of_a_lattice_may_change_its_structure() {
    let masses = |n, k, slope: f64, mix| Masses {
        n,
        m: 24 - n,
        k,
        mass: (0..n).map(|i| 1.0 + slope * i as f64).collect(),
        mix,
    };
    let start = |system: &Masses, y: &[f64], step| system.stepper(y, step).unwrap();
    let plain = masses(20, 0.0, 0.0, 0.0);
    let others = [
        (20, 50.0, 0.0, 0.0),
        (20, 0.0, 0.1, 0.0),
        (20, 0.0, 0.0, 0.2),
        (7, 1.0, 0.0, 0.0),
    ];
    for (n, k, slope, mix) in others {
        let other = masses(n, k, slope, mix);
        assert_switches(start, [plain.clone(), other.clone()], &scattered(48, 0.5));
        assert_switches(start, [other, plain.clone()], &scattered(48, 0.5));
    }
}

#[test]
fn a_new_operator_may_be_of_another_kind() {
    let band = |k: f64| Operator::banded([vec![-2.0; 9], vec![k; 9]]);
    let fourier = |k: f64| Operator::fourier((0..9).map(|mode| k * f64::from(mode.min(9 - mode))));
    let operators = [
        band(0.0),
        band(1.0),
        band(0.5),
        fourier(1.0),
        fourier(2.0),
        band(1.0),
    ];
    let systems = operators.map(|d2| Schroedinger {
        n: 9,
        d2: d2.unwrap(),
    });
    for pair in systems.windows(2) {
        let start = |system: &Schroedinger, y: &[f64], step| system.stepper(y, step).unwrap();
        assert_switches(
            start,
            [pair[0].clone(), pair[1].clone()],
            &scattered(18, 0.3),
        );
    }
}

#[test]
fn a_new_closure() {
    let spring =
        |k: f64| move |_: f64, y: &[f64], dy: &mut [f64]| dy.copy_from_slice(&[y[1], -k * y[0]]);
    let matrix =
        |k: f64| move |_: f64, _: &[f64], j: &mut Jacobian<'_>| (j[(0, 1)], j[(1, 0)]) = (1.0, -k);
    let y0 = [1.0, 0.0];

    let mut run = Tfcfe3::stepper(spring(9.0), &y0[..], STEP).unwrap();
    run.set_system(spring(1.0)).unwrap();
    assert_close(&run.after(8), &on_circle(2.0), 2e-15);

    let method = RuntimeMethod::new(Space::tf(3).unwrap());
    let start = |k| {
        method
            .stepper_with_jacobian(spring(k), matrix(k), &y0[..], STEP)
            .unwrap()
    };
    let mut run = start(1.0);
    run.set_system((spring(1e4), matrix(1e4))).unwrap();
    assert_eq!(run.after(8), start(1e4).after(8));

    let turn = |w: f64| move |_: f64, y: &[f64; 2], dy: &mut [f64; 2]| *dy = [w * y[1], -w * y[0]];
    let mut run = Tfcfe3::stepper(turn(1.0), y0, STEP).unwrap();
    run.advance(12).unwrap();
    run.set_system(turn(-1.0)).unwrap();
    assert_close(&run.after(4), &on_circle(2.0), 2e-15);
}

#[test]
fn a_bad_system_changes_nothing() {
    let mut run = Well::ANHARMONIC.stepper([1.0, 0.0], STEP).unwrap();
    run.advance(3).unwrap();
    let mut twin = run.clone();
    assert_refused(run.set_system(Well::quartic(f64::NAN, 1.0)), "`k`");
    assert_eq!(run.after(3), twin.after(3));

    let ring = Ring {
        n: 5,
        k: 1.0,
        beta: 1.0,
    };
    let mut run = ring.stepper(scattered(10, 0.5), STEP).unwrap();
    let mut twin = run.clone();
    assert_refused(
        run.set_system(Ring {
            beta: f64::NAN,
            ..ring
        }),
        "`beta`",
    );
    assert_refused(run.set_system(Ring { n: 6, ..ring }), "must have length 12");
    assert_eq!(run.after(3), twin.after(3));
    run.set_system(ring).unwrap();
    assert_eq!(run.after(3), twin.after(3));
}

#[test]
fn one_member_of_an_ensemble() {
    let members = [
        Well::ANHARMONIC,
        Well::ANHARMONIC,
        Well::quartic(f64::NAN, 0.0),
    ];
    let mut ensemble = Ensemble::new(members.map(|well| (well, [1.0, 0.5])), STEP).unwrap();
    ensemble.advance(5);
    ensemble.set_system(1, Well::HARMONIC).unwrap();
    ensemble.set_state(1, [1.0, 0.0]).unwrap();
    assert_refused(ensemble.set_state(0, [f64::NAN, 0.0]), "`y0[0]`");
    assert_refused(ensemble.set_state(2, [1.0, 0.0]), "`k`");
    assert_refused(ensemble.set_system(3, Well::HARMONIC), "`index`");
    ensemble.advance(8);
    let states: Vec<_> = ensemble.states().flatten().collect();
    let untouched = Well::ANHARMONIC
        .start(Kernel::Unrolled, [1.0, 0.5], STEP)
        .after(13);
    assert_close(states[0], &untouched, 1e-14);
    assert_close(states[1], &on_circle(2.0), 2e-15);
}
