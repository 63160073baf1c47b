//! Bad input and failed steps are errors that name their cause, and they spoil nothing.

use std::cell::Cell;
use std::f64::consts::TAU;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use ffcfe::{Error, Step, ffcfe_method};

use crate::fixtures::*;

const NOT_FINITE: [f64; 3] = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY];

ffcfe_method! { TF, r = 3, name = Root, q = [q], p = [p], H = p^2/2 + sqrt(q) }
ffcfe_method! { TF, r = 3, name = RootSite, q = [q[1]], p = [p[1]], H = p[0]^2/2 + sqrt(q[0]) }

impl Oscillator for Root {
    fn field(self, _: f64, [q, p]: [f64; 2]) -> [f64; 2] {
        [p, -0.5 / q.sqrt()]
    }

    fn compiled(self, kernel: Kernel, y0: [f64; 2], step: Step) -> Started<dyn FullRun> {
        match kernel {
            Kernel::Lattice => full(RootSite {}.stepper(y0, step)),
            _ => full(self.stepper(y0, step)),
        }
    }
}

#[test]
fn bad_settings_are_named() {
    for kernel in every_kernel() {
        let start = |step| Well::HARMONIC.try_start(kernel, [1.0, 0.0], step);
        assert_refused(start(unit_omega(0.0)), "`h`");
        for bad in NOT_FINITE {
            assert_refused(start(unit_omega(bad)), "`h`");
            assert_refused(start(Step::new(0.1).omega(bad)), "`omega`");
            assert_refused(start(unit_omega(0.1).start(bad)), "`start`");
            assert_refused(start(unit_omega(0.1).tolerance(bad)), "`tolerance`");
        }
        assert_refused(start(unit_omega(0.1).tolerance(-1e-9)), "`tolerance`");
        assert_refused(start(unit_omega(0.1).max_sweeps(0)), "`max_sweeps`");
        assert_eq!(start(Step::new(0.1)).err(), Some(Error::MissingOmega));
        let limit = if kernel == Kernel::Runtime {
            "|ν| ≤ 16:"
        } else {
            "|ν| ≤ 1000000:"
        };
        assert_refused(
            start(unit_omega(-1_000_001.0)),
            &format!("is 1000001, but this method's range is {limit}"),
        );
        assert_refused(start(Step::new(1e300).omega(1e300)), limit);
    }
}

#[test]
fn a_bad_state_is_named() {
    for kernel in every_kernel() {
        for bad in NOT_FINITE {
            let run = Well::HARMONIC.try_start(kernel, [1.0, bad], unit_omega(0.1));
            assert_refused(run, "`y0[1]`");
        }
    }
    let too_long = Well::HARMONIC.stepper(vec![1.0; 3], unit_omega(0.1));
    assert_refused(too_long, "`y0` must have length 2, but has length 3");
    assert_refused(
        on_slice::<Tfcfe3>(Box::new(|_, _, _| ()), &[], unit_omega(0.1)),
        "at least 1",
    );
}

#[test]
fn a_bad_param_is_named() {
    for kernel in announced(&[Kernel::Unrolled, Kernel::Moments, Kernel::Lattice]) {
        let start = |well: Well| well.try_start(kernel, [1.0, 0.0], unit_omega(0.1));
        for bad in NOT_FINITE {
            assert_refused(start(Well::quartic(1.0, bad)), "`b` must be finite");
        }
        assert_refused(
            start(Well {
                m: 0.0,
                ..Well::HARMONIC
            }),
            "at these params",
        );
    }
}

#[test]
fn a_space_without_constants_is_refused_at_whole_periods() {
    let field = || planar(|t, y| Well::HARMONIC.field(t, y));
    for start in [on_slice::<Tfcfe2>, on_slice::<Tf2cfe4>] {
        for nu in [TAU, -2.0 * TAU, TAU + 1e-6] {
            let run = start(field(), &[1.0, 0.0], unit_omega(nu));
            assert!(matches!(run, Err(Error::Degenerate { .. })), "ν = {nu}");
        }
        let mut run = start(field(), &[1.0, 0.0], unit_omega(6.2)).unwrap();
        assert_close(&run.after(1), &on_circle(6.2), 1e-12);
    }
}

#[test]
fn leaving_the_domain_is_an_error_and_the_stepper_is_still_usable() {
    for kernel in main_kernels() {
        let mut run = Root {}.start(kernel, [0.01, -1.0], unit_omega(0.1).start(2.0));
        for _ in 0..2 {
            let error = run.advance(5).unwrap_err();
            assert!(
                matches!(error, Error::NotFinite { time: 2.0, .. }),
                "{error}"
            );
            assert_refused(run.advance_to(2.05), "from t = 2");
            assert_eq!(
                (run.state(), run.time(), run.stats().steps),
                (vec![0.01, -1.0], 2.0, 0)
            );
        }
        run.advance_to(2.001).unwrap();
        let y = run.state();
        assert!(y[0] < 0.0091);
        assert_relative(y[1] * y[1] / 2.0 + y[0].sqrt(), 0.6, 1e-13);
    }
}

#[test]
fn a_failure_after_good_steps_keeps_those_and_their_dense_output() {
    for kernel in main_kernels() {
        let start = || Root {}.start(kernel, [1.0, -1.0], unit_omega(0.1));
        let (mut run, mut careful) = (start(), start());
        let error = run.advance_to(5.0).unwrap_err();
        assert_eq!(run.state(), careful.after(7));
        assert_refused::<()>(Err(error), &format!("from t = {}", careful.time()));
        assert_eq!((run.time(), run.stats().steps), (careful.time(), 7));
        assert_eq!(run.state_at(0.65), careful.state_at(0.65));
    }
}

/// `f64::max` drops a NaN, so it could hide in any one component.
#[test]
fn a_passing_nan_in_one_component_fails_one_step_only() {
    for kernel in closure_kernels() {
        for (component, bad) in [(0, f64::NAN), (1, f64::NAN), (1, f64::INFINITY)] {
            let is_broken = Rc::new(Cell::new(false));
            let switch = Rc::clone(&is_broken);
            let field = move |t, y| {
                let mut slope = Well::HARMONIC.field(t, y);
                if is_broken.get() {
                    slope[component] = bad;
                }
                slope
            };
            let mut run = closure_on(kernel, field, [1.0, 0.0], unit_omega(0.25)).unwrap();
            run.advance(4).unwrap();
            switch.set(true);
            assert!(matches!(
                run.advance(1),
                Err(Error::NotFinite { time: 1.0, .. })
            ));
            switch.set(false);
            assert_close(&run.after(4), &on_circle(2.0), 2e-15);
        }
    }
}

#[test]
fn a_step_far_too_long_is_an_error_or_keeps_the_energy() {
    let well = Well::quartic(0.0, 1.0);
    for kernel in every_kernel() {
        for q in [10.0, 100.0, 1000.0, 1e6, 1e30, 1e70] {
            let mut run = well.start(kernel, [q, 0.0], unit_omega(1.0));
            if run.advance(1).is_err() {
                assert_eq!((run.state(), run.time()), (vec![q, 0.0], 0.0));
            }
            assert_relative(well.energy(&run.state()), well.energy(&[q, 0.0]), 1e-12);
        }
    }
}

#[test]
fn growth_ends_in_an_error_and_never_in_an_infinite_state() {
    let (saddle, step) = (Well::quartic(-1.0, 0.0), unit_omega(1.0));
    let doubles = every_kernel().map(|kernel| (saddle.start(kernel, [1.0, 1.0], step), 1e70));
    let singles = main_kernels().map(|kernel| (saddle.start_f32(kernel, [1.0, 1.0], step), 1e12));
    for (mut run, reached) in doubles.chain(singles) {
        assert!(run.advance(1000).is_err());
        assert!(
            run.state().iter().all(|&y| y.is_finite() && y > reached),
            "{:?}",
            run.state()
        );
    }
}

/// The midpoint rule's equation (1 − hλ/2) y₁ = (1 + hλ/2) y₀ has no solution at hλ = 2.
#[test]
fn a_singular_step_is_an_error() {
    let field = |_, [q, p]: [f64; 2]| [p, q];
    let runs = [
        on_array::<Cfe1>(planar(field), [1.0, 0.0], Step::new(2.0)),
        on_slice::<Cfe1>(planar(field), &[1.0, 0.0], Step::new(2.0)),
    ];
    for run in runs {
        assert_refused(run.unwrap().advance(1), "from t = 0");
    }
}

#[test]
fn too_few_sweeps_are_an_error_and_not_a_rough_answer() {
    for kernel in every_kernel() {
        let mut run = Well::ANHARMONIC.start(kernel, [2.0, 0.0], unit_omega(1.0).max_sweeps(2));
        assert!(matches!(
            run.advance(1),
            Err(Error::NotConverged { time: 0.0, .. })
        ));
    }
}

/// Dry friction holds the mass, which no u in the space can express.
#[test]
fn a_step_without_a_solution_is_an_error() {
    for kernel in closure_kernels() {
        let field = |_, [_, p]: [f64; 2]| [p, -p.signum()];
        let mut run = closure_on(kernel, field, [0.0, 1e-3], unit_omega(0.5)).unwrap();
        assert!(matches!(run.advance(1), Err(Error::NotConverged { .. })));
    }
}

#[test]
fn a_tiny_time_is_printed_with_an_exponent() {
    let run = Well::HARMONIC.start(Kernel::Unrolled, [1.0, 0.0], unit_omega(0.1));
    assert_refused(run.state_at(1e-11), "t = 1e-11 lies");
}

#[test]
fn a_panic_in_a_closure_leaves_the_time_and_the_state_together() {
    for kernel in closure_kernels() {
        for step in [unit_omega(0.1), Step::adaptive(1e-9).max_step(0.1)] {
            let clock = |t: f64, _| {
                assert!(t < 20.03, "the closure's own panic");
                [1.0, 0.0]
            };
            let mut run = closure_on(kernel, clock, [0.0; 2], step).unwrap();
            catch_unwind(AssertUnwindSafe(|| run.advance(1000))).unwrap_err();
            assert_close(&run.state()[..1], &[run.time()], 1e-12);
            run.advance_to(20.02).unwrap();
            assert_close(&run.state()[..1], &[20.02], 1e-12);
        }
    }
}
