//! States that need no special care, and runs that cannot go on.

use std::f64::consts::PI;

use ffcfe::{Error, Step};

use super::*;
use crate::fixtures::*;

const STEP: Step = Step::adaptive(1e-10);

#[test]
fn a_state_at_rest_stays_there_in_few_steps() {
    for kernel in every_kernel() {
        for (well, y0) in [
            (Well::ANHARMONIC, [0.0; 2]),
            (Well::quartic(-1.0, 1.0), [1.0, 0.0]),
        ] {
            let mut run = well.start(kernel, y0, STEP.max_steps(100));
            run.advance_to(1e6).unwrap();
            assert_eq!(run.after(100), y0);
            assert!(run.time().is_finite());
        }
    }
}

#[test]
fn rounding_near_an_equilibrium_does_not_shorten_the_steps() {
    for kernel in every_kernel() {
        for offset in [1e-15, 1e-12, 1e-8] {
            let well = Well::quartic(-0.5, 0.5);
            let mut run = well.start(kernel, [1.0 + offset, 0.0], STEP.max_steps(5000));
            run.advance_to(100.0).unwrap();
            let [q, p] = on_circle(100.0).map(|x| offset * x);
            assert_close(&run.state(), &[1.0 + q, p], 1e-13);
        }
    }
}

#[test]
fn a_free_particle_flies_straight() {
    for kernel in every_kernel() {
        let mut run = Well::quartic(0.0, 0.0).start(kernel, [0.0, 3.0], STEP.max_steps(100));
        run.advance_to(1e9).unwrap();
        assert_close(&run.state(), &[3e9, 3.0], 2e-6);
    }
}

#[test]
fn components_that_begin_as_high_powers_of_t_are_no_obstacle() {
    let mut y0 = vec![0.0; 40];
    y0[20] = 1.0;
    let beads = Beads {
        n: 20,
        k: 0.0,
        b: 1.0,
    };
    let mut run = beads.stepper(&y0, STEP.max_steps(3000)).unwrap();
    run.advance_to(10.0).unwrap();
    let mut fine = beads.stepper(&y0, Step::new(0.02).omega(0.0)).unwrap();
    fine.advance_to(10.0).unwrap();
    assert_close(run.state(), fine.state(), 1e-9);
}

#[test]
fn a_collision_is_a_prompt_error_with_its_time() {
    for tolerance in [1e-4, 1e-10, 1e-15] {
        let step = Step::adaptive(tolerance).max_steps(2000);
        let mut run = Kepler { mu: 1.0 }
            .stepper([2.0, 0.0, 0.0, 0.0], step)
            .unwrap();
        let Err(Error::Singular { time, .. }) = run.advance_to(10.0) else {
            panic!("{run:?}")
        };
        assert_close(&[time, run.time()], &[PI; 2], 100.0 * tolerance);
        assert!(run.state()[0] > 0.0);
        run.set_state([1.0, 0.0, 0.0, 1.0]).unwrap();
        run.advance_to(time + 1.0).unwrap();
        assert_close(run.state(), &on_ellipse(0.0, 1.0), 100.0 * tolerance);
    }
}

#[test]
fn so_is_a_blow_up() {
    // q = 1/(1 − t).
    for kernel in every_kernel() {
        let mut run = Well::quartic(0.0, -2.0).start(kernel, [1.0, 1.0], STEP.max_steps(5000));
        assert_refused(run.advance_to(2.0), "blow-up");
        assert_close(&[run.time()], &[1.0], 1e-9);
    }
}

#[test]
fn so_is_the_edge_of_the_domain() {
    for kernel in closure_kernels() {
        let f = |t: f64, _| [(1.0 - t).sqrt(), 0.0];
        let mut run = closure_on(kernel, f, [0.0; 2], STEP.max_steps(5000)).unwrap();
        assert_refused(run.advance_to(2.0), "leaves the domain");
        assert_close(&[run.time(), run.state()[0]], &[1.0, 2.0 / 3.0], 1e-8);
    }
}

#[test]
fn a_jump_in_the_force_is_stepped_over() {
    for kernel in closure_kernels() {
        let f = |t: f64, [_, p]: [f64; 2]| [p, if t < 1.0 { 1.0 } else { -1.0 }];
        let mut run = closure_on(kernel, f, [0.0; 2], STEP.max_steps(5000)).unwrap();
        run.advance_to(3.0).unwrap();
        assert_close(&run.state(), &[0.5, -1.0], 1e-8);
    }
}

#[test]
fn a_stiff_system_takes_the_steps_of_its_slow_motion() {
    for kernel in closure_kernels() {
        let f = |t: f64, [y, _]: [f64; 2]| [1e6 * (t.cos() - y) - t.sin(), 0.0];
        let mut run =
            closure_on(kernel, f, [1.0, 0.0], Step::adaptive(1e-6).max_steps(5000)).unwrap();
        run.advance_to(10.0).unwrap();
        assert_close(&run.state(), &[10f64.cos(), 0.0], 1e-5);
    }
}

#[test]
fn the_limits_on_steps_hold() {
    let mut run = orbit(0.0, STEP.max_step(0.1).max_steps(50));
    assert_refused(run.advance_to(10.0), "`max_steps` = 50");
    assert!((4.5..=5.0).contains(&run.time()));
    run.advance_to(9.0).unwrap();
    assert_close(run.state(), &on_ellipse(0.0, 9.0), 1e-10);
}

#[test]
fn an_absolute_floor_spares_a_decaying_component() {
    let steps = |step| {
        let mut run = closure_on(Kernel::Array, |_, [y, _]| [-y, 0.0], [1.0, 0.0], step).unwrap();
        run.advance_to(60.0).unwrap();
        (run.state()[0], run.stats().steps)
    };
    let [(relative, many), (absolute, few)] = [STEP, STEP.absolute(1e-10)].map(steps);
    assert_relative(relative, (-60f64).exp(), 1e-7);
    assert_close(&[absolute], &[0.0], 1e-9);
    assert!(2 * few < many, "{few} and {many}");
}

#[test]
fn settings_that_cannot_be_met_are_refused_by_name() {
    let start = |step| Kepler { mu: 1.0 }.stepper([1.0, 0.0, 0.0, 1.0], step);
    for tolerance in [1e-16, 0.0, -1.0, 0.5, f64::NAN] {
        assert_refused(
            start(Step::adaptive(tolerance)),
            "1e-15, the limit of `f64`",
        );
    }
    let single = SingleWell {
        m: 1.0,
        k: 1.0,
        c: 0.0,
        b: 0.0,
    };
    assert_refused(single.stepper([1.0, 0.0], STEP), "5e-7, the limit of `f32`");
    assert_refused(start(STEP.absolute(-1.0)), "`absolute`");
    assert_refused(start(STEP.max_step(0.0)), "`max_step`");
    assert_refused(start(STEP.max_steps(0)), "`max_steps`");
    assert_refused(start(STEP.tolerance(1e-9)), "a fixed step");
    assert_refused(start(Step::new(0.1).max_step(1.0)), "`Step::adaptive`");
    assert_refused(
        start(STEP).unwrap().advance_to(f64::NAN),
        "`t` must be finite",
    );
    let mut at_the_centre = Kepler { mu: 1.0 }.stepper([0.0; 4], STEP).unwrap();
    assert_refused(at_the_centre.step(), "not finite");
}
