//! The work of a step. The bounds lie about a fifth above the counts, so that a worse guess or a
//! worse preconditioner shows here, although it gives the same answers.

use std::cell::Cell;
use std::rc::Rc;

use ffcfe::{Ensemble, Operator, Stats, Step};

use crate::adaptive::Kepler;
use crate::fixtures::*;

#[track_caller]
fn assert_work(stats: Stats, sweeps_per_step: f64, factorisations: u64) {
    assert!(
        stats.sweeps as f64 <= sweeps_per_step * stats.steps as f64,
        "{stats:?}"
    );
    assert!(stats.factorisations <= factorisations, "{stats:?}");
}

fn work(run: &mut dyn Run, steps: u64) -> Stats {
    run.advance(steps).unwrap();
    run.stats()
}

#[test]
fn duffing() {
    let step = Step::new(0.2).omega(5.0);
    for kernel in every_kernel() {
        let sweeps = match kernel {
            Kernel::Unrolled => 4.7,
            Kernel::Lattice => 5.5,
            _ => 26.0,
        };
        assert_work(
            work(&mut *Well::DUFFING.start(kernel, [0.0, 5.0], step), 1000),
            sweeps,
            0,
        );
    }
    let mut ensemble = Ensemble::new([(Well::DUFFING, [0.0, 5.0])], step).unwrap();
    ensemble.advance(1000);
    assert_work(ensemble.stats().next().unwrap().unwrap(), 4.7, 0);
}

#[test]
fn henon_heiles() {
    let mut run = HenonHeiles {}
        .stepper([0.0, 0.1, 0.49, 0.0], unit_omega(0.26))
        .unwrap();
    assert_work(work(&mut run, 1000), 7.4, 0);
}

#[test]
fn a_coarse_rule_saves_evaluations_and_changes_no_step() {
    // So few sweeps leave no room for the coarse rule.
    let [coarse, full] = [400, 50].map(|sweeps| {
        let step = unit_omega(0.5).max_sweeps(sweeps);
        let mut run = Kepler { mu: 1.0 }
            .stepper([1.0, 0.0, 0.0, 1.1], step)
            .unwrap();
        (run.after(20), run.stats().evaluations)
    });
    assert_close(&coarse.0, &full.0, 1e-13);
    assert!(coarse.1 < full.1 * 4 / 5, "{coarse:?} {full:?}");
}

#[test]
fn the_sweeps_of_a_chain_do_not_grow_with_its_length() {
    for n in [20, 2000] {
        let ring = Ring {
            n,
            k: 1.0,
            beta: 1.0,
        };
        let mut run = ring
            .stepper(scattered(2 * n, 0.2), unit_omega(0.5))
            .unwrap();
        assert_work(work(&mut run, 30), 14.5, 0);
    }
}

#[test]
fn a_stiff_operator_adds_no_sweeps() {
    for k in [1.0, 1000.0] {
        let d2 = Operator::banded([vec![-2.0 * k; 32], vec![k; 32]]).unwrap();
        let run = Schroedinger { n: 32, d2 }.stepper(scattered(64, 0.2), unit_omega(0.2));
        assert_work(work(&mut run.unwrap(), 50), 14.5, 0);
    }
}

#[test]
fn a_stiff_closure_wastes_few_sweeps() {
    for kernel in closure_kernels() {
        let factorisations = if kernel == Kernel::Array { 1000 } else { 45 };
        let mut run = Well::quartic(1e6, 0.0).start(kernel, [1.0, 0.0], unit_omega(0.1));
        assert_work(work(&mut *run, 1000), 6.3, factorisations);
    }
}

#[test]
fn the_count_of_evaluations_is_the_true_one() {
    for kernel in closure_kernels() {
        for well in [Well::ANHARMONIC, Well::quartic(1e6, 0.0)] {
            let calls = Rc::new(Cell::new(0));
            let counter = Rc::clone(&calls);
            let field = move |t, y| {
                counter.set(counter.get() + 1);
                well.field(t, y)
            };
            let mut run = closure_on(kernel, field, [1.0, 0.0], unit_omega(0.1)).unwrap();
            calls.set(0);
            run.advance_to(5.05).unwrap();
            assert_eq!(run.stats().evaluations, calls.get());
        }
    }
}

#[test]
fn an_array_keeps_its_factors_as_a_slice_does() {
    for kernel in every_kernel().filter(|kernel| *kernel != Kernel::Unrolled) {
        let mut run = Well::quartic(1e6, 0.0).start(kernel, [1.0, 0.0], unit_omega(0.1));
        assert_work(work(&mut *run, 1000), 6.3, 10);
    }
    let mut run = Well::quartic(-1e4, 1e4).start(Kernel::Unrolled, [1.001, 0.0], unit_omega(0.1));
    assert_work(work(&mut *run, 1000), 19.5, 20);
}

#[test]
fn a_stiff_ensemble_works_no_more_than_its_single_runs() {
    let step = unit_omega(0.1);
    // Stiff members of several depths, between ones that are not.
    let members = [0.0, 1e4, 3e3, 0.0, 1e3, 1e5, 300.0].map(|depth| match depth {
        0.0 => (Well::ANHARMONIC, [1.0, 0.0]),
        _ => (Well::quartic(-depth, depth), [1.02, 0.0]),
    });
    let mut ensemble = Ensemble::new(members, step).unwrap();
    for steps in [1, 300, 199] {
        ensemble.advance(steps);
    }
    for ((well, y0), stats) in members.into_iter().zip(ensemble.stats()) {
        let (stats, single) = (
            stats.unwrap(),
            work(&mut well.stepper(y0, step).unwrap(), 500),
        );
        assert_eq!(single.factorisations > 0, well.k < 0.0);
        // Sums in another order may move the end of an iteration by a sweep.
        let sweeps_per_step = 1.02 * single.sweeps as f64 / 500.0;
        assert_work(stats, sweeps_per_step, single.factorisations * 11 / 10);
    }
}
